"""The studies' models: bias on simulated networks, and scores on the public data."""

import numpy as np
import pandas as pd

from benchmarks.projects import derived_tables
from pavecast.backtest.referee import referee
from pavecast.base.contract import Training
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.simulate.networks import draw_network, true_parameters
from pavecast_contracts.model_file import Fit
from pavecast_models.condition import ConditionCurve

NETWORKS, SECTIONS = 20, 600
CLASSES = {
    "<=25000": "aadt up to 25,000",
    "25000-50000": "aadt 25,000 to 50,000",
    ">50000": "aadt over 50,000",
}
SCORED = {
    "ltpp": ("punchout", "iri_increment", "distress_risk"),
    "minnesota": ("condition_curve", "time_to_trigger"),
}
SHOWN = ("rmse", "log_likelihood", "brier_score", "coverage_90")


def _truth(model: str) -> pd.DataFrame:
    rows = pd.DataFrame(true_parameters("mto")[model]["families"])
    return rows.set_index(rows["material"] + " / " + rows["aadt_class"].map(CLASSES))


def _families(fit: Fit, column: str, names: pd.Index) -> pd.Series:
    table = fit.exhibits["families"]
    rows = pd.DataFrame(table.rows, columns=list(table.columns)).set_index("family")
    return rows[column][names].astype(float)


def _misses(seed: int) -> pd.DataFrame:
    """Each family's estimates less the truth, on one simulated network."""
    with Warehouse(threads=1) as db:
        draw_network("mto", SECTIONS, seed).load(db)
        build_cycles(db, Rules(), ValidationSettings())
        build_features(db, Rules())
        curves, lives = (
            run_model(name, Training(db, get_model(name).settings()), "mto")
            for name in ("condition_curve", "time_to_trigger")
        )

    true_lives, true_curves = _truth("time_to_trigger"), _truth("condition_curve")
    names, mean = true_lives.index, true_lives["mean_yr"]
    pci = [ConditionCurve(*row).value(10) for row in true_curves[["p0", "a", "b", "c"]].to_numpy()]
    ordinary = curves.variants["ordinary_least_squares"]
    misses = {
        "mean life, censored fit, %": 100 * (_families(lives.fit, "mean_yr", names) / mean - 1),
        "mean life, moments, %": 100
        * (_families(lives.variants["moments"], "mean_yr", names) / mean - 1),
        "PCI at 10 years, weighted fit": _families(curves.fit, "at_10", names) - np.array(pci),
        "PCI at 10 years, ordinary fit": _families(ordinary, "at_10", names) - np.array(pci),
    }
    return pd.DataFrame(misses)


def main() -> None:
    misses = pd.concat(_misses(seed) for seed in range(1, NETWORKS + 1))
    summary = pd.DataFrame({"bias": misses.mean(), "rmse": np.sqrt((misses**2).mean())})
    print(f"Nine families on each of {NETWORKS} simulated networks of {SECTIONS} sections")
    print(summary.round(2).to_string(), end="\n\n")

    for name, models in SCORED.items():
        tables = derived_tables(name)
        network, trials = tables.network, tables.trials()
        for model in models:
            training = Training(tables.db, network.settings_of(model), network.rules)
            fit = run_model(model, training, name, record=referee(model, training, trials)).fit
            print(f"{name}, {model}: {fit.reason}")
            for metric in fit.metrics:
                if metric.horizon_yr is None and metric.metric in SHOWN:
                    baseline = np.nan if metric.baseline is None else metric.baseline
                    print(
                        f"  {metric.split:13}{metric.metric:26}{metric.value:9.4f}{baseline:9.4f}"
                    )


if __name__ == "__main__":
    main()
