"""Punchout counts for what-if rows and for a network's sections, from the model file alone."""

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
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
from pavecast_contracts.model_file import Fit, ModelFile, Predictor
from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, read_inputs
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.future import FutureCounts
from pavecast_models.punchout.pooled import PooledLaw

KIND = "pooled_punchouts"
INPUTS = (
    Input("cumulative_esal", "ESAL", "traffic since the concrete was laid", limits=(0, 1e10)),
    Input("length_km", "km", "the section's length", limits=(0.001, 1000)),
    Input(CRACKS, "count", "transverse cracks; 0 if unknown", 0, limits=(0, 1e6)),
    Input("punchouts_so_far", "count", "punchouts at the last survey", 0, limits=(0, 1e5)),
    Input("esal_so_far", "ESAL", "cumulative traffic at the last survey", 0, limits=(0, 1e10)),
)


def predictor(law: PooledLaw, heaviest: float, settings: PunchoutSettings) -> Predictor:
    """`heaviest` is the greatest traffic in training, in millions of ESALs."""
    needed = settings.model_dump(include={"limit_per_km", "spacing_shape", "crack_spacing_m"})
    return Predictor(kind=KIND, state=law.to_dict() | {"heaviest": heaviest, "settings": needed})


def _read(stored: Predictor | None) -> tuple[PooledLaw, float, PunchoutSettings]:
    if stored is None or stored.kind != KIND:
        raise FitError("This fit holds no pooled punchout law to predict with.")
    state = stored.state
    return PooledLaw.from_dict(state), state["heaviest"], PunchoutSettings(**state["settings"])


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


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    law, heaviest, settings = _read(fit.predictor)
    given = read_inputs(rows, INPUTS)
    traffic, length, cracks, so_far, seen = (given[each.name].to_numpy(float) for each in INPUTS)
    if (bad := (seen > traffic) | ((so_far > 0) & (seen == 0))).any():
        raise FitError(
            f"Row {bad.argmax() + 1}: `esal_so_far` is the traffic at which `punchouts_so_far` "
            "were counted. Give one above 0, and no more than `cumulative_esal`."
        )

    each = np.arange(len(rows))
    history = GroupedCounts.of(each, seen / MILLION, so_far, short_panels(length, cracks, settings))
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
        "extrapolated": traffic / MILLION > heaviest,
    }
    return pd.DataFrame(columns, index=rows.index)


def forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    validated = file.fit.status == "validated"
    law, heaviest, settings = _read(file.fit.predictor if validated else file.fit.baseline)

    counted = batch.observations[batch.observations[COUNT].notna()]
    surveys = Surveys(batch.cycles, counted.rename(columns={"row": "cycle"}))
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
    future = law.future(sections.data, each, traffic.ravel())
    counts = Projection(
        measure=COUNT,
        rows=rows,
        mean=future.mean.reshape(traffic.shape),
        lower=future.quantile(0.05).reshape(traffic.shape),
        upper=future.quantile(0.95).reshape(traffic.shape),
        extrapolated=traffic > heaviest,
        basis="model" if validated else "baseline",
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
            basis=counts.basis,
            ends_life_of=COUNT,
        )
    ]
