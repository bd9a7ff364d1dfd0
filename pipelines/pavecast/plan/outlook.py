"""The network's condition after some works, added up as `network_outlook` adds up its forecasts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pavecast.base.projection import Projection
from pavecast.forecast.choice import Forecast
from pavecast.forecast.network_outlook import Outlook
from pavecast.models.levels.surfaces import from_wear, to_wear
from pavecast.plan.case import Case
from pavecast_models.effects.laws import LEAD_YR, Relief, Renewal
from pavecast_models.normal import Z_90
from pavecast_models.programme.playing import Played


def outlook(case: Case, played: Played, years: Sequence[int]) -> pd.DataFrame:
    """Rows of `network_outlook`, for some years counted from the base."""
    roads = case.roads
    forecasts = [
        Forecast("programme", _projection(case, played, number, np.array(years)))
        for number in range(len(roads.levels))
    ]
    totals = Outlook(roads.limits, [roads.dates[year] for year in years], roads.usual_length_km)
    totals.add(forecasts, roads.numbers("length_km"), roads.recent)
    return totals.table().to_pandas()


def _projection(case: Case, played: Played, number: int, years: np.ndarray) -> Projection:
    """A renewed road has its effect's own spread. A relieved one keeps that of its surface."""
    level = case.roads.levels[number]
    measure, rows = level.measure, np.flatnonzero(level.known)
    wear, relief, renewed_by, renewed_in = (
        each[number][years][:, rows].T
        for each in (played.wear, played.relief, played.renewed_by, played.renewed_in)
    )
    cells = np.ix_(rows, years)
    old_shared = np.zeros(level.sd.shape) if level.shared_sd is None else level.shared_sd
    sd, shared, extrapolated = level.sd[cells], old_shared[cells], level.extrapolated[cells]
    effects, renewals = [each[number].effect for each in case.effects], []

    for treatment, effect in enumerate(effects):
        place = np.nonzero(renewed_by == treatment)
        if effect and isinstance(effect.law, Renewal) and len(place[0]):
            then, age = (rows[place[0]], renewed_in[place]), years[place[1]] - renewed_in[place]
            given = (wear + relief)[place], age + LEAD_YR, level.sd[then], old_shared[then]
            mean, age_yr, *before = (each[:, None] for each in given)
            own = effect.outlook(mean, age_yr, level.worst, *before)
            sd[place] = (own.upper - own.lower)[:, 0] / (2 * Z_90)
            shared[place] = own.shared_sd[:, 0]
            extrapolated[place] = (age > effect.law.longest_yr) | (not effect.works)
            renewals.append((place, own))

    # The doubt about light work is shared too, and is added to the shock as if they went together.
    reliefs = [effect for effect in effects if effect and isinstance(effect.law, Relief)]
    doubt = max((effect.doubt for effect in reliefs), default=0.0)
    relieved = np.nonzero(relief > 0)
    shift = relief[relieved] / np.maximum(sd[relieved], 1e-12)

    def chance_above(value: float, shock: float | None = None) -> np.ndarray:
        worse = level.worse[value, shock][cells]
        for place, own in renewals:
            worse[place] = own.chance_above(float(to_wear(measure, value)), shock)[:, 0]
        kept = 1 if shock is None else max(1 - doubt * shock, 0)
        worse[relieved] = ndtr(ndtri(np.clip(worse[relieved], 1e-9, 1 - 1e-9)) - kept * shift)
        return 1 - worse if measure.falling else worse

    mean, shared = from_wear(measure, wear), shared + doubt * relief
    return Projection(
        measure=measure.name,
        rows=rows,
        mean=mean,
        lower=mean - Z_90 * sd,
        upper=mean + Z_90 * sd,
        extrapolated=extrapolated,
        chance_above=chance_above if level.worse else None,
        falling=measure.falling,
        shared_sd=None if level.shared_sd is None else shared,
        chance_given=chance_above if level.worse else None,
    )
