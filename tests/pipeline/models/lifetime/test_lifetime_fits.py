import numpy as np
import pandas as pd
import pytest

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.batches import read_batches
from pavecast.history.calendar import forecast_dates
from pavecast.models.cracking.crack_initiation import MODEL, SUBJECT
from pavecast.models.lifetime.choice import choose
from pavecast.models.lifetime.cycles import later_surveys, read_cycles, sample_sites, with_bounds
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.simulate.networks import true_parameters
from pavecast_models.lifetime import fit_lifetime
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.lifetime.networks import (
    TRUE_FORMULA,
    estimates,
    fitted,
    score,
    simulated,
)


def test_the_left_truncated_fit_recovers_the_simulated_law(true_model):
    truth = true_parameters("ltpp")["crack_initiation"]
    wanted = truth["parameters"] | {"Log(scale)": -np.log(truth["shape"]), "frailty_sd": 0.4}
    found = estimates(true_model.variants["left_truncated"])

    for term, value in wanted.items():
        assert abs(found[term][0] - value) < 3 * found[term][1], term


def test_neighbours_make_unseen_sections_easier_than_unseen_sites(true_model):
    sites, sections = (
        score(true_model.fit, "log_likelihood", split)
        for split in ("unseen_sites", "unseen_sections")
    )

    assert true_model.fit.status == "validated"
    assert sections.value - sections.baseline > sites.value - sites.baseline > 0


def test_the_counts_are_those_of_the_lifetimes_table(tables, true_model):
    [wanted] = tables.records(
        "SELECT count(*) AS cycles, count(upper_age_yr) AS events, "
        "count_if(censoring = 'left') AS left_censored, "
        "count_if(ended_by_work) AS overlaid_before_cracking "
        "FROM lifetimes WHERE event = 'cracking'"
    )

    assert wanted.items() <= true_model.fit.counts.items()


def test_the_paterson_chesher_variant_is_plain_maximum_likelihood(tables, true_model):
    rows = tables.frame(
        "FROM lifetimes JOIN cycle_features USING (cycle_id) WHERE event = 'cracking'"
    )
    plain = fit_lifetime(rows, TRUE_FORMULA, "lower_age_yr", "upper_age_yr", cluster="site_id")
    fit = true_model.variants["paterson_chesher"]
    lives = plain.predict_mean_interval(rows)

    found = np.array(list(estimates(fit).values()))
    np.testing.assert_allclose(found, plain.summary()[["estimate", "std_error"]], rtol=1e-6)
    statistics = fit.statistics
    assert statistics["average_log_likelihood"] == pytest.approx(plain.log_likelihood / len(rows))
    assert statistics["average_95_interval"] == pytest.approx(
        1.96 * lives["std_error"].mean(), 1e-3
    )
    typical_life = np.exp(np.log(lives["mean"]).mean())
    assert statistics["alpha"] * statistics["b_of_beta"] == pytest.approx(typical_life, 1e-3)


def test_instruments_remove_the_bias_in_the_thickness_effect():
    truth = true_parameters("wsdot")["crack_initiation"]
    keys = ("formula", "scale", "distribution", "endogenous", "instruments")
    file = fitted(simulated("wsdot", 1200), **{key: truth[key] for key in keys})
    wanted = truth["parameters"]["overlay_mm"]

    corrected, error = estimates(file.fit)["overlay_mm"]
    uncorrected, small_error = estimates(file.variants["uncorrected"])["overlay_mm"]
    assert abs(corrected - wanted) < 2.5 * error
    assert uncorrected < wanted - 4 * small_error
    assert "overlay_mm" in estimates(file.variants["substitution"])

    # A what-if gets the corrected effect whole: its residual does not follow the thickness.
    lives = MODEL.predict(file.fit, pd.DataFrame({"overlay_mm": [50, 75]}))["median_esal"]
    assert lives[1] / lives[0] == pytest.approx(np.exp(25 * corrected))


def made_up_cycles(life, rows=900):
    """`life` takes a random generator and the overlays' thicknesses."""
    random = np.random.default_rng(3)
    thickness = random.uniform(20, 200, rows)
    lower = np.floor(life(random, thickness))
    return pd.DataFrame(
        {
            "overlay_mm": thickness,
            "min_temp_c": random.normal(size=rows),
            "start_year": random.integers(1990, 2010, rows),
            "site_id": np.arange(rows).astype(str),
            "_site": np.arange(rows),
            "_fold": np.arange(rows) % 5,
            "_cracked": True,
            "_lower_age": lower,
            "_upper_age": lower + 1,
            "_entry_age": 0.0,
        }
    )


def test_cross_validation_finds_the_distribution_and_the_one_term_that_bends():
    def life(random, thickness):
        return np.exp(
            2.5 - ((thickness - 110) / 90) ** 2 + 0.4 * random.normal(size=len(thickness))
        )

    chosen = choose(made_up_cycles(life), SUBJECT, LifetimeSettings()).specification

    assert chosen.distribution == "lognormal"
    assert chosen.formula == "ns(fill(overlay_mm), 3) + fill(min_temp_c)"
    assert chosen.levels == ()


def test_terms_with_no_effect_are_shrunk_hard_and_stay_straight():
    cycles = made_up_cycles(lambda random, thickness: 12 * random.weibull(2.5, len(thickness)))

    chosen = choose(cycles, SUBJECT, LifetimeSettings()).specification

    assert chosen.distribution == "weibull"
    assert chosen.shrinkage >= 400 and "ns(" not in chosen.formula


def test_cycles_that_start_at_a_surface_treatment_get_a_life_of_their_own():
    sealed = np.arange(900) % 3 == 0
    cycles = made_up_cycles(lambda random, _: np.where(sealed, 6, 12) * random.weibull(3, 900))
    cycles["start_reason"] = np.where(sealed, "surface_treatment", "overlay")

    chosen = choose(cycles, SUBJECT, LifetimeSettings(distribution="weibull", shrinkage=0))

    params = chosen.specification.fit(cycles).result.params
    assert params.filter(like="surface_treatment").item() == pytest.approx(np.log(0.5), abs=0.06)


def test_a_sample_takes_whole_sites_in_the_order_of_their_draws():
    cycles = pd.DataFrame({"_draw": np.repeat([0.9, 0.1, 0.5, 0.3], 3)})

    assert sample_sites(cycles, 4, least_sites=1)["_draw"].tolist() == [0.1] * 3 + [0.3] * 3


def test_later_surveys_run_from_the_last_sound_one_to_the_first_cracked_one():
    def network(years):
        surveys = yearly("A", 2001, alligator_pct=[0, 0, 1, 9, 20][:years])
        surveys += yearly("B", 2001, alligator_pct=[0, 8, 9, 12, 20][:years])
        return features_of(surveys=surveys, works=[work(name, "2000-07-01") for name in "AB"])

    earlier = network(2)
    rows = with_bounds(read_cycles(earlier, SUBJECT, []), "age")
    steps = later_surveys(network(5), earlier, 2002, SUBJECT, "age", rows)

    assert steps["site_id"].tolist() == ["A", "A"]
    assert steps["_found_cracked"].tolist() == [False, True]
    np.testing.assert_allclose(steps[["_previous", "_reached"]], [[0, 1], [1, 2]], atol=0.01)


@pytest.fixture(scope="module")
def small_agency():
    return simulated("ltpp", 12, seed=1, frailty=0.4)


def test_a_prior_lets_an_agency_with_too_few_events_have_a_model(small_agency, true_model):
    alone, updated = fitted(small_agency), fitted(small_agency, prior=true_model)
    prior, found = estimates(true_model.fit), estimates(updated.fit)

    assert alone.fit.status == "skipped" and "`prior`" in alone.fit.reason
    assert updated.fit.formula == TRUE_FORMULA
    assert found["asphalt_mm"][0] == pytest.approx(prior["asphalt_mm"][0], rel=0.5)
    assert "The prior was fitted to simulated data." in updated.fit.warnings


def test_a_priors_column_that_the_extract_lacks_stops_no_forecast(tables, small_agency):
    tables.execute("ALTER TABLE cycle_features ADD binder DOUBLE DEFAULT 0")
    try:
        tables.execute("UPDATE cycle_features SET binder = draw")
        prior = fitted(tables, formula="fill(binder)", distribution="weibull", frailty=False)
    finally:
        tables.execute("ALTER TABLE cycle_features DROP binder")

    file = fitted(small_agency, prior=prior)
    dates = forecast_dates(small_agency, 5)
    [projection] = MODEL.forecast(file, next(read_batches(small_agency, dates, ForecastSettings())))

    assert "The extract lacks these inputs of the prior: binder." in file.fit.warnings
    assert ((projection.mean > 0) & (projection.mean < 1)).any()


def test_the_update_moves_from_the_prior_to_the_local_data(tables, true_model):
    short_lived = Warehouse(threads=1)
    for name in ("cycle_features", "surveys"):
        short_lived.put(name, tables.frame(f"FROM {name}"))
    halved = ", ".join(f"{end}_age_yr / 2 AS {end}_age_yr" for end in ("lower", "upper", "entry"))
    short_lived.put("lifetimes", tables.frame(f"SELECT * REPLACE ({halved}) FROM lifetimes"))

    updated = fitted(short_lived, prior=true_model).fit

    row = pd.DataFrame({"is_overlay": [True]})
    lives = [MODEL.predict(fit, row)["median_age_yr"][0] for fit in (updated, true_model.fit)]
    assert lives[0] / lives[1] == pytest.approx(0.5, abs=0.03)
    error = updated.statistics["prior_local_factor_std_error"]
    assert abs(updated.statistics["prior_local_factor"] - 0.5) < 2 * error < 0.15


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "slab_cracking"}, "needs one of its own kind"),
        ({"scale": "esal"}, "The prior's scale is `age`"),
        ({"formula": "asphalt_mm"}, "Remove `formula`"),
        ({"instruments": ["min_temp_c"]}, "cannot be combined with instruments"),
        ({"rules": Rules(alligator_threshold_pct=10)}, "Use the same thresholds"),
    ],
)
def test_a_prior_that_means_something_else_is_refused(tables, true_model, settings, message):
    fit = fitted(tables, prior=true_model, **settings).fit

    assert fit.status == "failed" and message in fit.reason


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("asphalt_cm", "`asphalt_cm`, which is no column"),
        ("asphalt_mm + I(2 * asphalt_mm)", "collinear with `asphalt_mm`"),
        ("asphalt_mm + deflection_mm", "`deflection_mm` is blank in every cycle"),
    ],
)
def test_a_bad_formula_is_named(tables, formula, message):
    fit = fitted(tables, formula=formula, distribution="weibull").fit

    assert fit.predictor is None and message in fit.reason
