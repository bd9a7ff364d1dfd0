import shutil
from unittest.mock import Mock

import pytest

from benchmarks.changing_network import changing_network
from pavecast.backtest import referee, trials
from pavecast.orchestration.cache import NetworkWork
from pavecast.settings import load_settings

STEPS = ("inputs", "contracts", "cycles", "features", "earlier_years", "rut_mm_forecast_backtests")
SETTINGS = '[networks.north]\nextracts = "north"\nvalidation.cutoff_years = [2003, 2004]\n'


@pytest.fixture
def scored(tmp_path, monkeypatch):
    """Backtest the surveys to a year. It gives the step's hashes, and how many fits were made."""
    db = changing_network(120, 7, seed=3)
    fit = Mock(wraps=referee.fitted_state)
    monkeypatch.setattr(referee, "fitted_state", fit)
    (tmp_path / "pavecast.toml").write_text(SETTINGS)
    (tmp_path / "north").mkdir()

    def backtest(year, first_rut=None):
        surveys = db.frame(
            "SELECT section_id, survey_date, rut_mm FROM surveys WHERE year(survey_date) <= ?",
            [year],
        )
        if first_rut is not None:
            surveys.loc[0, "rut_mm"] = first_rut
        surveys.to_csv(tmp_path / "north/surveys.csv", index=False)

        work = NetworkWork(load_settings(tmp_path), "north")
        work.begin()
        fit.reset_mock()
        for step in STEPS:
            result, _ = work.run(step)
        return result.hashes, fit.call_count

    return backtest


def test_a_new_year_reuses_the_fits_to_earlier_years_and_changes_no_byte(scored, tmp_path):
    assert scored(2005)[1] == 3
    hashes, fits = scored(2006)
    shutil.rmtree(tmp_path / ".work")

    assert fits == 1
    assert scored(2006) == (hashes, 3)


def test_a_new_year_derives_no_cutoff_again(scored, monkeypatch):
    scored(2005)
    monkeypatch.setattr(trials, "_derive", lambda *given: pytest.fail("derived again"))

    assert scored(2006)[1] == 1


@pytest.mark.slow
def test_a_restated_survey_or_a_damaged_file_is_never_reused(scored, tmp_path):
    scored(2005)
    assert scored(2005, first_rut=9.87)[1] >= 2

    for path in tmp_path.glob(".work/north/*/kept/*/fit.json"):
        path.write_text("{}")
    assert scored(2006)[1] == 3
