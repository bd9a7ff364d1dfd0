from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pavecast.base.rules import Rules
from pavecast.models.cracking.crack_progression import MODEL
from pavecast.models.cracking.progression.histories import (
    Thresholds,
    visible_history,
    waits,
    with_stages,
)
from pavecast.simulate.networks import true_parameters
from pavecast_models.errors import FitError
from tests.pipeline.models.networks import (
    current_batch,
    estimates,
    fitted,
    score,
    simulated,
    trials_of,
)

TRUTH = true_parameters("wsdot")["crack_progression"]
FIVE = Thresholds(5, 5)


@pytest.fixture(scope="module")
def roads():
    return simulated("wsdot", 1_500)


@pytest.fixture(scope="module")
def file(roads):
    return fitted(roads, "crack_progression", trials_of(roads, [2020]))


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
    assert 0.82 < score(file.fit, "coverage_90", split).value < 0.97


def test_an_uncracked_surface_is_forecast_by_when_initiation_expects_it_to_crack(file, roads):
    batch = current_batch(roads)
    new = batch.take(np.flatnonzero(batch.cycles["surveys"] == 0))
    alone = file.fit.predictor.model_copy(deep=True)
    alone.state["structural"]["state"]["initiation"] = None

    [joined], [plain] = (MODEL.forecast(each, new) for each in (file.fit.predictor, alone))

    assert np.std(joined.mean[:, 10]) > 2 * np.std(plain.mean[:, 10])


def test_early_cracks_raise_the_chance_of_cracking_to_that_of_their_extent(file, roads):
    batch = current_batch(roads)
    extent, chance = MODEL.forecast(file.fit.predictor, batch)
    last = batch.observations.groupby("row")["alligator_pct"].last()

    crossed = extent.chance_above(5)[pd.Index(extent.rows).get_indexer(chance.rows)]
    assert len(chance.rows) > 10
    assert (last[chance.rows] > 0).all()
    assert (chance.mean >= crossed - 1e-9)[last[chance.rows] >= 2.5].all()


def test_an_unrated_cycle_is_forecast_only_if_its_age_is_known(file, roads):
    batch = current_batch(roads)
    unrated = replace(batch, observations=batch.observations.assign(alligator_pct=np.nan))
    ageless = replace(
        unrated,
        observations=unrated.observations.assign(age_yr=np.nan),
        age_yr=np.full(batch.age_yr.shape, np.nan),
    )

    [by_age] = MODEL.forecast(file.fit.predictor, unrated)

    assert by_age.rows.tolist() == np.flatnonzero(~np.isnan(batch.age_yr).any(axis=1)).tolist()
    assert MODEL.forecast(file.fit.predictor, ageless) == []


def test_concrete_gets_no_forecast_whether_or_not_it_is_rated(file, roads):
    batch = current_batch(roads)
    rated = replace(batch, cycles=batch.cycles.assign(pavement_type="jointed_concrete"))
    unrated = replace(rated, observations=batch.observations.assign(alligator_pct=np.nan))

    assert MODEL.forecast(file.fit.predictor, rated) == []
    assert MODEL.forecast(file.fit.predictor, unrated) == []


def test_the_threshold_makes_no_step_and_more_cracking_never_forecasts_less(file):
    extents = np.array([0, 0.4, 0.6, 2, 4.9, 5.1, 10, 30])
    rows = pd.DataFrame({"alligator_pct": extents, "years_ahead": 5})
    found = MODEL.predict(file.fit.predictor, rows)["expected_alligator_pct"]

    assert found.is_monotonic_increasing
    assert found[5] - found[4] < 1
    with pytest.raises(FitError, match="Row 1, column `alligator_pct`"):
        MODEL.predict(file.fit.predictor, rows.assign(alligator_pct=140))


def test_a_prior_gives_way_to_a_large_agency_s_data(file):
    db = simulated("wsdot", 600)
    db.execute("UPDATE observations SET time_yr = time_yr / 2")

    found = estimates(fitted(db, "crack_progression", prior=file).fit)

    assert found["median_rate_per_yr"][0] == pytest.approx(0.6, rel=0.08)


def test_a_prior_of_another_model_or_threshold_is_refused(file):
    db, rules = simulated("wsdot", 60), Rules(alligator_threshold_pct=10)
    other = file.model_copy(update={"fit": file.fit.model_copy(update={"predictor": None})})

    assert (
        "thresholds are 5%" in fitted(db, "crack_progression", prior=file, rules=rules).fit.reason
    )
    assert "fitted crack_progression" in fitted(db, "crack_progression", prior=other).fit.reason
