"""The charts of a network's outlook: each measure's past and future, and when work falls due."""

from statistics import median

from pavecast.report.network_reader import LENGTH, NetworkReader, Row
from pavecast.report.svg.chart import Figure, draw
from pavecast.report.svg.shares import draw_shares
from pavecast.report.units import convert_chart
from pavecast.report.wording import counted
from pavecast_contracts.model_file import Chart, Quantity, Series

PAST_YEARS = 15
THIN_YEAR = 0.2  # of a usual year's sections: too few to stand for the network
YEAR = Quantity(label="Year")


def measure_figure(
    reader: NetworkReader, measure: str, past: list[Row], ahead: list[Row]
) -> Figure:
    """Shares where the measure has limits, and else its mean. `ahead` starts at the base year."""
    if ahead:
        past = [row for row in past if row["year"] > ahead[0]["year"] - PAST_YEARS] or past[-1:]
    usual = median(row["sections"] for row in past) if past else 0
    surveyed = [row for row in past if row["sections"] >= THIN_YEAR * usual]

    notes = []
    if ahead:
        notes.append(f"The forecast is of {counted(ahead[0]['sections'], 'section')}.")
        if surveyed:
            notes.append("A past year shows those surveyed in it, with the work then done.")
        if beyond := [row["year"] for row in ahead[1:] if row["extrapolated_pct"] > 50]:
            notes.append(f"From {beyond[0]} it lies mostly beyond the range of the data.")
    else:
        notes.append("Each year shows the sections surveyed in it. This measure is not forecast.")
    if len(surveyed) < len(past):
        notes.append("Years with few surveys are left out.")

    draw_measure = _mean if (ahead or past)[0]["good_pct"] is None else _shares
    return draw_measure(reader, measure, surveyed, ahead, " ".join(notes))


def _shares(
    reader: NetworkReader, measure: str, surveyed: list[Row], ahead: list[Row], notes: str
) -> Figure:
    quantity, last = reader.quantity(measure), (ahead or surveyed)[-1]
    if last["good_limit"] is None:
        limits = "Good on every forecast measure that has set limits; poor on two or more."
    elif classes := reader.classes(measure):
        limits = _class_limits(classes, last["good_limit"], last["poor_limit"])
    else:
        good, poor = (reader.amount(quantity, last[name]) for name in ("good_limit", "poor_limit"))
        rising = last["good_limit"] < last["poor_limit"]
        better, worse = ("under", "over") if rising else ("over", "under")
        limits = f"Good is {better} {good}, and poor is {worse} {poor}."

    y_title = "Share of length (%)" if last["length_km"] else "Share of sections (%)"
    return draw_shares(quantity.label, f"{limits} {notes}", y_title, surveyed, ahead[1:])


def _class_limits(classes: dict[float, str], good_limit: float, poor_limit: float) -> str:
    worse = poor_limit - good_limit
    good = [name for value, name in classes.items() if (value - good_limit) * worse < 0]
    poor = [name for value, name in classes.items() if (value - poor_limit) * worse > 0]
    return f"Good is {' or '.join(good) or 'no class'}; poor is {' or '.join(poor) or 'no class'}."


def _mean(
    reader: NetworkReader, measure: str, surveyed: list[Row], ahead: list[Row], notes: str
) -> Figure:
    quantity, scale, style = reader.quantity(measure), 1, "line"
    title, y = f"{quantity.label}: network mean", quantity
    if measure.endswith("_probability"):
        title, y = quantity.label, Quantity(label="Network mean", unit="%")
        scale, style = 100, "bars"

    parts = (("Surveyed", surveyed, "points"), ("Forecast", ahead, style))
    series = [
        Series.model_validate(
            {
                "name": name,
                "x": [row["year"] for row in rows],
                "y": [scale * row["mean"] for row in rows],
                "style": drawn_as,
            }
        )
        for name, rows, drawn_as in parts
    ]
    chart = Chart(title=title, caption=notes, x=YEAR, y=y, series=series)
    return draw(convert_chart(chart, reader.units))


def work_due_figure(reader: NetworkReader, due: list[Row], assumptions: Row) -> Figure | None:
    """`due` sums the recently surveyed sections by outcome and year of work."""
    coming = [row for row in due if row["outcome"] == "within_horizon"]
    if not coming:
        return None

    by_length = all(row["measured"] == row["sections"] for row in due)

    def total(outcome: str) -> str:
        rows = [row for row in due if row["outcome"] == outcome]
        if by_length:
            return reader.amount(LENGTH, sum(row["km"] for row in rows))
        return counted(sum(row["sections"] for row in rows), "section")

    years = [row["work_year"] for row in coming]
    amounts = [row["km" if by_length else "sections"] for row in coming]
    chart = Chart(
        title="When work falls due",
        caption="Each section stands in the year by which it is as likely as not to be past a "
        f"trigger. Not drawn: {total('past_trigger')} past one already, and "
        f"{total('beyond_horizon')} expected to last over {assumptions['horizon_yr']} years.",
        x=YEAR,
        y=LENGTH if by_length else Quantity(label="Sections"),
        series=[Series(name="Newly due", x=years, y=amounts, style="bars")],
    )
    return draw(convert_chart(chart, reader.units))
