"""The roughness specification of Madanat et al. (2005), table 4, as a replication.

Its work dummies are set from the sign of the change that they explain, so it cannot forecast.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pavecast.base.exhibits import table
from pavecast.base.metrics import rmse_metric
from pavecast.models.pavement_types import is_concrete
from pavecast.models.roughness import increment_charts
from pavecast.models.roughness.charts import observed_against_predicted, parameters_of
from pavecast.models.roughness.increment_equation import choose_terms, from_regression, regress
from pavecast.models.roughness.steps import RESPONSE
from pavecast.models.surveys import MEASURE
from pavecast_contracts.model_file import Exhibit, Fit, Metric
from pavecast_models.errors import TooLittleDataError

BASES = ("untreated_base_mm", "asphalt_treated_base_mm", "cement_treated_base_mm")
DUMMIES = ("fell_with_overlay", "fell_with_treatment", "fell_otherwise")
MIN_STEPS = 30

# For each term: the paper's name and unit, and that unit in ours.
_TERMS = {
    "Intercept": ("Constant", 1),
    MEASURE: ("Previous IRI (cm/km)", 0.01),
    "fell_with_overlay": ("Overlay dummy", 1),
    "fell_with_treatment": ("Surface treatment dummy", 1),
    "fell_otherwise": ("Maintenance dummy", 1),
    "fill(surface_age_yr)": ("Years since overlay or treatment", 1),
    "fill(annual_esal)": ("ESALs in the year (millions)", 1e6),
    "fill(cumulative_esal)": ("Cumulative ESALs (millions)", 1e6),
    "fill(base_mm)": ("Base thickness (ft)", 304.8),
    "fill(asphalt_mm)": ("Asphalt thickness (ft)", 304.8),
    "fill(min_temp_c)": ("Minimum temperature (degC)", 1),
    "fill(precipitation_mm)": ("Yearly precipitation (in)", 25.4),
}


def replicate(steps: pd.DataFrame) -> Fit:
    rows = _as_in_the_paper(steps)

    # A late digit of the draw, since its early ones decide which sites a capped sample holds.
    second_half = np.floor(rows["draw"] * 2**20) % 2 == 1
    first, second = rows[~second_half], rows[second_half]
    if min(len(first), len(second)) < MIN_STEPS:
        raise TooLittleDataError(f"The replication needs {MIN_STEPS} asphalt steps in each half.")

    formula, left_out = choose_terms(first, list(_TERMS)[1:])
    result = regress(first, formula, "gls")
    equation = from_regression(result, first)
    observed, predicted = second[RESPONSE].to_numpy(), equation.change(second)

    means = first.groupby(first[RESPONSE] < 0)[RESPONSE].mean()
    sign_alone = (second[RESPONSE] < 0).map(means).fillna(0).to_numpy()
    score = rmse_metric("rmse", observed - predicted, observed - sign_alone, second["site"])
    variance = max(observed.var(), 1e-12)
    explained = Metric(
        metric="r_squared",
        value=1 - score.value**2 / variance,
        baseline=1 - np.mean((observed - sign_alone) ** 2) / variance,
        rows=len(second),
    )

    caption = "On the half held out. The model was told which way each change went."
    return Fit(
        status="unvalidated",
        reason=f"A replication, not a forecast. Its R2 of {explained.value:.2f} on the half held "
        "out is no forecast skill, as its work dummies are set from the sign of the change being "
        f"predicted; that sign alone gives {explained.baseline:.2f}.",
        description="The specification of Madanat et al. (2005), by two-step GLS on half of the "
        "sites, without concrete surfaces. The baseline knows only the sign of the change.",
        equation=[
            "The yearly change in IRI is linear in the last IRI, age, traffic, layers and climate, "
            "and in three dummies for a fall: with an overlay, with a treatment, or with neither."
        ],
        formula=f"{RESPONSE} ~ {formula}",
        units={RESPONSE: "m/km/yr"},
        parameters=parameters_of(equation.design.terms, equation.params, equation.covariance),
        statistics=increment_charts.panel_statistics(result),
        counts={"steps": len(first), "sections": result.n_groups, "held_out_steps": len(second)},
        metrics=[score, explained],
        warnings=increment_charts.left_out_in_words(left_out, "Left out"),
        exhibits={"paper_units": _in_paper_units(result.params, result.std_errors)},
        charts={
            "observed_predicted": observed_against_predicted(
                observed, predicted, "yearly change in IRI", "m/km", caption
            ),
            **increment_charts.rolled_curves(
                equation, first.assign(**dict.fromkeys(DUMMIES, False))
            ),
        },
    )


def _as_in_the_paper(steps: pd.DataFrame) -> pd.DataFrame:
    rows = steps[~is_concrete(steps)]
    fell, treated = rows[RESPONSE] < 0, rows["surface_treatment"] & ~rows["overlay"]
    return rows.assign(
        base_mm=rows[list(BASES)].sum(axis=1, min_count=1),
        fell_with_overlay=fell & rows["overlay"],
        fell_with_treatment=fell & treated,
        fell_otherwise=fell & ~rows["overlay"] & ~treated,
    )


def _in_paper_units(params: pd.Series, errors: pd.Series) -> Exhibit:
    rows = [
        {
            "term": label,
            "estimate": 100 * unit * params[term],
            "t_statistic": params[term] / errors[term],
        }
        for term, (label, unit) in _TERMS.items()
        if term in params
    ]
    return table(
        "The replication in the units of the paper's table 4",
        "The change in IRI is in cm/km a year. Errors are clustered by site.",
        rows,
        {"term": "Term", "estimate": "Coefficient", "t_statistic": "t-statistic"},
    )
