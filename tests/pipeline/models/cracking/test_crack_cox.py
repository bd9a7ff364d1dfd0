import json

import numpy as np
import pandas as pd
import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast.models.cracking.crack_cox import MODEL
from pavecast.simulate.networks import simulate, true_parameters
from pavecast_contracts.layouts import Source
from pavecast_models.errors import FitError
from tests.pipeline.models.networks import (
    changed,
    current_batch,
    derive,
    estimates,
    fitted,
    score,
    simulated,
    trials_of,
)

TRUTH = true_parameters("wsdot")["crack_cox"]
INSTRUMENTED = {key: TRUTH[key] for key in ("formula", "endogenous", "instruments")}
ROAD = {
    "overlay_mm": 60,
    "material": "AA",
    "prior_alligator_pct": 20,
    "existing_asphalt_mm": 200,
    "untreated_base_mm": 250,
    "min_temp_c": 0,
}


@pytest.fixture(scope="module")
def tables():
    return simulated("wsdot", 1_500)


@pytest.fixture(scope="module")
def file(tables):
    return fitted(tables, "crack_cox", trials_of(tables, [2019]), **INSTRUMENTED)


def test_from_the_extracts_only_the_corrected_fit_recovers_the_thickness_effect(tmp_path):
    simulate("wsdot", tmp_path, 5_000, seed=1)
    db = Warehouse(threads=1)
    ingest(db, Source(layout="wsdot"), tmp_path)
    file = fitted(derive(db), "crack_cox", **INSTRUMENTED)

    corrected = estimates(file.fit)
    for term, truth in TRUTH["parameters"].items():
        assert abs(corrected[term][0] - truth) < 3 * corrected[term][1], term

    truth = TRUTH["parameters"]["overlay_mm"]
    uncorrected, error = estimates(file.variants["uncorrected"])["overlay_mm"]
    assert corrected["overlay_mm"][0] == pytest.approx(truth, rel=0.2)
    assert uncorrected - truth > 8 * error
    assert corrected["overlay_mm"][0] < estimates(file.variants["substitution"])["overlay_mm"][0]
    assert not any("Weak" in warning for warning in file.fit.warnings)


def test_a_true_model_beats_one_curve_and_is_calibrated_at_unseen_sites(file):
    ratio = score(file.fit, "observed_over_expected")
    likelihoods = [
        score(file.fit, "log_likelihood", each) for each in ("unseen_sites", "later_years")
    ]

    assert file.fit.status == "validated"
    assert all(each.value > each.baseline for each in likelihoods)
    assert abs(ratio.value - 1) < 3 * ratio.std_error


def test_every_watched_cycle_is_fitted_or_counted_out(file, tables):
    for fit in (file.fit, *file.variants.values()):
        left_out = sum(count for name, count in fit.counts.items() if name.startswith("left_out"))
        assert fit.counts["cycles"] + left_out == fit.counts["cycles_watched"]

    watched = tables.count("lifetimes")
    assert file.fit.counts["cycles_watched"] == watched
    assert file.variants["one_in_three"].counts["cycles_watched"] == pytest.approx(
        watched / 3, rel=0.05
    )


def test_a_useless_instrument_draws_a_warning(tables):
    noise = "ALTER TABLE cycle_features ADD COLUMN dice DOUBLE"
    rolled = "UPDATE cycle_features SET dice = draw"
    db = changed(tables, f"{noise}; {rolled}")
    fit = fitted(db, "crack_cox", formula="overlay_mm", instruments=["dice"]).fit

    assert any(warning.startswith("Weak instruments for `overlay_mm`") for warning in fit.warnings)
    assert any("cannot test this exclusion" in warning for warning in fit.warnings)


def test_a_mix_that_is_not_instrumented_is_called_uncorrected(file, tables):
    settings = {"formula": "overlay_mm + C(material)", "instruments": ["budget_index"]}
    partly = fitted(tables, "crack_cox", **settings).fit

    assert any(warning.startswith("`material` is not in") for warning in partly.warnings)
    assert not any("is not in `endogenous`" in warning for warning in file.fit.warnings)


def test_with_no_settings_it_takes_the_studys_terms_and_says_that_it_is_uncorrected(tables):
    db = changed(
        tables,
        "UPDATE lifetimes SET lower_esal = NULL, upper_esal = NULL, entry_esal = NULL;"
        "UPDATE cycle_features SET annual_esal = NULL, max_temp_c = 30",
    )
    file = fitted(db, "crack_cox")

    assert file.fit.statistics["scale"] == "age"
    assert file.fit.formula.startswith("overlay_mm")
    assert ["max_temp_c", "it is constant"] in file.fit.exhibits["left_out"].rows
    assert any(warning.startswith("Uncorrected") for warning in file.fit.warnings)
    assert file.variants["esal"].status == "skipped"


def test_where_no_cycle_was_watched_from_new_none_enters_late(tables):
    file = fitted(changed(tables, "UPDATE lifetimes SET predates_records = true"), "crack_cox")

    stored = json.loads(file.model_dump_json())["fit"]
    assert stored["statistics"]["left_truncated"] is False
    assert any("count from new" in warning for warning in stored["warnings"])


def test_a_default_term_that_differs_only_between_risk_sets_is_left_out(tables):
    late = "(SELECT cycle_id FROM cycle_features WHERE draw < 0.2)"
    later = ", ".join(f"{end}_esal = {end}_esal + 1e8" for end in ("lower", "upper", "entry"))
    db = changed(
        tables,
        f"UPDATE lifetimes SET {later}, predates_records = true WHERE cycle_id IN {late};"
        "UPDATE cycle_features SET max_temp_c = CASE WHEN draw < 0.2 THEN 20 ELSE 30 END",
    )

    reasons = dict(fitted(db, "crack_cox").fit.exhibits["left_out"].rows)

    assert "at risk together" in reasons["max_temp_c"]


def test_by_default_no_layer_raises_the_hazard_by_being_thicker(tables):
    db = changed(tables, "UPDATE cycle_features SET untreated_base_mm = 900 - untreated_base_mm")
    default, own = (
        fitted(db, "crack_cox", **settings).fit for settings in ({}, {"formula": TRUTH["formula"]})
    )

    assert estimates(default)["untreated_base_mm"][0] == 0 < estimates(own)["untreated_base_mm"][0]
    assert any("`untreated_base_mm` is held at zero" in warning for warning in default.warnings)


@pytest.mark.parametrize(
    ("settings", "status", "reason"),
    [
        ({"formula": "overlay_m"}, "skipped", "`overlay_m`, which is no column"),
        ({"formula": "overlay_mm + I(2 * overlay_mm)"}, "failed", "collinear"),
        ({"formula": "min_temp_c", "instruments": ["budget_index"]}, "skipped", "`endogenous`"),
        ({"sample_every": 500}, "skipped", "Too few events"),
    ],
)
def test_what_cannot_be_fitted_is_named(tables, settings, status, reason):
    fit = fitted(tables, "crack_cox", **settings).fit

    assert fit.status == status
    assert reason in fit.reason


def test_a_what_if_moves_the_hazard_by_the_thickness_effect_alone(file):
    rows = pd.DataFrame([ROAD, ROAD | {"overlay_mm": 85}]).assign(cumulative_esal=8e5)
    effect = np.exp(25 * estimates(file.fit)["overlay_mm"][0])
    prices = dict.fromkeys(TRUTH["instruments"], 0)
    built = rows.assign(built_overlay_mm=90, built_material="AA", **prices)

    averaged, own = (
        MODEL.predict(file.fit.predictor, rows),
        MODEL.predict(file.fit.predictor, built),
    )
    for thin, thick in (each.itertuples() for each in (averaged, own)):
        assert thick.hazard_ratio / thin.hazard_ratio == pytest.approx(effect)
        assert thick.crack_probability < thin.crack_probability
        assert (
            thin.lower_bound_esal < thin.expected_esal < thin.upper_bound_esal < thick.expected_esal
        )

    # The agency laid 90 mm where prices explain 65, so it saw a weak road.
    assert (own["hazard_ratio"] > 2 * averaged["hazard_ratio"]).all()


@pytest.mark.parametrize(
    "change", [{"overlay_mm": -5}, {"overlay_mm": None}, {"cumulative_esal": None}]
)
def test_a_bad_what_if_names_its_column(file, change):
    with pytest.raises(FitError, match=next(iter(change))):
        MODEL.predict(file.fit.predictor, pd.DataFrame([ROAD | change]))


def test_the_sensitivity_table_is_the_what_if_at_the_means(file):
    exhibit = file.fit.exhibits["sensitivity"]
    table = pd.DataFrame(exhibit.rows, columns=list(exhibit.columns))
    thickness = table[table["input"] == "overlay_mm"]
    found = MODEL.predict(file.fit.predictor, pd.DataFrame({"overlay_mm": thickness["value"]}))

    np.testing.assert_allclose(found["expected_esal"], thickness["mean"], rtol=1e-3)
    assert set(found["assumed"].iloc[0].split()) == set(ROAD) - {"overlay_mm"}
    assert len(thickness) == 5
    assert thickness["mean"].is_monotonic_increasing


def test_the_models_curve_lies_beside_the_nonparametric_ones(file):
    model, *others = (np.array(line.y) for line in file.fit.charts["survival"].series)

    assert model[-1] < 0.3
    assert all(np.abs(model - other).max() < 0.07 for other in others)


def test_forecasts_start_from_what_was_last_seen(file, tables):
    batch = current_batch(tables)
    batch.cycles.loc[::7, "budget_index"] = np.nan
    [found] = MODEL.forecast(file.fit.predictor, batch)

    lives = batch.lifetimes.set_index("row").reindex(found.rows)
    cracked = lives["upper_age_yr"].notna().to_numpy()
    just_seen = np.isclose(lives["lower_age_yr"], batch.age_yr[found.rows, 0], atol=0.01) & ~cracked
    assert (found.mean[cracked] == 1).all()
    assert just_seen.any()
    assert found.mean[just_seen, 0].max() < 0.01
    assert (np.diff(found.mean) >= 0).all()
    assert ((found.lower <= found.mean) & (found.mean <= found.upper)).all()
    assert (found.rows % 7 == 0).any()


def test_a_forecast_under_a_surface_treatment_is_flagged(file, tables):
    batch = current_batch(tables)
    sound = batch.lifetimes.loc[batch.lifetimes["upper_age_yr"].isna(), "row"]

    def flagged(sealed):
        batch.lifetimes["ended_by_work"] = sealed
        [found] = MODEL.forecast(file.fit.predictor, batch)
        return found.extrapolated[np.isin(found.rows, sound) & (found.mean[:, 0] < 1), 0].mean()

    assert flagged(False) < 0.2
    assert flagged(True) == 1
