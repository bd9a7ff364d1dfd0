"""Plan one network, from its tables and its model files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.plan.case import Brief, Case
from pavecast.plan.caveats import note_caveats
from pavecast.plan.commitments import read_commitments
from pavecast.plan.headline import PLAN
from pavecast.plan.notes import Notes, named
from pavecast.plan.roads import read_roads
from pavecast.plan.scenarios import Planner
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings, prior_files
from pavecast.plan.tables import curve_rows, effect_rows, ending_rows, scenario_rows
from pavecast.plan.views import VIEWS
from pavecast.release.loaded_model import read_model_file
from pavecast_contracts.model_file import ModelFile


def read_brief(
    programme: ProgrammeSettings,
    treatments: Mapping[str, TreatmentSettings],
    locate: Callable[[str], Path],
) -> Brief:
    """With the files that the settings name."""
    path = locate(programme.commitments) if programme.commitments else None
    priors = {each.stem: read_model_file(each) for each in prior_files(programme, locate)}
    return Brief(programme, treatments, read_commitments(path, treatments), priors)


def build_programme(
    db: Warehouse,
    models: Mapping[str, ModelFile],
    forecast: ForecastSettings,
    brief: Brief,
    search: bool = True,
    in_full: bool = True,
) -> dict[str, pa.Table]:
    """Every one of `VIEWS`. Without `search`, no other budget than the plan's is tried.

    Unless `in_full`, the scenarios other than the plan have only their totals and their last year.
    """
    notes = Notes()
    frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
    with threadpool_limits(1):
        roads = read_roads(db, models, forecast, brief.programme)
        if roads and roads.levels:
            planner = Planner(Case(roads, models, brief, notes))
            note_caveats(planner)
            _note_unforecast(db, pd.Index(roads.ids), notes)

            scenarios = planner.usual | (planner.searched() if search else {})
            for name, scenario in scenarios.items():
                rows_of = scenario_rows if in_full or name == PLAN else ending_rows
                for view, rows in rows_of(planner, name, scenario).items():
                    frames[view].append(rows)
            frames["treatment_effects"].append(effect_rows(planner.case))
            if search:
                frames["programme_curve"].append(curve_rows(planner))
        else:
            notes.warn(
                "measures",
                "There is no plan, as no measure is forecast. The models' reasons say what the "
                "data lack.",
            )

    frames["programme_notes"].append(pd.DataFrame(notes.rows))
    return {view: _table(frames[view], pa.schema(columns)) for view, columns in VIEWS.items()}


def _note_unforecast(db: Warehouse, ids: pd.Index, notes: Notes) -> None:
    sections = db.frame("SELECT section_id FROM sections ORDER BY 1")["section_id"]
    if len(missing := sections[~sections.isin(ids)]):
        notes.warn("sections", f"No work is chosen for {named(missing)}, with no known surface.")


def _table(frames: list[pd.DataFrame], schema: pa.Schema) -> pa.Table:
    parts = [
        pa.table(
            [pa.array(rows[each.name], each.type, from_pandas=True) for each in schema],
            schema=schema,
        )
        for rows in frames
        if len(rows)
    ]
    return pa.concat_tables([schema.empty_table(), *parts])
