import numpy as np
import pytest

from pavecast.models.condition.trigger_forecast import forecast
from pavecast.models.condition.trigger_scoring import cautions
from tests.pipeline.models.condition.networks import (
    changed,
    estimates,
    exhibit,
    first_batch,
    fitted,
    predicted,
    score,
)

MODEL = "time_to_trigger"
DFC = {"material": "DFC", "aadt": 30_000}


def test_each_familys_weibull_is_recovered(mto_models, mto_truth):
    fit, terms = mto_models[MODEL].fit, ["scale", "shape"]

    found, errors = (
        estimates(fit, value).loc[mto_truth.index, terms] for value in ("estimate", "std_error")
    )

    assert ((found - mto_truth[terms]).abs() < 3 * errors).all(axis=None)
    assert (found["scale"] / mto_truth["scale"]).between(0.94, 1.06).all()


def test_the_censored_fit_is_less_biased_than_moments(mto_models, mto_truth):
    file = mto_models[MODEL]

    censored, moments = (
        exhibit(fit, "families")["mean_yr"][mto_truth.index] / mto_truth["mean_yr"] - 1
        for fit in (file.fit, file.variants["moments"])
    )

    assert abs(censored.mean()) < 0.02
    assert moments.mean() < -0.08
    assert (censored.abs() < moments.abs()).all()


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_families_beat_one_law_and_a_sections_own_survey_beats_both(mto_models, split):
    fit = mto_models[MODEL].fit

    own, family = (score(fit, f"log_likelihood{end}", split) for end in ("", "_no_history"))
    assert own.value > family.value > family.baseline
    assert abs(score(fit, "mean_error", split).value) < 0.015
    assert 0.02 < score(fit, "before_interval_90", split).value < 0.1


def test_it_is_also_scored_against_a_rule_that_knows_the_last_survey(mto_models):
    fit = mto_models[MODEL].fit
    drift = score(fit, "log_likelihood_against_drift")
    lost = drift.model_copy(update={"value": drift.baseline - 0.01})

    assert drift.value > drift.baseline > score(fit, "log_likelihood_no_history").value
    assert cautions(fit.metrics) == []
    assert "no better than the last value plus the average drift" in cautions([lost])[0]


def test_an_index_that_wears_the_other_way_is_named(small_mto):
    fit = fitted(MODEL, small_mto, index="iri_m_km", trigger=1.2, falling=True).fit

    assert fit.status == "skipped"
    assert "Check `falling`" in fit.reason


def test_the_table_ranks_families_by_the_chance_that_their_laws_give(mto_models):
    fit = mto_models[MODEL].fit
    table = exhibit(fit, "chances").drop("whole network").join(estimates(fit), how="inner")

    by_20 = 1 - np.exp(-((20 / table["scale"]) ** table["shape"]))
    assert table["by_20"].to_numpy() == pytest.approx(by_20.to_numpy(), abs=1e-3)
    assert table["by_10"].is_monotonic_decreasing
    assert table.index[0] == "HL3 / aadt over 50,000"


def test_a_prediction_is_the_familys_law_given_survival_until_an_index_is_given(mto_models):
    file = mto_models[MODEL]
    scale, shape = estimates(file.fit).loc["DFC / aadt 25,000 to 50,000", ["scale", "shape"]]

    plain = predicted(file, age_yr=13, last_age_yr=[0, 10, 13], **DFC)
    own = predicted(file, age_yr=13, last_age_yr=10, last_pci=[60, 68, 80], **DFC)

    hazards = (13 / scale) ** shape - (np.array([0, 10, 13]) / scale) ** shape
    assert plain["trigger_probability"].to_numpy() == pytest.approx(1 - np.exp(-hazards))
    past, near, far = own["trigger_probability"]
    assert past == 1 > near > 0.9 > 0.1 > far > 0


def test_forecasts_rise_from_the_last_survey_and_are_certain_once_it_is_reached(mto, mto_models):
    batch = first_batch(mto["db"])

    [found] = forecast(mto_models[MODEL], batch)

    lowest = batch.observations.groupby("row")["pci"].min().reindex(found.rows).to_numpy()
    assert (lowest <= 65).any()
    assert (found.lower[lowest <= 65] == 1).all()
    assert (found.mean[lowest > 85, 0] < 0.05).all()
    assert (np.diff(found.mean) >= 0).all()
    assert ((found.lower <= found.mean) & (found.mean <= found.upper)).all()


def test_a_trigger_that_no_cycle_reaches_gives_no_number(small_mto):
    fit = fitted(MODEL, small_mto, trigger=0.5).fit

    assert (fit.status, fit.parameters) == ("skipped", [])
    assert fit.reason.startswith("0 of")


def test_work_that_never_lifted_the_index_is_counted_and_does_not_shorten_the_lives(small_mto):
    failed = "UPDATE observations SET pci = 50 WHERE draw < 0.04"
    before = fitted(MODEL, small_mto, families=[]).fit

    after = fitted(MODEL, {"db": changed(small_mto["db"], failed)}, families=[])

    shapes = [
        estimates(fit).loc["whole network", "shape"]
        for fit in (before, after.fit, after.variants["from_paving"])
    ]
    assert shapes[1] == pytest.approx(shapes[0], rel=0.1)
    assert shapes[2] < shapes[0] / 2
    count = after.fit.counts["past_trigger_at_first_survey"]
    assert any(f"{count} cycles were past the trigger" in text for text in after.fit.warnings)
