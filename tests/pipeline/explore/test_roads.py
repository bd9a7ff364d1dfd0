"""Joining sections into stretches, and choosing routes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pavecast.explore import page
from pavecast.explore.roads import _stretches
from tests.projects import pavecast


@given(st.integers(0, 10_000), st.integers(1, 300))
def test_a_stretch_never_crosses_a_gap_or_a_route_and_they_fit_where_they_can(seed, most):
    random = np.random.default_rng(seed)
    line, gaps, plan = (np.cumsum(random.random(200) < chance) for chance in (0.03, 0.03, 0.05))
    begin = np.arange(200.0) + gaps
    sections = pd.DataFrame({"line": line, "begin_km": begin, "end_km": begin + 1, "works": plan})

    road = _stretches(sections, most)

    within, runs = np.diff(road) == 0, len(set(zip(line, gaps, strict=True)))
    assert set(np.diff(road)) <= {0, 1}
    assert not (np.diff(line + gaps)[within]).any()
    assert road[-1] + 1 <= max(most, runs)
    assert most < 60 or not np.diff(plan)[within].any()
    assert most < 200 or not within.any()


@pytest.mark.slow
def test_a_page_too_large_to_mail_is_joined_until_it_fits(awkward, tmp_path, monkeypatch):
    assert pavecast("explore", awkward, "--to", tmp_path / "whole.html").code == 0
    whole = (tmp_path / "whole.html").stat().st_size
    monkeypatch.setattr(page, "MOST_BYTES", whole // 4)
    monkeypatch.setattr(page, "_FEWEST_ROADS", 10)

    result = pavecast("explore", awkward, "--to", tmp_path / "small.html")

    assert "100 sections are too many" in result.err
    assert (tmp_path / "small.html").stat().st_size < whole


def test_the_same_release_gives_the_same_page(awkward, tmp_path):
    for name in ("a.html", "b.html"):
        assert pavecast("explore", awkward, "--to", tmp_path / name).code == 0

    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "a.txt"], "must end in .html"),
        (["--to", "a.html", "--route", "22"], "No section has the route '22'. Some are: 2."),
        (["--to", "a.html", "--district", "x'); --"], "None has a region."),
    ],
)
def test_a_mistake_is_named(awkward, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = pavecast("explore", awkward, *options)

    assert (result.code, message in result.err) == (2, True), result.err
    assert list(tmp_path.iterdir()) == []
