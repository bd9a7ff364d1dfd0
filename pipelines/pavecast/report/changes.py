"""How a network's data and models have changed over its last few releases."""

from dataclasses import dataclass

from pavecast.report.network_reader import NetworkReader, Row
from pavecast.report.tables import Table, table
from pavecast.report.units import axis_title, convert
from pavecast.report.wording import number, plain

RELEASES = 5
MOVED = 10

# Each gives a `value` for every `subject` and `release_id`.
_TRENDS = {
    "Rows kept": """
        SELECT release_id, table_name AS subject, sum(rows_kept)::BIGINT AS value
        FROM history_row_counts WHERE network = $network GROUP BY ALL""",
    "Findings": """
        SELECT release_id, severity AS subject, count(*) FILTER (NOT passed) AS value
        FROM history_quality WHERE network = $network GROUP BY ALL""",
    "Mean of the surveys": """
        SELECT release_id, column_name AS subject, mean AS value
        FROM history_distributions WHERE network = $network AND table_name = 'surveys'""",
    "Deciding score": """
        SELECT release_id, model || ', ' || metric AS subject, value
        FROM history_metrics WHERE network = $network AND decisive""",
    "Status": """
        SELECT release_id, model AS subject, status AS value
        FROM history_models WHERE network = $network
        QUALIFY count(*) FILTER (status <> 'skipped') OVER (PARTITION BY model) > 0""",
}


@dataclass(frozen=True)
class Changes:
    changed: Table
    steady: Table
    parameters: Table


def read_changes(reader: NetworkReader) -> Changes | None:
    """Nothing for a network's first release."""
    latest = reader.rows(
        "SELECT DISTINCT release_id, created_at FROM history_models WHERE network = $network "
        f"ORDER BY created_at DESC, release_id DESC LIMIT {RELEASES}"
    )[::-1]
    releases = [row["release_id"] for row in latest]
    if len(releases) < 2:
        return None

    names = [f"{row['release_id'].split('-')[0]}, {row['created_at']:%Y-%m-%d}" for row in latest]
    rows = [row for heading in _TRENDS for row in _trend(reader, heading, releases)]
    changed = [row for row in rows if len(set(row[2:])) > 1]
    steady = [row[:3] for row in rows if len(set(row[2:])) == 1]
    return Changes(
        changed=table("What has changed, by release", ["What", "Of", *names], changed, right=names),
        steady=table("What has not changed", ["What", "Of", "Value"], steady, right=["Value"]),
        parameters=_moved_parameters(reader, *releases[-2:]),
    )


def _trend(reader: NetworkReader, heading: str, releases: list[str]) -> list[list[object]]:
    values: dict[str, Row] = {}
    for row in reader.rows(_TRENDS[heading]):
        if row["release_id"] in releases and row["value"] is not None:
            values.setdefault(row["subject"], {})[row["release_id"]] = row["value"]

    rows: list[list[object]] = []
    for subject, by_release in sorted(values.items()):
        cells = [by_release.get(release) for release in releases]
        if heading == "Status":
            subject = reader.title(subject)
        elif heading == "Mean of the surveys":
            quantity, cells = convert(reader.quantity(subject), cells, reader.units)
            subject = axis_title(quantity)
        rows.append([heading, subject, *(number(cell, 4) for cell in cells)])
    return rows


def _moved_parameters(reader: NetworkReader, before: str, after: str) -> Table:
    moved = reader.rows(
        f"""
        SELECT
            new.model,
            concat_ws(': ', new.family, new.term) AS term,
            old.estimate AS before,
            new.estimate AS now,
            (new.estimate - old.estimate) / old.std_error AS standard_errors
        FROM (FROM history_parameters WHERE network = $network AND release_id = $before) AS old
        JOIN (FROM history_parameters WHERE network = $network AND release_id = $after) AS new
            ON old.model = new.model AND old.term = new.term
            AND old.family IS NOT DISTINCT FROM new.family
        WHERE old.std_error > 0 AND abs(new.estimate - old.estimate) >= 0.1 * old.std_error
        ORDER BY abs(standard_errors) DESC, new.model, new.family, new.term
        LIMIT {MOVED}
        """,
        before=before,
        after=after,
    )
    return table(
        "Parameters that moved most since the last release",
        [plain(name) for name in moved[0]] if moved else [],
        [list(row.values()) for row in moved],
        "A move of over two standard errors deserves a look at what changed in the data.",
    )
