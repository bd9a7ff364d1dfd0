from datetime import date

import numpy as np
import pandas as pd
import pytest
from pavecast.models.backtest import (
    Forecasts,
    Scorecard,
    forecast_metrics,
    on_later_years,
    on_unseen_sites,
)

from pavecast.models.surveys import Surveys, clock_yr
from pavecast_contracts.model_file import Quantity


def surveys(*cycles):
    """Each cycle is (section, held out, years surveyed). A survey's value is its year."""
    table = pd.DataFrame(cycles, columns=["section_id", "held_out", "year"])
    rows = table["year"].explode().astype(int).rename_axis("cycle").reset_index()
    rows["time_yr"] = [clock_yr(date(year, 7, 1)) for year in rows["year"]]
    return Surveys(table.drop(columns="year").assign(site=table.index), rows)


def pairs(test):
    sections = test.known.cycles["section_id"].to_numpy()[test.cycle]
    return list(zip(sections, test.origin["year"], test.ahead["year"], strict=True))


def test_a_held_out_cycle_s_later_half_is_forecast_from_its_earlier_half():
    test = on_unseen_sites(
        surveys(
            ("training", False, [2000, 2001]),
            ("odd", True, [2000, 2001, 2002, 2004, 2007]),
            ("single", True, [2000]),
        )
    )

    assert test.known.rows["year"].tolist() == [2000, 2001]
    assert pairs(test) == [("odd", 2001, 2002), ("odd", 2001, 2004), ("odd", 2001, 2007)]


def test_later_years_are_forecast_until_the_next_work_though_cycles_are_numbered_anew():
    now = surveys(
        ("new", False, [2006, 2007]),
        ("repaved", False, [2003, 2004, 2006]),
        ("repaved", False, [2008, 2009]),
        ("steady", False, [2001, 2005, 2008]),
    )
    then = surveys(("repaved", False, [2003, 2004]), ("steady", False, [2001, 2005]))
    test = on_later_years(then, now, date(2005, 12, 31))

    assert test.known is then
    assert pairs(test) == [("repaved", 2004, 2006), ("steady", 2005, 2008)]


def test_scores_are_given_in_all_and_for_each_horizon_with_enough_rows():
    cycles = [(str(number), True, [2000, 2001, 2002, 2003]) for number in range(20)]
    test = on_unseen_sites(surveys(*cycles, ("far", True, [2000, 2005])))
    observed, ahead = np.zeros(41), np.rint(test.gained("time_yr"))

    model = Forecasts(ahead, ahead - 1.5, ahead + 1.5)
    baseline = Forecasts(2 * ahead, ahead - 9, ahead + 9)
    metrics = forecast_metrics(test, observed, model, baseline, decisive=True)
    found = {(each.metric, each.horizon_yr): (each.value, each.baseline) for each in metrics}

    overall = np.sqrt((20 * 1 + 20 * 4 + 25) / 41)
    assert found["rmse", None] == pytest.approx((overall, 2 * overall))
    assert (found["coverage_90", 1], found["coverage_90", 2]) == ((1, 1), (0, 1))
    assert ("rmse", 5) not in found
    assert [each.horizon_yr for each in metrics if each.decisive] == [None]

    card = Scorecard()
    card.add("unseen_sites", metrics, test.sites, model.mean, observed)
    lines = card.charts(Quantity(label="IRI"))["error_by_horizon"].series
    assert [line.y for line in lines] == [[1, 2], [2, 4]]
    assert card.judge("the baseline")[0] == "validated"
