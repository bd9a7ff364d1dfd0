"""How near the pipeline comes to a simulated LTPP-like network's truth, starting from its files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gamma

from pavecast.base.contract import Training
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast.ingest.raw.ingest import ingest
from pavecast.models.registry import get_model
from pavecast.models.run import run_model
from pavecast.release.loaded_model import LoadedModel
from pavecast.simulate.laws import linear_predictor
from pavecast.simulate.networks import simulate, true_parameters
from pavecast_contracts.layouts import Source
from pavecast_models import fit_lifetime

SECTIONS = 10_000
TRUTH = true_parameters("ltpp")


def derived_from_files(sections: int) -> Warehouse:
    """With the usual noise, gaps, and unrecorded and misdated overlays."""
    db = Warehouse(threads=1)
    with tempfile.TemporaryDirectory() as folder:
        simulate("ltpp", Path(folder), sections, seed=1)
        ingest(db, Source(layout="ltpp"), Path(folder))

    build_cycles(db, Rules(), ValidationSettings())
    build_features(db, Rules())
    return db


def beside_truth(db: Warehouse, name: str) -> pd.DataFrame:
    truth = TRUTH[name]
    settings = get_model(name).settings(formula=truth["formula"], distribution="weibull")
    model = LoadedModel(run_model(name, Training(db, settings, Rules()), "ltpp", simulated=True))

    true = pd.Series(truth["parameters"] | {"Log(scale)": -np.log(truth["shape"])})
    columns = {"truth": true, "estimate": model.params, "std_error": model.std_errors}
    return pd.DataFrame(columns, index=true.index)


def shares_of_true_life(db: Warehouse) -> dict[str, float]:
    """The fitted mean life to cracking over the true one, by how sound cycles are treated.

    The two naive fits also take a cycle's life to end at the survey that first found it cracked.
    """
    truth = TRUTH["crack_initiation"]
    cycles = db.frame("""
        SELECT asphalt_mm, is_overlay, annual_esal, freeze_thaw_cycles, lower_age_yr, upper_age_yr,
            coalesce(upper_age_yr, lower_age_yr) AS last_age_yr
        FROM lifetimes JOIN cycle_features USING (cycle_id)
        WHERE event = 'cracking'
        ORDER BY cycle_id
    """)
    scale = np.exp(linear_predictor(truth["parameters"], cycles))
    true_life = scale.mean() * gamma(1 + 1 / truth["shape"])

    def share(rows: pd.DataFrame, lower: str, upper: str) -> float:
        fit = fit_lifetime(rows, truth["formula"], lower=lower, upper=upper)
        return fit.predict_mean(cycles).mean() / true_life

    return {
        "censored": share(cycles, "lower_age_yr", "upper_age_yr"),
        "left out": share(cycles.dropna(subset="upper_age_yr"), "upper_age_yr", "upper_age_yr"),
        "counted as cracked": share(cycles, "last_age_yr", "last_age_yr"),
    }


def main() -> None:
    db = derived_from_files(SECTIONS)
    print(f"{SECTIONS:,} simulated LTPP-like sections")
    for name in ("crack_initiation", "slab_cracking"):
        print(f"\n{name}\n{beside_truth(db, name).round(5)}")

    print("\nFitted mean life over the true one, with cycles that never cracked:")
    for treatment, share in shares_of_true_life(db).items():
        print(f"  {treatment:20}{share:.3f}")


if __name__ == "__main__":
    main()
