import numpy as np
import pytest

from pavecast.models.concrete.punchout_forecast import forecast
from pavecast.simulate.networks import true_parameters
from pavecast_models.errors import FitError
from tests.pipeline.models.condition.networks import (
    changed,
    exhibit,
    first_batch,
    fitted,
    predicted,
    score,
    simulated,
)

MODEL = "punchout"


@pytest.fixture(scope="module")
def tables():
    return simulated("ltpp", 1000)


@pytest.fixture(scope="module")
def file(tables):
    return fitted(MODEL, tables)


def refitted(tables, sql, prior=None):
    return fitted(MODEL, {"db": changed(tables["db"], sql)}, prior)


def test_the_pooled_law_and_the_single_law_recover_the_truth(file):
    truth = true_parameters("ltpp")[MODEL]["parameters"]

    for fit in (file.fit, file.variants["one_law"]):
        scale, shape = fit.parameters[:2]
        assert abs(scale.estimate + np.log(truth["rate"])) < 3 * scale.std_error < 0.15
        assert abs(shape.estimate - np.log(truth["shape"])) < 3 * shape.std_error < 0.15


@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
def test_forecasts_beat_a_steady_rate_and_their_intervals_hold(file, split):
    likelihood = score(file.fit, "log_likelihood", split)

    assert likelihood.value > likelihood.baseline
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


def test_data_that_score_a_fit_do_not_move_it(tables, file):
    more = "UPDATE observations SET punchout_count = punchout_count + 2 WHERE "
    unseen = {
        "unseen_sites_fit": "held_out",
        "later_years_fit": f"survey_date > '{tables['cutoff']}'",
    }

    for name, rows in unseen.items():
        fit = fitted(MODEL, tables | {"db": changed(tables["db"], more + rows)}).fit
        assert fit.statistics[name] == file.fit.statistics[name]
        assert fit.parameters != file.fit.parameters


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
    batch = first_batch(tables["db"])

    counts, limit = forecast(file, batch)

    so_far = batch.observations.groupby("row")["punchout_count"].max().reindex(counts.rows)
    assert set(batch.cycles["pavement_type"][counts.rows]) == {"continuous_concrete"}
    assert (counts.lower[:, 0] >= so_far.fillna(0)).all()
    assert (np.diff(counts.mean) >= -1e-9).all()
    assert (limit.mean[so_far >= 2] == 1).all()  # the limit on 152 m is 1.5 punchouts
