"""What holds for every model of the registry, and for the general forecaster."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pavecast.backtest.referee import referee
from pavecast.base.contract import Training
from pavecast.base.projection import gathered
from pavecast.models.registry import MODULES, get_model
from pavecast_contracts.model_file import Predictor
from tests.pipeline.models.networks import current_batch, simulated, trials_of

# The simulated LTPP network has no condition index.
OF_CONDITION = ("condition_curve", "time_to_trigger", "distress_risk")
NAMES = [*MODULES, "rut_mm_forecast"]
PARTS = ("mean", "lower", "upper", "extrapolated")
CUTOFF = 2019
HELD_OUT = (
    "section_id IN (SELECT section_id FROM sections JOIN sites USING (site_id) WHERE held_out)"
)


def damage(hidden):
    """SQL that changes every kind of record for which `hidden(its year)` holds."""
    return (
        "UPDATE surveys SET iri_m_km = iri_m_km * 1.7, alligator_pct = alligator_pct / 3, "
        "longitudinal_pct = longitudinal_pct / 2, rut_mm = rut_mm * 2, pci = pci * 0.8, "
        "cracked_slabs_pct = cracked_slabs_pct / 2, "
        f"punchout_count = punchout_count * 2 WHERE {hidden('year(survey_date)')};"
        f"UPDATE traffic SET esal = esal * 3, aadt = aadt * 3 WHERE {hidden('year')};"
        f"UPDATE climate SET min_temp_c = min_temp_c - 9 WHERE {hidden('year')};"
        f"DELETE FROM works WHERE year(work_date) % 3 = 0 AND {hidden('year(work_date)')};"
    )


CHANGES = {
    None: None,
    "unseen_sites": damage(lambda year: HELD_OUT),
    "later_years": damage(lambda year: f"{year} > {CUTOFF}"),
}


@cache
def network(layout, changed=None):
    db = simulated(layout, 400, change=CHANGES[changed])
    return db, {trial.split: trial for trial in trials_of(db, [CUTOFF])}


def network_of(name, changed=None):
    return network("mto" if name in OF_CONDITION else "ltpp", changed)


@cache
def state(name):
    model = get_model(name)
    needed = {other: state(other) for other in model.needs}
    training = Training(network_of(name)[0], model.settings(), needed=needed)
    stages = model.first_stages(training) if model.first_stages else None
    return model.fit(replace(training, first_stages=stages))


@cache
def record(name, split, changed):
    db, trials = network_of(name, changed)
    model = get_model(name)
    needed = {other: record(other, split, changed) for other in model.needs}
    return referee(name, Training(db, model.settings()), [trials[split]], needed)


def tables(name, predictor, batch):
    projections = get_model(name).forecast(predictor, batch)
    return {
        (each.measure, part): gathered(projections, each.measure, part, batch)
        for each in projections
        for part in PARTS
    }


@cache
def forecasts(name):
    batch = current_batch(network_of(name)[0])
    return batch, tables(name, state(name), batch)


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_model_forecasts_as_the_fitted_one_did(name):
    batch, fitted = forecasts(name)
    stored = Predictor(**json.loads(state(name).model_dump_json()))

    assert fitted
    for key, values in tables(name, stored, batch).items():
        np.testing.assert_array_equal(values, fitted[key])


@pytest.mark.parametrize("name", NAMES)
def test_batches_and_the_order_of_rows_change_nothing(name):
    batch, whole = forecasts(name)
    covered = np.isfinite(next(iter(whole.values()))[:, 0])
    shuffled = np.random.default_rng(1).permutation(len(batch.cycles))

    for rows in (shuffled[:150], np.flatnonzero(covered)[:1], np.flatnonzero(~covered)[:3]):
        found = tables(name, state(name), batch.take(rows)) if len(rows) else {}
        for key, values in whole.items():
            part = found.get(key, np.full(values[rows].shape, np.nan))
            known = np.isfinite(whole[key[0], "mean"][rows])
            assert_allclose(part[known], values[rows][known], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_bounds_are_ordered_and_chances_are_chances(name):
    found = forecasts(name)[1]
    for measure in {measure for measure, _ in found}:
        known = np.isfinite(found[measure, "mean"]).all(axis=1)
        mean, lower, upper = (found[measure, part][known] for part in PARTS[:3])

        assert known.sum() > 10
        assert (lower <= upper + 1e-9).all()
        if measure != "punchout_count":  # the mean of a skewed count may lie beyond its bounds
            assert ((lower - 1e-9 <= mean) & (mean <= upper + 1e-9)).all()
        if measure.endswith("_probability"):
            assert ((lower >= 0) & (upper <= 1)).all()
            assert (np.diff(mean) >= -1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("split", ["unseen_sites", "later_years"])
@pytest.mark.parametrize("name", NAMES)
def test_what_a_scored_fit_must_not_see_changes_its_score_and_not_the_fit(name, split):
    before, after = (record(name, split, changed) for changed in (None, split))

    assert before.states
    assert before.states == after.states
    assert before.verdict.metrics != after.verdict.metrics
