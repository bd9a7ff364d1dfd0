import numpy as np
import pytest

from pavecast.models.condition.curve_forecast import forecast
from pavecast_models.condition import ConditionCurve
from pavecast_models.errors import FitError
from tests.pipeline.models.condition.networks import (
    changed,
    estimates,
    exhibit,
    first_batch,
    fitted,
    predicted,
    score,
)

MODEL = "condition_curve"
DFC = {"material": "DFC", "aadt": 30_000}


def misses(fit, truth, age):
    def values(rows):
        return [ConditionCurve(*row).value(age) for row in rows[["p0", "a", "b", "c"]].to_numpy()]

    return np.subtract(values(estimates(fit).loc[truth.index]), values(truth))


def test_each_familys_curve_is_recovered(mto_models, mto_truth):
    fit = mto_models[MODEL].fit

    assert np.abs(misses(fit, mto_truth, 0)).max() < 0.3
    assert np.abs(misses(fit, mto_truth, 5)).max() < 0.7
    assert np.abs(misses(fit, mto_truth, 10)).max() < 1.5
    assert fit.statistics["survey_sd"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_forecasts_beat_the_baseline_and_their_intervals_hold(mto_models, split):
    fit = mto_models[MODEL].fit

    assert fit.status == "validated"
    assert score(fit, "rmse", split).value < 0.8 * score(fit, "rmse", split).baseline
    assert 0.87 < score(fit, "coverage_90", split).value < 0.96


def test_where_the_worst_roads_vanish_only_the_studys_own_fit_bends_flat(small_mto):
    vanish = """
        DELETE FROM observations AS later WHERE EXISTS (
            FROM observations WHERE cycle_id = later.cycle_id AND age_yr < later.age_yr AND pci < 72
        )"""
    files = [
        fitted(MODEL, {"db": db}, families=[])
        for db in (small_mto["db"], changed(small_mto["db"], vanish))
    ]

    whole, weighted, ordinary = (
        exhibit(fit, "families")["at_10"].item()
        for fit in (files[0].fit, files[1].fit, files[1].variants["ordinary_least_squares"])
    )
    assert ordinary - whole > 2
    assert abs(weighted - whole) < (ordinary - whole) / 3


def test_a_curve_that_never_reaches_its_trigger_says_so_and_gives_no_age(small_mto):
    file = fitted(MODEL, small_mto, families=[], trigger=-500)

    network = exhibit(file.fit, "families").iloc[0]
    what_if = predicted(file, age_yr=[10]).iloc[0]
    assert network["age_yr"] is None
    assert np.isnan(what_if["family_age_at_trigger_yr"])
    for words in (network["note"], what_if["note"], file.fit.equation[1], file.fit.warnings[0]):
        assert "never reaches -500" in words


def test_a_prediction_is_the_published_equation_until_a_survey_bends_it(mto_models):
    file = mto_models[MODEL]
    p0, a, b, c = estimates(file.fit).loc["DFC / aadt 25,000 to 50,000", ["p0", "a", "b", "c"]]

    plain = predicted(file, age_yr=[12, 60], **DFC)
    bent = predicted(file, age_yr=12, last_age_yr=8, last_pci=[70, 85], **DFC)

    assert plain["pci"][0] == pytest.approx(p0 - 2 * np.exp(a - b * c ** np.log(1 / 12)))
    assert plain["extrapolated"].tolist() == [False, True]
    assert bent["pci"][0] < plain["pci"][0] < bent["pci"][1] < 85
    assert (bent["pci_lower"] > bent["pci"] - (plain["pci"] - plain["pci_lower"])[0]).all()


def test_a_survey_after_the_age_to_predict_is_refused(mto_models):
    with pytest.raises(FitError, match="Row 2: `last_age_yr` is above"):
        predicted(mto_models[MODEL], age_yr=[12, 5], last_age_yr=8, last_pci=80, **DFC)


def test_every_section_wears_on_from_its_last_survey(mto, mto_models):
    batch = first_batch(mto["db"])

    [found] = forecast(mto_models[MODEL], batch)

    last = batch.observations.dropna(subset="pci").groupby("row")["pci"].last()
    assert len(found.rows) == len(batch.cycles)
    assert np.corrcoef(last, found.mean[last.index, 0])[0, 1] > 0.98
    assert (np.diff(found.mean) <= 1e-9).all()
    assert ((found.lower >= 0) & (found.lower <= found.mean) & (found.upper <= 100)).all()


def test_an_index_that_rises_with_wear_gets_a_rising_curve(small_mto):
    file = fitted(MODEL, small_mto, index="rut_mm", trigger=8)

    assert file.fit.status == "validated"
    assert predicted(file, age_yr=[1, 5, 10], **DFC)["rut_mm"].is_monotonic_increasing
