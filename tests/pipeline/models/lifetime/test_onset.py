import numpy as np
import pytest

from pavecast import open_release
from pavecast.models.registry import get_model
from pavecast.settings import Network
from pavecast.simulate.networks import simulate
from tests.pipeline.models.networks import current_batch, estimates, fitted, simulated
from tests.projects import pavecast, rows

LAW = {"formula": "asphalt_mm + is_overlay", "distribution": "weibull"}


@pytest.fixture(scope="module")
def roads():
    """An agency's own columns: one that rises with the cracking, and one that falls with it."""
    change = """
        ALTER TABLE surveys ADD ravelling DOUBLE; ALTER TABLE surveys ADD soundness DOUBLE;
        UPDATE surveys SET ravelling = 2 * greatest(alligator_pct, longitudinal_pct);
        UPDATE surveys SET soundness = 300 - ravelling
    """
    return simulated("ltpp", 150, change=change)


@pytest.fixture(scope="module")
def cracking(roads):
    return fitted(roads, "crack_initiation", **LAW).fit


@pytest.mark.parametrize(
    "event",
    [{"thresholds": {"ravelling": 10}}, {"thresholds": {"soundness": 290}, "falling": True}],
)
def test_an_event_that_restates_cracking_is_fitted_and_forecast_as_cracking_is(
    roads, cracking, event
):
    fit = fitted(roads, "ravelling_onset", surfaces="asphalt", **event, **LAW).fit
    batch = current_batch(roads)
    [ours] = get_model("ravelling_onset").forecast(fit.predictor, batch)
    [theirs] = get_model("crack_initiation").forecast(cracking.predictor, batch)

    assert estimates(fit) == estimates(cracking)
    assert ours.measure == "ravelling_probability"
    assert ((ours.mean > 0) & (ours.mean < 1)).any()
    np.testing.assert_allclose(ours.mean, theirs.mean)


def test_without_surfaces_every_kind_of_pavement_is_watched(roads):
    fit = fitted(roads, "rough_onset", thresholds={"iri_m_km": 1.5}).fit
    batch = current_batch(roads)
    [found] = get_model("rough_onset").forecast(fit.predictor, batch)

    assert batch.cycles["pavement_type"].take(found.rows).nunique() == 3


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("a", {"thresholds": {"raveling": 10}}, "`raveling`, which is no numeric column"),
        ("a", {"thresholds": {"rut_mm": 10, "pci": 60}}, "all rise with wear or all fall"),
        ("a", {"thresholds": {"rut_mm": 10}, "falling": True}, "`falling` must agree"),
        ("a", {"thresholds": {"rut_mm": 0}}, "worse than a perfect road's 0"),
        ("a", {"thresholds": {"rut_mm": "deep"}}, "must be a number"),
        ("a", {"thresholds": {"pci": 60}}, "The surveys have no pci"),
        ("a", {"thresholds": {"ravelling": 900}}, "Too few events"),
        ("crack", {"thresholds": {"rut_mm": 10}}, "cannot be named `crack`"),
    ],
)
def test_what_is_wrong_with_an_event_is_seen_without_fitting(roads, name, settings, message):
    model = get_model(f"{name}_onset")

    assert message in model.lacks(roads, model.settings(**settings))


@pytest.mark.slow
def test_an_event_in_the_settings_is_scored_forecast_and_reported(tmp_path):
    simulate("ltpp", tmp_path / "files", 200, seed=1)
    others = Network(layout="ltpp", extracts="files").model_names
    (tmp_path / "pavecast.toml").write_text(
        '[networks.roads]\nlayout = "ltpp"\nextracts = "files"\nvalidation.cutoff_years = [2018]\n'
        'models.rutting_onset = {thresholds = {rut_mm = 6}, surfaces = "asphalt"}\n'
        + "".join(f"models.{name}.enabled = false\n" for name in others)
    )

    result = pavecast("run", tmp_path)

    assert result.code == 0, result.err
    for view in ("forecasts", "backtests"):
        found = rows(tmp_path, f"SELECT DISTINCT model, measure FROM {view}")
        assert found == [("rutting_onset", "rutting_probability")]
    release = open_release(tmp_path)
    chances = release.models["roads"]["rutting_onset"].predict({"age_yr": [2, 20]})
    assert 0 < chances["rutting_probability"][0] < chances["rutting_probability"][1] < 1
    assert any("Onset of rutting" in page.read_text() for page in release.path.rglob("*.html"))
