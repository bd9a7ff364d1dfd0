import numpy as np
import pandas as pd
import pytest

from pavecast.base.rules import Rules
from pavecast.models.cracking.crack_initiation import MODEL
from pavecast.simulate.networks import true_parameters
from pavecast_models.lifetime import fit_lifetime
from tests.pipeline.models import networks
from tests.pipeline.models.networks import changed, current_batch, estimates, score, simulated
from tests.pipeline.models.reading import exhibit

TRUE_FORMULA = true_parameters("ltpp")["crack_initiation"]["formula"]


def fitted(db, model="crack_initiation", **settings):
    return networks.fitted(db, model, **settings)


def test_the_default_fit_recovers_the_simulated_law(true_model):
    truth = true_parameters("ltpp")["crack_initiation"]
    wanted = truth["parameters"] | {"Log(scale)": -np.log(truth["shape"]), "frailty_sd": 0.4}
    found = estimates(true_model.fit)

    for term, value in wanted.items():
        assert abs(found[term][0] - value) < 3 * found[term][1], term


def test_a_true_model_beats_one_curve_and_keeps_its_scored_fit(true_model):
    likelihood = score(true_model.fit, "log_likelihood")

    assert likelihood.value > likelihood.baseline
    assert true_model.variants["training_sites"].counts["sites"] < true_model.fit.counts["sites"]


def test_overlays_and_new_roads_are_told_apart_by_the_log_rank_test(true_model):
    assert exhibit(true_model.fit, "log_rank")["p_value"]["start_reason"] < 0.01


def test_the_counts_are_those_of_the_lifetimes_table(tables, true_model):
    [wanted] = tables.records(
        "SELECT count(*) AS cycles, count(upper_age_yr) AS events, "
        "count_if(censoring = 'left') AS left_censored, "
        "count_if(ended_by_work) AS overlaid_before_cracking "
        "FROM lifetimes WHERE event = 'cracking'"
    )

    assert wanted.items() <= true_model.variants["untruncated"].counts.items()
    counts = true_model.fit.counts
    assert counts["cycles"] + counts["left_out_predating_records"] == wanted["cycles"]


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
    lives = MODEL.predict(file.fit.predictor, pd.DataFrame({"overlay_mm": [50, 75]}))["median_esal"]
    assert lives[1] / lives[0] == pytest.approx(np.exp(25 * corrected))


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
    with_binder = changed(
        tables,
        "ALTER TABLE cycle_features ADD binder DOUBLE; UPDATE cycle_features SET binder = draw",
    )
    prior = fitted(with_binder, formula="fill(binder)", distribution="weibull", frailty=False)

    file = fitted(small_agency, prior=prior)
    [projection] = MODEL.forecast(file.fit.predictor, current_batch(small_agency))

    assert "The extract lacks these inputs of the prior: binder." in file.fit.warnings
    assert ((projection.mean > 0) & (projection.mean < 1)).any()


def test_the_update_moves_from_the_prior_to_the_local_data(tables, true_model):
    halved = ", ".join(f"{end}_age_yr = {end}_age_yr / 2" for end in ("lower", "upper", "entry"))
    short_lived = changed(tables, f"UPDATE lifetimes SET {halved}")

    updated = fitted(short_lived, prior=true_model).fit

    row = pd.DataFrame({"is_overlay": [True]})
    lives = [
        MODEL.predict(fit.predictor, row)["median_age_yr"][0] for fit in (updated, true_model.fit)
    ]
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
