import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pavecast import open_release
from pavecast.base.projection import gathered
from pavecast.models.cracking.crack_initiation import MODEL
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.what_if import local_factor
from pavecast_models.errors import FitError
from tests.pipeline.models.networks import current_batch, estimates

ROAD = {"asphalt_mm": 200, "is_overlay": 1, "annual_esal": 300_000, "freeze_thaw_cycles": 60}


def drawn_lives(fit, count):
    """Lives of roads like ROAD at new sites, from the published parameters alone."""
    value = {term: estimate for term, (estimate, _) in estimates(fit).items()}
    terms = {"Intercept": 1, "log(annual_esal)": np.log(ROAD["annual_esal"]), **ROAD}
    location = sum(value.get(term, 0) * size for term, size in terms.items())
    random = np.random.default_rng(1)
    frailty = random.normal(0, value["frailty_sd"], count)
    return np.exp(location + frailty) * random.weibull(np.exp(-value["Log(scale)"]), count)


@pytest.fixture(scope="module")
def batch(tables):
    return current_batch(tables)


def test_a_what_if_agrees_with_lives_drawn_from_the_parameters(true_model):
    lives = drawn_lives(true_model.fit, 400_000)
    found = MODEL.predict(
        true_model.fit.predictor, pd.DataFrame([ROAD | {"age_yr": 12, "sound_age_yr": 8}])
    )

    wanted = {
        "expected_age_yr": lives.mean(),
        "median_age_yr": np.median(lives),
        "lower_age_yr": np.quantile(lives, 0.05),
        "upper_age_yr": np.quantile(lives, 0.95),
        "crack_probability": np.mean(lives[lives > 8] <= 12),
    }
    assert found.iloc[0][list(wanted)].to_dict() == pytest.approx(wanted, rel=0.01)
    assert found["assumed"][0] == "" and not found["extrapolated"][0]


def test_inputs_that_are_left_out_or_out_of_range_are_named(true_model):
    found = MODEL.predict(true_model.fit.predictor, pd.DataFrame({"asphalt_mm": [200, 1400]}))

    assert found["assumed"][0] == "is_overlay annual_esal freeze_thaw_cycles"
    assert found["extrapolated"].tolist() == [False, True]


@pytest.mark.parametrize("column", ["asphalt_mm", "age_yr", "local_factor"])
def test_a_negative_input_is_refused(true_model, column):
    with pytest.raises(FitError, match=f"`{column}` must be .* row 1 has -3"):
        MODEL.predict(true_model.fit.predictor, pd.DataFrame([ROAD | {column: -3}]))


def test_a_known_site_narrows_the_life(tables, true_model):
    site = tables.value("SELECT mode(site_id) FROM lifetimes JOIN cycle_features USING (cycle_id)")
    found = MODEL.predict(
        true_model.fit.predictor, pd.DataFrame(ROAD | {"site_id": [site, "elsewhere"]})
    )
    widths = found["upper_age_yr"] / found["lower_age_yr"]

    assert found["informed_by"].tolist() == ["site", ""]
    assert widths[0] < widths[1]


def test_the_local_factor_recovers_a_known_shortening_despite_censoring(true_model):
    lives = 0.7 * drawn_lives(true_model.fit, 3000)
    bounds = {
        "lower_age_yr": np.minimum(np.floor(lives), 6),
        "upper_age_yr": np.where(lives < 6, np.ceil(lives), np.nan),
    }
    found = local_factor(true_model.fit, pd.DataFrame(ROAD | bounds))
    both = MODEL.predict(true_model.fit.predictor, pd.DataFrame(ROAD | {"local_factor": [1, 0.7]}))

    assert found.lower < 0.7 < found.upper < 0.75
    assert both["median_age_yr"][1] == pytest.approx(0.7 * both["median_age_yr"][0])


def chances(model, batch, part="mean"):
    return gathered(MODEL.forecast(model.fit.predictor, batch), "crack_probability", part, batch)


def test_forecasts_are_certain_once_cracked_and_absent_for_concrete(true_model, batch):
    found = chances(true_model, batch)
    cracked = batch.lifetimes.query("event == 'cracking' and censoring != 'right'")["row"]
    concrete = batch.cycles["pavement_type"].str.endswith("concrete")
    given = np.isfinite(found).all(axis=1)

    assert len(cracked) and (chances(true_model, batch, "lower")[cracked] == 1).all()
    assert concrete.any() and not given[concrete].any()
    assert given[~concrete & batch.cycles["start_date"].notna()].all()
    assert (np.diff(found[given]) >= -1e-12).all()


def test_cracks_found_after_the_watch_has_ended_make_cracking_certain(true_model, batch):
    sound = batch.lifetimes.query("event == 'cracking' and censoring == 'right'")["row"]
    sealed = batch.take(sound.to_numpy()[:2])
    sealed.observations[["alligator_pct", "longitudinal_pct"]] = 0.0
    sealed.observations.loc[sealed.observations.index[-1], "longitudinal_pct"] = 5.0

    assert list(chances(true_model, sealed)[:, 0] == 1) == [False, True]


def test_a_forecast_starts_from_the_last_sound_survey_and_mostly_trusts_the_job(true_model, batch):
    sound = batch.lifetimes.query("event == 'cracking' and censoring == 'right'").iloc[0]
    alone = batch.take(np.array([sound["row"]]))
    model = LifePredictor.read(true_model.fit.predictor)

    def survivals(life):
        effects = life.spread[0] * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
        law = stats.weibull_min(1 / life.scale, scale=np.exp(life.location[0] + effects))
        return law.sf(alone.age_yr[0, 3]), law.sf(sound["lower_age_yr"])

    # The job's effect already holds this cycle's survival. A stranger's must learn from it.
    later, so_far = survivals(model.own_life(alone.cycles))
    by_job = 1 - later / so_far
    later, so_far = survivals(model.result.life(alone.cycles))
    wanted = 0.75 * by_job.mean() + 0.25 * (1 - later.mean() / so_far.mean())

    assert chances(true_model, alone)[0, 3] == pytest.approx(wanted, rel=2e-3)
    assert chances(true_model, alone, "lower")[0, 3] < np.quantile(by_job, 0.1)
    assert chances(true_model, alone, "upper")[0, 3] > np.quantile(by_job, 0.9)


def test_the_manuals_plain_sql_gives_the_models_own_prediction(demo_project):
    page = Path(__file__).parents[4] / "docs" / "models" / "lifetimes.md"
    blocks = re.findall(r"^```sql\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    [query] = [block for block in blocks if "expected_age_yr" in block]
    release = open_release(demo_project)

    predicted = release.models["ltpp"]["crack_initiation"].predict(ROAD)
    by_hand = release.query(query)["expected_age_yr"][0]
    assert by_hand == pytest.approx(predicted["expected_age_yr"][0], rel=1e-9)
