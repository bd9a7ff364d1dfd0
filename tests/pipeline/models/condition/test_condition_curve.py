import numpy as np
import pytest

from pavecast.ingest.raw.measures import store_measures
from pavecast_contracts.measures import BUILT_IN, Measure
from pavecast_models.condition import ConditionCurve
from pavecast_models.errors import FitError
from tests.pipeline.history.cycles.networks import features_of, yearly
from tests.pipeline.models.networks import (
    changed,
    current_batch,
    derive,
    fitted,
    score,
)
from tests.pipeline.models.reading import by_family, exhibit, predicted, projected

MODEL = "condition_curve"
DFC = {"material": "DFC", "aadt": 30_000}


def misses(fit, truth, age):
    def values(rows):
        return [ConditionCurve(*row).value(age) for row in rows[["p0", "a", "b", "c"]].to_numpy()]

    return np.subtract(values(by_family(fit).loc[truth.index]), values(truth))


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
    assert score(fit, "rmse", split).value < 0.85 * score(fit, "rmse", split).baseline
    assert score(fit, "coverage_90", split).value > 0.87


WIDE = pytest.mark.xfail(strict=True, reason="A blend's spread is learnt without its curves")


@pytest.mark.parametrize("split", [pytest.param("unseen_sites", marks=WIDE), "later_years"])
def test_its_intervals_are_not_too_wide(mto_models, split):
    assert score(mto_models[MODEL].fit, "coverage_90", split).value < 0.96


def test_where_the_worst_roads_vanish_only_the_studys_own_fit_bends_flat(small_mto):
    vanish = """
        DELETE FROM observations AS later WHERE EXISTS (
            FROM observations WHERE cycle_id = later.cycle_id AND age_yr < later.age_yr AND pci < 72
        )"""
    files = [fitted(db, MODEL, families=[]) for db in (small_mto, changed(small_mto, vanish))]

    whole, weighted, ordinary = (
        exhibit(fit, "families")["at_10"].item()
        for fit in (files[0].fit, files[1].fit, files[1].variants["ordinary_least_squares"])
    )
    assert ordinary - whole > 2
    assert abs(weighted - whole) < (ordinary - whole) / 3


def test_a_curve_that_never_reaches_its_trigger_says_so_and_gives_no_age(small_mto):
    file = fitted(small_mto, MODEL, families=[], trigger=-500)

    network = exhibit(file.fit, "families").iloc[0]
    what_if = predicted(file, age_yr=[10]).iloc[0]
    assert network["age_yr"] is None
    assert np.isnan(what_if["family_age_at_trigger_yr"])
    for words in (network["note"], what_if["note"], file.fit.equation[-1], file.fit.warnings[0]):
        assert "never reaches -500" in words


def test_the_studys_fit_predicts_by_its_published_equation(mto_models):
    file, variant = mto_models[MODEL], "ordinary_least_squares"
    family = by_family(file.variants[variant]).loc["DFC / aadt 25,000 to 50,000"]
    p0, a, b, c = family[["p0", "a", "b", "c"]]

    plain = predicted(file, variant, age_yr=[12, 60], **DFC)

    assert plain["pci"][0] == pytest.approx(p0 - 2 * np.exp(a - b * c ** np.log(1 / 12)))
    assert plain["extrapolated"].tolist() == [False, True]


def test_a_survey_bends_a_prediction_and_narrows_it(mto_models):
    plain = predicted(mto_models[MODEL], age_yr=[12], **DFC)
    bent = predicted(mto_models[MODEL], age_yr=12, last_age_yr=8, last_pci=[70, 90], **DFC)
    same = predicted(mto_models[MODEL], age_yr=8, years_ahead=4, pci=[70, 90], **DFC)

    assert bent["pci"][0] < plain["pci"][0] < bent["pci"][1] < 90
    assert bent["pci_lower"][1] > bent["pci"][1] - (plain["pci"] - plain["pci_lower"])[0]
    assert bent.equals(same)
    assert list(bent) == list(
        predicted(mto_models[MODEL], "ordinary_least_squares", age_yr=[1], **DFC)
    )


def test_a_pavement_type_that_was_never_rated_is_answered_and_flagged(mto_models):
    kinds = ["asphalt", "continuous_concrete"]

    found = predicted(mto_models[MODEL], age_yr=3, pavement_type=kinds, **DFC)

    assert found["pci"].between(80, 100).all()
    assert found["extrapolated"].tolist() == [False, True]


@pytest.mark.parametrize("trigger", [5.0, None])
def test_a_declared_index_needs_no_ages_and_no_trigger_of_its_own(trigger):
    noise = np.random.default_rng(1).normal(0, 0.05, (40, 7))
    surveys = [
        row
        for number, errors in enumerate(noise)
        for row in yearly(
            f"S{number}", 2015, rating=9.5 - number / 20 - 0.3 * np.arange(7) + errors
        )
    ]
    db = features_of(surveys=surveys)
    store_measures(db, [*BUILT_IN.values(), Measure("rating", "Rating", 10, 1, trigger)])

    file = fitted(derive(db), MODEL, index="rating")

    found, *chances = projected(file, current_batch(db, 3))
    assert (len(found.rows), found.trigger) == (40, trigger)
    assert [each.measure for each in chances] == ["trigger_probability"] * bool(trigger)
    assert np.diff(found.mean) == pytest.approx(-0.3, abs=0.04)
    assert any("no structural candidate" in text for text in file.fit.warnings)
    assert predicted(file, rating=[8], years_ahead=5)["rating"][0] == pytest.approx(6.5, abs=0.2)


def test_curves_are_fitted_to_an_index_that_has_no_trigger(small_mto):
    file = fitted(small_mto, MODEL, index="transverse_m_km", families=[])

    assert exhibit(file.fit, "families")["note"].item() == "The index has no trigger."
    assert file.fit.statistics["weight_structural"] > 0


def test_a_survey_after_the_age_to_predict_is_refused(mto_models):
    with pytest.raises(FitError, match="Row 2: `last_age_yr` is above"):
        predicted(mto_models[MODEL], age_yr=[12, 5], last_age_yr=8, last_pci=80, **DFC)


def test_every_section_wears_on_from_its_last_survey(mto, mto_models):
    batch = current_batch(mto)

    found, _ = projected(mto_models[MODEL], batch)

    last = batch.observations.dropna(subset="pci").groupby("row")["pci"].last()
    assert len(found.rows) == len(batch.cycles)
    assert np.corrcoef(last, found.mean[np.argsort(found.rows)[last.index], 0])[0, 1] > 0.98
    assert (np.diff(found.mean) <= 1e-9).all()
    assert ((found.lower >= 0) & (found.lower <= found.mean) & (found.upper <= 100)).all()


def test_an_index_that_rises_with_wear_gets_a_rising_curve(small_mto):
    file = fitted(small_mto, MODEL, index="rut_mm", trigger=8)

    assert file.fit.statistics["falling"] is False
    assert predicted(file, age_yr=[1, 5, 10], **DFC)["rut_mm"].is_monotonic_increasing
