"""The families' times to the trigger as parameters, the study's tables 2 to 4, and charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.contract import Description
from pavecast.base.exhibits import Heading, series, table
from pavecast.models.condition.curve_exhibits import AGE_AXIS, CHARTED, LONGEST_LIFE_YR
from pavecast.models.condition.grouping import borrowing_note, listed
from pavecast.models.lifetime.curves import family_test, log_rank_exhibit
from pavecast_contracts.model_file import Chart, Exhibit, Fit, Parameter, Quantity
from pavecast_models.condition import WeibullLife, probability_paper
from pavecast_models.condition.families import Families, Family, family_name
from pavecast_models.condition.family_lives import FamilyLives
from pavecast_models.condition.time_left import TERMS, TimeLeft
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.nonparametric import kaplan_meier

YEARS = (5, 10, 15, 20, 25, 30)
RANKED_AT_YR = 10
PAPERS = ("normal", "lognormal", "exponential", "weibull")
PARAMETERISATION = "F(age) = 1 - exp(-(age / scale)^shape), with age and scale in years."
TIME_LEFT = (
    "The terms named `left_*` are those of the years left after a survey: ln(years) = Intercept + "
    "terms + exp(Log(scale)) x a normal variate. There, margin is the distance from the trigger "
    "over `usual_margin`, log_margin is ln(margin + 0.1), and log_age is ln(1 + age)."
)
_CHANCES: dict[str, Heading] = {f"by_{year}": f"By {year} years" for year in YEARS}
_MOMENTS: dict[str, Heading] = {"mean_yr": ("Mean", "yr"), "deviation_yr": ("Deviation", "yr")}


def life_parameters(lives: FamilyLives, left: TimeLeft | None) -> list[Parameter]:
    parameters = []
    for row, family in enumerate(lives.families):
        law, log_errors = lives.law(row), np.sqrt(np.diag(lives.covariance[row]))
        parameters += [
            Parameter(family=family_name(family), term=term, estimate=size, std_error=size * error)
            for term, size, error in zip(
                ("scale", "shape"), (law.scale, law.shape), log_errors, strict=True
            )
        ]
    if left:
        errors = np.sqrt(np.diag(left.covariance))
        parameters += [
            Parameter(term=f"left_{term}", estimate=estimate, std_error=error)
            for term, estimate, error in zip(TERMS, left.theta, errors, strict=True)
            if error > 0
        ]
    return parameters


def life_equation(lives: FamilyLives, left: TimeLeft | None) -> list[str]:
    law, network = lives.law(0), lives_of(lives, 0)
    median = f"Half reach it by {network['median_yr']:.3g} years. "
    return [
        "Chance of the trigger by an age = 1 - exp(-(age / scale)^shape), with a scale and a shape "
        "for each family.",
        f"Over the whole network, {float(law.failure_probability(10)):.0%} reach the trigger by 10 "
        f"years. {median if np.isfinite(network['median_yr']) else ''}{network['note']}".strip(),
        "A surveyed section's years left depend on how far its last survey was short of the "
        "trigger, on its age then, and on its family's scale."
        if left
        else "Too few cycles reached the trigger to learn what a survey's value says of the years "
        "left. A section's chance rests on its age and its survival so far.",
    ]


def lives_of(lives: FamilyLives, row: int) -> dict[str, Any]:
    """A fitted family's mean, deviation and median, and what must be said about them."""
    law, oldest = lives.law(row), lives.oldest[row]
    median = law.scale * np.log(2) ** (1 / law.shape)
    if median > LONGEST_LIFE_YR or law.mean > LONGEST_LIFE_YR:
        note = f"So few reach the trigger that the life is over {LONGEST_LIFE_YR} years."
        return dict.fromkeys(("mean_yr", "deviation_yr", "median_yr"), np.nan) | {"note": note}

    note = f"The life is extrapolated: none was watched past {oldest:.0f} years."
    return {
        "mean_yr": law.mean,
        "deviation_yr": law.deviation,
        "median_yr": median,
        "note": note if median > oldest else "",
    }


def _chances(law: WeibullLife) -> dict[str, float]:
    return dict(zip(_CHANCES, law.failure_probability(YEARS).round(4), strict=True))


def _life_rows(
    lives: FamilyLives, families: Families, cycles: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    reached = (np.isfinite(cycles["upper"]) & cycles["entry"].notna()).to_numpy()
    for family, members in listed(families):
        row = lives.position(family)
        summary = lives_of(lives, row)
        yield {
            "family": family_name(family),
            "cycles": len(members),
            "reached": reached[members].sum(),
            **summary,
            **_chances(lives.law(row)),
            "oldest_yr": lives.oldest[row],
            "note": f"{borrowing_note(family, lives.families)} {summary['note']}".strip(),
        }


def _chance_table(rows: list[dict[str, Any]], caption: str) -> Exhibit:
    """The study's table 4. The first row is the network's."""
    ranked = sorted(rows[1:], key=lambda row: -row[f"by_{RANKED_AT_YR}"])
    return table(
        "Chance of having reached the trigger, by family, highest risk first",
        f"Families are ranked by the chance at {RANKED_AT_YR} years. {caption}",
        [rows[0], *ranked],
        {"family": "Family", **_CHANCES},
    )


def life_tables(lives: FamilyLives, families: Families, cycles: pd.DataFrame) -> dict[str, Exhibit]:
    rows = list(_life_rows(lives, families, cycles))
    caution = "A chance for an age above the oldest watched rests on the Weibull's form alone."
    return {
        "families": table(
            "Time to the trigger, by family",
            "Cycles that have not reached the trigger count too, for as long as they were watched.",
            rows,
            {
                "family": "Family",
                "cycles": "Cycles",
                "reached": "Seen to reach it",
                "oldest_yr": ("Oldest watched", "yr"),
                **_MOMENTS,
                "median_yr": ("Median", "yr"),
                "note": "Note",
            },
        ),
        "chances": _chance_table(rows, caution),
        **_log_rank_tables(families, cycles),
    }


def _log_rank_tables(families: Families, cycles: pd.DataFrame) -> dict[str, Exhibit]:
    names = np.array([family_name(leaf) for leaf in families.leaves])[families.codes]
    test = family_test(_timed(cycles.assign(family=names)), "family")
    return {"log_rank": log_rank_exhibit([test])} if test else {}


def finished_times(families: Families, cycles: pd.DataFrame) -> dict[Family, np.ndarray]:
    """For each listed family, the middles of the intervals in which the trigger was reached."""
    middles = ((cycles["lower"].fillna(0) + cycles["upper"]) / 2).to_numpy()
    return {family: middles[rows][np.isfinite(middles[rows])] for family, rows in listed(families)}


def moments_fit(finished: dict[Family, np.ndarray], least: int, stated: dict[str, Any]) -> Fit:
    rows = [_moments_row(family, times, least) for family, times in finished.items()]
    if rows[0]["note"]:
        raise TooLittleDataError(rows[0]["note"])
    return Description(
        reason="For comparison only: it ignores the cycles that have not reached the trigger.",
        description="The study's own fit: a Weibull law with the finished cycles' mean and "
        "standard deviation.",
        parameterisation=PARAMETERISATION,
        parameters=[
            Parameter(family=row["family"], term=term, estimate=row[term])
            for row in rows
            for term in ("scale", "shape")
            if term in row
        ],
        statistics=stated,
        counts={"cycles": len(finished[()])},
        exhibits=_moments_tables(rows),
    )


def _moments_row(family: Family, times: np.ndarray, least: int) -> dict[str, Any]:
    row = {"family": family_name(family), "reached": len(times)}
    if len(times) < least:
        return row | {"note": f"Fewer than {least} cycles have finished."}
    try:
        papers = {name: paper.r_squared for name, paper in probability_paper(times).items()}
        law = WeibullLife.from_moments(times.mean(), times.std(ddof=1))
    except FitError as error:
        return row | {"note": str(error)}

    moments = {"mean_yr": law.mean, "deviation_yr": law.deviation}
    best = max(papers, key=papers.__getitem__)
    return row | moments | vars(law) | papers | _chances(law) | {"best": best, "note": ""}


def _moments_tables(rows: list[dict[str, Any]]) -> dict[str, Exhibit]:
    fitted = [row for row in rows if not row["note"]]
    caution = "Cycles that have not reached the trigger are ignored, so these lives are too short."
    return {
        "families": table(
            "Moments of the finished cycles",
            f"{caution} Each time is the middle of the two surveys around the trigger.",
            rows,
            {"family": "Family", "reached": "Finished cycles", **_MOMENTS, "note": "Note"},
        ),
        "papers": table(
            "Probability paper of the finished cycles",
            "The R2 of a straight line on each paper. The exponential's must pass through the "
            "origin, so its R2 can be negative.",
            fitted,
            {"family": "Family", **{name: name.capitalize() for name in PAPERS}, "best": "Best"},
        ),
        "chances": _chance_table(fitted, caution),
    }


def paper_charts(times: np.ndarray) -> dict[str, Chart]:
    """The whole network's finished times, on each of the four papers."""
    try:
        papers = probability_paper(times)
    except FitError:
        return {}

    shown = np.unique(np.linspace(0, len(times) - 1, 60).round().astype(int))
    charts = {}
    for name, paper in papers.items():
        logged, x = name in ("lognormal", "weibull"), paper.x[shown]
        seen, line = (
            np.exp(y) if logged else y for y in (paper.y[shown], paper.intercept + paper.slope * x)
        )
        charts[f"{name}_paper"] = Chart(
            title=f"{name.capitalize()} probability paper",
            caption=f"The whole network's finished cycles. R2 is {paper.r_squared:.3f}"
            + (": worse than a flat line." if paper.r_squared < 0 else "."),
            x=Quantity(label=f"Standard {'normal' if name == 'lognormal' else name} variate"),
            y=Quantity(label="Age at the trigger", unit="yr"),
            log_y=logged,
            series=[
                series("Observed", x, seen, "points"),
                series("Fitted", x[[0, -1]], line[[0, -1]]),
            ],
        )
    return charts


def _timed(cycles: pd.DataFrame) -> pd.DataFrame:
    """The cycles that were ever at risk, with each trigger at the middle of its two surveys."""
    reached = np.isfinite(cycles["upper"])
    ends = cycles["lower"].where(~reached, (cycles["lower"] + cycles["upper"]) / 2)
    times = {"_duration": ends, "_event": reached, "_entry": cycles["entry"]}
    return cycles.assign(_site=cycles["site"], **times)[ends > cycles["entry"]]


def _observed_chances(cycles: pd.DataFrame) -> list[np.ndarray]:
    """Whole years, and at each Kaplan-Meier's chance and its upper and lower limit."""
    rows = _timed(cycles)
    years = np.arange(1.0, min(rows["_duration"].max(), 40))
    curve = kaplan_meier(rows["_duration"], rows["_event"], rows["_entry"])
    return [years, *(1 - share for share in (curve.at(years), *curve.band(years)))]


def chance_chart(lives: FamilyLives, families: Families, cycles: pd.DataFrame) -> Chart:
    members = sorted(families.members(), key=lambda pair: -len(pair[1]))
    charted = [pair for pair in members if pair[0] in lives.families][:CHARTED]

    ages, lines = np.linspace(0, YEARS[-1], 61), []
    for family, rows in sorted(charted, key=lambda pair: pair[0]) or listed(families)[:1]:
        law, name = lives.law(lives.position(family)), family_name(family)
        lines.append(series(f"{name}: fitted", ages, law.failure_probability(ages)))
        if np.isfinite(cycles["upper"].take(rows) + cycles["lower"].take(rows)).any():
            years, seen, upper, lower = _observed_chances(cycles.take(rows))
            lines.append(
                series(f"{name}: observed", years, seen, "points", lower=lower, upper=upper)
            )
    return Chart(
        title="Chance of having reached the trigger, in the largest families",
        caption="Points are Kaplan-Meier estimates, which assume no distribution, with 90% limits. "
        "Beyond a family's last point, its line is extrapolated.",
        x=AGE_AXIS,
        y=Quantity(label="Chance"),
        series=lines,
    )
