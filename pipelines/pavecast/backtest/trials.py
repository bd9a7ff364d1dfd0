"""The smaller histories to which models are fitted to be scored, each a folder of tables."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pavecast.backtest.verdict import MIN_SITES
from pavecast.base.reuse import Reuse, folder_hash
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
SAMPLED_SURVEYS = 100_000  # the least in that sample
_ABOUT = "trial.json"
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


def plan_trials(db: Warehouse, validation: ValidationSettings) -> list[Trial]:
    """Unseen sites first, then each cut-off in order. Each has only the name of its folder."""
    last_draw = split.last_draw(db, MOST_SURVEYS)
    if last_draw < 1:
        # A half, a quarter and so on: another year of surveys then seldom changes the sample.
        last_draw = 2.0 ** math.ceil(math.log2(split.last_draw(db, SAMPLED_SURVEYS)))

    has_sites = db.count("sections") >= MIN_SITES
    years = choose_cutoffs(db, campaigns(db), validation) if has_sites else []
    return [Trial(Path(str(year or UNSEEN_SITES)), year, last_draw) for year in [None, *years]]


def write_trial(
    db: Warehouse,
    rules: Rules,
    validation: ValidationSettings,
    trial: Trial,
    reuse: Reuse | None = None,
) -> None:
    """From a network's input and derived tables. At a cut-off, cycles and features are redone."""
    folder, year = trial.folder, trial.cutoff_year
    sites = f"FROM sites WHERE draw <= {trial.last_draw!r}" + " AND NOT held_out" * (year is None)
    sections = f"section_id IN (SELECT section_id FROM sections JOIN ({sites}) USING (site_id))"

    if year is None:
        save_some(db, {table: f"FROM {table}" for table in _BY_SECTION}, sections, folder)
        db.save_query(sites, folder / "sites.parquet")
    else:
        save_cut(db, year, campaigns(db).last_day(year), sections, folder)
        derive = partial(_derive, rules, validation, trial)
        if reuse is None:
            derive(folder)
        else:
            inputs = [folder_hash(folder), rules.model_dump(), validation.model_dump()]
            shutil.copytree(reuse.folder(inputs, derive), folder, dirs_exist_ok=True)

    about = {"cutoff_year": year, "last_draw": trial.last_draw}
    (folder / _ABOUT).write_text(json.dumps(about), encoding="utf-8")


def _derive(rules: Rules, validation: ValidationSettings, trial: Trial, folder: Path) -> None:
    with trial.open() as earlier:
        cycles.build_cycles(earlier, rules, validation)
        earlier.save(cycles.OUTPUTS, folder)
    with trial.connect(trial.folder, folder) as earlier:
        features.build_features(earlier, rules)
        earlier.save(features.OUTPUTS, folder)


def write_trials(
    db: Warehouse,
    rules: Rules,
    validation: ValidationSettings,
    folder: Path,
    connect: Connect = Warehouse,
) -> list[Trial]:
    """Every trial in turn, each in a folder within this one."""
    trials = [
        replace(each, folder=folder / each.name, connect=connect)
        for each in plan_trials(db, validation)
    ]
    for trial in trials:
        write_trial(db, rules, validation, trial)
    return trials


def read_trials(folder: Path, connect: Connect = Warehouse) -> list[Trial]:
    """Unseen sites first, then each cut-off in order."""
    trials = [
        Trial(path.parent, **json.loads(path.read_bytes()), connect=connect)
        for path in folder.glob(f"*/{_ABOUT}")
    ]
    return sorted(trials, key=lambda trial: trial.cutoff_year or 0)
