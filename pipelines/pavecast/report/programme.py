"""A network's programme: what the budget buys, beside other budgets and the usual rules."""

from dataclasses import dataclass

from pavecast.base.exhibits import series
from pavecast.plan.headline import PLAN, headline
from pavecast.report.network_reader import LENGTH, NetworkReader, Row
from pavecast.report.outlook import Headline
from pavecast.report.outlook_charts import YEAR
from pavecast.report.svg.chart import Figure, draw
from pavecast.report.tables import Table, table
from pavecast.report.units import convert_chart
from pavecast_contracts.model_file import Chart, Quantity, Series

SCENARIOS = {
    PLAN: "The plan",
    "no_work": "No work",
    "hold_condition": "Hold condition",
    "target": "Meet the target",
    "unlimited": "Unlimited",
    "worst_first": "Worst first",
    "yearly_greedy": "Yearly best buys",
}
CAUSES = {
    "planned_later": "Planned for a later year",
    "committed_later": "Committed for a later year",
    "budget": "The money does more elsewhere",
    "left_over": "Did not fit in what was left",
    "too_costly": "Costs more than the year has",
    "too_soon": "Too soon after other work",
    "not_eligible": "Qualifies for no treatment",
    "no_benefit": "No treatment would improve it",
    "not_recent": "Not surveyed lately",
    "not_weighed": "Has no measure that counts",
}
FIRST_PROJECTS = 15
_UNCHARTED = ("yearly_greedy", "target")


@dataclass(frozen=True)
class Programme:
    warnings: list[str]
    notes: list[str]
    headlines: tuple[Headline, ...] = ()
    figures: tuple[Figure, ...] = ()
    tables: tuple[Table, ...] = ()
    folded: tuple[Table, ...] = ()


@dataclass(frozen=True)
class _Condition:
    """The headline measure: its share that is poor where it has one, and else its mean."""

    quantity: Quantity
    columns: tuple[str, str, str]

    @classmethod
    def of(cls, reader: NetworkReader, row: Row) -> "_Condition":
        quantity = reader.quantity(row["measure"])
        if row["poor_pct"] is None:
            return cls(quantity, ("mean", "mean_lower", "mean_upper"))
        poor = Quantity(label=f"Poor by {quantity.label[0].lower()}{quantity.label[1:]}", unit="%")
        return cls(poor, ("poor_pct", "poor_lower_pct", "poor_upper_pct"))

    def line(self, name: str, x: list[float], rows: list[Row], with_band: bool) -> Series:
        value, lower, upper = ([row[column] for row in rows] for column in self.columns)
        band = {"lower": lower, "upper": upper} if with_band and None not in lower else {}
        return series(name, x, value, "line" if with_band else "dashed", **band)

    def told(self, reader: NetworkReader, row: Row) -> tuple[str, str]:
        """Its value, and its 90% interval."""
        digits = 1 if self.columns[0] == "poor_pct" else 6
        values = (row[column] and round(row[column], digits) for column in self.columns)
        value, *ends = (reader.amount(self.quantity, each) for each in values)
        return value, " to ".join(ends) if row[self.columns[1]] is not None else ""


def money(amount: float | None) -> str:
    for size, name in ((1e9, "billion"), (1e6, "million")):
        if amount and amount >= size:
            return f"{amount / size:.3g}\N{NO-BREAK SPACE}{name}"
    return "" if amount is None else f"{amount:,.0f}"


def read_programme(reader: NetworkReader) -> Programme | None:
    """None for a network that has no `programme` table."""
    if not reader.has("programme_scenarios") and not reader.has("programme_notes"):
        return None

    def rows(view: str, order: str = "") -> list[Row]:
        return reader.rows(f"FROM {view} WHERE network = $network {order}")

    notes, effects = rows("programme_notes"), rows("treatment_effects")
    warnings, infos = (
        [row["message"] for row in notes if row["severity"] == each] for each in ("warning", "info")
    )
    scenarios = {row["scenario"]: row for row in rows("programme_scenarios")}
    if not scenarios:
        return Programme(warnings, infos) if notes else None

    every_measure = rows("programme_outlook", "ORDER BY year")
    measure = headline(effects, every_measure)
    outlook = {
        name: [row for row in every_measure if (row["scenario"], row["measure"]) == (name, measure)]
        for name in scenarios
    }
    if not outlook[PLAN]:
        return Programme(warnings, infos)

    condition = _Condition.of(reader, outlook[PLAN][0])
    years = rows("programme_years", "ORDER BY year")
    every_curve = rows("programme_curve", "ORDER BY yearly_budget")
    curve = [row for row in every_curve if row["measure"] == measure]
    charts = _by_year(condition, outlook), _by_budget(condition, curve), _backlog(years)
    return Programme(
        warnings,
        infos,
        headlines=_headlines(reader, condition, scenarios, outlook),
        figures=tuple(draw(convert_chart(chart, reader.units)) for chart in charts),
        tables=(_scenarios(reader, condition, scenarios, outlook, years), _years(reader, years)),
        folded=(_projects(reader), _waiting(reader), _effects(reader, effects)),
    )


def _headlines(
    reader: NetworkReader,
    condition: _Condition,
    scenarios: dict[str, Row],
    outlook: dict[str, list[Row]],
) -> tuple[Headline, ...]:
    plan, last = scenarios[PLAN], outlook[PLAN][-1]
    value, interval = condition.told(reader, last)
    today, untreated = (condition.told(reader, outlook["no_work"][each])[0] for each in (0, -1))
    label, within = condition.quantity.label, f" ({interval})" if interval else ""
    found = [
        Headline(
            value,
            f"{label[0].lower()}{label[1:]} in {last['year']}{within} at "
            f"{money(plan['yearly_budget'])} a year; {today} today, and {untreated} with no work",
        )
    ]
    for name, aim in (
        ("hold_condition", "holds today's mean condition"),
        ("target", "meets the target"),
    ):
        if name in scenarios:
            found.append(Headline(money(scenarios[name]["yearly_budget"]), f"a year {aim}"))

    worst_first, greedy = (scenarios[name]["benefit"] for name in ("worst_first", "yearly_greedy"))
    if worst_first and greedy:
        found.append(
            Headline(
                f"{plan['benefit'] / worst_first - 1:.1%}",
                f"more benefit than worst first, and {plan['benefit'] / greedy - 1:.1%} more than "
                f"yearly best buys. Within the model, no plan has over "
                f"{plan['benefit_bound'] / plan['benefit'] - 1:.2%} more",
            )
        )
    return tuple(found)


def _by_year(condition: _Condition, outlook: dict[str, list[Row]]) -> Chart:
    lines = [
        condition.line(label, [row["year"] for row in outlook[name]], outlook[name], name == PLAN)
        for name, label in SCENARIOS.items()
        if name in outlook and name not in _UNCHARTED
    ]
    caption = "The band is the plan's 90% interval. Each year shows that year's work."
    return Chart(
        title="Condition by scenario", caption=caption, x=YEAR, y=condition.quantity, series=lines
    )


def _in_millions(label: str, largest: float) -> tuple[Quantity, float]:
    if largest >= 2e6:
        return Quantity(label=label, unit="millions"), 1e6
    return Quantity(label=label), 1


def _by_budget(condition: _Condition, curve: list[Row]) -> Chart:
    x, size = _in_millions("Yearly budget", curve[-1]["yearly_budget"])
    budgets = [row["yearly_budget"] / size for row in curve]
    return Chart(
        title=f"Condition in {curve[0]['year']} against budget",
        caption="The best plan for each steady budget, with its 90% interval.",
        x=x,
        y=condition.quantity,
        series=[condition.line("Best plan", budgets, curve, with_band=True)],
    )


def _backlog(years: list[Row]) -> Chart:
    y, size = _in_millions("Backlog", max(row["backlog"] for row in years))
    lines = []
    for name, label in SCENARIOS.items():
        own = [row for row in years if row["scenario"] == name]
        if own and name not in _UNCHARTED:
            x, backlog = [row["year"] for row in own], [row["backlog"] / size for row in own]
            lines.append(series(label, x, backlog, "line" if name == PLAN else "dashed"))

    caption = "The cost of mending the roads that are expected to be past a trigger."
    return Chart(title="Backlog", caption=caption, x=YEAR, y=y, series=lines)


def _scenarios(
    reader: NetworkReader,
    condition: _Condition,
    scenarios: dict[str, Row],
    outlook: dict[str, list[Row]],
    years: list[Row],
) -> Table:
    backlog = {row["scenario"]: row["backlog"] for row in years}
    rows = [
        [
            label,
            money(scenarios[name]["yearly_budget"]),
            money(scenarios[name]["cost"]),
            scenarios[name]["benefit"],
            *condition.told(reader, outlook[name][-1]),
            money(backlog[name]),
        ]
        for name, label in SCENARIOS.items()
        if name in scenarios
    ]
    headers = ["Scenario", "Yearly budget", "Cost", "Benefit", condition.quantity.label]
    headers += ["90% interval", "Backlog"]
    caption = (
        f"Condition and backlog are those of {years[-1]['year']}. A unit of benefit is a kilometre "
        "kept as new, and not at its triggers, for a year, discounted."
    )
    return table("Scenarios", headers, rows, caption, right=headers[1:])


def _years(reader: NetworkReader, years: list[Row]) -> Table:
    lengths = reader.rows(
        "SELECT treatment, year, sum(length_km ORDER BY section_id) AS km FROM programme "
        "WHERE network = $network AND scenario = $plan GROUP BY ALL",
        plan=PLAN,
    )
    km = {(row["treatment"], row["year"]): row["km"] for row in lengths}
    names = sorted({name for name, _ in km})
    rows = [
        [
            row["year"],
            money(row["budget"]),
            money(row["spent"]),
            *(reader.value(LENGTH, km.get((name, row["year"]), 0)) for name in names),
            money(row["backlog"]),
        ]
        for row in years
        if row["scenario"] == PLAN
    ]
    headers = ["Year", "Budget", "Spent", *(f"{name} ({reader.unit(LENGTH)})" for name in names)]
    return table("The plan by year", [*headers, "Backlog"], rows, right=[*headers[1:], "Backlog"])


def _projects(reader: NetworkReader) -> Table:
    found = reader.rows(
        f"""
        SELECT
            project_id, min(section_id) AS section_id, count(*) AS sections, min(treatment) AS work,
            sum(cost ORDER BY section_id) AS cost, sum(benefit ORDER BY section_id) AS benefit,
            arg_min(reason, section_id) AS reason
        FROM programme
        WHERE network = $network AND scenario = $plan
        GROUP BY project_id, year
        ORDER BY year, benefit DESC, project_id
        LIMIT {FIRST_PROJECTS}
        """,
        plan=PLAN,
    )
    columns = ("project_id", "section_id", "sections", "work")
    rows = [[*(row[name] for name in columns), money(row["cost"]), row["reason"]] for row in found]
    headers = ["Project", "First section", "Sections", "Treatment", "Cost", "Why, on that section"]
    caption = "The view `programme` lists every work. Its reasons are in metric units."
    return table("The first projects, by benefit", headers, rows, caption, right=["Cost"])


def _waiting(reader: NetworkReader) -> Table:
    found = reader.rows(
        "SELECT cause, count(*) AS sections FROM programme_waiting WHERE network = $network "
        "AND year = (SELECT min(year) FROM programme_years WHERE network = $network) "
        "GROUP BY cause ORDER BY sections DESC, cause"
    )
    rows = [[CAUSES[row["cause"]], row["sections"]] for row in found]
    caption = "The view `programme_waiting` has the reason for each section, in every year."
    return table(
        "Why roads past a trigger wait in the first year", ["Cause", "Sections"], rows, caption
    )


def _effects(reader: NetworkReader, effects: list[Row]) -> Table:
    rows = []
    for row in effects:
        quantity = reader.quantity(row["measure"])
        values = (row[name] for name in ("value_before", "value_after", "value_after_5yr"))
        amounts = [reader.amount(quantity, value) for value in values]
        rows.append([row["treatment"], quantity.label, *amounts, row["source"], row["basis"]])
    headers = ["Treatment", "Measure", "Before", "Just after", "After 5 years", "Source", "Basis"]
    return table("What each treatment does", headers, rows, right=headers[2:5])
