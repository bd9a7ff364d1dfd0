"""Cox regression with Efron's ties, beside R's coxph and lifelines, on simulated rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.peers import Timing, compare, compare_growth, time_python, time_r
from pavecast_models import fit_cox

ROWS, CLUSTERED_ROWS = 100_000, 20_000
TERMS = [f"x{number}" for number in range(12)]
FORMULA = " + ".join(TERMS)
TARGET = 10
R_ANSWER = "list(params = unname(coef(fit)), std_errors = unname(sqrt(diag(vcov(fit)))))"


def simulated_rows(count: int, decimals: int) -> pd.DataFrame:
    """Lives in years, rounded so that they tie, at sites of ten sections."""
    random = np.random.default_rng(1)
    rows = pd.DataFrame({term: random.normal(size=count) for term in TERMS})
    rate = np.exp(rows.to_numpy() @ np.linspace(-0.3, 0.3, len(TERMS)))
    life = 10 * np.sqrt(random.exponential(size=count) / rate)
    watched = random.uniform(2, 25, count)
    return rows.assign(
        t=np.round(np.minimum(life, watched) + 0.1, decimals),
        cracked=(life <= watched).astype(int),
        site=np.arange(count) // 10,
    )


def ours(rows: pd.DataFrame, cluster: str | None) -> Timing:
    return time_python(
        "pavecast",
        lambda: fit_cox(rows, FORMULA, "t", "cracked", cluster=cluster),
        lambda fit: {"params": fit.params, "std_errors": fit.std_errors},
    )


def lifelines(rows: pd.DataFrame) -> Timing:
    from lifelines import CoxPHFitter

    return time_python(
        "lifelines",
        lambda: CoxPHFitter().fit(rows.drop(columns="site"), "t", "cracked"),
        lambda fit: {"params": fit.params_, "std_errors": fit.standard_errors_},
    )


def coxph(rows: pd.DataFrame, option: str = "") -> Timing | None:
    call = f"coxph(Surv(t, cracked) ~ {FORMULA}, data{option})"
    return time_r("coxph", "survival", rows, call, R_ANSWER)


def main() -> None:
    for ties, decimals in (("many ties", 2), ("few ties", 8)):
        rows, tenfold = (simulated_rows(count, decimals) for count in (ROWS, 10 * ROWS))
        title = f"Cox, Efron, {ROWS:,} rows, {len(TERMS)} terms, {ties}"
        peer, plain = coxph(rows), ours(rows, None)
        compare(title, plain, [peer, lifelines(rows)], TARGET)
        compare_growth(plain, ours(tenfold, None))

        # The peers' clustered errors take minutes here, so ours race their unclustered fit.
        clustered = ours(rows, "site")
        if peer is not None:
            estimates = {"params": peer.answer["params"]}
            peer = replace(peer, name="coxph, not clustered", answer=estimates)
        compare(f"{title}, clustered", clustered, [peer], TARGET)
        compare_growth(clustered, ours(tenfold, "site"))

    rows = simulated_rows(CLUSTERED_ROWS, 2)
    title = f"Cox, Efron, {CLUSTERED_ROWS:,} rows, both clustered"
    compare(title, ours(rows, "site"), [coxph(rows, ", cluster = site")], TARGET)


if __name__ == "__main__":
    main()
