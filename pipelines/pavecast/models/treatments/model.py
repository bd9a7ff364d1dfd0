"""`MEASURE_effects`: what the network's own work has done to a measure."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import AfterWork, Model, ModelSettings, Training
from pavecast.base.projection import Batch, Projection, interpolated
from pavecast.base.warehouse import Warehouse
from pavecast.history.measures import read_measures
from pavecast.history.work_done import (
    NEXT_MM,
    NEXT_TYPE,
    NEXT_YR,
    YEARS_AFTER,
    before_work,
    work_done,
)
from pavecast.models.levels.fitting import fit_quick_blend, read_sample
from pavecast.models.levels.surfaces import to_wear
from pavecast.models.pavement_types import shown_on
from pavecast.models.surveys import too_short_a_record
from pavecast.models.treatments.description import describe
from pavecast.models.treatments.effects import (
    RENEWALS,
    Effects,
    average_reset,
    wear_before,
    work_inputs,
)
from pavecast.models.what_if import check_choices, numbers, what_if
from pavecast_contracts.measures import BUILT_IN
from pavecast_contracts.model_file import Predictor
from pavecast_contracts.tables import WORKS
from pavecast_models.effects.fit import Followed, fit_relief, fit_renewal
from pavecast_models.errors import FitError, TooLittleDataError

MIN_WORKS, MIN_SITES = 10, 4


def _work_on(db: Warehouse, name: str) -> pd.DataFrame:
    """The work done on surfaces that could show the measure, with each one's `site_id`."""
    cycles = f"SELECT cycle_id, site_id FROM cycle_features WHERE {shown_on(name, 'pavement_type')}"
    return work_done(db, name).merge(db.frame(cycles))


def _kinds_seen(done: pd.DataFrame) -> list[str]:
    counts = done.groupby("work_type")[["work", "site_id"]].nunique()
    return list(counts.index[(counts["work"] >= MIN_WORKS) & (counts["site_id"] >= MIN_SITES)])


def _too_little_work(name: str) -> str:
    return (
        f"No kind of work lies between two surveys of {name} {MIN_WORKS} times, at {MIN_SITES} or "
        "more sites. A programme takes its effects from the settings, or from a prior."
    )


def fit_effects(training: Training[Any], name: str) -> Effects:
    measure, histories = read_measures(training.db)[name], read_sample(training.db, name)
    untreated = fit_quick_blend(histories, measure, training.seed)
    batch, done = before_work(histories, _work_on(training.db, name), YEARS_AFTER)
    if not (seen_kinds := _kinds_seen(done)):
        raise TooLittleDataError(_too_little_work(name))

    # Every row was surveyed before its work, so the paths are in the batch's order.
    no_work = untreated.mixed(untreated.paths(batch, None))
    before, inputs = wear_before(untreated, batch), work_inputs(batch.cycles)

    kinds, averages = {}, {}
    for kind in seen_kinds:
        own = done[done["work_type"] == kind]
        row, years = own["row"].to_numpy(), (own["time_yr"] - own["work_yr"]).to_numpy()
        seen = Followed(
            work=row,
            site=pd.factorize(own["site_id"])[0],
            time_yr=own["time_yr"].to_numpy(),
            years=years,
            found=to_wear(measure, own["found"].to_numpy()),
            before=before[row],
            untreated=interpolated(no_work, row, years),
            inputs={term: values[row] for term, values in inputs.items()},
        )
        kinds[kind], averages[kind] = (
            fit_renewal(seen, untreated.typical.drift, plain)
            if kind in RENEWALS
            else fit_relief(seen, plain)
            for plain in (False, True)
        )
    return Effects(untreated, kinds, averages)


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    return Effects.read(predictor).forecast(batch)


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """`years_ahead` of a `work_type`, done on a road just as it was surveyed."""
    effects = Effects.read(predictor)
    if "work_type" not in rows or rows["work_type"].isna().any():
        raise FitError(f"Each row needs a `work_type`: {', '.join(effects.kinds)}.")
    check_choices(rows, "work_type", list(effects.kinds))

    thickness_mm = numbers(rows, "thickness_mm", WORKS["thickness_mm"].limits or (0, np.inf))
    rows = rows.assign(**{NEXT_TYPE: rows["work_type"], NEXT_YR: 0.0, NEXT_MM: thickness_mm})
    measure = effects.untreated.measure
    return what_if(effects.forecast, rows, measure.name, measure.limits, ["thickness_mm"])


def model_of(name: str) -> Model[Any]:
    def lacks(db: Warehouse, settings: ModelSettings) -> str | None:
        if lack := too_short_a_record(db, name):
            return lack
        return None if _kinds_seen(_work_on(db, name)) else _too_little_work(name)

    return Model(
        title=f"Effect of work on {BUILT_IN[name].label.lower() if name in BUILT_IN else name}",
        settings=ModelSettings,
        lacks=lacks,
        target=lambda training: AfterWork(name),
        fit=lambda training: fit_effects(training, name).stored(),
        forecast=forecast,
        describe=describe,
        predict=predict,
        fallback=lambda predictor, training: average_reset(predictor),
        published=False,
    )
