"""`completeness` and `distributions`: summaries of the input tables, to compare across releases."""

from math import ceil

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast_contracts.tables import TABLES

# Quantiles come from about this many rows of a larger table.
SAMPLE_ROWS = 200_000

YEAR_OF = {
    "surveys": "year(survey_date)",
    "works": "year(work_date)",
    "traffic": "year",
    "climate": "year",
}


def numeric_columns(db: Warehouse, table: str) -> list[str]:
    return [
        name
        for name, sql_type in db.columns(table).items()
        if sql_type in ("DOUBLE", "FLOAT", "INTEGER", "BIGINT") and name not in TABLES[table].key
    ]


def build_profile(db: Warehouse) -> None:
    """Create the two summaries, and the working table `_medians`, by column and year."""
    db.run_script(__package__, "profile_tables.sql")
    sections = db.count("sections")

    for table in TABLES:
        columns = numeric_columns(db, table)
        totals = [
            f"{{'column_name': {literal(name)}, 'known': count({column}), "
            f"'least': min({column})::DOUBLE, 'most': max({column})::DOUBLE, "
            f"'total': fsum({column})}}"
            for name, column in zip(columns, map(identifier, columns), strict=True)
        ]
        values = [
            f"{{'column_name': {literal(name)}, 'value': {identifier(name)}::DOUBLE}}"
            for name in columns
        ]
        db.run_script(
            __package__,
            "profile.sql",
            table=table,
            year=YEAR_OF.get(table, "NULL"),
            totals=", ".join(totals),
            values=", ".join(values),
            one_in=str(max(ceil(db.count(table) / SAMPLE_ROWS), 1)),
            sections=str(sections),
        )
