"""Punchout counts for what-if rows and for a network's sections, from the model file alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.models.concrete.punchout_covariates import Covariates, with_base_type
from pavecast.models.concrete.punchout_sections import (
    COUNT,
    CRACKS,
    MILLION,
    USED_UP,
    PunchoutSettings,
    Sections,
    short_panels,
)
from pavecast.models.surveys import Surveys
from pavecast.models.what_if import assumed_inputs
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.future import FutureCounts
from pavecast_models.punchout.pooled import TERMS, PooledLaw

KIND = "pooled_punchouts"
INPUTS = (
    Input("cumulative_esal", "ESAL", "traffic since the concrete was laid", limits=(0, 1e10)),
    Input("length_km", "km", "the section's length", limits=(0.001, 1000)),
    Input(CRACKS, "count", "transverse cracks; 0 if unknown", 0, limits=(0, 1e6)),
    Input("punchouts_so_far", "count", "punchouts at the last survey", 0, limits=(0, 1e5)),
    Input("esal_so_far", "ESAL", "cumulative traffic at the last survey", 0, limits=(0, 1e10)),
)


@dataclass(frozen=True)
class PunchoutModel:
    law: PooledLaw
    heaviest: float  # the greatest traffic in training, in millions of ESALs
    settings: PunchoutSettings
    covariates: Covariates | None = None

    def stored(self) -> Predictor:
        needed = {"limit_per_km", "spacing_shape", "crack_spacing_m"}
        state = self.law.to_dict() | {
            "heaviest": self.heaviest,
            "settings": self.settings.model_dump(include=needed),
            "covariates": self.covariates and self.covariates.to_dict(),
        }
        return Predictor(kind=KIND, state=state)

    @classmethod
    def read(cls, predictor: Predictor) -> Self:
        state = predictor.state
        covariates = Covariates.from_dict(state["covariates"]) if state.get("covariates") else None
        settings = PunchoutSettings(**state["settings"])
        return cls(PooledLaw.from_dict(state), state["heaviest"], settings, covariates)

    @property
    def terms(self) -> tuple[str, ...]:
        return TERMS + (self.covariates.design.terms if self.covariates else ())

    @property
    def variables(self) -> tuple[str, ...]:
        return self.covariates.design.variables if self.covariates else ()

    def placed(self, data: GroupedCounts, rows: pd.DataFrame) -> tuple[GroupedCounts, np.ndarray]:
        """The counts with their sections' covariates, and which of those are extrapolated."""
        if self.covariates is None:
            return data, np.zeros(len(data), dtype=bool)
        inputs, outside = self.covariates.inputs(rows)
        return replace(data, inputs=inputs), outside


def until_limit(
    law: PooledLaw, history: GroupedCounts, limit: np.ndarray, heaviest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The ESALs at which each section is expected to reach its limit, or why there are none."""
    esal = law.traffic_until(history, limit, heaviest) * MILLION
    reasons = np.select(
        [np.isnan(limit), history.counts[:, -1] >= limit, history.panels <= limit, np.isnan(esal)],
        [
            "Its length is unknown, so it has no limit.",
            "The limit has been reached.",
            "It has too few short panels ever to reach the limit.",
            f"The limit is not expected by {heaviest:.3g} million ESALs, the most in the data.",
        ],
        "",
    )
    return esal, reasons


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    model = PunchoutModel.read(predictor)
    law, heaviest, settings = model.law, model.heaviest, model.settings
    given = read_inputs(rows, INPUTS)
    traffic, length, cracks, so_far, seen = (given[each.name].to_numpy(float) for each in INPUTS)
    if (bad := (seen > traffic) | ((so_far > 0) & (seen == 0))).any():
        raise FitError(
            f"Row {bad.argmax() + 1}: `esal_so_far` is the traffic at which `punchouts_so_far` "
            "were counted. Give one above 0, and no more than `cumulative_esal`."
        )

    each = np.arange(len(rows))
    history = GroupedCounts.of(each, seen / MILLION, so_far, short_panels(length, cracks, settings))
    history, outside = model.placed(history, rows)
    future = law.future(history, each, traffic / MILLION)
    rate = (law.future(history, each, traffic / MILLION + 1e-4).mean - future.mean) / 1e-4
    esal, reasons = until_limit(law, history, settings.limit_per_km * length, heaviest)
    used_up = np.where(history.sound <= 1, f"{USED_UP} ", "")
    columns = {
        "short_panels": history.panels,
        COUNT: future.mean,
        f"{COUNT}_lower": future.quantile(0.05),
        f"{COUNT}_upper": future.quantile(0.95),
        "punchouts_per_km": future.mean / length,
        "hazard_per_million_esal": rate / np.maximum(history.panels - future.mean, 1e-9),
        "esal_at_limit": esal,
        "note": np.char.strip(np.char.add(used_up, reasons)),
        "extrapolated": (traffic / MILLION > heaviest) | outside,
        "assumed": assumed_inputs(with_base_type(rows), model.variables),
    }
    return pd.DataFrame(columns, index=rows.index)


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model = PunchoutModel.read(predictor)
    settings = model.settings

    counted = batch.observations[batch.observations[COUNT].notna()]
    surveys = Surveys(batch.cycles, counted.assign(cycle=lambda each: each["row"]))
    concrete = batch.cycles["pavement_type"].isin(["continuous_concrete"]).to_numpy()
    # A count made at no known traffic cannot be used, and must not pass for a clean history.
    uncounted = ~np.isin(np.arange(len(concrete)), counted["row"][counted[COUNT] > 0])
    sections = Sections.of(surveys, settings, also=concrete & uncounted)
    sections = sections.take(~np.isnan(batch.cumulative_esal[sections.cycles.index]).any(axis=1))
    if not len(sections.data):
        return []

    rows = sections.cycles.index.to_numpy()
    traffic = batch.cumulative_esal[rows] / MILLION
    each = np.repeat(np.arange(len(rows)), traffic.shape[1])
    data, outside = model.placed(sections.data, sections.cycles)
    future = model.law.future(data, each, traffic.ravel())
    counts = Projection(
        measure=COUNT,
        rows=rows,
        mean=future.mean.reshape(traffic.shape),
        lower=future.quantile(0.05).reshape(traffic.shape),
        upper=future.quantile(0.95).reshape(traffic.shape),
        extrapolated=(traffic > model.heaviest) | outside[:, None],
        chance_above=lambda value: future.chance_above(value).reshape(traffic.shape),
    )
    lengths = sections.cycles["length_km"].to_numpy(dtype=float, na_value=np.nan)
    return [counts, *_limit_chances(counts, future, settings.limit_per_km * lengths)]


def _limit_chances(
    counts: Projection, future: FutureCounts, limits: np.ndarray
) -> list[Projection]:
    """The chance of having reached the limit. Its interval is over the section's own factor."""
    known = limits > 0
    if not known.any():
        return []

    allowed = np.repeat(np.ceil(np.where(known, limits, 0) - 1e-9) - 1, counts.mean.shape[1])
    mean, low, high = (
        mixture.chance_above(allowed).reshape(counts.mean.shape)[known]
        for mixture in (future, future.part(0.05), future.part(0.95))
    )
    return [
        Projection(
            measure="punchout_limit_probability",
            rows=counts.rows[known],
            mean=mean,
            lower=np.minimum(low, mean),
            upper=np.maximum(high, mean),
            extrapolated=counts.extrapolated[known],
            ends_life_of=COUNT,
        )
    ]
