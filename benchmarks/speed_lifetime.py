"""Interval-censored Weibull regression beside R's survreg and lifelines, on simulated rows."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import Timing, compare, compare_growth, time_python, time_r
from pavecast_models.lifetime import LifetimeResult, fit_lifetime

ROWS = 100_000
COLUMNS = [f"x{number}" for number in range(1, 13)]
FORMULA = " + ".join(COLUMNS)


def simulate(rows: int) -> pd.DataFrame:
    """Lives seen at five surveys: about 15% left-, 50% interval- and 35% right-censored."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.normal(size=(rows, len(COLUMNS))), columns=COLUMNS)
    location = 2.3 + frame.to_numpy() @ np.linspace(-0.15, 0.15, len(COLUMNS))
    life = np.exp(location) * random.weibull(1.8, rows)

    first, gap = random.uniform(1, 6, rows), random.uniform(1, 2.5, rows)
    sound = np.minimum(np.floor((life - first) / gap), 4)
    frame["lo"] = np.where(sound < 0, 0, first + sound * gap)
    frame["hi"] = np.where(sound == 4, np.inf, first + np.maximum(sound + 1, 0) * gap)
    return frame


def time_ours(frame: pd.DataFrame) -> Timing:
    def fit() -> tuple[LifetimeResult, pd.Series]:
        result = fit_lifetime(frame, FORMULA, lower="lo", upper="hi")
        return result, result.std_errors

    def answer(fitted: tuple[LifetimeResult, pd.Series]) -> dict[str, Any]:
        result, errors = fitted
        return {"params": result.params, "errors": errors, "loglik": result.log_likelihood}

    return time_python("pavecast", fit, answer)


def time_lifelines(frame: pd.DataFrame) -> Timing:
    from lifelines import WeibullAFTFitter

    terms = ["Intercept", *COLUMNS]
    positive = frame.assign(lo=frame["lo"].clip(lower=1e-12))  # it refuses a bound of 0
    return time_python(
        "lifelines",
        lambda: WeibullAFTFitter().fit_interval_censoring(positive, "lo", "hi"),
        lambda fitter: {
            "params": fitter.params_["lambda_"][terms],
            "errors": fitter.standard_errors_["lambda_"][terms],
            "loglik": fitter.log_likelihood_,
        },
    )


def time_survreg(frame: pd.DataFrame) -> Timing | None:
    return time_r(
        "R survreg",
        "survival",
        frame.replace({"lo": {0.0: np.nan}, "hi": {np.inf: np.nan}}),
        fit=f'survreg(Surv(lo, hi, type = "interval2") ~ {FORMULA}, data)',
        answer="list(params = coef(fit), errors = head(sqrt(diag(vcov(fit))), -1), "
        "loglik = fit$loglik[2])",
    )


def main() -> None:
    frame = simulate(ROWS)
    ours = time_ours(frame)
    title = f"Interval-censored Weibull: {ROWS:,} simulated rows, {len(COLUMNS)} terms"
    compare(title, ours, [time_survreg(frame), time_lifelines(frame)], target=10)
    compare_growth(ours, time_ours(simulate(10 * ROWS)))


if __name__ == "__main__":
    main()
