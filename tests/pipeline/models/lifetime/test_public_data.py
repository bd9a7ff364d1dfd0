"""The signs and order of what-ifs, from the default fits to the public LTPP files."""

import numpy as np
import pytest

from pavecast import open_release
from tests.pipeline.models.reading import exhibit

BASES = ["untreated_base_mm", "asphalt_treated_base_mm", "cement_treated_base_mm"]


@pytest.fixture
def models(public_release):
    return open_release(public_release("ltpp")).models["ltpp"]


def lives(model, **rows):
    return model.predict(rows).filter(like="expected_").iloc[:, 0].to_numpy()


@pytest.mark.parametrize(
    ("name", "kind", "layers"),
    [
        ("crack_initiation", {"is_overlay": 1}, ["overlay_mm", "existing_asphalt_mm", *BASES]),
        ("crack_initiation", {"is_overlay": 0}, ["asphalt_mm", *BASES]),
        ("slab_cracking", {"is_overlay": 0}, ["concrete_mm", *BASES]),
        ("crack_cox", {}, ["overlay_mm", "existing_asphalt_mm", *BASES]),
    ],
)
def test_no_layer_shortens_life_by_being_thicker_and_the_top_one_lengthens_it(
    models, name, kind, layers
):
    thicknesses = np.arange(25, 401, 25)
    top, *others = (lives(models[name], **kind, **{layer: thicknesses}) for layer in layers)

    assert top[-1] > 1.05 * top[0]
    assert (np.diff([top, *others]) >= -1e-6).all()


@pytest.mark.parametrize("name", ["crack_initiation", "slab_cracking"])
def test_more_traffic_never_lengthens_life(models, name):
    found = lives(models[name], annual_esal=np.geomspace(1e3, 5e6, 20))

    assert (np.diff(found) <= 1e-9).all()
    assert found[-1] < found[0]


def test_an_overlay_lasts_alike_whenever_it_is_laid(models):
    model = models["crack_initiation"]
    found = model.predict({"overlay_mm": 75, "start_year": [1975, 2000, 2026]})["median_age_yr"]

    assert model.fit.statistics["left_truncated"]
    assert found.nunique() == 1
    assert 7 < found[0] < 12


def test_thin_new_asphalt_under_heavy_traffic_is_flagged_though_each_alone_was_seen(models):
    roads = {"asphalt_mm": [25, 25, 250], "annual_esal": [2e6, 2e4, 1e6], "is_overlay": 0}

    flags = models["crack_initiation"].predict(roads)["extrapolated"]

    assert flags.tolist() == [True, False, False]


@pytest.mark.parametrize("name", ["crack_initiation", "slab_cracking"])
def test_no_expected_life_has_a_negative_bound(models, name):
    file = models[name].file
    fits = [fit for fit in (file.fit, *file.variants.values()) if "expected_life" in fit.exhibits]

    assert fits
    assert all((exhibit(fit, "expected_life")["lower"] > 0).all() for fit in fits)
