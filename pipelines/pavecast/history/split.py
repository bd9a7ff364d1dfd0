"""Split sites into training and held out, by a seeded hash that is stable as data arrives."""

from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.validation import ValidationSettings

FEWEST_SAMPLED = 8


@remembered("observations")
def last_draw(db: Warehouse, most_surveys: int, measure: str = "survey_date") -> float:
    """Sites up to this `draw` hold about so many surveys of a measure; 1 where all of them do."""
    found = db.value(
        f"""
        SELECT min(draw) FROM (
            SELECT
                draw,
                sum(count({identifier(measure)})) OVER so_far AS surveys,
                count(*) OVER so_far AS sites,
                lead(draw) OVER so_far AS next_draw
            FROM observations GROUP BY draw WINDOW so_far AS (ORDER BY draw)
        )
        WHERE surveys >= {most_surveys} AND sites >= {FEWEST_SAMPLED} AND next_draw IS NOT NULL
        """
    )
    return 1.0 if found is None else found + 1e-12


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
