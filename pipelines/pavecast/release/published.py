"""The catalogue's equations as model files, so that they are used as fitted models are."""

import pandas as pd

from pavecast_contracts.model_file import Exhibit, Fit, ModelFile, Parameter, Predictor, Quantity
from pavecast_models.catalogue import CATALOGUE, PublishedEquation

KIND = "published"


def published_file(name: str) -> ModelFile:
    entry = CATALOGUE[name]
    parameters = [
        Parameter(family=key[0], term=key[1], estimate=value)
        if isinstance(key, tuple)
        else Parameter(term=key, estimate=value)
        for key, value in entry.coefficients.items()
    ]
    fit = Fit(
        status="unvalidated",
        reason="Its coefficients are a study's, and have not been tested on your roads.",
        description=f"{entry.predicts}. From {entry.source}.",
        equation=[entry.equation],
        units={each.name: each.unit for each in entry.inputs},
        parameters=parameters,
        warnings=[entry.validity],
        predictor=Predictor(kind=KIND, state={"name": name}),
        exhibits={"inputs": _inputs(entry)},
    )
    return ModelFile(model=name, network=KIND, fit=fit)


def _inputs(entry: PublishedEquation) -> Exhibit:
    names = ("input", "unit", "default", "valid_from", "valid_to", "description")
    rows = [
        [
            each.name,
            each.unit,
            each.default,
            *entry.ranges.get(each.name, (None, None)),
            ": ".join(filter(None, [each.description, ", ".join(each.choices)])),
        ]
        for each in entry.inputs
    ]
    return Exhibit(
        title="Inputs", columns={name: Quantity(label=name) for name in names}, rows=rows
    )


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    state = fit.predictor.state if fit.predictor else {}
    return CATALOGUE[state["name"]].predict(rows)
