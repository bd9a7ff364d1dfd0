import numpy as np
import pytest

from pavecast.models.baselines import project
from pavecast.models.registry import get_model
from tests.pipeline.models.networks import (
    changed,
    current_batch,
    fitted,
    score,
)
from tests.pipeline.models.reading import by_family, exhibit, predicted, projected

MODEL = "time_to_trigger"
DFC = {"material": "DFC", "aadt": 30_000}


def test_each_familys_weibull_is_recovered(mto_models, mto_truth):
    fit, terms = mto_models[MODEL].fit, ["scale", "shape"]

    found, errors = (
        by_family(fit, value).loc[mto_truth.index, terms] for value in ("estimate", "std_error")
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
def test_it_beats_one_curve_in_age_and_expects_what_is_found(mto_models, split):
    fit = mto_models[MODEL].fit

    likelihood = score(fit, "log_likelihood", split)
    assert likelihood.value > likelihood.baseline
    assert score(fit, "observed_over_expected", split).value == pytest.approx(1, abs=0.2)


def test_a_family_that_never_fails_does_not_borrow_the_others_short_life(small_mto):
    lasting = """UPDATE observations SET pci = 70 + 0.25 * pci
        WHERE cycle_id IN (SELECT cycle_id FROM cycle_features WHERE material = 'DFC')"""

    file = fitted(changed(small_mto, lasting), MODEL, families=["material"])

    found = predicted(file, material=["DFC", "HL3"], age_yr=14)
    assert found["trigger_probability"][0] < 0.1 < 0.4 < found["trigger_probability"][1]
    assert not found["borrowed"].any()


def test_the_table_ranks_families_by_the_chance_that_their_laws_give(mto_models):
    fit = mto_models[MODEL].fit
    table = exhibit(fit, "chances").drop("whole network").join(by_family(fit), how="inner")

    by_20 = 1 - np.exp(-((20 / table["scale"]) ** table["shape"]))
    assert table["by_20"].to_numpy() == pytest.approx(by_20.to_numpy(), abs=1e-3)
    assert table["by_10"].is_monotonic_decreasing
    assert table.index[0] == "HL3 / aadt over 50,000"


def test_a_prediction_is_the_familys_law_given_survival_until_an_index_is_given(mto_models):
    file = mto_models[MODEL]
    scale, shape = by_family(file.fit).loc["DFC / aadt 25,000 to 50,000", ["scale", "shape"]]

    plain = predicted(file, age_yr=13, last_age_yr=[0, 10, 13], **DFC)
    own = predicted(file, age_yr=13, last_age_yr=10, last_pci=[60, 68, 80], **DFC)

    hazards = (13 / scale) ** shape - (np.array([0, 10, 13]) / scale) ** shape
    assert plain["trigger_probability"].to_numpy() == pytest.approx(1 - np.exp(-hazards))
    past, near, far = own["trigger_probability"]
    assert past == 1 > near > 0.9 > 0.1 > far > 0


def test_forecasts_rise_from_the_last_survey_and_are_certain_once_it_is_reached(mto, mto_models):
    batch = current_batch(mto)

    [found] = projected(mto_models[MODEL], batch)

    lowest = batch.observations.groupby("row")["pci"].min().reindex(found.rows).to_numpy()
    assert (lowest <= 65).any()
    assert (found.lower[lowest <= 65] == 1).all()
    assert (found.mean[lowest > 85, 0] < 0.05).all()
    assert (np.diff(found.mean) >= 0).all()
    assert ((found.lower <= found.mean) & (found.mean <= found.upper)).all()


def test_the_fallback_still_says_whose_life_it_ends(small_mto):
    file = fitted(small_mto, MODEL)

    [found] = project(get_model(MODEL), file.fit, current_batch(small_mto))

    assert (found.basis, found.ends_life_of) == ("baseline", "pci")
    assert (found.trigger, found.falling) == (65, True)


def test_work_that_never_lifted_the_index_is_counted_and_does_not_shorten_the_lives(small_mto):
    failed = "UPDATE observations SET pci = 50 WHERE draw < 0.04"
    before = fitted(small_mto, MODEL, families=[]).fit

    after = fitted(changed(small_mto, failed), MODEL, families=[])

    shapes = [
        by_family(fit).loc["whole network", "shape"]
        for fit in (before, after.fit, after.variants["from_paving"])
    ]
    assert shapes[1] == pytest.approx(shapes[0], rel=0.1)
    assert shapes[2] < shapes[0] / 2
    count = after.fit.counts["past_trigger_at_first_survey"]
    assert any(f"{count} cycles were past the trigger" in text for text in after.fit.warnings)


def test_families_with_different_true_lives_fail_the_log_rank_test(mto_models):
    assert exhibit(mto_models["time_to_trigger"].fit, "log_rank")["p_value"]["family"] < 0.01
