import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pavecast_models import FitError, fit_random_effects
from pavecast_models.random_effects import RandomEffectsResult

METHODS = [{"method": "gls"}, {"method": "reml"}, {"method": "reml", "slope": "age"}]


def simulated(seed=0, sections=60, level_sd=0.5, slope_sd=0.1):
    random = np.random.default_rng(seed)
    section = np.repeat(np.arange(sections), random.integers(1, 8, sections))
    age, x = random.uniform(0, 10, len(section)), random.normal(size=len(section))
    own = random.normal(size=(2, sections))[:, section]
    y = 1 + 0.2 * age - x + level_sd * own[0] + slope_sd * own[1] * age
    y += random.normal(0, 0.3, len(section))
    return pd.DataFrame({"section_id": section.astype(str), "age": age, "x": x, "y": y})


@pytest.mark.parametrize("method", ["gls", "reml"])
def test_a_balanced_panel_gives_the_analysis_of_variance_worked_by_hand(method):
    # Means 2, 6 and 10: the mean squares are 32 between and 2 within, so (32 - 2) / 2 = 15.
    rows = pd.DataFrame({"section_id": list("aabbcc"), "y": [1, 3, 5, 7, 9, 11]})
    fit = fit_random_effects(rows, "y ~ 1", method=method)

    assert_allclose([fit.residual_variance, fit.group_variance], [2, 15], rtol=1e-8)
    assert_allclose([fit.params.iloc[0], fit.std_errors.iloc[0]], [6, np.sqrt(32 / 6)], rtol=1e-8)
    assert_allclose(fit.effects.level, np.array([-4, 0, 4]) * 30 / 32, atol=1e-8)


@pytest.mark.parametrize("options", METHODS)
def test_no_variance_between_sections_gives_ols(options):
    age = np.tile([0.0, 1, 2, 3], 20)
    noise = np.tile([1, -1, -1, 1], 20) * np.repeat(np.linspace(0.1, 1, 20), 4)
    rows = pd.DataFrame({"section_id": np.arange(80) // 4, "age": age, "y": 2 + age + noise})

    fit = fit_random_effects(rows, "y ~ age", **options)
    pooled = fit_random_effects(rows, "y ~ age", method="ols")
    assert not fit.effect_covariance.any()
    assert_allclose(fit.params, [2, 1])
    assert_allclose(fit.std_errors, pooled.std_errors, rtol=1e-12)


def test_reml_recovers_known_variances():
    fit = fit_random_effects(simulated(sections=4000), "y ~ age + x", method="reml", slope="age")

    assert_allclose(fit.params, [1, 0.2, -1], atol=0.02)
    assert_allclose(np.sqrt(np.diag(fit.effect_covariance)), [0.5, 0.1], rtol=0.05)

    fresh = simulated(seed=1, sections=2000)
    bounds = fit.predict_interval(fresh)
    assert fresh.y.between(bounds.lower, bounds.upper).mean() == pytest.approx(0.9, abs=0.015)


def test_hausman_notices_levels_that_follow_a_term():
    rows = simulated(sections=400, slope_sd=0)
    linked = rows.assign(y=rows.y + rows.groupby("section_id").x.transform("mean"))

    assert fit_random_effects(rows, "y ~ age + x").hausman.p_value > 0.01
    assert fit_random_effects(linked, "y ~ age + x").hausman.p_value < 1e-6


@given(st.integers(0, 10_000), st.sampled_from(METHODS), st.sampled_from([0, 0.1]))
def test_row_order_and_units_change_nothing(seed, options, slope_sd):
    rows = simulated(seed, slope_sd=slope_sd)
    moved = rows.sample(frac=1, random_state=seed)
    moved = moved.assign(age=moved.age * 1e7, x=moved.x + 1e5)

    fit = fit_random_effects(rows, "y ~ age + x", **options)
    other = fit_random_effects(moved, "y ~ age + x", **options)
    assert_allclose(other.params[1:] * [1e7, 1], fit.params[1:], rtol=1e-5)
    assert_allclose(other.predict(moved), fit.predict(rows)[moved.index], atol=1e-4)


@pytest.mark.parametrize("options", METHODS)
def test_a_result_is_frozen_and_survives_json(options):
    rows = simulated()
    fit = fit_random_effects(rows, "y ~ age + ns(x, 2)", **options)
    loaded = RandomEffectsResult.from_dict(json.loads(json.dumps(fit.to_dict(), allow_nan=False)))

    assert_allclose(loaded.predict(rows), fit.predict(rows))
    assert_allclose(fit.predict(rows.assign(section_id="new")), fit.predict(rows, effects=False))
    assert loaded.summary() == fit.summary()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.params = None


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ age + I(2 * age + 1)", {}, "collinear with .*`age`"),
        ("y ~ age + flat", {}, "`flat` is constant"),
        ("y ~ age + gap", {}, "`gap` is missing"),
        ("age + x", {}, "response"),
        ("section_id ~ x", {}, "one column of numbers"),
        ("flat ~ x", {}, "`flat` is constant"),
        ("by_section ~ x", {}, "does not vary within groups"),
        ("by_section ~ x", {"method": "reml"}, "does not vary within groups"),
        ("y ~ x", {"slope": "age"}, "needs method"),
        ("y ~ x", {"method": "reml", "slope": "flat"}, "`flat` is constant"),
        ("y ~ x", {"method": "ml"}, "Unknown method"),
        ("y ~ x", {"group": "gap"}, "`gap` is missing"),
        ("y ~ x", {"group": "road"}, "road"),
        ("y ~ x", {"group": "age"}, "too few"),
        ("y ~ x", {"cluster": "age"}, "whole groups"),
    ],
)
def test_a_refusal_names_its_cause(formula, options, message):
    rows = simulated().assign(flat=0.1, gap=lambda rows: rows.x.mask(rows.index == 3))
    rows["by_section"] = rows.section_id.astype(float)
    with pytest.raises(FitError, match=message):
        fit_random_effects(rows, formula, **options)


def test_hausman_is_the_same_when_terms_are_collinear_within_sections():
    random = np.random.default_rng(2)
    section, year = np.repeat(np.arange(80), 5), random.uniform(0, 9, 400)
    built, level = random.uniform(0, 20, 80)[section], random.normal(size=80)[section]
    frame = pd.DataFrame({"section_id": section, "year": year, "built": built, "age": year - built})
    frame["y"] = 0.3 * year + level + random.normal(size=400)

    collinear, apart = (
        fit_random_effects(frame, f"y ~ year + {term}").hausman for term in ("age", "built")
    )
    assert collinear.degrees_of_freedom == apart.degrees_of_freedom == 1
    assert collinear.statistic == pytest.approx(apart.statistic)


@pytest.mark.parametrize(("fitted", "asked"), [(int, float), (float, int), (int, str)])
def test_a_group_is_known_however_its_number_is_typed(fitted, asked):
    random = np.random.default_rng(1)
    rows = pd.DataFrame({"section_id": np.arange(60) // 6, "x": random.normal(size=60)})
    rows["y"] = rows["x"] + rows["section_id"] + random.normal(size=60)
    result = fit_random_effects(rows.astype({"section_id": fitted}), "y ~ x")

    for each in (result, type(result).from_dict(result.to_dict())):
        predicted = each.predict(rows.astype({"section_id": asked}))
        assert np.std(rows["y"] - predicted) < 1.1 < np.std(rows["y"] - each.predict(rows, False))
