"""Split sites into training and held out, by a seeded hash that is stable as data arrives."""

from pavecast.base.warehouse import Warehouse
from pavecast.history.validation import ValidationSettings


def split_sites(db: Warehouse, validation: ValidationSettings) -> None:
    """Create `sites` from `sections`."""
    db.set_variables(
        {
            "split_seed": validation.seed,
            "holdout_share": validation.holdout_share,
            "folds": validation.folds,
        }
    )
    db.run_script("pavecast.history", "split.sql")
