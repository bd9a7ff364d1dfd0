"""The terms that are tried where the settings give no formula, and which of them stay."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pavecast_models.errors import FitError
from pavecast_models.formula import formula_variables
from pavecast_models.formula.rank import usable_terms
from pavecast_models.markov import MarkovResult

FALLS_A_TERM, MAX_LEVELS = 20, 8
SIGNIFICANCE = 0.05

# Those most worth keeping come first, each with the sign that its effect on wear must have, or 0.
# All are fixed for a cycle, so none can stand in for the calendar.
TERMS = {
    "C(fill(pavement_type))": 0,
    "log(fill(annual_esal) + 1000)": 1,
    "log(fill(aadt) + 10)": 1,
    "C(fill(functional_class))": 0,
    "fill(is_overlay)": 0,
    "fill(overlay_mm)": -1,
    "I(fill(asphalt_mm) * (1 - fill(is_overlay, 0)))": -1,
    "fill(concrete_mm)": -1,
    "C(fill(material))": 0,
    "fill(freeze_thaw_cycles)": 0,
    "fill(min_temp_c)": 0,
    "fill(precipitation_mm)": 0,
}
VARIABLES = formula_variables(" + ".join(TERMS))


def default_fit(
    steps: pd.DataFrame, falls: int, fit: Callable[[str], MarkovResult]
) -> tuple[MarkovResult, dict[str, str]]:
    """Backward elimination. `steps` are the ratings that have a later one.

    Beside the fit: why each term that the extract has columns for was left out.
    """
    left_out, candidates = {}, []
    for term in TERMS:
        values = steps[formula_variables(term)[0]]
        if term.startswith("C(") and values.nunique() > MAX_LEVELS:
            left_out[term] = f"it has more than {MAX_LEVELS} levels"
        elif values.nunique() > 1:
            candidates.append(term)

    usable = usable_terms(steps, candidates, min_rows=20, max_columns=falls // FALLS_A_TERM)
    terms, left_out = list(usable.terms), left_out | usable.left_out
    while terms:
        try:
            chain = fit(" + ".join(terms))
        except FitError:
            left_out[terms.pop()] = "the fit did not converge with it"
            continue

        if not (weak := _weakest(chain, terms)):
            return chain, left_out
        terms, left_out = [term for term in terms if term not in weak], left_out | weak
    return fit("1"), left_out


def _weakest(chain: MarkovResult, terms: list[str]) -> dict[str, str]:
    """Terms are dropped one by one on the estimates' normal approximation, which needs no refit.

    Two that are alike, such as ESALs and AADT, can each look idle until the other has gone.
    """
    groups = dict(zip(terms, map(list, chain.design.groups.values()), strict=True))
    effects, covariance, dropped = chain.params, chain.covariance, {}

    while groups:
        chances = {}
        for term, names in groups.items():
            wald = effects[names] @ np.linalg.pinv(covariance.loc[names, names]) @ effects[names]
            is_backward = TERMS[term] * effects[names[0]] < 0
            chances[term] = float(chdtrc(len(names), wald)) + is_backward

        term = max(chances, key=chances.__getitem__)
        if chances[term] <= SIGNIFICANCE:
            break
        is_clear = 1 <= chances[term] <= 1 + SIGNIFICANCE
        dropped[term] = "its effect ran against physics" if is_clear else "it had no clear effect"

        names = groups.pop(term)
        gain = covariance[names].to_numpy() @ np.linalg.pinv(covariance.loc[names, names])
        effects = effects - gain @ effects[names].to_numpy()
        covariance = covariance - gain @ covariance.loc[names].to_numpy()
    return dropped
