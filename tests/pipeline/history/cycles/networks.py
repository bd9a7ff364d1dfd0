"""Small input tables written out in a test, and the tables derived from them."""

from datetime import date

import pyarrow as pa

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.cycles.build import build_cycles
from pavecast.history.features.build import build_features
from pavecast.history.validation import ValidationSettings
from pavecast_contracts.tables import TABLES

day = date.fromisoformat


def inputs(**tables):
    """The six input tables from lists of dicts. Sections that are only mentioned are added."""
    named = {row["section_id"] for rows in tables.values() for row in rows}
    listed = {row["section_id"]: row for row in tables.get("sections", [])}
    tables["sections"] = [
        {"section_id": name, "site_id": name, **listed.get(name, {})} for name in sorted(named)
    ]

    db = Warehouse(threads=1)
    for name, table in TABLES.items():
        rows = tables.get(name, [])
        given = list(dict.fromkeys(column for row in rows for column in row))
        db.put(name, pa.table({"_": range(len(rows))} | _columns(rows, given)))

        declared = [
            f"{identifier(column.name) if column.name in given else 'NULL'}::{column.type} "
            f"AS {column.name}"
            for column in table.columns
        ]
        further = [identifier(column) for column in given if column not in table.names]
        selected = ", ".join(declared + further)
        db.execute(f"CREATE OR REPLACE TABLE {name} AS SELECT {selected} FROM {name}")
    return db


def _columns(rows, names):
    return {name: [row.get(name) for row in rows] for name in names}


def cycles_of(holdout_share=0.0, rules=None, **tables):
    db = inputs(**tables)
    build_cycles(db, rules or Rules(), ValidationSettings(holdout_share=holdout_share))
    return db


def features_of(holdout_share=0.0, rules=None, **tables):
    db = cycles_of(holdout_share, rules, **tables)
    build_features(db, rules or Rules())
    return db


def yearly(section, first_year, precision="day", **measures):
    """Surveys on 1 July of successive years, from a list of values for each measure."""
    return [
        {
            "section_id": section,
            "survey_date": date(first_year + offset, 7, 1),
            "date_precision": precision,
            **dict(zip(measures, values, strict=True)),
        }
        for offset, values in enumerate(zip(*measures.values(), strict=True))
    ]


def survey(section, when, **measures):
    return {"section_id": section, "survey_date": day(when), "date_precision": "day", **measures}


def work(section, when, kind="overlay", **details):
    """A work record; a bare year is stored as the reader stores it."""
    is_year = len(when) == 4
    return {
        "section_id": section,
        "work_date": day(f"{when}-07-01" if is_year else when),
        "work_type": kind,
        "date_precision": "year" if is_year else "day",
        **details,
    }


def by_year(section, **columns):
    """Traffic or climate rows, from a dict of values by year for each column."""
    years = sorted({year for values in columns.values() for year in values})
    return [
        {"section_id": section, "year": year}
        | {name: values.get(year) for name, values in columns.items()}
        for year in years
    ]


def rows(db, sql):
    return db.execute(sql).fetchall()
