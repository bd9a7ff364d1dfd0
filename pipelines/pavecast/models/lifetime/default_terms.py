"""The terms that are tried where the settings give no formula, and the way that each must act."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.lifetime.settings import EventSettings, Scale
from pavecast_models.errors import FitError
from pavecast_models.formula import formula_variables
from pavecast_models.formula.rank import Selection, usable_terms
from pavecast_models.formula.syntax import parse_terms
from pavecast_models.newton import Limits

MAX_LEVELS = 6  # of a category

# The 1,000 keeps a year with no trucks from becoming the most influential row.
TRAFFIC = "log(fill(annual_esal) + 1000)"
_CLIMATE = (
    "fill(freeze_thaw_cycles)",
    "fill(min_temp_c)",
    "fill(precipitation_mm)",
    "fill(max_temp_c)",
)
_BASES = (
    "fill(untreated_base_mm)",
    "fill(asphalt_treated_base_mm)",
    "fill(cement_treated_base_mm)",
)

# Those most worth keeping come first. The year of the work is not among them: it mostly tells which
# old surfaces lasted long enough to be surveyed, and says nothing of a surface yet to be laid.
# An overlay's thickness enters once, so that a what-if need not change asphalt_mm to match.
_ASPHALT = (
    "fill(is_overlay)",
    "I(fill(start_reason) == 'surface_treatment')",
    "fill(overlay_mm)",
    TRAFFIC,
    "I(fill(asphalt_mm) * (1 - fill(is_overlay)))",
    "log1p(fill(prior_alligator_pct))",
    "fill(existing_asphalt_mm)",
    "C(fill(material))",
    *_CLIMATE,
    "log1p(fill(prior_longitudinal_pct))",
    "missing(prior_alligator_pct)",
    "fill(milled, 0)",
    *_BASES,
    "I(fill(concrete_mm) > 0)",
    "C(fill(subgrade))",
    "fill(deflection_mm)",
    "log1p(fill(prior_transverse_m_km))",
    "fill(prior_iri_m_km)",
    "fill(prior_rut_mm)",
    "fill(prior_pci)",
    "fill(prior_age_yr)",
    "fill(pavement_age_yr)",
)
_JOINTED = ("fill(concrete_mm)", TRAFFIC, "fill(is_overlay)", *_CLIMATE, *_BASES)

# By the surfaces that an event can befall.
TERMS = {
    "asphalt": _ASPHALT,
    "jointed_concrete": (*_JOINTED, "C(fill(subgrade))"),
    None: ("C(fill(pavement_type))", "fill(concrete_mm)", *_ASPHALT),
}

# A spline may turn back on itself, so thickness and traffic bend only at one corner.
CORNERED = ("fill(overlay_mm)", "fill(concrete_mm)", TRAFFIC)
SMOOTH = ("fill(min_temp_c)", "fill(precipitation_mm)")

_LAYERS = (
    "overlay_mm",
    "asphalt_mm",
    "existing_asphalt_mm",
    "concrete_mm",
    *formula_variables(" + ".join(_BASES)),
)


@cache
def physical_limits(formula: str, scale: Scale, sign: int = 1) -> Limits:
    """More thickness never shortens life, and more traffic never lengthens it.

    `sign` is -1 for the coefficients of a hazard.
    """
    limits = {}
    for term, *_ in parse_terms(formula).products:
        names = formula_variables(term)
        if "annual_esal" in names:
            # A life in ESALs may grow with the traffic, as long as the life in years does not.
            ends = (-np.inf, 1.0 if scale == "esal" else 0.0)
        elif set(names) & set(_LAYERS) and ">" not in term:  # whether there is a layer is free
            ends = (0.0, np.inf)
        else:
            continue
        limits[term] = ends if sign > 0 else (-ends[1], -ends[0])
    return limits


def supported_terms(
    rows: pd.DataFrame, terms: Iterable[str], settings: EventSettings, **least: Any
) -> Selection:
    """`least` has the keywords of `usable_terms`. Instrumented columns are the first to be kept."""
    instruments = set(formula_variables(" + ".join(["1", *settings.instruments])))
    candidates, left_out = [], {}
    for term in terms:
        names = formula_variables(term)
        if instruments.intersection(names):
            left_out[term] = "it is an instrument"
        elif term.startswith("C(") and rows[names[0]].nunique() > MAX_LEVELS:
            left_out[term] = f"it has more than {MAX_LEVELS} levels"
        else:
            candidates.append(term)

    candidates.sort(key=lambda term: not set(formula_variables(term)) & set(settings.designed))
    selection = usable_terms(rows, candidates, **least)
    return Selection(selection.terms, left_out | selection.left_out)


def endogenous_columns(rows: pd.DataFrame, formula: str, settings: EventSettings) -> list[str]:
    if settings.endogenous:
        return settings.endogenous

    used = formula_variables(formula)
    if "overlay_mm" not in used:
        raise FitError("There are instruments, but no `overlay_mm` to correct. Set `endogenous`.")

    # Thickness needs one instrument, and so does each material but the first.
    enough = "material" in used and len(settings.instruments) >= rows["material"].nunique()
    return ["overlay_mm", "material"] if enough else ["overlay_mm"]
