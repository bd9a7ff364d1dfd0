"""The least that a model must be: here, every road ruts by a share of its last depth each year."""

import numpy as np

from pavecast.base.contract import Description, Level, Model, ModelSettings
from pavecast.base.projection import Projection
from pavecast_contracts.model_file import Parameter, Predictor

GROWTH = """
SELECT round(sum(rise) / sum(exposure), 6) FROM (
    SELECT rut_mm - lag(rut_mm) OVER surface AS rise,
           lag(rut_mm) OVER surface * (time_yr - lag(time_yr) OVER surface) AS exposure
    FROM observations WHERE rut_mm IS NOT NULL
    WINDOW surface AS (PARTITION BY cycle_id ORDER BY time_yr)
)
"""


def lacks(db, settings):
    return None if db.value(GROWTH) else "No surface has two surveys of rutting."


def fit(training):
    return Predictor(kind="toy", state={"growth": training.db.value(GROWTH)})


def forecast(predictor, batch):
    last = batch.observations.dropna(subset="rut_mm").drop_duplicates("row", keep="last")
    rows = last["row"].to_numpy()
    years = batch.time_yr[rows] - last[["time_yr"]].to_numpy()
    mean = last[["rut_mm"]].to_numpy() * (1 + predictor.state["growth"] * np.maximum(years, 0))
    return [Projection("rut_mm", rows, mean, 0.7 * mean, 1.3 * mean, years > 10)]


def describe(predictor, training, variant):
    growth = Parameter(term="growth", estimate=predictor.state["growth"])
    return Description(description="Ruts deepen in proportion.", parameters=[growth])


MODEL = Model(
    title="A toy model of rutting",
    settings=ModelSettings,
    lacks=lacks,
    target=lambda training: Level("rut_mm"),
    fit=fit,
    forecast=forecast,
    describe=describe,
)
