"""Cumulative ESALs at the forecast dates, with each section's last traffic carried forward."""

import numpy as np
import pandas as pd


def cumulative_esal(
    start_days: np.ndarray, traffic: pd.DataFrame, days: np.ndarray, growth_pct: float
) -> np.ndarray:
    """ESALs from each cycle's start to each of its days, part years pro rata.

    Days count from 1970. `traffic` has `row` (a cycle's position), `year` and `esal`. The result is
    NaN where the start is unknown, or a year of the cycle before the section's last has no traffic.
    """
    result = np.full(days.shape, np.nan)
    dated = np.flatnonzero(~np.isnan(start_days))
    if traffic.empty or not len(dated):
        return result

    start_year, start_share = _year_and_share(start_days[dated, None])
    end_year, end_share = _year_and_share(days[dated])
    first_year = int(min(start_year.min(), traffic["year"].min(), end_year.min()))
    last_year = int(max(start_year.max(), traffic["year"].max(), end_year.max()))
    years = np.arange(first_year, last_year + 1)
    yearly = _carried_forward(traffic, len(days), years, growth_pct)[dated]
    yearly[years < start_year] = 0
    to_year_end = np.cumsum(yearly, axis=1)

    def in_year(table: np.ndarray, year: np.ndarray) -> np.ndarray:
        return np.take_along_axis(table, year - first_year, axis=1)

    to_date = in_year(to_year_end, end_year) - in_year(yearly, end_year) * (1 - end_share)
    result[dated] = np.maximum(to_date - in_year(yearly, start_year) * start_share, 0)
    return result


def _carried_forward(
    traffic: pd.DataFrame, rows: int, years: np.ndarray, growth_pct: float
) -> np.ndarray:
    """A row for each cycle and a column for each year. A year of 0 is not carried forward."""
    yearly = np.full((rows, len(years)), np.nan)
    yearly[traffic["row"], traffic["year"] - years[0]] = traffic["esal"]

    columns = np.arange(len(years))
    last_known = np.where(np.isnan(yearly), -1, columns).max(axis=1, keepdims=True)
    last_open = np.where(yearly > 0, columns, -1).max(axis=1, keepdims=True)
    source = np.where(last_open >= 0, last_open, np.maximum(last_known, 0))

    growth = (1 + growth_pct / 100) ** columns
    grown = np.take_along_axis(yearly, source, axis=1) * growth[np.maximum(columns - source, 0)]
    return np.where(columns > last_known, grown, yearly)


def _year_and_share(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each day's year, and the share of it that has gone by."""
    year = np.floor(days).astype(int).astype("datetime64[D]").astype("datetime64[Y]")
    begins, ends = (each.astype("datetime64[D]").astype(int) for each in (year, year + 1))
    return year.astype(int) + 1970, (days - begins) / (ends - begins)
