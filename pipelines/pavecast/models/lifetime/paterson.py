"""Paterson and Chesher's (1986) measures of a failure-time model, for its model file."""

import numpy as np
import pandas as pd

from pavecast.base.exhibits import cell, table
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Cell, Exhibit
from pavecast_models.lifetime.paterson import TABLE_PROBABILITIES, gammas, weibull_b
from pavecast_models.prior import LEVEL

_EXAMPLES = {"Short (10%)": 0.1, "Middling (50%)": 0.5, "Long (90%)": 0.9}


def paterson_measures(
    model: LifePredictor, rows: pd.DataFrame
) -> tuple[dict[str, Cell], dict[str, Exhibit]]:
    """`rows` are training cycles. Lives are those at a site of which nothing is known."""
    result, clock = model.result, CLOCKS[model.scale]
    built = model.regression.as_built(rows)
    statistics: dict[str, Cell] = {
        "average_log_likelihood": result.log_likelihood / result.counts["rows"],
        "hessian_definite": result.estimates.smallest_eigenvalue > 0,
        "smallest_eigenvalue": cell(result.estimates.smallest_eigenvalue),
    }
    exhibits = {}

    one = result.life(built.iloc[:1])
    mean, median = one.mean()[0], one.quantile(0.5)[0]
    quantiles = {share: one.quantile(share)[0] for share in TABLE_PROBABILITIES}
    factors = {
        share: time / mean if np.isfinite(mean) else np.nan for share, time in quantiles.items()
    }
    exhibits["life_factors"] = table(
        "When like roads fail",
        "K(p) is the time by which a share p of like roads has failed, over their expected life. "
        "A log-logistic life with a scale of 1 or more has no finite mean, and so no K(p).",
        [
            {"share": share, "factor": factors[share], "over_median": time / median}
            for share, time in quantiles.items()
        ],
        {"share": "Share failed, p", "factor": "K(p)", "over_median": "Over the median life"},
    )

    if np.isfinite(mean):
        lives = result.predict_mean_interval(built)
        statistics["siqf"] = cell((factors[0.75] - factors[0.25]) / 2)
        statistics["average_expected_life"] = cell(lives["mean"].mean())
        statistics["average_95_interval"] = cell(1.96 * lives["std_error"].mean())

        factor = np.exp(np.minimum(1.96 * lives["std_error"] / lives["mean"], 50))
        lives = lives.assign(lower=lives["mean"] / factor, upper=lives["mean"] * factor)
        ordered = lives.sort_values("mean", kind="stable")
        examples = ordered.iloc[[int(share * len(lives)) for share in _EXAMPLES.values()]]
        exhibits["expected_life"] = table(
            "Expected life, and how well it is known",
            "Three of the fitted cycles, by rank of expected life. The 95% interval is for the "
            "mean of such roads, by the delta method on its log; single roads scatter more widely.",
            examples.assign(cycle=list(_EXAMPLES)),
            {
                "cycle": "Cycle",
                "mean": ("Expected life", clock.unit),
                "lower": ("Lower", clock.unit),
                "upper": ("Upper", clock.unit),
            },
        )

    if result.distribution == "weibull" and LEVEL in result.design.terms:
        gamma = gammas(result)
        log_alpha = np.array([model.centres[term] for term in gamma.index]) @ gamma["gamma"]
        statistics["alpha"] = cell(np.exp(log_alpha))
        statistics["beta"] = cell(result.shape)
        statistics["b_of_beta"] = cell(weibull_b(result.shape))
        exhibits["gamma"] = table(
            "The Weibull in Paterson and Chesher's form",
            "F(t) = 1 - exp(-(t / alpha)^beta / beta), with alpha = exp(sum of gamma x term). Only "
            "the intercept differs from the usual form. The statistic `alpha` is at the terms' "
            "means. With a frailty, all of these hold within one paving job.",
            gamma.assign(term=model.regression.names(result.design.terms), estimate=result.params),
            {
                "term": "Term",
                "estimate": "Usual form",
                "gamma": "Gamma",
                "std_error": "Gamma's standard error",
            },
        )
    return statistics, exhibits
