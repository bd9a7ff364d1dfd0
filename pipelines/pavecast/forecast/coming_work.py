"""Work that is recorded after the base date applies from its own date, not before."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from pavecast.base.projection import Batch, Projection
from pavecast.forecast.choice import Forecast
from pavecast.history.batches import CurrentBatch

_KEY = ["section_id", "cycle_number"]


def from_its_own_date(
    batch: CurrentBatch,
    forecasts: list[Forecast],
    forecast: Callable[[Batch], list[Forecast]],
    dates: Sequence[date],
) -> list[Forecast]:
    """The batch's forecasts, with the surface before it standing in until each cycle starts."""
    cycles = batch.cycles
    not_yet = pd.to_datetime(cycles["start_date"]).to_numpy()[:, None] > np.array(dates, "M8[us]")
    coming = cycles[not_yet[:, 0] & (cycles["cycle_number"] > 1)]
    if coming.empty:
        return forecasts

    earlier_cycles = pd.MultiIndex.from_frame(batch.replaced.cycles[_KEY])
    wanted = pd.MultiIndex.from_arrays([coming["section_id"], coming["cycle_number"] - 1])
    taken = batch.replaced.take(np.flatnonzero(earlier_cycles.isin(wanted)))
    before = CurrentBatch(**vars(taken), replaced=batch.replaced)
    earlier = from_its_own_date(before, forecast(before), forecast, dates)

    places = pd.Index(cycles["section_id"]).get_indexer(pd.Index(before.cycles["section_id"]))
    for old in (each.projection for each in earlier):
        moved = replace(old, rows=places[old.rows])
        forecasts = [
            Forecast(each.model, _spliced(each.projection, moved, not_yet)) for each in forecasts
        ]
    return forecasts


def _spliced(new: Projection, old: Projection, not_yet: np.ndarray) -> Projection:
    if new.measure != old.measure:
        return new
    shared, ours, theirs = np.intersect1d(new.rows, old.rows, return_indices=True)
    if not len(shared):
        return new

    def joined(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        values = later.copy()
        values[ours] = np.where(not_yet[shared], earlier[theirs], later[ours])
        return values

    def chances(name: str) -> Callable[..., np.ndarray] | None:
        later, earlier = getattr(new, name), getattr(old, name)
        return (
            (lambda *given: joined(later(*given), earlier(*given))) if later and earlier else later
        )

    arrays = {
        name: joined(getattr(new, name), getattr(old, name))
        for name in ("mean", "lower", "upper", "extrapolated", "shared_sd")
        if getattr(new, name) is not None and getattr(old, name) is not None
    }
    with_chances = replace(
        new, chance_above=chances("chance_above"), chance_given=chances("chance_given")
    )
    return replace(with_chances, **arrays)  # type: ignore[arg-type]
