"""Life equations as model files: writing a fitted one, and opening one to design with."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter

from pavecast.base.errors import ReleaseError, UsageError
from pavecast.release.loaded_model import LoadedModel, read_model_file
from pavecast_contracts.model_file import Fit, ModelFile, Parameter, Predictor
from pavecast_models.design.life_equation import INPUTS, PUBLISHED, LifeEquation
from pavecast_models.design.road_test import LifeEquationFit

MODEL = "life_equation"


def life_equation_file(result: LifeEquationFit, simulated: bool = False) -> ModelFile:
    equation = result.equation
    sigma_error = equation.sigma * result.covariance.iloc[-1, -1] ** 0.5
    parameters = [
        Parameter(term=term, estimate=row["estimate"], std_error=row["std_error"])
        for term, row in result.summary().iterrows()
    ]
    parameters.append(Parameter(term="sigma", estimate=equation.sigma, std_error=sigma_error))
    fit = Fit(
        status="unvalidated",
        reason="Fitted to every section of a road test, with none held out.",
        description=f"Axle repetitions to failure, by {result.method} regression.",
        equation=[equation.text()],
        parameterisation="ln(repetitions) = terms + sigma x a standard error term",
        units={each.name: each.unit for each in INPUTS},
        parameters=parameters,
        statistics={"log_likelihood": result.log_likelihood},
        counts={"sections": result.sections, "failures": result.failures},
        warnings=list(result.warnings),
        predictor=Predictor(kind=MODEL, state=asdict(equation)),
    )
    settings = {"method": result.method}
    return ModelFile(
        model=MODEL, network="road_test", simulated=simulated, settings=settings, fit=fit
    )


def stored_equation(fit: Fit) -> LifeEquation:
    state = fit.predictor.state if fit.predictor else {}
    return TypeAdapter(LifeEquation).validate_python(state)


def open_equation(name: str) -> tuple[LifeEquation, ModelFile | None]:
    """A published equation by its name, or a fitted one and its file."""
    if name in PUBLISHED:
        return PUBLISHED[name], None
    if not Path(name).is_file():
        raise UsageError(f"{name} is neither a model file nor one of {', '.join(PUBLISHED)}.")

    try:
        file = read_model_file(name)
        if file.model != MODEL:
            raise UsageError(
                f"{name} holds the model {file.model}, not a life equation: design needs the axle "
                "repetitions until resurfacing, by structural number. `pavecast design --fit "
                "SECTIONS.csv --save MODEL.json` makes one."
            )
        with LoadedModel(file).reading():
            return stored_equation(file.fit), file
    except ReleaseError as error:
        raise UsageError(str(error)) from error


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    return stored_equation(fit).predict(rows)
