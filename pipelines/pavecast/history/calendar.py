"""A network's survey campaigns, and the dates on which its forecasts fall."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

import numpy as np

from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse

EPOCH = date(1970, 1, 1)
DAYS_A_YEAR = 365.25
HABIT_YEARS = 5  # an agency's survey season changes, so only its recent ones count

THIN_SHARE = 0.1  # of the usual number of surveys, under which a year is no campaign
HANDFUL = 10  # fewer surveys than this in a year say nothing of the size of its neighbours

DayCounts = list[tuple[date, int]]


@dataclass(frozen=True)
class Campaigns:
    """Survey years. Each begins in `first_month`, and is named for the year of its usual day."""

    years: tuple[int, ...] = ()  # in order, without those that hold only stray surveys
    first_month: int = 1
    usual_day: date = date(2001, 7, 1)  # in a common year

    @property
    def _months_ahead(self) -> int:
        """Moving a date on by this many months puts it in the calendar year of its campaign."""
        return (12 if self.usual_day.month < self.first_month else 0) + 1 - self.first_month

    def year_of(self, day: str) -> str:
        """SQL for the campaign year of a date, which is given as SQL."""
        if self.first_month == 1:
            return f"year({day})"
        return f"((12 * year({day}) + month({day}) + {self._months_ahead - 1}) // 12)"

    def year_on(self, day: date) -> int:
        return day.year + (day.month - 1 + self._months_ahead) // 12

    def last_day(self, year: int) -> date:
        next_year, month = divmod(12 * (year + 1) - self._months_ahead, 12)
        return date(next_year, month + 1, 1) - timedelta(days=1)


@remembered("surveys")
def campaigns(db: Warehouse) -> Campaigns:
    """Worked out from the dates of `surveys`. It has no `years` when there are none."""
    counts = db.execute(
        "SELECT survey_date, count(*) FROM surveys GROUP BY ALL ORDER BY survey_date"
    ).fetchall()
    if not counts:
        return Campaigns()

    seasons = Campaigns(first_month=_first_month(counts))
    sizes: Counter[int] = Counter()
    for day, count in counts:
        sizes[seasons.year_on(day)] += count
    years = _campaign_years(sizes)

    recent = {year for year in years if year > years[-1] - HABIT_YEARS}
    habit = [(day, count) for day, count in counts if seasons.year_on(day) in recent]
    named = replace(seasons, usual_day=_usual_day(habit))

    renaming = named.year_on(EPOCH) - seasons.year_on(EPOCH)
    return replace(named, years=tuple(year + renaming for year in years))


def forecast_dates(db: Warehouse, horizon_yr: int) -> list[date]:
    """The usual day of the last campaign, then one a year. Empty when there are no surveys."""
    found = campaigns(db)
    if not found.years:
        return []
    base_year = found.years[-1]
    return [found.usual_day.replace(year=base_year + ahead) for ahead in range(horizon_yr + 1)]


def _first_month(counts: DayCounts) -> int:
    """January, unless New Year cuts through the season and another time is far quieter."""
    months = [day.month - 1 for day, _ in counts]
    surveys = np.bincount(months, weights=[count for _, count in counts], minlength=12)
    if not (surveys[:2].any() and surveys[-2:].any()):
        return 1

    # From the start of each month to the middle of each, around the year.
    apart = np.abs(np.arange(12)[:, None] - (np.arange(12) + 0.5))
    crowding = np.exp(-np.minimum(apart, 12 - apart)) @ surveys
    quietest = int(np.argmin(crowding.round(9)))
    return quietest + 1 if crowding[quietest] < crowding[0] / 3 else 1


def _campaign_years(sizes: Counter[int]) -> list[int]:
    """Each year is judged against its neighbours, since a programme may grow or dwindle."""
    ordered = sorted(sizes.values())
    middle_surveys_year = ordered[np.searchsorted(np.cumsum(ordered), sum(ordered) / 2)]
    candidates = [
        year
        for year, size in sorted(sizes.items())
        if size >= HANDFUL or size > THIN_SHARE * middle_surveys_year
    ]

    def share(year: int) -> float:
        nearest = sorted(candidates, key=lambda other: abs(other - year))[1:5]
        return sizes[year] / median(sizes[other] for other in nearest or [year])

    years = [year for year in candidates if share(year) >= THIN_SHARE]

    # Far from all the others, a year needs more to be believed.
    def is_adrift(year: int, others: list[int]) -> bool:
        spacing = median([later - earlier for earlier, later in pairwise(others)] or [1])
        gap = min(abs(year - other) for other in others)
        return gap > max(3, 2 * spacing) and share(year) < 0.5

    while len(years) > 1 and is_adrift(years[-1], years[:-1]):
        del years[-1]
    while len(years) > 1 and is_adrift(years[0], years[1:]):
        del years[0]
    return years


def _usual_day(counts: DayCounts) -> date:
    """The median day on the circle of a common year, since a season may span New Year."""
    new_year = date(2001, 1, 1)
    days = np.array([(_in_common_year(day) - new_year).days for day, _ in counts])
    surveys = np.bincount(days, weights=[count for _, count in counts], minlength=365)

    surveyed = np.flatnonzero(surveys)
    apart = np.abs(surveyed[:, None] - surveyed[None, :])
    distance = np.minimum(apart, 365 - apart) @ surveys[surveyed]
    return new_year + timedelta(days=int(surveyed[np.argmin(distance)]))


def _in_common_year(day: date) -> date:
    return date(2001, day.month, min(day.day, 28) if day.month == 2 else day.day)
