from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pavecast.base.contract import FitContext
from pavecast.base.rules import Rules
from pavecast.forecast.choice import Forecaster, project
from pavecast.history.batches import part_of
from pavecast.models.cracking.crack_progression import MODEL
from pavecast.models.cracking.progression.histories import (
    Thresholds,
    visible_history,
    waits,
    with_stages,
)
from pavecast.models.run import run_model
from pavecast.simulate.networks import true_parameters
from pavecast_models.errors import FitError
from tests.pipeline.models.cracking.studies import (
    altered,
    current_cycles,
    estimates,
    fitted,
    score,
    washington,
    with_status,
)

TRUTH = true_parameters("wsdot")["crack_progression"]
FIVE = Thresholds(5, 5)


@pytest.fixture(scope="module")
def tables():
    return washington(1_500)


@pytest.fixture(scope="module")
def initiation(tables):
    return fitted(
        "crack_initiation", tables, formula="min_temp_c", distribution="weibull", scale="esal"
    )


@pytest.fixture(scope="module")
def file(tables, initiation):
    return fitted("crack_progression", tables | {"needed": {"crack_initiation": initiation}})


def history(alligator, longitudinal=0.0, treatments=0):
    years = np.arange(len(alligator), dtype=float)
    columns = {
        "alligator_pct": alligator,
        "longitudinal_pct": longitudinal,
        "treatments": treatments,
    }
    return pd.DataFrame(columns).assign(cycle=0, time_yr=years, age_yr=years, cumulative_esal=years)


def test_stages_and_waits_worked_by_hand():
    rows = with_stages(history([0, 0, 0, 2, 9, 3], [0, 8, 0, 0, 0, 0]), FIVE)

    assert rows["stage"].tolist() == ["clean", *["showing"] * 3, "past", "past"]
    assert waits(rows)[["lower_yr", "upper_yr"]].to_numpy().tolist() == [
        [3, 4],
        [2, 3],
        [1, 2],
        [0, 1],
    ]


@pytest.mark.parametrize(
    ("surveys", "kept"),
    [
        (history([6, 20, 3, 25]), [6, 20, 3, 25]),
        (history([6, 20, 0, 1]), [0, 1]),
        (history([6, 20, 8, 9], treatments=[0, 0, 1, 1]), [8, 9]),
    ],
)
def test_a_history_starts_afresh_where_cracks_vanish_or_are_sealed(surveys, kept):
    visible = visible_history(surveys, FIVE)

    assert visible["alligator_pct"].tolist() == kept
    assert visible["age_yr"].isna().all() == (len(kept) < 4)


def test_it_recovers_the_simulated_law(file):
    found = estimates(file.fit)
    for term in ("median_rate_per_yr", "log_rate_sd", "noise_sd"):
        assert found[term][0] == pytest.approx(TRUTH[term], rel=0.08)
    assert found["onset_jump"][0] < 0.06


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_it_beats_the_drift_and_its_intervals_hold(file, split):
    error = score(file.fit, "rmse", split)

    assert file.fit.status == "validated"
    assert error.value < 0.85 * error.baseline
    assert 0.86 < score(file.fit, "coverage_90_past_threshold", split).value < 0.94
    assert score(file.fit, "coverage_90_before_threshold", split).value > 0.9


def test_a_surface_with_no_cracks_passes_the_threshold_when_initiation_says(
    file, initiation, tables
):
    batch = current_cycles(tables["db"])
    last = batch.observations.drop_duplicates("row", keep="last").set_index("row")
    clean = (last["alligator_pct"] == 0) & last["age_yr"].between(1, 5) & (last["treatments"] == 0)
    batch = part_of(batch, np.flatnonzero(clean.reindex(batch.cycles.index, fill_value=False)))

    [extent], [onset] = project(file, batch), project(initiation, batch)
    assert len(onset.rows) > 50
    assert np.ptp(onset.mean[:, -1]) > 0.3
    np.testing.assert_allclose(extent.chance_above(5)[onset.rows], onset.mean, atol=0.03)


def test_cracking_is_at_least_as_likely_as_passing_the_alligator_threshold(
    file, initiation, tables
):
    batch = current_cycles(tables["db"])
    forecaster = Forecaster({"crack_initiation": initiation, "crack_progression": file})
    extent, *published = (each.projection for each in forecaster.forecasts(batch))
    [onset] = project(initiation, batch)
    crossed = extent.chance_above(5)

    assert (crossed[onset.rows] > onset.mean + 0.1).any(axis=1).sum() > 20
    assert sorted(np.concatenate([each.rows for each in published])) == list(onset.rows)
    for chance in published:
        assert (chance.mean > crossed[chance.rows] - 0.03).all()
        assert (chance.mean >= onset.mean[np.searchsorted(onset.rows, chance.rows)]).all()
        assert ((chance.lower <= chance.mean) & (chance.mean <= chance.upper)).all()
        assert (np.diff(chance.mean) > -1e-9).all()


def test_cracks_found_after_a_seal_make_cracking_certain(file, initiation, tables):
    batch = current_cycles(tables["db"])
    sound = batch.lifetimes.loc[batch.lifetimes["upper_age_yr"].isna(), "row"]
    batch = part_of(batch, sound.to_numpy()[:5])
    last = ~batch.observations["row"].duplicated(keep="last")
    batch.observations.loc[last, ["alligator_pct", "treatments"]] = 30.0, 1

    forecaster = Forecaster({"crack_initiation": initiation, "crack_progression": file})
    _, *chances = (each.projection for each in forecaster.forecasts(batch))
    assert sum(len(chance.rows) for chance in chances) == 5
    assert all((chance.lower == 1).all() for chance in chances)


def test_an_uncracked_surface_beyond_the_initiation_s_data_is_flagged(file, tables):
    file = file.model_copy(deep=True)
    file.fit.predictor.state["initiation"]["status"] = "validated"
    batch = current_cycles(tables["db"])
    arctic = replace(batch, cycles=batch.cycles.assign(min_temp_c=-50.0))
    usual, strange = (project(file, each)[0].extrapolated[:, 1] for each in (batch, arctic))

    unsurveyed, cracked = batch.cycles["surveys"] == 0, project(file, batch)[0].lower[:, 0] > 5
    assert strange[unsurveyed].all()
    assert not usual[unsurveyed].any()
    assert (strange == usual)[cracked].all()


@pytest.mark.parametrize(("status", "basis"), [("validated", "model"), ("unvalidated", "baseline")])
def test_every_cycle_gets_a_rising_forecast_of_its_own(file, tables, status, basis):
    batch, file = current_cycles(tables["db"]), with_status(file, status)
    found, *_ = project(file, batch)

    assert found.basis == basis
    assert found.rows.tolist() == list(batch.cycles.index)
    assert (batch.cycles["surveys"] == 0).any()
    assert (np.diff(found.mean) > -1e-4).all()
    assert ((found.lower >= 0) & (found.lower <= found.mean) & (found.upper <= 100)).all()
    assert (found.chance_above(20) <= found.chance_above(5) + 1e-9).all()
    assert (found.chance_above(20)[found.lower > 20] > 0.93).all()
    assert (found.chance_above(20)[found.upper < 20] < 0.07).all()

    part, *_ = project(file, part_of(batch, found.rows[::50]))
    np.testing.assert_allclose(part.upper, found.upper[::50], atol=1e-6)


def test_concrete_and_unrated_cycles_get_no_forecast(file, tables):
    batch = current_cycles(tables["db"])

    unrated = batch.observations.assign(alligator_pct=np.nan)
    [only_new] = project(file, replace(batch, observations=unrated))
    assert (batch.cycles["surveys"][only_new.rows] == 0).all()
    assert not project(
        file, replace(batch, cycles=batch.cycles.assign(pavement_type="jointed_concrete"))
    )


def test_a_what_if_follows_the_logistic_curve(file):
    rows = pd.DataFrame({"alligator_pct": [10, 10, 4, 0], "years_ahead": [5, 40, 5, 5]})
    found = MODEL.predict(file.fit, rows)

    # logit(10%) + 5 years at 0.3 is logit(33%); the spread of rates raises the mean a little.
    assert found["expected_alligator_pct"][0] == pytest.approx(35.5, abs=1.5)
    assert found["expected_alligator_pct"][[3, 2, 0, 1]].is_monotonic_increasing
    assert found["extrapolated"].tolist() == [False, True, False, False]
    with pytest.raises(FitError, match="Row 1, column `alligator_pct`"):
        MODEL.predict(file.fit, rows.assign(alligator_pct=140))


def test_a_prior_serves_a_small_agency_and_gives_way_to_a_large_ones_data(file, tables):
    twice_as_fast = "UPDATE observations SET time_yr = time_yr / 2"
    few = "DELETE FROM observations WHERE section_id > (SELECT min(section_id) FROM sections)"
    small, large = altered(tables["db"], twice_as_fast, few), altered(tables["db"], twice_as_fast)

    def rate(db):
        fit = fitted("crack_progression", {"db": db, "prior": file}).fit
        return estimates(fit)["median_rate_per_yr"][0]

    alone = fitted("crack_progression", {"db": small}).fit
    assert alone.status == "skipped"
    assert "or a `prior`" in alone.reason
    assert 0.3 < rate(small) < 0.55
    assert rate(large) == pytest.approx(0.6, rel=0.05)


def test_a_prior_of_another_model_or_threshold_is_refused(file, initiation, tables):
    rules = Rules(alligator_threshold_pct=10)
    context = FitContext(tables["db"], MODEL.settings(), rules, prior=file)

    assert "thresholds are 5%" in run_model("crack_progression", context, "test").fit.reason
    other = fitted("crack_progression", {"db": tables["db"], "prior": initiation})
    assert "fitted crack_progression" in other.fit.reason
