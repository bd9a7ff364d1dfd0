"""Ways to read a fitted model's file."""

import pandas as pd

from pavecast.models.registry import get_model
from pavecast.release.loaded_model import LoadedModel
from pavecast_contracts.model_file import ModelFile


def predicted(file, variant=None, **columns):
    """From the file as it is read back from JSON."""
    model = LoadedModel(ModelFile.model_validate_json(file.model_dump_json()))
    return (model.variants[variant] if variant else model).predict(pd.DataFrame(columns))


def projected(file, batch):
    """The model's own projections, whatever its status."""
    return get_model(file.model).forecast(file.fit.predictor, batch)


def by_family(fit, value="estimate"):
    """A row for each family, and a column for each term."""
    rows = pd.DataFrame([parameter.model_dump() for parameter in fit.parameters])
    return rows.pivot(index="family", columns="term", values=value)


def exhibit(fit, name):
    table = fit.exhibits[name]
    frame = pd.DataFrame(table.rows, columns=list(table.columns))
    return frame.set_index(frame.columns[0])
