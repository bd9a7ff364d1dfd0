import numpy as np
import pandas as pd
import pytest

from pavecast.backtest.answers import answers
from pavecast.backtest.questions import Questions, questions
from pavecast.backtest.scorers import backtests_of, with_scores
from pavecast.base.contract import Event, Level
from pavecast.base.projection import Batch, Projection
from tests.pipeline.history.cycles.networks import features_of, work, yearly
from tests.pipeline.models.networks import trials_of

IRI, CRACKING = Level("iri_m_km"), Event("crack_probability", {"alligator_pct": 5.0})


def asked_after(db, year, target):
    db.execute("INSERT INTO sections (section_id) VALUES ('unseen'), ('too')")
    trial = trials_of(db, [year])[-1]
    with trial.open() as known:
        return questions(trial, known, db, target, 0.0)


def line(measure, batch, start, rate, reach=0.0):
    mean = start + rate * np.indices(batch.time_yr.shape)[1]
    rows = np.arange(len(mean))
    return [Projection(measure, rows, mean, mean - reach, mean + reach, rows < 0)]


def test_a_level_is_scored_until_its_surface_is_replaced_or_treated():
    surveys = [
        row for name in "abc" for row in yearly(name, 2001, iri_m_km=[1, 1.1, 1.2, 1.3, 1.6])
    ]
    works = [work("b", "2004-12-01"), work("c", "2004-01-01", "surface_treatment")]
    asked = asked_after(features_of(surveys=surveys, works=works), 2003, IRI)

    ours, theirs = (line("iri_m_km", asked.batch, 1.2, rate, 0.15) for rate in (0.1, 0.0))
    scores = with_scores(answers(asked, "iri_m_km", ours, theirs), IRI)
    overall, first, second = backtests_of(scores, IRI, 2003)

    # `a` is off by 0 and then 0.2, and `b` by 0 before its overlay.
    assert (overall.rows, first.rows, second.rows) == (3, 2, 1)
    assert overall.rmse == pytest.approx(np.sqrt(0.04 / 3))
    assert overall.baseline_rmse == pytest.approx(np.sqrt((0.01 + 0.01 + 0.16) / 3))
    assert (overall.mean_error, overall.coverage_90) == pytest.approx((-0.2 / 3, 2 / 3))
    assert (first.left_in_place, second.left_in_place) == pytest.approx((2 / 3, 1 / 3))


def test_an_event_is_scored_on_surfaces_that_were_sound_and_stays_found():
    cracking = {"late": [0, 0, 0, 1, 7, 2], "never": [0] * 6, "already": [0, 6, 7, 8, 9, 9]}
    surveys = [
        row for name, seen in cracking.items() for row in yearly(name, 2001, alligator_pct=seen)
    ]
    db = features_of(surveys=surveys, works=[work(name, "2000-01-01") for name in cracking])
    asked = asked_after(db, 2003, CRACKING)

    chances = line("crack_probability", asked.batch, 0, 0.2)
    scores = with_scores(answers(asked, "crack_probability", chances, chances), CRACKING)
    overall = backtests_of(scores, CRACKING, 2003)[0]

    assert scores["found"].tolist() == [0, 1, 1, 0, 0, 0]
    assert (overall.expected, overall.found) == pytest.approx((0.4, 1 / 3))
    assert overall.brier == pytest.approx((0.04 + 0.36 + 0.16 + 0.04 + 0.16 + 0.36) / 6)

    # The two whole histories have chances of 0.2 and 0.4, over five surveys that could tell.
    assert overall.log_likelihood == pytest.approx(np.log(0.2 * 0.4) / 5)


def test_weights_undo_the_resurfacing_of_the_worst():
    rng = np.random.default_rng(1)
    last = rng.uniform(1, 3, 20_000)
    left = rng.random(len(last)) < 1.3 - 0.35 * last
    later = pd.DataFrame({"last": last, "found": 1.2 * last, "left_in_place": left}).assign(
        row=range(len(last)), column=1, horizon_yr=1, age_yr=np.nan, site="one"
    )
    dates = np.zeros((len(last), 2))
    batch = Batch(later, later, later, dates, dates, dates)

    unchanged = line("iri_m_km", batch, last[:, None], 0)
    scores = with_scores(answers(Questions(batch, later), "iri_m_km", unchanged, unchanged), IRI)
    overall = backtests_of(scores, IRI, 2003)[0]

    assert overall.mean_error > -0.37
    assert overall.weighted_mean_error == pytest.approx(-0.2 * 2, abs=0.005)
