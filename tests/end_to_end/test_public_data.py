"""Whole runs on the real LTPP, Minnesota and Ontario files."""

import shutil

import numpy as np
import pytest

from benchmarks.projects import ROOT
from pavecast import open_release
from tests.projects import append, pavecast, rows


def statuses(folder):
    return dict(rows(folder, "SELECT model, status FROM models"))


@pytest.mark.parametrize("name", ["ltpp", "minnesota", "ontario"])
def test_every_row_is_accounted_for_and_nothing_fails(public_release, name):
    folder = public_release(name)

    ((read, placed, rejected),) = rows(
        folder,
        "SELECT sum(rows_read), sum(rows_kept + rows_merged + rows_rejected + rows_ignored), "
        "sum(rows_rejected + cells_rejected) FROM row_counts",
    )
    assert read == placed > 0
    assert rows(folder, "SELECT count(*) FROM rejected_rows") == [(rejected,)]
    assert "failed" not in statuses(folder).values()
    assert rows(folder, "FROM forecast_coverage WHERE problem IS NOT NULL") == []
    assert rows(folder, "FROM forecasts WHERE NOT (lower <= upper AND isfinite(mean))") == []


def test_ltpp_fits_every_model_that_needs_no_condition_index(public_release):
    found = statuses(public_release("ltpp"))

    skipped = {name for name, status in found.items() if status == "skipped"}
    assert skipped == {"condition_curve", "time_to_trigger", "faulting_mm_forecast"}
    assert found["iri_growth"] == "validated"


def test_minnesota_fits_roughness_and_its_ride_index(public_release):
    found = statuses(public_release("minnesota"))

    assert found["iri_growth"] == "validated"
    assert "skipped" not in (found["condition_curve"], found["time_to_trigger"])
    assert found["crack_initiation"] == "skipped"


def test_ontarios_two_years_support_no_curve(public_release):
    assert statuses(public_release("ontario"))["condition_curve"] == "skipped"


def test_minnesota_s_three_ratings_are_forecast_in_one_run_and_tell_one_story(public_release):
    folder = public_release("minnesota")
    forecast = dict(rows(folder, "SELECT measure, sum(sections) FROM forecast_coverage GROUP BY 1"))
    [(chance, poor)] = rows(
        folder,
        "SELECT sum(mean * length_km) / sum(length_km), "
        "(SELECT poor_pct / 100 FROM network_outlook "
        "WHERE measure = 'rqi' AND year = 2034) FROM forecasts JOIN priorities USING (section_id) "
        "WHERE measure = 'trigger_probability' AND year = 2034 AND recent",
    )

    assert min(forecast[name] for name in ("rqi", "sr", "pqi")) > 15_000
    assert chance == pytest.approx(poor, abs=0.01)


def test_a_backtest_is_what_a_run_on_the_cut_files_would_have_scored(
    public_release, real_data, tmp_path
):
    whole = open_release(public_release("minnesota"))
    reported = whole.query(
        "FROM backtests WHERE model = 'iri_growth' AND horizon_yr IS NULL ORDER BY cutoff_year"
    ).iloc[0]
    cutoff = reported["cutoff_year"]

    (tmp_path / "extracts").mkdir()
    for year in range(2003, cutoff + 1):
        shutil.copy(real_data / "mndot" / f"Crash{year}.csv", tmp_path / "extracts")
    shutil.copy(ROOT / "examples" / "minnesota.toml", tmp_path / "pavecast.toml")
    append(tmp_path / "pavecast.toml", "\n[networks.minnesota.validation]\ncutoff_years = []\n")
    assert pavecast("run", tmp_path).code == 0

    later = whole.query(
        "SELECT section_id, year(survey_date) AS year, iri_m_km FROM observations "
        "WHERE iri_m_km IS NOT NULL QUALIFY min(year) OVER (PARTITION BY cycle_id) <= $1 "
        "AND year BETWEEN $1 + 1 AND $1 + 5",
        [int(cutoff)],
    )
    rated = later.merge(open_release(tmp_path).query("FROM forecasts WHERE measure = 'iri_m_km'"))
    errors = rated["mean"] - rated["iri_m_km"]
    held = rated["iri_m_km"].between(rated["lower"], rated["upper"])

    assert len(rated) == reported["rows"]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(reported["rmse"], abs=1e-4)
    assert errors.mean() == pytest.approx(reported["mean_error"], abs=1e-4)
    assert held.mean() == pytest.approx(reported["coverage_90"], abs=1e-3)


@pytest.mark.parametrize(
    ("model", "measure", "values"),
    [
        ("iri_growth", "iri_m_km", [0.8, 1.5, 2.5, 4]),
        ("crack_progression", "alligator_pct", [0, 1, 4.9, 5.1, 20, 50]),
        ("rut_mm_forecast", "rut_mm", [2, 5, 10, 15]),
        ("cracked_slabs_pct_forecast", "cracked_slabs_pct", [0, 4.9, 5.1, 30]),
    ],
)
def test_on_ltpp_a_worse_survey_or_a_longer_wait_is_forecast_worse(
    public_release, model, measure, values
):
    fitted = open_release(public_release("ltpp")).models["ltpp"][model]
    means = np.array(
        [fitted.predict({measure: values, "years_ahead": years}).iloc[:, 0] for years in (1, 5, 10)]
    )

    assert (np.diff(means, axis=0) > 0).all()
    assert (np.diff(means, axis=1) > 0).all()
