"""The dates on which forecasts fall: the network's usual survey day, from its last survey year."""

from datetime import date, timedelta

import numpy as np

from pavecast.base.warehouse import Warehouse

EPOCH = date(1970, 1, 1)
DAYS_A_YEAR = 365.25
HABIT_YEARS = 5  # an agency's survey season changes, so only its recent ones count


def forecast_dates(db: Warehouse, horizon_yr: int) -> list[date]:
    """The base date in the last survey year, then one a year. Empty when there are no surveys."""
    counts = db.execute(
        "SELECT survey_date, count(*) FROM surveys GROUP BY ALL ORDER BY survey_date"
    ).fetchall()
    if not counts:
        return []

    last_year = counts[-1][0].year
    recent = [(day, count) for day, count in counts if day.year > last_year - HABIT_YEARS]
    usual = _usual_day(recent)
    return [usual.replace(year=last_year + ahead) for ahead in range(horizon_yr + 1)]


def _usual_day(counts: list[tuple[date, int]]) -> date:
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
