"""Real files that `init` alone must make usable: three with geometry, and LTPP's faulting."""

import numpy as np
import pytest
import shapely

from benchmarks.projects import tables_of
from pavecast.base.projection import gathered
from pavecast.models.registry import get_model
from tests.pipeline.models.networks import current_batch, fitted
from tests.projects import NO_HISTORY, pavecast, rows

pytestmark = pytest.mark.slow

# Each place's files, its sections, and its limits on a map: west, south, east and north.
PLACES = {
    "somerville": ("cities/somerville", 569, (-71.14, 42.37, -71.07, 42.42)),
    "oregon": ("oregon", 320, (-124.6, 41.9, -116.4, 46.3)),
    "vancouver": ("cities/vancouver", 9016, (-123.23, 49.19, -123.02, 49.32)),
}


@pytest.fixture(scope="module")
def published(real_data, tmp_path_factory):
    """One project holds all three, so that they share a run."""
    folder = tmp_path_factory.mktemp("drafts")
    for files, _, _ in PLACES.values():
        assert pavecast("init", folder, "--extracts", real_data / files).code == 0
    settings = folder / "pavecast.toml"
    settings.write_text(NO_HISTORY + settings.read_text())

    result = pavecast("run", folder)
    assert result.code == 0, result.err
    return folder


@pytest.mark.parametrize("name", PLACES)
def test_a_draft_publishes_its_roads_in_their_place_with_shares_and_priorities(published, name):
    _, sections, limits = PLACES[name]

    def own(columns, view):
        return rows(published, f"SELECT {columns} FROM {view} WHERE network = '{name}'")

    shapes = shapely.from_wkt([text for (text,) in own("geometry", "sections")])
    drawn = shapes[~shapely.is_missing(shapes)]
    assert len(shapes) == sections
    assert len(drawn) > 0.99 * len(shapes)
    assert shapely.within(drawn, shapely.box(*limits)).all()
    assert own("count(poor_pct) > 0", "network_condition") == [(True,)]
    assert own("count(*) > 0", "priorities") == [(True,)]


def test_faulting_is_forecast_on_ltpp_s_jointed_concrete(real_data, tmp_path):
    assert pavecast("init", tmp_path, "--extracts", real_data / "ltpp_faulting").code == 0
    db, name = tables_of(tmp_path).db, "faulting_mm_forecast"
    batch = current_batch(db)

    found = get_model(name).forecast(fitted(db, name).fit.predictor, batch)

    means = gathered(found, "faulting_mm", "mean", batch)
    means = means[np.isfinite(means).all(axis=1)]
    assert len(means) == 180
    assert (np.diff(means) >= 0).all()
    assert 0 < np.median(means[:, 10] - means[:, 0]) < 3
