"""Zeros and stray values of a distress, on pavements that cannot show it."""

import numpy as np
import pandas as pd
import pytest

from pavecast.forecast.build import build_forecasts
from pavecast.forecast.settings import ForecastSettings
from pavecast.models.registry import get_model
from pavecast_contracts.measures import ONLY_ON
from pavecast_contracts.tables import PAVEMENT_TYPES
from pavecast_models.errors import FitError
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.networks import changed, fitted

YEARS = 6


def network(measure, **kinds):
    """From each pavement type's histories."""
    sections, surveys = [], []
    for kind, histories in kinds.items():
        for number, values in enumerate(histories):
            name = f"{kind} {number:02}"
            sections.append(
                {"section_id": name, "pavement_type": None if kind == "blank" else kind}
            )
            surveys += yearly(name, 2011, **{measure: list(values)}, iri_m_km=[1.0] * len(values))
    return {"sections": sections, "surveys": surveys}


def wearing(count):
    return 1 + 0.3 * np.arange(YEARS) + np.random.default_rng(1).normal(0, 0.05, (count, YEARS))


def published(db, models, folder):
    build_forecasts(db, models, ForecastSettings(), folder)
    return {path.stem: pd.read_parquet(path) for path in folder.glob("*.parquet")}


@pytest.mark.parametrize(
    ("measure", "own", "other"),
    [
        ("faulting_mm", "jointed_concrete", "asphalt"),
        ("faulting_mm", "jointed_concrete", "continuous_concrete"),
        ("cracked_slabs_pct", "jointed_concrete", "asphalt"),
        ("rut_mm", "asphalt", "jointed_concrete"),
    ],
)
def test_they_change_no_forecast_life_or_share(measure, own, other, tmp_path):
    strays = np.zeros((30, YEARS))
    if measure != "cracked_slabs_pct":  # a count of cracked slabs shows that a road has slabs
        strays[0, -1] = 20

    found = []
    for values in (strays, np.full(strays.shape, None)):
        db = features_of(
            **network(measure, **{own: wearing(20), "blank": wearing(3), other: values})
        )
        model = fitted(db, f"{measure}_forecast")
        found.append(published(db, {model.model: model}, tmp_path / str(len(found))))

    kinds = found[0]["forecasts"]["section_id"].str.split().str[0]
    assert set(kinds) == {own, "blank"}
    for view in ("forecasts", "remaining_life", "network_outlook", "network_condition"):
        pd.testing.assert_frame_equal(found[0][view], found[1][view], obj=view)


@pytest.mark.parametrize("measure", ONLY_ON)
def test_the_past_shares_count_the_declared_pavements(measure, tmp_path):
    db = features_of(**network(measure, asphalt=[[1.0]]))
    counted = []
    for kind in PAVEMENT_TYPES:
        typed = changed(db, f"UPDATE cycle_features SET pavement_type = '{kind}'")
        if measure in set(published(typed, {}, tmp_path)["network_condition"]["measure"]):
            counted.append(kind)

    assert tuple(counted) == ONLY_ON[measure]


@pytest.mark.parametrize("model", ["faulting_mm_forecast", "faulting_mm_effects"])
def test_a_network_with_nothing_else_is_told_why_it_has_no_model(model):
    fit = fitted(features_of(**network("faulting_mm", asphalt=wearing(20))), model).fit

    assert fit.status == "skipped"
    assert "only on jointed_concrete pavement" in fit.reason


def test_a_what_if_on_such_a_pavement_is_refused_with_the_reason():
    db, name = features_of(**network("rut_mm", asphalt=wearing(20))), "rut_mm_forecast"
    rows = pd.DataFrame({"pavement_type": ["composite", "jointed_concrete"], "years_ahead": 1})

    with pytest.raises(FitError, match=r"Row 2 .* only on asphalt"):
        get_model(name).predict(fitted(db, name).fit.predictor, rows.assign(rut_mm=3))


def test_the_effect_of_work_is_learnt_without_them():
    relieved = wearing(20) - 0.8 * (np.arange(YEARS) >= 3)
    states = []
    for values in (np.zeros((30, YEARS)), np.full((30, YEARS), None)):
        tables = network("faulting_mm", jointed_concrete=relieved, asphalt=values)
        works = [work(row["section_id"], "2014-01-01", "maintenance") for row in tables["sections"]]
        fit = fitted(features_of(works=works, **tables), "faulting_mm_effects").fit
        states.append(fit.predictor.state["kinds"])

    assert states[0] == states[1]
