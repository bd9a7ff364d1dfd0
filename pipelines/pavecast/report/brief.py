"""A director's four questions of a network, each answered by one figure and a sentence or two."""

import math
from typing import NamedTuple

from pavecast.base.warehouse import identifier, read_script
from pavecast.plan.headline import PLAN, headline
from pavecast.report.network_reader import NetworkReader, Row
from pavecast.report.outlook import Outlook
from pavecast.report.wording import counted, number, shorten
from pavecast_contracts.measures import ONLY_ON

YEARS_AHEAD = 10
_NOW = "Condition now"
_HEADING = "Where it is heading"
_RECORD = "Past forecasts were off by"
_DATA = "What is wrong with the data"
_UNKNOWN = "Not known"
_LONGEST_FINDING = 170
_MAIN_MODEL = """(
    SELECT first(model ORDER BY sections DESC, model) FROM forecast_coverage
    WHERE network = $network AND measure = $measure
)"""


class Answer(NamedTuple):
    question: str
    figure: str
    detail: str
    chapter: str  # the part of the report that has the rest
    about: str = ""  # a few words that let the figure stand without its detail


def read_brief(reader: NetworkReader, outlook: Outlook) -> list[Answer]:
    """It follows one measure: that which sums up the plan, or else the most prominent."""
    planned = []
    if reader.has("programme_outlook"):
        planned = reader.rows(
            "FROM programme_outlook WHERE network = $network AND scenario = $plan ORDER BY year",
            plan=PLAN,
        )
    surveyed = [name for name in outlook.measures if name in outlook.past]
    if not surveyed:
        why = "No measure was surveyed."
        unknown = [
            Answer(question, _UNKNOWN, why, "data") for question in (_NOW, _HEADING, _RECORD)
        ]
        return [*unknown, _data(reader)]

    measure = surveyed[0]
    if planned and reader.has("treatment_effects"):
        effects = reader.rows("FROM treatment_effects WHERE network = $network")
        measure = own if (own := headline(effects, planned)) in surveyed else measure
    ahead = outlook.ahead.get(measure, [])
    planned = [row for row in planned if row["measure"] == measure]
    heading, record = _heading(reader, measure, ahead, planned), _track_record(reader, measure)
    if ahead and not _is_validated(reader, measure):
        heading = heading._replace(detail=f"{heading.detail} The model behind it is not validated.")
    elif ahead and record.figure == _UNKNOWN:
        heading = heading._replace(detail=f"{heading.detail} It rests on few years of surveys.")

    last = outlook.past[measure][-1]
    if not ahead and measure not in ONLY_ON:
        last = _latest_surveys(reader, last, outlook.assumptions["recent_years"])
    return [_now(reader, measure, last, ahead), heading, record, _data(reader)]


def _is_validated(reader: NetworkReader, measure: str) -> bool:
    query = (
        f"FROM models WHERE network = $network AND status = 'validated' AND model = {_MAIN_MODEL}"
    )
    return bool(reader.rows(query, measure=measure))


def _latest_surveys(reader: NetworkReader, last_year: Row, recent_years: int) -> Row:
    """Many cities rate a part of their streets each year, so one year is not the network."""
    limits = {name: last_year[name] for name in ("year", "good_limit", "poor_limit")}
    script = read_script(
        __package__, "latest_surveys.sql", measure=identifier(last_year["measure"])
    )
    (latest,) = reader.rows(script, recent_years=recent_years, **limits)
    return last_year | latest if latest["sections"] > last_year["sections"] else last_year


def _percent(share: float) -> str:
    return f"{share:.{1 if share < 9.95 else 0}f}%"


def _condition(reader: NetworkReader, row: Row) -> str:
    """The poor share, or the mean where a measure has no limits."""
    if row["poor_pct"] is None:
        return reader.amount(reader.quantity(row["measure"]), row["mean"])
    return f"{_percent(row['poor_pct'])} poor"


def _now(reader: NetworkReader, measure: str, surveyed: Row, ahead: list[Row]) -> Answer:
    row, name = ahead[0] if ahead else surveyed, reader.name_in_a_sentence(measure)
    when = f"in {row['year']}"
    if not ahead:
        if "first_year" in row:
            when = f"from {row['first_year']} to {row['year']}, each at its latest"
        when = f"on the {counted(row['sections'], 'section')} surveyed {when}"

    detail = f"The mean {name} {when}."
    if row["poor_pct"] is not None:
        detail = (
            f"By {name} {when}; {_percent(row['good_pct'])} is good and "
            f"{_percent(row['fair_pct'])} fair."
        )
        if ahead and surveyed["poor_pct"] is not None:
            detail += (
                f" This weighs every survey. Those of {surveyed['year']} alone found "
                f"{_condition(reader, surveyed)}."
            )
    return Answer(_NOW, _condition(reader, row), detail, "outlook", f"by {name}")


def _heading(reader: NetworkReader, measure: str, ahead: list[Row], planned: list[Row]) -> Answer:
    if not ahead:
        detail = f"The data cannot yet support a forecast of {reader.name_in_a_sentence(measure)}."
        return Answer(_HEADING, _UNKNOWN, detail, "models")

    if not planned:
        row = ahead[min(YEARS_AHEAD, len(ahead) - 1)]
        detail = f"In {row['year']}{_interval(row)}, with no further work."
        if not reader.has("programme_years"):
            detail += " Give a budget and treatments in the settings to see what they would buy."
        about = f"in {row['year']}, with no work"
        return Answer(_HEADING, _condition(reader, row), detail, "outlook", about)

    years = reader.rows(
        "FROM programme_years WHERE network = $network AND scenario = $plan", plan=PLAN
    )
    last = max(row["year"] for row in years)
    row = [row for row in planned if row["year"] <= last][-1]
    budget = number(sum(row["budget"] for row in years) / len(years))
    detail = f"In {row['year']}{_interval(row)}, with the plan at {budget} a year."
    if reader.has("programme_notes"):
        notes = reader.rows("FROM programme_notes WHERE network = $network AND topic = 'costs'")
        detail += "".join(f" {shorten(note['message'], _LONGEST_FINDING)}" for note in notes[:1])
    for untreated in ahead:
        if untreated["year"] == row["year"]:
            detail += f" With no work it would be {_condition(reader, untreated)}."
    about = f"in {row['year']}, at the budget"
    return Answer(_HEADING, _condition(reader, row), detail, "programme", about)


def _interval(row: Row) -> str:
    if row.get("poor_lower_pct") is None:
        return ""
    lower, upper = (_percent(row[f"poor_{end}_pct"]) for end in ("lower", "upper"))
    return f" (90% interval {lower} to {upper})"


def _track_record(reader: NetworkReader, measure: str) -> Answer:
    """The backtests of the model that forecasts most sections, pooled over their cut-offs."""
    tests = []
    if reader.has("backtests"):
        tests = reader.rows(
            f"""
            FROM backtests
            WHERE network = $network AND measure = $measure AND rmse IS NOT NULL
                AND model = {_MAIN_MODEL}
            ORDER BY cutoff_year, horizon_yr
            """,
            measure=measure,
        )
    whole = [row for row in tests if row["horizon_yr"] is None and row["baseline_rmse"] is not None]
    if not whole:
        detail = "There is no backtest on later years. One takes four rounds of surveys."
        return Answer(_RECORD, _UNKNOWN, detail, "models")

    def pooled(column: str, power: int) -> float:
        total = math.fsum(row["rows"] * row[column] ** power for row in whole)
        return (total / sum(row["rows"] for row in whole)) ** (1 / power)

    def amount(value: float) -> str:
        # Beside the share that is poor, a per cent would be taken for the error of that share.
        text = reader.amount(reader.quantity(measure), value, digits=2)
        return text.replace("%", "\N{NO-BREAK SPACE}points")

    longest = max(row["horizon_yr"] or 1 for row in tests)
    detail = (
        f"A road's typical miss in {reader.name_in_a_sentence(measure)}, up to "
        f"{counted(longest, 'year')} ahead, in {counted(len(whole), 'backtest')}. A plain trend "
        f"missed by {amount(pooled('baseline_rmse', 2))}. The network's mean was off by up to "
        f"{amount(max(abs(row['mean_error']) for row in tests))}."
    )
    return Answer(_RECORD, f"±{amount(pooled('rmse', 2))}", detail, "models")


def _data(reader: NetworkReader) -> Answer:
    found = reader.rows(
        """
        FROM quality WHERE network = $network AND NOT passed AND severity <> 'info'
        ORDER BY table_name <> 'surveys', failed_rows / nullif(total_rows, 0) DESC, message
        """
    )
    # The earliest releases have no such column.
    warnings = [row for row in found if not row.get("acknowledged")]

    if not warnings:
        checks = len(reader.rows("SELECT passed FROM quality WHERE network = $network"))
        beside = f", apart from {len(found):,} acknowledged" if found else ""
        return Answer(_DATA, "No warnings", f"From {counted(checks, 'check')}{beside}.", "data")

    first = shorten(reader.in_plain_words(warnings[0]["message"]), _LONGEST_FINDING)
    detail = first if len(warnings) == 1 else f"Among them: {first}"
    return Answer(_DATA, counted(len(warnings), "warning"), detail, "data")
