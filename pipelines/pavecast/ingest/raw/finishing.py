"""Shape the merged rows as the six input tables: every declared column, in order and sorted."""

from __future__ import annotations

from collections.abc import Mapping

from pavecast.base.warehouse import identifier
from pavecast.ingest.raw.carried import find_carried
from pavecast.ingest.raw.further import name_further
from pavecast.ingest.raw.geometry.sections import draw_sections
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.staging import BOOKKEEPING
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.measures import Measure, surveys_table
from pavecast_contracts.tables import SECTIONS, TABLES


def finish_tables(
    ledger: Ledger, linear: LinearSettings, has_geometry: bool, measures: Mapping[str, Measure]
) -> None:
    db = ledger.db
    _complete_sections(ledger, linear)
    if has_geometry:
        draw_sections(ledger, linear)
    db.execute("UPDATE merged_sections SET site_id = section_id WHERE site_id IS NULL")
    find_carried(db, measures)

    for name, table in (TABLES | {"surveys": surveys_table(measures)}).items():
        rows = f"merged_{name}"
        present = db.columns(rows)
        further = [
            f"{rows}.{identifier(column)} AS {identifier(new_name)}"
            for column, new_name in name_further(ledger, name, measures).items()
        ]
        if name == "surveys":
            rows += " LEFT JOIN carried USING (section_id, survey_date)"
            present["carried_forward"] = "VARCHAR"

        declared = [
            f"{identifier(column.name) if column.name in present else 'NULL'}::{column.type} "
            f"AS {identifier(column.name)}"
            for column in table.columns
        ]
        db.execute(
            f"CREATE OR REPLACE TABLE {name} AS "
            f"SELECT {', '.join([*declared, *further])} FROM {rows} "
            f"ORDER BY {', '.join(f'{column} NULLS FIRST' for column in table.key)}"
        )
        db.execute(f"DROP TABLE merged_{name}")
    db.execute("DROP TABLE carried")


def _complete_sections(ledger: Ledger, linear: LinearSettings) -> None:
    """Add the sections that are only surveyed, and fill blanks from each one's surveys.

    The earliest survey tells what was built, and the latest how wide it is today.
    """
    db = ledger.db
    listed, surveyed = db.columns("merged_sections"), db.columns("merged_surveys")
    earliest, filled = ["section_id"], ["section_id"]
    for column in SECTIONS.columns[1:]:
        name = column.name
        in_surveys = "_constructed_precision" if name == "date_precision" else name
        options = [f"listed.{name}"] if name in listed else []
        if in_surveys in surveyed:
            choice = "arg_max" if column.dispensable else "arg_min"
            earliest.append(f"{choice}({in_surveys}, survey_date) AS {name}")
            options.append(f"surveyed.{name}")
        filled.append(f"coalesce({', '.join([*options, 'NULL'])})::{column.type} AS {name}")
    filled += [
        f"listed.{identifier(name)}"
        for name in listed
        if name not in (*SECTIONS.names, *BOOKKEEPING)
    ]

    db.set_variables({"site_km": linear.site_km})
    db.run_script(
        __package__, "complete_sections.sql", earliest=", ".join(earliest), filled=", ".join(filled)
    )


def note_unlisted(ledger: Ledger) -> None:
    """Warn of surveys of sections that the list of sections lacks."""
    db = ledger.db
    if not db.count("merged_sections"):
        return

    rows, sections, examples = db.execute(
        "SELECT sum(surveys)::BIGINT, count(*), min(section_id, 5) "
        "FROM (SELECT section_id, count(*) AS surveys FROM merged_surveys GROUP BY 1) "
        "ANTI JOIN merged_sections USING (section_id)"
    ).fetchall()[0]
    if rows:
        ledger.note(
            "orphan_surveys",
            "warning",
            f"{rows:,} surveys are of {sections:,} sections that the sections table does not list, "
            f"such as {examples[0]!r}. They are kept, with nothing else known about the section.",
            "Add the sections. If a spreadsheet stripped leading zeros, set `pad` on section_id.",
            table="surveys",
            column="section_id",
            rows=rows,
            total=db.count("merged_surveys"),
            examples=[{"section_id": example} for example in examples],
        )
