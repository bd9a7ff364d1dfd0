"""The drawn networks obey the laws that `truth.json` states, judged without the pipeline."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pavecast.base.errors import UsageError
from pavecast.simulate import DEMO
from pavecast.simulate.ltpp.identifiers import MAX_SECTIONS, name_sections
from pavecast.simulate.networks import draw_network, true_parameters
from pavecast.simulate.settings import SimulationSettings
from tests.projects import pavecast

# Perfect records of imperfect roads.
FAULTLESS = SimulationSettings(noise=0, gaps=0, unrecorded=0, misdated=0)


def with_cycles(network):
    """Each survey beside the true cycle that it belongs to."""
    rows = network.tables["surveys"].merge(network.cycles, on="section_id")
    inside = (rows["survey_date"] > rows["start_date"]) & ~(rows["survey_date"] > rows["end_date"])
    rows = rows[inside]
    return rows.assign(age=(rows["survey_date"] - rows["start_date"]).dt.days / 365.25)


def least_squares(frame, response, columns):
    terms = np.column_stack([np.ones(len(frame)), frame[columns].astype(float)])
    estimates = np.linalg.lstsq(terms, response, rcond=None)[0]
    return estimates, response - terms @ estimates


@pytest.fixture(scope="module")
def washington():
    return draw_network("wsdot", 8_000, 2, FAULTLESS)


def test_without_noise_a_survey_shows_cracking_exactly_when_the_life_is_over(washington):
    treated = washington.tables["works"].query("work_type == 'surface_treatment'")["section_id"]
    rows = with_cycles(washington)
    rows = rows[~rows["section_id"].isin(treated)]

    worst = rows[["alligator_pct", "longitudinal_pct"]].max(axis=1)
    assert ((worst >= 5) == (rows["age"] >= rows["life_yr"])).all()


def test_the_recorded_traffic_adds_up_to_the_true_esals_at_cracking(washington):
    cycle = washington.cycles.query("is_overlay and 3 < life_yr < last_age_yr").iloc[0]
    traffic = washington.tables["traffic"].query("section_id == @cycle.section_id")
    days = pd.date_range(cycle["start_date"], periods=round(cycle["life_yr"] * 365.25))
    daily = traffic.set_index("year")["esal"][days.year].to_numpy() / (365 + days.is_leap_year)

    assert daily.sum() == pytest.approx(cycle["life_esal"], abs=daily.max())


def test_prior_cracking_is_that_of_the_last_survey_before_the_overlay(washington):
    last = with_cycles(washington).drop_duplicates(["section_id", "start_date"], keep="last")
    overlays = washington.cycles.merge(
        last[["section_id", "end_date", "alligator_pct"]],
        left_on=["section_id", "start_date"],
        right_on=["section_id", "end_date"],
    )
    assert len(overlays) == washington.cycles["is_overlay"].sum()
    assert (overlays["prior_alligator_pct"] == overlays["alligator_pct"]).all()


def test_lives_in_esals_are_weibull_about_the_stated_terms(washington):
    truth = true_parameters("wsdot")["crack_initiation"]
    cycles = washington.cycles.query("is_overlay")
    mixes = pd.get_dummies(cycles["material"]).rename(columns="C(material)[T.{}]".format)
    terms = cycles.join(mixes).assign(Intercept=1)[list(truth["parameters"])].astype(float)

    log_scale = (
        terms @ pd.Series(truth["parameters"]) + truth["weakness_effect"] * cycles["weakness"]
    )
    standard = cycles["life_esal"] / np.exp(log_scale)
    assert stats.kstest(standard, "weibull_min", args=(truth["shape"],)).pvalue > 0.01


@pytest.mark.parametrize(("design_noise", "correlation"), [(0, 1), (1, np.sqrt(0.5))])
def test_design_noise_sets_how_much_weakness_the_residual_captures(design_noise, correlation):
    settings = SimulationSettings(design_noise=design_noise)
    jobs = draw_network("wsdot", 4_000, 2, settings).cycles.drop_duplicates("job")
    instruments = true_parameters("wsdot")["crack_cox"]["instruments"]

    _, residual = least_squares(jobs, jobs["overlay_mm"], instruments)
    tolerance = 0.04 if design_noise else 0.002
    assert np.corrcoef(residual, jobs["weakness"])[0, 1] == pytest.approx(
        correlation, abs=tolerance
    )


@pytest.mark.parametrize("kind", ["wsdot", "ltpp"])
def test_the_demos_model_settings_are_the_true_ones(kind):
    assert DEMO[kind].models
    for model, settings in DEMO[kind].models.items():
        assert settings.items() <= true_parameters(kind)[model].items()


def test_frailty_is_shared_by_a_site_and_has_the_stated_spread():
    cycles = draw_network("ltpp", 4_000, 2, SimulationSettings(frailty=0.5)).cycles
    asphalt = cycles.query("pavement_type == 'asphalt'")
    asphalt = asphalt.assign(log_esal=np.log(asphalt["annual_esal"]))
    columns = ["site_effect", "asphalt_mm", "is_overlay", "log_esal", "freeze_thaw_cycles"]
    estimates, _ = least_squares(asphalt, np.log(asphalt["life_yr"]), columns)

    effects = cycles.groupby("site_id")["site_effect"]
    assert (effects.nunique() == 1).all()
    assert effects.first().std() == pytest.approx(0.5, rel=0.05)
    assert estimates[1] == pytest.approx(1, abs=0.05)


def test_ontario_families_follow_their_stated_lives_and_mean_curves():
    network = draw_network("mto", 6_000, 2, FAULTLESS)
    truth = true_parameters("mto")
    surveys = with_cycles(network)

    for life, curve in zip(
        truth["time_to_trigger"]["families"], truth["condition_curve"]["families"], strict=True
    ):
        family = f"material == {life['material']!r} and aadt_class == {life['aadt_class']!r}"
        ages = network.cycles.query(family)["trigger_age_yr"]
        assert stats.kstest(ages, "weibull_min", (life["shape"], 0, life["scale"])).pvalue > 0.001

        rows = surveys.query(family)
        power = curve["c"] ** np.log(1 / rows["age"])
        expected = curve["p0"] - 2 * np.exp(curve["a"] - curve["b"] * power)
        assert (rows["pci"] - expected).mean() == pytest.approx(0, abs=0.6)

    clear = surveys[(surveys["pci"] - 65).abs() > 0.01]
    assert ((clear["pci"] < 65) == (clear["age"] > clear["trigger_age_yr"])).all()


def test_faults_come_at_the_rates_asked_for_and_can_be_turned_off(washington):
    settings = SimulationSettings(gaps=0.2, unrecorded=0.3, misdated=0.5)
    faulty = draw_network("wsdot", 4_000, 2, settings)
    overlays = faulty.cycles.query("is_overlay and start_date < '2025-01-01'")
    recorded = overlays[~overlays["unrecorded"]]
    days_off = (recorded["recorded_date"] - recorded["start_date"]).dt.days.abs()

    assert len(faulty.tables["surveys"]) / 4_000 == pytest.approx(1 + 16 * 0.8, rel=0.01)
    assert overlays["unrecorded"].mean() == pytest.approx(0.3, abs=0.04)
    assert set(days_off) == {0, 365}
    assert (days_off > 0).mean() == pytest.approx(0.5, abs=0.05)

    listed = faulty.tables["works"].query("work_type == 'overlay'")
    assert len(
        overlays.merge(
            listed, left_on=["section_id", "recorded_date"], right_on=["section_id", "work_date"]
        )
    ) == len(recorded)

    assert len(washington.tables["surveys"]) == 8_000 * 17
    assert not washington.cycles[["unrecorded", "misdated"]].any(axis=None)


def test_ltpp_identifiers_stay_distinct_up_to_the_largest_network():
    ends = [range(0, 40_000), range(250_000, 290_000), range(MAX_SECTIONS - 40_000, MAX_SECTIONS)]
    ids = pd.concat(name_sections(numbers) for numbers in ends)["section_id"]

    assert ids.is_unique
    assert ids.str.fullmatch(r"\d\d_\w{4}").all()
    with pytest.raises(UsageError, match="at most"):
        draw_network("ltpp", MAX_SECTIONS + 1, 1)


def test_the_command_writes_a_network_and_names_a_bad_option(tmp_path):
    written = pavecast("simulate", tmp_path, "--layout", "mto", "--sections", 9, "--years", 2)
    assert (written.code, "9 simulated sections" in written.out) == (0, True)
    assert sorted(path.name for path in tmp_path.glob("ontario_*")) == [
        "ontario_2024.csv",
        "ontario_2025.csv",
    ]

    for options, words in ((["--gaps", 2], "--gaps"), (["--frailty", 0.3], "Only the ltpp")):
        refused = pavecast("simulate", tmp_path, *options)
        assert (refused.code, words in refused.err) == (2, True)
