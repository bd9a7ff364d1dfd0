import numpy as np
import pandas as pd
import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.history.batches import part_of
from pavecast.ingest.raw.ingest import ingest
from pavecast.models.cracking.crack_cox import MODEL
from pavecast.simulate.networks import simulate, true_parameters
from pavecast_contracts.layouts import Source
from pavecast_models.errors import FitError
from tests.pipeline.models.cracking.studies import (
    altered,
    current_cycles,
    derive,
    estimates,
    fitted,
    score,
    washington,
    with_status,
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
    return washington(1_500)


@pytest.fixture(scope="module")
def file(tables):
    return fitted("crack_cox", tables, **INSTRUMENTED)


def test_from_the_extracts_only_the_corrected_fit_recovers_the_thickness_effect(tmp_path):
    simulate("wsdot", tmp_path, 5_000, seed=1)
    db = Warehouse(threads=1)
    ingest(db, Source(layout="wsdot"), tmp_path)
    file = fitted("crack_cox", {"db": derive(db)}, **INSTRUMENTED)

    corrected = estimates(file.fit)
    for term, truth in TRUTH["parameters"].items():
        assert abs(corrected[term][0] - truth) < 3 * corrected[term][1], term

    truth = TRUTH["parameters"]["overlay_mm"]
    uncorrected, error = estimates(file.variants["uncorrected"])["overlay_mm"]
    assert corrected["overlay_mm"][0] == pytest.approx(truth, rel=0.2)
    assert uncorrected - truth > 8 * error
    assert corrected["overlay_mm"][0] < estimates(file.variants["substitution"])["overlay_mm"][0]
    assert not any("Weak" in warning for warning in file.fit.warnings)


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_a_true_model_beats_one_curve_and_is_calibrated(file, split):
    likelihood, ratio = (
        score(file.fit, name, split) for name in ("log_likelihood", "observed_over_expected")
    )

    assert file.fit.status == "validated"
    assert likelihood.value > likelihood.baseline
    assert abs(ratio.value - 1) < 3 * ratio.std_error
    assert 0.86 < score(file.fit, "coverage_90", split).value < 0.94


def test_every_watched_cycle_is_fitted_or_counted_out(file, tables):
    for fit in (file.fit, *file.variants.values()):
        left_out = sum(count for name, count in fit.counts.items() if name.startswith("left_out"))
        assert fit.counts["cycles"] + left_out == fit.counts["cycles_watched"]

    watched = tables["db"].count("lifetimes")
    assert file.fit.counts["cycles_watched"] == watched
    assert file.variants["one_in_three"].counts["cycles_watched"] == pytest.approx(
        watched / 3, rel=0.05
    )


def test_a_useless_instrument_draws_a_warning(tables):
    noise = "ALTER TABLE cycle_features ADD COLUMN dice DOUBLE"
    rolled = "UPDATE cycle_features SET dice = draw"
    db = altered(tables["db"], noise, rolled)
    fit = fitted("crack_cox", {"db": db}, formula="overlay_mm", instruments=["dice"]).fit

    assert any(warning.startswith("Weak instruments for `overlay_mm`") for warning in fit.warnings)
    assert any("cannot test this exclusion" in warning for warning in fit.warnings)


def test_a_mix_that_is_not_instrumented_is_called_uncorrected(file, tables):
    settings = {"formula": "overlay_mm + C(material)", "instruments": ["budget_index"]}
    partly = fitted("crack_cox", {"db": tables["db"]}, **settings).fit

    assert any(warning.startswith("`material` is not in") for warning in partly.warnings)
    assert not any("is not in `endogenous`" in warning for warning in file.fit.warnings)


def test_held_out_sites_do_not_reach_the_scored_fit_or_its_first_stages(file, tables):
    db = altered(
        tables["db"], "UPDATE cycle_features SET budget_index = -budget_index WHERE held_out"
    )
    changed = fitted("crack_cox", {"db": db}, **INSTRUMENTED).fit

    assert changed.statistics["unseen_sites_fit"] == file.fit.statistics["unseen_sites_fit"]
    assert estimates(changed) != estimates(file.fit)


def test_with_no_settings_it_takes_the_studys_terms_and_says_that_it_is_uncorrected(tables):
    db = altered(
        tables["db"],
        "UPDATE lifetimes SET lower_esal = NULL, upper_esal = NULL, entry_esal = NULL",
        "UPDATE cycle_features SET annual_esal = NULL, max_temp_c = 30",
    )
    file = fitted("crack_cox", {"db": db})

    assert file.fit.statistics["scale"] == "age"
    assert file.fit.formula.startswith("overlay_mm")
    assert ["max_temp_c", "it is constant"] in file.fit.exhibits["left_out"].rows
    assert any(warning.startswith("Uncorrected") for warning in file.fit.warnings)
    assert file.variants["esal"].status == "skipped"


def test_a_model_of_esals_must_beat_the_calendar(tables):
    scrambled = "(1 + hash(cycle_id) % 50)"
    db = altered(
        tables["db"],
        f"UPDATE lifetimes SET lower_esal = lower_esal * {scrambled}",
        f"UPDATE lifetimes SET upper_esal = upper_esal * {scrambled}",
    )
    fit = fitted("crack_cox", {"db": db}, formula="min_temp_c").fit

    assert fit.status == "unvalidated"
    assert "one curve in age" in fit.reason


@pytest.mark.parametrize(
    ("settings", "status", "reason"),
    [
        ({"formula": "overlay_m"}, "failed", "Did you mean `overlay_mm`"),
        ({"formula": "overlay_mm + I(2 * overlay_mm)"}, "failed", "collinear"),
        ({"formula": "min_temp_c", "instruments": ["budget_index"]}, "failed", "`endogenous`"),
        ({"sample_every": 500}, "skipped", "Too few events"),
    ],
)
def test_what_cannot_be_fitted_is_named(tables, settings, status, reason):
    fit = fitted("crack_cox", {"db": tables["db"]}, **settings).fit

    assert fit.status == status
    assert reason in fit.reason


def test_a_what_if_moves_the_hazard_by_the_thickness_effect_alone(file):
    rows = pd.DataFrame([ROAD, ROAD | {"overlay_mm": 85}]).assign(cumulative_esal=8e5)
    effect = np.exp(25 * estimates(file.fit)["overlay_mm"][0])
    prices = dict.fromkeys(TRUTH["instruments"], 0)
    built = rows.assign(built_overlay_mm=90, built_material="AA", **prices)

    averaged, own = MODEL.predict(file.fit, rows), MODEL.predict(file.fit, built)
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
        MODEL.predict(file.fit, pd.DataFrame([ROAD | change]))


def test_the_sensitivity_table_is_the_what_if_at_the_means(file):
    exhibit = file.fit.exhibits["sensitivity"]
    table = pd.DataFrame(exhibit.rows, columns=list(exhibit.columns))
    thickness = table[table["input"] == "overlay_mm"]
    found = MODEL.predict(file.fit, pd.DataFrame({"overlay_mm": thickness["value"]}))

    np.testing.assert_allclose(found["expected_esal"], thickness["mean"], rtol=1e-3)
    assert set(found["assumed"].iloc[0].split()) == set(ROAD) - {"overlay_mm"}
    assert len(thickness) == 5
    assert thickness["mean"].is_monotonic_increasing


def test_the_models_curve_lies_beside_the_nonparametric_ones(file):
    model, *others = (np.array(line.y) for line in file.fit.charts["survival"].series)

    assert model[-1] < 0.3
    assert all(np.abs(model - other).max() < 0.07 for other in others)


@pytest.mark.parametrize(("status", "basis"), [("validated", "model"), ("unvalidated", "baseline")])
def test_forecasts_start_from_what_was_last_seen(file, tables, status, basis):
    batch = current_cycles(tables["db"])
    batch.cycles.loc[::7, "budget_index"] = np.nan
    [found] = MODEL.forecast(with_status(file, status), batch)

    lives = batch.lifetimes.set_index("row").reindex(found.rows)
    cracked = lives["upper_age_yr"].notna().to_numpy()
    just_seen = np.isclose(lives["lower_age_yr"], batch.age_yr[found.rows, 0], atol=0.01) & ~cracked
    assert found.basis == basis
    assert (found.mean[cracked] == 1).all()
    assert just_seen.any()
    assert found.mean[just_seen, 0].max() < 0.01
    assert (np.diff(found.mean) >= 0).all()
    assert ((found.lower <= found.mean) & (found.mean <= found.upper)).all()
    assert (found.rows % 7 == 0).any()

    [part] = MODEL.forecast(with_status(file, status), part_of(batch, found.rows[:9]))
    np.testing.assert_allclose(part.mean, found.mean[:9])


def test_a_forecast_under_a_surface_treatment_is_flagged(file, tables):
    batch = current_cycles(tables["db"])
    sound = batch.lifetimes.loc[batch.lifetimes["upper_age_yr"].isna(), "row"]

    def flagged(sealed):
        batch.lifetimes["ended_by_work"] = sealed
        [found] = MODEL.forecast(file, batch)
        return found.extrapolated[np.isin(found.rows, sound) & (found.mean[:, 0] < 1), 0].mean()

    assert flagged(False) < 0.2
    assert flagged(True) == 1
