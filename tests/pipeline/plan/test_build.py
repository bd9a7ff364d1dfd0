import numpy as np
import pandas as pd
import pytest

from benchmarks.programme_truth import played_out
from pavecast.base.errors import UsageError
from pavecast.forecast.build import build_forecasts
from pavecast.forecast.settings import ForecastSettings
from pavecast.orchestration.programme_step import PROGRAMME_TABLES
from pavecast.plan.settings import ProgrammeSettings
from tests.pipeline.models.networks import changed

OVERLAY = {"work_type": "overlay", "cost_per_km": 150_000}


@pytest.fixture(scope="module")
def views(network):
    return network.plan(search=True, target={"poor_pct": 2})


def of(views, view, scenario="budget"):
    rows = views[view]
    return rows[rows["scenario"] == scenario].reset_index(drop=True)


def notes(views):
    return "\n".join(views["programme_notes"]["message"])


def test_the_views_agree_with_each_other_and_keep_the_budget(views):
    scenarios = views["programme_scenarios"].set_index("scenario")
    totals = views["programme"].groupby("scenario")[["cost", "benefit"]].sum()
    years = views["programme_years"].dropna(subset="budget")

    assert tuple(views) == PROGRAMME_TABLES
    assert totals.to_numpy() == pytest.approx(scenarios.loc[totals.index, list(totals)].to_numpy())
    assert (years["spent"] <= years["budget"]).all()
    assert (scenarios["benefit"] <= scenarios["benefit_bound"]).all()
    assert scenarios.loc[
        ["worst_first", "yearly_greedy", "budget"], "benefit"
    ].is_monotonic_increasing
    assert views["programme"]["reason"].str.match(r"Roughness would be [\d.]+ m/km[,.]").all()


def test_the_sections_forecasts_with_work_add_up_to_the_outlook(network, views, tmp_path):
    db = changed(network.db, "SELECT 1")
    build_forecasts(db, network.models, ForecastSettings(), tmp_path)
    db.attach("forecasts", tmp_path / "forecasts.parquet")
    db.put("treated", of(views, "programme_forecasts"))
    outlook = of(views, "programme_outlook").query("measure == 'iri_m_km'").iloc[-1]

    mean = db.value(
        "SELECT weighted_avg(coalesce(treated.mean, forecasts.mean), coalesce(length_km, 1)) "
        "FROM forecasts LEFT JOIN treated USING (section_id, measure, year) "
        "JOIN priorities USING (section_id) WHERE recent AND measure = 'iri_m_km' AND year = ?",
        [int(outlook["year"])],
    )

    assert mean == pytest.approx(outlook["mean"], abs=2e-4)


def test_a_budget_of_nothing_gives_the_published_outlook(network, tmp_path):
    db = changed(network.db, "SELECT 1")
    build_forecasts(db, network.models, ForecastSettings(), tmp_path)
    published = db.frame("FROM network_outlook WHERE measure = 'iri_m_km' AND year <= 2026")
    views = network.plan(budget=0)

    assert of(views, "programme").empty
    for scenario in ("budget", "no_work"):
        outlook = of(views, "programme_outlook", scenario).drop(columns="scenario")
        pd.testing.assert_frame_equal(outlook, published, check_dtype=False, atol=1e-6)


def test_the_least_budgets_are_enough_and_a_little_less_is_not(network, views):
    budgets = views["programme_scenarios"].set_index("scenario")["yearly_budget"]
    held, met = (of(views, "programme_outlook", name) for name in ("hold_condition", "target"))
    assert held["mean"].iloc[-1] <= held["mean"][0] and met["poor_upper_pct"].iloc[-1] <= 2.5
    assert met["poor_pct"].iloc[-1] < 2

    less = of(network.plan(budget=0.95 * budgets["hold_condition"]), "programme_outlook")
    assert less["mean"].iloc[-1] > less["mean"][0]
    assert views["programme_curve"]["mean"].is_monotonic_decreasing


def test_every_road_past_its_trigger_is_treated_or_has_a_reason(network):
    views = network.plan({"x": OVERLAY | {"when": {"region": "north"}}}, budget=3e5)
    waiting, years = views["programme_waiting"], of(views, "programme_years").set_index("year")
    sections = network.db.frame("FROM sections").set_index("section_id").loc[waiting["section_id"]]
    is_south = (sections["region"] == "south").to_numpy()

    assert set(waiting["cause"][is_south]) == {"not_eligible"}
    assert {"budget", "planned_later"} <= set(waiting["cause"][~is_south])
    km = sections["length_km"].groupby(waiting["year"].to_numpy()).sum()
    mendable = (sections["length_km"] * ~is_south).groupby(waiting["year"].to_numpy()).sum()
    assert years["backlog_km"].to_numpy() == pytest.approx(km, abs=1e-3)
    assert years["backlog"].to_numpy() == pytest.approx(150_000 * mendable)


def test_on_the_true_laws_it_beats_worst_first_and_its_intervals_hold(network, views):
    programme = ProgrammeSettings(budget=2e6, years=5)
    futures = pd.DataFrame(played_out(network.roads, views, programme, seed) for seed in range(12))

    assert futures["budget"].mean() > futures["worst_first"].mean()
    assert futures[["mean_held", "poor_held"]].mean().min() > 0.8


def test_projects_gaps_and_partial_budgets_are_kept(network):
    budgets = {"north": {"when": {"region": "north"}, "share_pct": 20}}
    views = network.plan(min_project_km=2, budgets=budgets, carry_over=True, budget=5e6)
    works = of(views, "programme").merge(
        network.db.frame("SELECT section_id, region FROM sections")
    )
    last = network.db.frame(
        "SELECT section_id, max(year(job_date)) AS last_year FROM jobs GROUP BY ALL"
    ).merge(works)

    assert works.groupby("project_id")["length_km"].sum().min() >= 2
    assert len(last) and (last["year"] - last["last_year"]).min() >= 8
    north = works[works["region"] == "north"].groupby("year")["cost"].sum()
    north = north.reindex(range(2022, 2027), fill_value=0)
    assert (north.cumsum() <= 1e6 * np.arange(1, 6)).all() and north.sum() > 4e6
    assert of(views, "programme_budgets")["spent"].to_numpy() == pytest.approx(north)


def test_commitments_are_kept_whatever_the_budget_and_each_oddity_is_named(network, tmp_path):
    (tmp_path / "c.csv").write_text(
        "section_id,year,treatment,cost\ns00001,2022,thin,3000000\ns00002,2024,thick,\n"
        "lost,2023,thin,500000\ns00003,2020,thin,\n"
    )
    views = network.plan(commitments="c.csv", folder=tmp_path)
    works, years = of(views, "programme"), of(views, "programme_years").set_index("year")
    committed = works[works["committed"]].set_index("section_id")

    assert committed["cost"].tolist() == pytest.approx([3e6, 5e5, 2e5 * network.roads.length_km[2]])
    assert (committed["benefit"] > 0).tolist() == [True, False, True]
    assert (works["year"] == 2022).sum() == 1 and (years["spent"][1:] <= 2e6).all()
    for words in ("In 2022 the commitments cost 3,000,000", "(lost) that the network", "(s00003)"):
        assert words in notes(views)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("s00001,2022,thin,-5", "negative `cost`"),
        ("s00001,2022,thinn,", "none of thin, thick"),
        ("s00001,soon,thin,", "no year"),
        ("s00001,2022,thin,lots", "no plain number"),
        ("s00001,2022,thin,\ns00001,2022,thick,", "row 2 .* repeats"),
    ],
)
def test_a_bad_commitment_is_refused_by_its_row(network, tmp_path, row, words):
    (tmp_path / "c.csv").write_text(f"section_id,year,treatment,cost\n{row}\n")
    with pytest.raises(UsageError, match=words):
        network.plan(commitments="c.csv", folder=tmp_path)


def test_a_missing_size_and_an_unused_treatment_are_named(network):
    db = changed(
        network.db,
        "UPDATE sections SET width_m = 7 WHERE section_id <> 's00007'; "
        "UPDATE cycle_features SET length_km = NULL WHERE section_id = 's00008'",
    )
    by_area = {"work_type": "overlay", "cost_per_m2": 20, "min_gap_yr": 0}
    never = OVERLAY | {"when": {"iri_m_km": {"min": 25}}}
    views = network.plan({"x": by_area, "never": never}, db=db, years=2, budget=1e9)
    work = of(views, "programme").set_index("section_id").loc["s00007"]

    assert work["cost"] == pytest.approx(140_000 * work["length_km"])
    assert "width_m is assumed" in work["reason"]
    for words in ("`width_m` is missing for 1 section (s00007)", "(s00008)", "qualifies for never"):
        assert words in notes(views)


@pytest.mark.parametrize(
    ("treatment", "words"),
    [
        ({"work_type": "overlay", "cost_per_lane_km": 9}, "cost_per_lane_km needs `lanes`"),
        (OVERLAY | {"when": {"regoin": "north"}}, "Did you mean region"),
        (OVERLAY | {"when": {"iri_m_km": 2}}, "`min` and `max`"),
        (OVERLAY | {"effects": {"iri": {"improve_by": 1}}}, "no such measure"),
    ],
)
def test_a_treatment_that_the_network_cannot_serve_is_refused(network, treatment, words):
    with pytest.raises(UsageError, match=words):
        network.plan({"x": treatment})


def test_with_no_forecast_there_is_no_plan_and_it_says_so(network, monkeypatch):
    monkeypatch.setattr(network, "models", {})
    views = network.plan()
    assert views["programme"].empty and "no measure is forecast" in notes(views)


def test_where_no_road_qualifies_for_anything_no_budget_holds_the_condition(network):
    views = network.plan({"x": OVERLAY | {"when": {"region": "east"}}}, search=True, years=2)

    assert views["programme"].empty and set(views["programme_waiting"]["cause"]) == {"not_eligible"}
    assert "No budget holds today's condition" in notes(views)
