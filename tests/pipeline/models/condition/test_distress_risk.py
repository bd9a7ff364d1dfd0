import numpy as np
import pandas as pd
import pytest

from pavecast.models.condition.distress_risk import THRESHOLDS, RiskSettings
from pavecast.simulate.networks import draw_network
from pavecast.simulate.settings import SimulationSettings
from tests.pipeline.models.condition.networks import changed, exhibit, fitted, predicted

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
    few, again, many = (fitted(MODEL, small_mto, draws=n).fit for n in (1000, 1000, 100_000))

    errors = [exhibit(fit, "risks")["union_error"].iloc[0] for fit in (few, many)]
    assert few == again
    assert 9 < errors[0] / errors[1] < 11
    assert all(parameter.std_error > 0 for parameter in few.parameters)


def test_the_risk_rises_with_age(mto_models):
    found = predicted(mto_models[MODEL], material="HL3", aadt=30_000, age_yr=[2, 8, 13, 80])

    assert (np.diff(found["any_probability"][:3]) > 0.05).all()
    assert found["extrapolated"].tolist() == [False, False, False, True]


def test_a_distress_that_a_family_is_not_rated_for_has_no_chance_there(small_mto):
    unrated = """UPDATE observations SET rut_mm = NULL
        WHERE cycle_id IN (SELECT cycle_id FROM cycle_features WHERE material = 'DFC')"""

    file = fitted(MODEL, {"db": changed(small_mto["db"], unrated)}, families=["material"])

    chances = predicted(file, material=["DFC", "HL3"])["rut_mm_probability"]
    assert chances.isna().tolist() == [True, False]


def test_a_good_pci_is_not_taken_for_a_failure():
    with pytest.raises(ValueError, match="`pci` falls with wear"):
        RiskSettings(thresholds={"pci": 65, "rut_mm": 12})


def test_a_threshold_for_a_column_that_is_not_surveyed_is_named(small_mto):
    fit = fitted(MODEL, small_mto, thresholds={"rutting": 12}).fit

    assert fit.status == "skipped"
    assert "`rutting`" in fit.reason
