import numpy as np
import pandas as pd
import pytest

from pavecast.base.contract import Event
from pavecast.models.lifetime.choice import choose
from pavecast.models.lifetime.cycles import sample_sites
from pavecast.models.lifetime.settings import LifetimeSettings

EVENT = Event("crack_probability", {"alligator_pct": 5}, surfaces="asphalt")


def made_up_cycles(life, rows=900, seed=3):
    """`life` takes a random generator and the cycles' inputs. Each is surveyed every year."""
    random = np.random.default_rng(seed)
    cycles = pd.DataFrame(
        {
            "overlay_mm": random.uniform(20, 200, rows),
            "annual_esal": np.exp(random.normal(12, 1, rows)),
            "min_temp_c": random.uniform(-1.5, 1.5, rows),
            "start_year": random.integers(1990, 2010, rows),
            "site_id": np.arange(rows).astype(str),
            "_site": np.arange(rows),
        }
    )
    lower = np.floor(life(random, cycles))
    bounds = {"_lower_age": lower, "_upper_age": lower + 1, "_entry_age": 0.0}
    return cycles.assign(_event=True, _predates_records=False, **bounds)


def fit(cycles, **settings):
    return choose(cycles, EVENT, LifetimeSettings(**settings)).specification.fit(cycles)


def medians(model, **varied):
    usual = {"overlay_mm": 100, "annual_esal": 150_000, "min_temp_c": 0}
    return model.result.predict_median(pd.DataFrame(usual | varied)).to_numpy()


def test_cross_validation_finds_the_distribution_and_the_one_term_that_bends():
    def life(random, cycles):
        return np.exp(2.5 - 0.3 * cycles["min_temp_c"] ** 2 + 0.4 * random.normal(size=900))

    chosen = choose(made_up_cycles(life), EVENT, LifetimeSettings()).specification

    assert chosen.distribution == "lognormal"
    assert chosen.formula == (
        "fill(overlay_mm) + log(fill(annual_esal) + 1000) + ns(fill(min_temp_c), 3)"
    )
    assert chosen.levels == ()


def test_terms_with_no_effect_are_shrunk_hard_and_stay_straight():
    cycles = made_up_cycles(lambda random, _: 12 * random.weibull(2.5, 900))

    chosen = choose(cycles, EVENT, LifetimeSettings()).specification

    assert chosen.distribution == "weibull"
    assert chosen.shrinkage >= 400
    assert "ns(" not in chosen.formula and "minimum(" not in chosen.formula


def test_cycles_that_start_at_a_surface_treatment_get_a_life_of_their_own():
    sealed = np.arange(900) % 3 == 0
    cycles = made_up_cycles(lambda random, _: np.where(sealed, 6, 12) * random.weibull(3, 900))
    cycles["start_reason"] = np.where(sealed, "surface_treatment", "overlay")

    params = fit(cycles, distribution="weibull", shrinkage=0).result.params

    assert params.filter(like="surface_treatment").item() == pytest.approx(np.log(0.5), abs=0.06)


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_data_say_thickness_never_harms_and_traffic_never_helps(seed):
    def life(random, cycles):
        inputs = cycles["overlay_mm"] / 50 - 2, np.log(cycles["annual_esal"]) - 12
        shapes = sum(random.normal(0, 0.2) * x + random.normal(0, 0.1) * x**2 for x in inputs)
        return 12 * np.exp(shapes) * random.weibull(3, 400)

    model = fit(made_up_cycles(life, 400, seed))

    assert (np.diff(medians(model, overlay_mm=np.linspace(0, 600, 40))) > -1e-9).all()
    assert (np.diff(medians(model, annual_esal=np.geomspace(1, 1e8, 40))) < 1e-9).all()


def test_a_users_own_formula_is_free_to_defy_engineering():
    def life(random, cycles):
        return 30 * np.exp(-0.005 * cycles["overlay_mm"]) * random.weibull(3, 900)

    cycles = made_up_cycles(life)

    assert fit(cycles).result.params["fill(overlay_mm)"] == 0
    own = fit(cycles, formula="overlay_mm").result.params["overlay_mm"]
    assert own == pytest.approx(-0.005, rel=0.1)


@pytest.fixture(scope="module")
def survivors():
    """Records begin in 2005. A surface that had cracked by then was replaced, and is never seen."""
    cycles = made_up_cycles(lambda random, _: 12 * random.weibull(2.5, 2000), 2000)
    cycles["_entry_age"] = np.maximum(2005.0 - cycles["start_year"], 0)
    cycles["_predates_records"] = cycles["_entry_age"] > 0
    return cycles[cycles["_lower_age"] >= cycles["_entry_age"]]


def test_old_survivors_neither_lengthen_life_nor_make_a_trend(survivors):
    true_median = 12 * np.log(2) ** 0.4
    default, naive = fit(survivors), fit(survivors, left_truncated=False)

    assert "start_year" not in default.regression.inputs
    assert medians(default, min_temp_c=[0]) == pytest.approx(true_median, rel=0.04)
    assert medians(naive, min_temp_c=[0]) > 1.1 * true_median


def test_with_one_survey_each_the_old_cycles_count_from_new():
    cycles = made_up_cycles(lambda random, _: 12 * random.weibull(2.5, 900))
    age = 2012.0 - cycles["start_year"]
    cracked = cycles["_upper_age"] <= age
    cycles = cycles.assign(
        _event=cracked,
        _lower_age=age.mask(cracked, 0),
        _upper_age=age.where(cracked),
        _entry_age=age.mask(cracked),
        _predates_records=True,
    )

    assert medians(fit(cycles), min_temp_c=[0]) == pytest.approx(11, rel=0.1)


def test_a_sample_takes_whole_sites_in_the_order_of_their_draws():
    cycles = pd.DataFrame({"_draw": np.repeat([0.9, 0.1, 0.5, 0.3], 3)})

    assert sample_sites(cycles, 4, least_sites=1)["_draw"].tolist() == [0.1] * 3 + [0.3] * 3
