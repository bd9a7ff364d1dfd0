import numpy as np
import pytest

from pavecast.models.baselines import project
from pavecast.models.registry import get_model
from pavecast.simulate.networks import true_parameters
from pavecast_models.errors import FitError
from tests.pipeline.models.networks import (
    changed,
    current_batch,
    estimates,
    fitted,
    score,
    simulated,
    trials_of,
)
from tests.pipeline.models.reading import exhibit, predicted, projected

MODEL = "punchout"


@pytest.fixture(scope="module")
def tables():
    return simulated("ltpp", 1000)


@pytest.fixture(scope="module")
def file(tables):
    return fitted(tables, MODEL, trials_of(tables, [2019]))


def refitted(tables, sql, prior=None, **settings):
    return fitted(changed(tables, sql), MODEL, prior=prior, **settings)


def test_the_pooled_law_and_the_single_law_recover_the_truth(file):
    truth = true_parameters("ltpp")[MODEL]["parameters"]

    for fit in (file.fit, file.variants["one_law"]):
        scale, shape = fit.parameters[:2]
        assert abs(scale.estimate + np.log(truth["rate"])) < 3 * scale.std_error < 0.15
        assert abs(shape.estimate - np.log(truth["shape"])) < 3 * shape.std_error < 0.15


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_forecasts_beat_the_drift_and_their_intervals_hold(file, split):
    error = score(file.fit, "rmse", split)

    assert error.value < error.baseline
    assert score(file.fit, "coverage_90", split).value > 0.87


def test_no_punchouts_and_a_falling_count_are_each_stated(tables, file):
    clean, repaired = exhibit(file.fit, "sections").index[:2]
    sql = f"""
        UPDATE observations SET punchout_count = 0
        WHERE punchout_count > 0 AND (section_id = '{clean}' OR section_id = '{repaired}'
            AND time_yr = (SELECT max(time_yr) FROM observations
                           WHERE section_id = '{repaired}' AND punchout_count > 0))"""

    fit = refitted(tables, sql).fit

    table = exhibit(fit, "sections")
    assert "No punchouts were recorded" in table["note"][clean]
    assert table.loc[clean, ["rate", "shape", "threshold", "own_esal"]].isna().all()
    assert "running maximum" in table["note"][repaired]
    assert table["punchouts"][repaired] > 0
    assert "count falls, by repair or by rating: 1." in fit.warnings[0]


def test_a_network_with_no_punchouts_is_skipped_unless_it_has_a_prior(tables, file):
    none = "UPDATE observations SET punchout_count = if(draw < 0.15, 0 * punchout_count, NULL)"

    alone, helped = (refitted(tables, none, prior).fit for prior in (None, file))

    assert alone.status == "skipped"
    assert "`prior`" in alone.reason
    assert helped.parameters[0].estimate > file.fit.parameters[0].estimate


# The same counts at half of the traffic, on about half of the sites.
ERODING = """
    UPDATE cycle_features SET asphalt_treated_base_mm = if(fold % 2 = 0, 100, 0),
        cement_treated_base_mm = if(fold % 2 = 0, 0, 100), concrete_mm = 250;
    UPDATE observations SET cumulative_esal = cumulative_esal / 2 WHERE fold % 2 = 1"""


@pytest.fixture(scope="module")
def by_base(tables):
    return refitted(tables, ERODING)


def test_a_base_that_halves_life_is_found_and_told_apart_in_what_ifs(by_base):

    section = {"length_km": 1.0, "base_type": ["asphalt_treated", "cement_treated", "gravel", None]}
    found = predicted(by_base, cumulative_esal=[4e6, 2e6, 2e6, 2e6], **section)
    terms = estimates(by_base.fit)
    [(effect, error)] = [each for term, each in terms.items() if "base_type" in term]
    assert abs(abs(effect) - np.log(2)) < 3 * error < 0.2
    assert found["punchout_count"][1] == pytest.approx(found["punchout_count"][0], rel=0.2)
    assert found["extrapolated"].tolist() == [False, False, True, False]
    assert found["assumed"].str.contains("base_type").tolist() == [False, False, False, True]


def test_only_a_users_own_formula_lets_thickness_shorten_life(tables):
    thick = ERODING.replace("concrete_mm = 250", "concrete_mm = 200 + 100 * (fold % 2)")
    thick += "; UPDATE cycle_features SET asphalt_treated_base_mm = 0, cement_treated_base_mm = 9"

    default, own = (refitted(tables, thick, formula=each).fit for each in (None, "concrete_mm"))

    assert "concrete_mm" not in (default.formula or "")
    assert estimates(own)["concrete_mm"][0] == pytest.approx(-np.log(2) / 100, rel=0.2)


def test_a_prior_brings_its_covariates_to_an_agency_with_few_sections(tables, by_base):
    few = f"{ERODING}; UPDATE observations SET punchout_count = NULL WHERE draw > 0.15"

    alone, helped = (refitted(tables, few, each).fit for each in (None, by_base))

    assert (alone.formula, helped.formula) == (None, by_base.fit.formula)


def test_a_formula_that_names_no_column_is_seen_without_fitting(tables):
    model = get_model(MODEL)

    assert "`steel`" in model.lacks(tables, model.settings(formula="C(base_type) + steel"))


def test_the_plain_law_gives_both_the_count_and_the_chance_of_the_limit(tables, by_base):

    counts, limit = project(get_model(MODEL), by_base.fit, current_batch(tables))

    assert counts.basis == limit.basis == "baseline"
    assert limit.mean == pytest.approx(counts.chance_above(1.5))


def test_the_traffic_given_for_the_limit_brings_ten_punchouts_a_km(file):
    section = {"length_km": 1.0, "punchouts_so_far": [2, 12], "esal_so_far": 1e6}

    first = predicted(file, cumulative_esal=2e6, **section)
    at_limit = predicted(file, cumulative_esal=first["esal_at_limit"][0], **section)

    assert at_limit["punchouts_per_km"][0] == pytest.approx(10)
    assert np.isnan(first["esal_at_limit"][1])
    assert first["note"].tolist() == ["", "The limit has been reached."]


def test_more_punchouts_than_the_cracks_allow_is_stated_beside_the_capped_count(file):
    section = {"length_km": 0.15, "punchouts_so_far": 8, "esal_so_far": 1e6}

    found = predicted(file, cumulative_esal=9e6, transverse_crack_count=[30, 200], **section)

    assert found["punchout_count_upper"][0] == 9
    assert found["note"].str.contains("rise by one at most").tolist() == [True, False]


def test_a_count_without_its_traffic_is_refused(file):
    with pytest.raises(FitError, match="Row 1: `esal_so_far`"):
        predicted(file, cumulative_esal=[2e6], length_km=1, punchouts_so_far=3)


def test_only_continuous_concrete_is_forecast_and_never_below_its_last_count(tables, file):
    batch = current_batch(tables)

    counts, limit = projected(file, batch)

    so_far = batch.observations.groupby("row")["punchout_count"].max().reindex(counts.rows)
    assert set(batch.cycles["pavement_type"][counts.rows]) == {"continuous_concrete"}
    assert (counts.lower[:, 0] >= so_far.fillna(0)).all()
    assert (np.diff(counts.mean) >= -1e-9).all()
    assert (so_far >= 2).any()
    assert (limit.mean[so_far >= 2] == 1).all()  # the limit on 152 m is 1.5 punchouts
