"""Shorten the sites of a small linear network, which would otherwise have too few to validate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pavecast.ingest.draft.columns import Findings
from pavecast.ingest.draft.guesses import Guess
from pavecast.ingest.raw.geometry.sites import ENOUGH_SITES
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.units import conversion

_LENGTHS_KM = (LinearSettings().site_km, 5, 2, 1, 0.5)

# Shorter sites than this many sections would part no neighbours.
_FEWEST_SECTIONS_A_SITE = 5


def guess_site_length(surveys: Sequence[tuple[Findings, dict[str, Guess]]]) -> Guess | None:
    """From each family of surveys and its drafted columns. None if the default will do."""
    frames = []
    for findings, guesses in surveys:
        begin = guesses.get("begin_km")
        if not begin or begin.withheld or "site_id" in guesses:
            continue
        size = conversion(begin.mapping["unit"], "km")[0]
        for found in findings.sheets:
            route, limit = found.best("route") or found.best("street"), found.best("begin_km")
            if route and limit:
                frames.append(pd.DataFrame({"route": route.rows, "km": size * limit.values}))
    if not frames:
        return None

    places = pd.concat(frames).dropna().drop_duplicates()
    sites = {
        length: len(places.assign(km=np.floor(places["km"] / length)).drop_duplicates())
        for length in _LENGTHS_KM
    }
    usable = [km for km, count in sites.items() if _FEWEST_SECTIONS_A_SITE * count <= len(places)]
    chosen = next((km for km in usable if sites[km] >= ENOUGH_SITES), min(usable, default=None))
    if chosen is None or sites[chosen] == sites[_LENGTHS_KM[0]]:
        return None

    usual = f"{_LENGTHS_KM[0]:g} km would give only {sites[_LENGTHS_KM[0]]}"
    return Guess({"site_km": chosen}, [f"{sites[chosen]} sites to validate on, where {usual}"])
