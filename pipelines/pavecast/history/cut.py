"""Cut the input tables at a year, so that nothing derived from them can know the later ones."""

from datetime import date
from pathlib import Path

import numpy as np

from pavecast.base.warehouse import Warehouse
from pavecast.history.calendar import Campaigns
from pavecast.history.measures import read_measures
from pavecast.history.validation import ValidationSettings
from pavecast.ingest.raw.measures import store_measures, with_shown_scale

MOST_CUTOFFS = 5
CAMPAIGNS_KNOWN = 3  # by each cut-off, its own included
SPAN = (0.2, 0.95)  # of the surveys: where the record allows, cut-offs lie within these shares


def choose_cutoffs(db: Warehouse, found: Campaigns, validation: ValidationSettings) -> list[int]:
    """The last campaigns seen. Each has surveys on both sides of it.

    By default those between the first and the last are evenly spaced from the record's start.
    Another year of surveys then leaves most of them in place, and their fits can be reused.
    """
    if (chosen := validation.chosen_years) is not None:
        years = found.years or (0,)
        return sorted({year for year in chosen if years[0] <= year < years[-1]})

    possible = np.array(found.years[CAMPAIGNS_KNOWN - 1 : -1], dtype=int)
    if len(possible) <= MOST_CUTOFFS:
        return possible.tolist()

    sizes = db.execute(f"SELECT {found.year_of('survey_date')}, count(*) FROM surveys GROUP BY ALL")
    years, counts = np.array(sizes.fetchall()).T
    shares = np.array([counts[years <= year].sum() for year in possible]) / counts.sum()
    first, last = np.abs(shares - np.array(SPAN)[:, None]).argmin(axis=1)
    spacing = max(int((last - first) / (MOST_CUTOFFS - 1) + 0.5), 1)
    between = [at for at in range(0, last, spacing) if min(at - first, last - at) >= spacing / 2]
    return possible[sorted({first, *between, last})[-MOST_CUTOFFS:]].tolist()


def save_cut(db: Warehouse, year: int, last_day: date, sections: str, folder: Path) -> None:
    """Write the input tables as they stood at the end of a campaign, for some sections.

    `sections` is an SQL condition on `section_id`.
    """
    day = f"DATE '{last_day.isoformat()}'"
    built = f"if(constructed_date > {day}, NULL, constructed_date)"
    queries = {
        "surveys": f"FROM surveys WHERE survey_date <= {day}",
        "works": f"FROM works WHERE work_date <= {day}",
        "structures": f"FROM structures WHERE valid_from IS NULL OR valid_from <= {day}",
        "traffic": f"FROM traffic WHERE year <= {year}",
        "climate": f"FROM climate WHERE year <= {year}",
        "sections": f"SELECT * REPLACE ({built} AS constructed_date) FROM sections "
        f"WHERE section_id IN (SELECT section_id FROM surveys WHERE survey_date <= {day})",
    }
    save_some(db, queries, sections, folder)


def save_some(db: Warehouse, queries: dict[str, str], sections: str, folder: Path) -> None:
    """Write each query's rows that belong to some sections, and their `measures`.

    Rows are sorted, since a join on several threads gives them in any order, and work on these
    files is reused only where their bytes are the same.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for table, query in queries.items():
        db.save_query(f"FROM ({query}) WHERE {sections} ORDER BY ALL", folder / f"{table}.parquet")

    # A scale that was read off the surveys may know only these.
    db.attach("_saved_surveys", folder / "surveys.parquet")
    measures = [
        with_shown_scale(db, "_saved_surveys", each) if each.scale_from == "surveys" else each
        for each in read_measures(db).values()
    ]
    db.execute("DROP VIEW _saved_surveys")
    with Warehouse(threads=1) as scratch:
        store_measures(scratch, measures)
        scratch.save(["measures"], folder)
