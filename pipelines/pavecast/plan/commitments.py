"""Work that is already promised. It is done as listed, whatever the rules and the budget say."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pavecast.base.errors import UsageError
from pavecast.ingest.extracts.small_table import read_rows
from pavecast.plan.notes import Notes, named
from pavecast.plan.roads import Roads
from pavecast.plan.settings import TreatmentSettings

REQUIRED = ("section_id", "year", "treatment")
COLUMNS = (*REQUIRED, "cost")
_LIKE_A_COST = re.compile("cost|price|amount|budget|estimate|spend|dollar|usd")


def read_commitments(
    path: Path | None, treatments: Mapping[str, TreatmentSettings]
) -> pd.DataFrame:
    """Checked as far as they can be without the network. A blank `cost` is NaN."""
    rows = pd.DataFrame(columns=COLUMNS) if path is None else read_rows(path, COLUMNS, True)
    if missing := [name for name in REQUIRED if name not in rows]:
        raise UsageError(f"{path} needs a column `{missing[0]}`. It has: {', '.join(rows)}.")
    if "cost" not in rows and (alike := next(filter(_LIKE_A_COST.search, rows), None)):
        raise UsageError(
            f"{path} has a column `{alike}` but no `cost`. Rename it if it is the whole cost of "
            "the work. If it is not, add a blank column `cost`."
        )

    rows = rows.reindex(columns=list(COLUMNS))
    year, cost = (pd.to_numeric(rows[name], errors="coerce") for name in ("year", "cost"))
    is_known = rows["treatment"].astype(str).isin(list(treatments))
    faults = {
        "has no `section_id`": rows["section_id"].isna(),
        "has a `year` that is no year": ~year.between(1850, 2200) | (year % 1 != 0),
        f"has a `treatment` that is none of {', '.join(treatments)}": ~is_known,
        "has a `cost` that is no plain number": ~np.isfinite(cost) & rows["cost"].notna(),
        "has a negative `cost`": cost < 0,
        "repeats a section and year": rows.duplicated(["section_id", "year"]),
    }
    for fault, found in faults.items():
        if found.any():
            first = int(found.to_numpy().argmax())
            cells = ", ".join(str(cell) for cell in rows.iloc[first] if pd.notna(cell))
            raise UsageError(f"{path}: row {first + 1} ({cells}) {fault}.")
    return rows.assign(year=year.astype(int), cost=cost.astype(float))


def placed(
    rows: pd.DataFrame, roads: Roads, names: list[str], costs: np.ndarray, notes: Notes
) -> pd.DataFrame:
    """Those in the programme's years, with `road`, `step`, `number` and a `cost` for each.

    `road` is -1 for a section that the network lacks, whose own cost is still set aside.
    """
    base_year, last_year = roads.dates[0].year, roads.dates[-1].year
    for outside, when, advice in (
        (rows["year"] <= base_year, f"before {base_year + 1}", "Once done, it belongs in `works`."),
        (rows["year"] > last_year, f"after {last_year}", "More `years` would take it in."),
    ):
        if outside.any():
            sections = named(rows.loc[outside, "section_id"])
            notes.warn("commitments", f"Work committed {when} is left out, on {sections}. {advice}")

    rows = rows[rows["year"].between(base_year + 1, last_year)].sort_values(["section_id", "year"])
    road = pd.Index(roads.ids).get_indexer(pd.Index(rows["section_id"]))
    number = pd.Index(names).get_indexer(pd.Index(rows["treatment"].astype(str)))
    if (road < 0).any():
        notes.warn(
            "commitments",
            f"Work is committed on {named(rows.loc[road < 0, 'section_id'])} that the network "
            "lacks. It is listed, and any `cost` that it gives is set aside, but it has no effect.",
        )

    cost = np.where(rows["cost"].isna(), costs[number, road] * (road >= 0), rows["cost"])
    return rows.assign(road=road, step=rows["year"] - base_year, number=number, cost=cost)
