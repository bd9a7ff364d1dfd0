from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pavecast.base.contract import Event
from pavecast.history.features.lifetimes import reached
from pavecast.models.condition.distress_risk import THRESHOLDS, RiskSettings
from pavecast.simulate.networks import draw_network
from pavecast.simulate.settings import SimulationSettings
from tests.pipeline.models.networks import (
    changed,
    current_batch,
    fitted,
)
from tests.pipeline.models.reading import exhibit, predicted, projected

MODEL = "distress_risk"


def true_shares():
    """Counted directly, by the true family, in a larger network that the fit has not seen."""
    network = draw_network("mto", 8000, seed=2, settings=SimulationSettings(gaps=0))
    surveys, cycles = network.tables["surveys"], network.cycles.sort_values("start_date")
    rows = pd.merge_asof(
        surveys.sort_values("survey_date"),
        cycles,
        left_on="survey_date",
        right_on="start_date",
        by="section_id",
    )
    past = rows[list(THRESHOLDS)] > pd.Series(THRESHOLDS)
    past = past.add_suffix("_probability").assign(union=past.any(axis=1))
    return past.groupby([rows["material"], rows["aadt_class"]]).mean()


def test_each_familys_risks_are_recovered(mto_models, mto_truth):
    truth = true_shares().loc[pd.MultiIndex.from_frame(mto_truth[["material", "aadt_class"]])]

    table = exhibit(mto_models[MODEL].fit, "risks").loc[mto_truth.index]

    misses = table[truth.columns] - truth.to_numpy()
    assert (misses["union"].abs() < 3 * table["observed_error"]).all()
    assert (misses.mean().abs() < 0.01).all()
    assert (table["union"] > 1.2 * table["largest"]).all()


def test_the_draws_are_seeded_and_more_of_them_shrink_the_stated_error(small_mto):
    few, again, many = (
        fitted(small_mto, MODEL, families=[], draws=n).fit for n in (1000, 1000, 100_000)
    )

    errors = [exhibit(fit, "risks")["union_error"].iloc[0] for fit in (few, many)]
    assert few == again
    assert 9 < errors[0] / errors[1] < 11
    assert all(parameter.std_error > 0 for parameter in few.parameters)


def test_the_chance_within_a_cycle_is_the_share_of_whole_histories_that_fail(mto, mto_models):
    """Counted in cycles that were watched from new for 8 years, before any is resurfaced."""
    past = " OR ".join(f"{name} > {limit}" for name, limit in THRESHOLDS.items())
    share = mto.value(
        f"""SELECT avg(failed::INT) FROM (
            SELECT bool_or(age_yr <= 8.5 AND coalesce({past}, false)) AS failed FROM observations
            GROUP BY cycle_id HAVING min(age_yr) < 2 AND max(age_yr) > 7.5)"""
    )

    network = exhibit(fitted(mto, MODEL, families=[], cycle_yr=8).fit, "whole_cycle").iloc[0]

    assert network["any"] == pytest.approx(share, abs=0.02)
    assert 0 < network["largest"] < network["any"]


def test_a_cycle_lasts_its_familys_mean_time_to_the_trigger(mto_models, mto_truth):
    fit = mto_models[MODEL].fit
    table = exhibit(fit, "whole_cycle").loc[mto_truth.index]
    family = table.loc["HL3 / aadt 25,000 to 50,000"]

    found = predicted(mto_models[MODEL], material="HL3", aadt=30_000, age_yr=[family["cycle_yr"]])

    assert table["cycle_yr"].to_numpy() == pytest.approx(mto_truth["mean_yr"], rel=0.06)
    assert (table["any"] > exhibit(fit, "risks")["union"][mto_truth.index]).all()
    assert found["distress_probability"][0] == pytest.approx(family["any"], abs=1e-3)
    assert (fit.status, fit.measure) == ("validated", "distress_probability")


def test_a_value_on_its_threshold_has_not_passed_it(mto, mto_models):
    batch, file = current_batch(mto), mto_models[MODEL]
    sound = batch.observations.assign(**dict.fromkeys(THRESHOLDS, 0.0), after_treatment=False)
    event = Event("distress_probability", THRESHOLDS, strictly=True)

    for rut_mm, has_failed in ((12.0, False), (12.01, True)):
        surveys = sound.assign(rut_mm=rut_mm)
        [found] = projected(file, replace(batch, observations=surveys, age_yr=0 * batch.age_yr))

        assert set(found.mean[np.isin(found.rows, surveys["row"]), 0]) == {float(has_failed)}
        assert set(reached(surveys, event)) == {has_failed}


def test_without_ages_the_yearly_risks_stand_alone(small_mto):
    ageless = "UPDATE observations SET age_yr = NULL; UPDATE cycle_features SET start_date = NULL"

    fit = fitted(changed(small_mto, ageless), MODEL, families=[]).fit

    assert list(fit.exhibits) == ["risks"]
    assert "No risk over a whole cycle" in fit.warnings[-1]


def test_the_risk_rises_with_age(mto_models):
    found = predicted(mto_models[MODEL], material="HL3", aadt=30_000, age_yr=[2, 8, 13, 80])

    assert (np.diff(found["any_probability"][:3]) > 0.05).all()
    assert found["extrapolated"].tolist() == [False, False, False, True]


def test_a_distress_that_a_family_is_not_rated_for_has_no_chance_there(small_mto):
    unrated = """UPDATE observations SET rut_mm = NULL
        WHERE cycle_id IN (SELECT cycle_id FROM cycle_features WHERE material = 'DFC')"""

    file = fitted(changed(small_mto, unrated), MODEL, families=["material"])

    chances = predicted(file, material=["DFC", "HL3"])["rut_mm_probability"]
    assert chances.isna().tolist() == [True, False]


def test_a_good_pci_is_not_taken_for_a_failure():
    with pytest.raises(ValueError, match="`pci` falls with wear"):
        RiskSettings(thresholds={"pci": 65, "rut_mm": 12})


def test_a_threshold_for_a_column_that_is_not_surveyed_is_named(small_mto):
    fit = fitted(small_mto, MODEL, thresholds={"rutting": 12}).fit

    assert fit.status == "skipped"
    assert "`rutting`" in fit.reason
