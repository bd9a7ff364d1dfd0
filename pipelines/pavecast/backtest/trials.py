"""The smaller histories to which models are fitted to be scored, each a folder of tables."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pavecast.backtest.verdict import MIN_SITES
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history import split
from pavecast.history.calendar import campaigns
from pavecast.history.cut import choose_cutoffs, save_cut, save_some
from pavecast.history.cycles import build as cycles
from pavecast.history.features import build as features
from pavecast.history.validation import ValidationSettings
from pavecast_contracts.model_file import Split
from pavecast_contracts.tables import TABLES

UNSEEN_SITES = "unseen_sites"
MOST_SURVEYS = 250_000  # a larger network is tried on a seeded sample of whole sites
_INDEX = "trials.json"
_BY_SECTION = (
    *TABLES,
    "cycles",
    "jobs",
    "annual_traffic",
    "cycle_features",
    "observations",
    "lifetimes",
)

Connect = Callable[..., Warehouse]


@dataclass(frozen=True)
class Trial:
    """What a scored fit may know: the training sites, or all sites up to a cut-off."""

    folder: Path
    cutoff_year: int | None
    last_draw: float  # of the sites in the sample
    connect: Connect = Warehouse

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def split(self) -> Split:
        return "unseen_sites" if self.cutoff_year is None else "later_years"

    @contextmanager
    def open(self) -> Iterator[Warehouse]:
        with self.connect(self.folder) as db:
            yield db


def write_trials(
    db: Warehouse,
    rules: Rules,
    validation: ValidationSettings,
    folder: Path,
    connect: Connect = Warehouse,
) -> list[Trial]:
    """From a network's input and derived tables. At a cut-off, cycles and features are redone."""
    last_draw = split.last_draw(db, MOST_SURVEYS)

    def at_sites(condition: str) -> str:
        return (
            "section_id IN (SELECT section_id FROM sections JOIN sites USING (site_id) "
            f"WHERE draw <= {last_draw!r} AND {condition})"
        )

    training = folder / UNSEEN_SITES
    tables = {table: f"FROM {table}" for table in _BY_SECTION}
    save_some(db, tables, at_sites("NOT held_out"), training)
    db.save_query(
        f"FROM sites WHERE draw <= {last_draw!r} AND NOT held_out", training / "sites.parquet"
    )

    found = campaigns(db)
    years = choose_cutoffs(db, found, validation) if db.count("sections") >= MIN_SITES else []
    for year in years:
        cut = folder / str(year)
        save_cut(db, year, found.last_day(year), at_sites("true"), cut)
        with connect(cut) as earlier:
            cycles.build_cycles(earlier, rules, validation)
            earlier.save(cycles.OUTPUTS, cut)
        with connect(cut) as earlier:
            features.build_features(earlier, rules)
            earlier.save(features.OUTPUTS, cut)

    index = {"cutoff_years": years, "last_draw": last_draw}
    (folder / _INDEX).write_text(json.dumps(index), encoding="utf-8")
    return read_trials(folder, connect)


def read_trials(folder: Path, connect: Connect = Warehouse) -> list[Trial]:
    """Unseen sites first, then each cut-off in order."""
    index = json.loads((folder / _INDEX).read_bytes())
    return [
        Trial(folder / str(year or UNSEEN_SITES), year, index["last_draw"], connect)
        for year in [None, *index["cutoff_years"]]
    ]
