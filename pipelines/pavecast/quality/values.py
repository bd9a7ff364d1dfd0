"""Checks for values that are seldom true, and for columns that look to be in another unit."""

from dataclasses import replace

from pavecast.history.measures import read_measures
from pavecast.quality.findings import RARE, Check, Findings
from pavecast_contracts.tables import TABLES, Column, Table
from pavecast_contracts.units import conversion, units_like

IMPLAUSIBLE = Check(
    "implausible_values",
    "{failed} of {total} values of {column} are outside the usual {usual}, such as {value:g} in "
    "section {section_id}.",
    "Every value of {column} is in its usual range.",
    "They are used as they are. Correct them at the source, or, if one is a code for 'not "
    "measured', list it under `missing` in the column's mapping.",
    warns_from=RARE,
)
WRONG_UNIT = Check(
    "wrong_units",
    "{column} may be in the wrong unit in {where}: {evidence}. {suggestion}",
    "The size of {column} suits its unit.",
    "Give the column's `unit` or `scale` in the mapping; if it changed between years, map those "
    "files separately.",
)

# Where the middle of a whole network's values lies, in any country.
_MEDIANS = {
    "length_km": (0.005, 50),
    "iri_m_km": (0.45, 6),
    "rut_mm": (1, 30),
    "faulting_mm": (0.15, 15),
    "pci": (20, 100),
    "thickness_mm": (8, 450),
    "asphalt_mm": (20, 600),
    "concrete_mm": (90, 500),
    "asphalt_treated_base_mm": (25, 500),
    "cement_treated_base_mm": (40, 600),
    "untreated_base_mm": (40, 1_500),
    "deflection_mm": (0.04, 2.5),
    "esal": (1_000, 1e7),
    "aadt": (20, 300_000),
    "truck_pct": (1, 70),
    "max_temp_c": (8, 48),
    "min_temp_c": (-45, 27),
    "precipitation_mm": (90, 5_000),
}
_SHARES = ("alligator_pct", "longitudinal_pct", "cracked_slabs_pct", "cracking_pct")
_FRACTION = "It may be a fraction and not a percentage."
_OTHER_SCALES = {
    "pci": "It may be an index out of 5 or 10.",
    "esal": "It may be in thousands or millions, or for a day and not a year.",
    "aadt": "It may be in thousands.",
    "truck_pct": _FRACTION,
}

# Fewer values than this can be odd by chance.
_FEWEST_VALUES = 20


def check_values(findings: Findings) -> None:
    summaries = findings.db.execute(
        "SELECT table_name, column_name, count, min, max FROM distributions WHERE count > 0"
    ).fetchall()

    # What is usual for one of our measures says nothing of an agency's scale of the same name.
    measures = read_measures(findings.db)
    ours = {name for name, each in measures.items() if each.unit or each.scale_from == "pavecast"}

    for name, column_name, count, least, most in summaries:
        table = TABLES[name]
        if column_name not in table.names or (name == "surveys" and column_name not in ours):
            continue

        column = table[column_name]
        if column.usual:
            _check_range(findings, table, column, count, least, most)
        if column.name in _MEDIANS:
            _check_medians(findings, table, column, count)
        elif column.name in _SHARES:
            _check_share(findings, column, count, most)


def _check_range(
    findings: Findings, table: Table, column: Column, count: int, least: float, most: float
) -> None:
    assert column.usual
    low, high = column.usual
    if low <= least and most <= high:
        findings.add(IMPLAUSIBLE, table.name, column.name, 0, count, [])
        return

    suspects = (
        f"SELECT {', '.join(table.key)}, {column.name} AS value "
        f"FROM {table.name} WHERE {column.name} NOT BETWEEN $low AND $high"
    )
    usual = f"{low:,.10g} to {high:,.10g} {column.unit or ''}".strip()
    check = replace(IMPLAUSIBLE, problem=IMPLAUSIBLE.problem.replace("{usual}", usual))
    farthest = f"greatest($low - value, value - $high) DESC, {', '.join(table.key)}"
    parameters = {"low": low, "high": high}
    findings.search(check, table.name, column.name, count, suspects, parameters, order=farthest)


def _check_medians(findings: Findings, table: Table, column: Column, count: int) -> None:
    """Judge each year alone, as a unit often changes with the vendor; a thin table as a whole."""
    low, high = _MEDIANS[column.name]
    medians = findings.db.execute(
        """
        SELECT year, median, known FROM _medians
        JOIN completeness USING (table_name, column_name, year)
        WHERE table_name = $table AND column_name = $column AND sampled >= $fewest
        ORDER BY year
        """,
        {"table": table.name, "column": column.name, "fewest": _FEWEST_VALUES},
    ).fetchall()
    overall = findings.db.value(
        "SELECT median(median) FROM _medians WHERE table_name = ? AND column_name = ?",
        [table.name, column.name],
    )

    odd = [row for row in medians if not low <= row[1] <= high]
    if len(odd) == len(medians) and overall is not None and not low <= overall <= high:
        odd = [(None, overall, count)]

    words = {}
    if odd:
        median = odd[0][1]
        words = {
            "where": ", ".join(str(year) for year, _, _ in odd if year) or f"all of {table.name}",
            "evidence": f"its median is {median:.3g}, where {low:,.10g} to {high:,.10g} is usual",
            "suggestion": _suggest_unit(column, median),
        }

    examples = [{"year": year, "median": median} for year, median, _ in odd]
    failed = sum(known for _, _, known in odd)
    findings.add(WRONG_UNIT, table.name, column.name, failed, count, examples, words)


def _suggest_unit(column: Column, median: float) -> str:
    if column.name in _OTHER_SCALES:
        return _OTHER_SCALES[column.name]

    assert column.unit
    low, high = _MEDIANS[column.name]
    fitting = []
    for unit in units_like(column.unit):
        factor, shift = conversion(unit, column.unit)
        if low <= median * factor + shift <= high:
            fitting.append(unit)

    return f"It would be usual in {' or '.join(fitting)}." if fitting else "No known unit fits."


def _check_share(findings: Findings, column: Column, count: int, most: float) -> None:
    """A young network has little cracking, but some of it passes 1%."""
    cracked = findings.db.value(
        "SELECT coalesce(sum(sampled), 0) FROM _medians "
        "WHERE table_name = 'surveys' AND column_name = ?",
        [column.name],
    )
    limit = 4 if column.name == "longitudinal_pct" else 1  # several cracks may run side by side
    is_fraction = most <= limit and cracked >= _FEWEST_VALUES
    words = {
        "where": "all of surveys",
        "evidence": f"its largest value is {most:.3g}",
        "suggestion": _FRACTION,
    }
    failed, examples = (count, [{"largest": most}]) if is_fraction else (0, [])
    findings.add(WRONG_UNIT, "surveys", column.name, failed, count, examples, words)
