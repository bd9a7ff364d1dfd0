"""Whether a refresh has changed or dropped records that the current release already holds.

The warehouse shows the new tables under their own names, and the current release's as `old_*`.
"""

from collections.abc import Iterator
from typing import Any

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.quality.profile import YEAR_OF, numeric_columns
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.tables import SURVEYS, TABLES, Table

# A value counts as changed when it moves by more than this share, which rounding seldom does.
TOLERANCE = 0.02

# A few corrections are routine, however small the table or the year.
FEWEST_IN_TABLE, FEWEST_IN_YEAR = 3, 20

# For a year whose rows cannot be matched, the factor by which its mean may move.
MEAN_FACTOR = 1.25


def shared_numbers(db: Warehouse, table: str) -> list[str]:
    """The numeric columns of both releases. An agency's own may change freely, but in surveys."""
    old = {name for name, kind in db.columns(f"old_{table}").items() if kind == "DOUBLE"}
    return [
        name
        for name in numeric_columns(db, table)
        if name in old and (table == SURVEYS.name or name in TABLES[table].names)
    ]


def same_key(table: Table) -> str:
    return " AND ".join(
        f"old.{name} {'=' if table[name].required else 'IS NOT DISTINCT FROM'} new.{name}"
        for name in table.key
    )


def restated_history(db: Warehouse, settings: GuardSettings) -> Iterator[str]:
    for table in TABLES.values():
        if db.count(table.name) and db.count(f"old_{table.name}"):
            for column, years in _changes(db, table).items():
                if concern := _restated(years, settings.max_restated_share):
                    yield f"{table.name}.{column} was restated: {concern}"
    yield from _unmatched_years(db)


def _changes(db: Warehouse, table: Table) -> dict[str, list[dict[str, Any]]]:
    """For each column and year: the values in both releases, and those that differ."""
    differs = {
        name: f"abs(new.{column} - old.{column}) > {TOLERANCE} * abs(old.{column})"
        for name in shared_numbers(db, table.name)
        for column in [identifier(name)]
    }
    totals = {
        name: f"sum(old.{identifier(name)}) FILTER ({test}), "
        f"sum(new.{identifier(name)}) FILTER ({test})"
        for name, test in differs.items()
    }
    for name in {"pavement_type", "constructed_date"}.intersection(table.names):
        differs[name], totals[name] = f"new.{name} <> old.{name}", "NULL, NULL"

    names = sorted(differs)
    counts = ", ".join(
        f"count({differs[name]}), count(*) FILTER ({differs[name]}), {totals[name]}"
        for name in names
    )
    rows = db.execute(
        f"SELECT old._year, {counts} "
        f"FROM (SELECT *, {YEAR_OF.get(table.name, 'NULL')} AS _year FROM old_{table.name}) AS old "
        f"JOIN {table.name} AS new ON {same_key(table)} GROUP BY ALL ORDER BY 1"
    ).fetchall()

    fields = ("compared", "changed", "before", "after")
    return {
        name: [
            {"year": row[0], **dict(zip(fields, row[1 + 4 * place :], strict=False))}
            for row in rows
        ]
        for place, name in enumerate(names)
    }


def _restated(years: list[dict[str, Any]], max_share: float) -> str | None:
    def total(field: str) -> float:
        return sum(year[field] or 0 for year in years)

    where = ""
    if total("changed") < FEWEST_IN_TABLE or total("changed") <= max_share * total("compared"):
        years = [
            year
            for year in years
            if year["changed"] >= FEWEST_IN_YEAR and year["changed"] > max_share * year["compared"]
        ]
        if not years:
            return None
        where = " of " + ", ".join(str(year["year"]) for year in years)

    counted = f"{total('changed'):,} of {total('compared'):,} published values{where} have changed"
    if total("before") and abs(total("after") / total("before") - 1) > TOLERANCE:
        return f"{counted}, to {total('after') / total('before'):.3g} times what they were."
    return f"{counted}."


def _yearly_means(table: str, name: str) -> str:
    column = identifier(name)
    return (
        f"SELECT year(survey_date) AS year, avg({column}) AS mean, "
        f"var_samp({column}) / count({column}) AS variance FROM {table} "
        f"GROUP BY 1 HAVING count({column}) >= {FEWEST_IN_YEAR}"
    )


def _unmatched_years(db: Warehouse) -> Iterator[str]:
    """Sections along a route are renamed when their limits move, so only a mean can be compared."""
    years = db.execute(
        f"""
        SELECT year(old.survey_date) FROM old_surveys AS old
        LEFT JOIN surveys AS new ON {same_key(SURVEYS)}
        GROUP BY 1 HAVING count(new.section_id) < count(*) / 2 ORDER BY 1
        """
    ).fetchall()
    if not years:
        return

    for name in shared_numbers(db, "surveys"):
        moved = db.execute(
            f"""
            SELECT year, old.mean, new.mean
            FROM ({_yearly_means("old_surveys", name)}) AS old
            JOIN ({_yearly_means("surveys", name)}) AS new USING (year)
            WHERE list_contains($years, year)
                AND abs(new.mean - old.mean) > 4 * sqrt(old.variance + new.variance)
                AND new.mean NOT BETWEEN old.mean / $factor AND old.mean * $factor
            ORDER BY year
            """,
            {"years": [year for (year,) in years], "factor": MEAN_FACTOR},
        ).fetchone()
        if moved:
            year, old, new = moved
            yield f"surveys.{name} was restated: {year}'s mean went from {old:.3g} to {new:.3g}."


def replaced_surveys(db: Warehouse, max_share: float) -> Iterator[str]:
    """Surveys under other dates or identifiers leave the count of rows as it was."""
    before = db.count("old_surveys")
    gone = db.value(
        f"""
        SELECT count(*) FROM old_surveys AS old
        ANTI JOIN surveys AS new ON {same_key(SURVEYS)}
        ANTI JOIN (
            SELECT section_id FROM old_sections ANTI JOIN sections USING (section_id)
            WHERE begin_km IS NOT NULL
        ) AS renamed ON renamed.section_id = old.section_id
        """
    )
    if gone > max_share * before >= before - db.count("surveys"):
        yield f"{gone:,} of {before:,} published surveys are gone, or have another section or date."
