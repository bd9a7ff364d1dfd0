import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit, logit

from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.progression import Extents, Growth, fit_growth
from pavecast_models.progression.fit import likelihood_and_scores
from pavecast_models.progression.outlook import past_threshold, short_of_threshold

LAW = Growth(0.15, log_rate_sd=0.5, noise_sd=0.2, wander_sd=0.15, tail_freedom=5)
LOGS = np.log(list(vars(LAW).values()))


def drawn_logits(random, years):
    """The rise from year 0, with noise, for a row of increasing times for each cycle."""
    count = (len(years), 1)
    scale = np.sqrt(LAW.tail_freedom / random.chisquare(LAW.tail_freedom, count))
    rate = LAW.median_rate_per_yr * random.lognormal(0, LAW.log_rate_sd, count)
    steps = np.sqrt(np.diff(years, prepend=0)) * random.normal(size=years.shape)
    noise = LAW.noise_sd * random.normal(size=years.shape)
    return rate * years + scale * (LAW.wander_sd * steps.cumsum(axis=1) + noise)


def simulated(count, surveys, seed=1):
    random = np.random.default_rng(seed)
    years = random.uniform(0.5, 1.5, (count, surveys)).cumsum(axis=1)
    return years, 100 * expit(random.uniform(-3.5, -0.5, (count, 1)) + drawn_logits(random, years))


def extents_of(years, extent):
    return Extents(np.repeat(np.arange(len(years)), years.shape[1]), years.ravel(), extent.ravel())


@pytest.mark.parametrize(
    "extent", [[6, 9, 15, 22], [30, 8, 60, 12], [5, 30, 80, 97], [40, 35, 30, 25]]
)
def test_the_likelihood_is_the_multivariate_t_integrated_over_the_rate(extent):
    years, logits = np.array([0, 1, 2.5, 4.0]), logit(np.array(extent) / 100)
    since = years[1:]
    shape = LAW.wander_sd**2 * np.minimum.outer(since, since) + LAW.noise_sd**2 * (1 + np.eye(3))
    errors = stats.multivariate_t(shape=shape, df=LAW.tail_freedom)

    log_rates = np.linspace(-7, 3, 4001)
    joint = errors.pdf(logits[1:] - logits[0] - np.exp(log_rates)[:, None] * since)
    joint *= stats.norm.pdf(log_rates, LOGS[0], LAW.log_rate_sd)

    value = likelihood_and_scores(LOGS, extents_of(years[None], np.array([extent], float)))[0]
    assert value == pytest.approx(np.log(integrate.trapezoid(joint, log_rates)), abs=2e-3)


@given(st.lists(st.floats(-0.5, 0.5), min_size=5, max_size=5))
def test_the_scores_are_the_likelihoods_slopes(shift):
    extents, logs = extents_of(*simulated(30, 5)), LOGS + shift

    def value(at):
        return likelihood_and_scores(at, extents)[0]

    numeric = [(value(logs + step) - value(logs - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    scores = likelihood_and_scores(logs, extents)[1]
    np.testing.assert_allclose(scores.sum(axis=0), numeric, atol=0.02)


def test_the_fit_recovers_the_law_and_copies_add_no_certainty():
    years, extent = simulated(1_000, 6)
    fit = fit_growth(extents_of(years, extent), np.arange(1_000))
    errors = np.sqrt(np.diag(fit.covariance))

    assert (np.abs(fit.logs - LOGS) < 3 * errors).all()
    assert errors.max() < 0.15

    twice = extents_of(np.repeat(years, 2, axis=0), np.repeat(extent, 2, axis=0))
    copied = fit_growth(twice, np.arange(2_000) // 2)
    np.testing.assert_allclose(np.sqrt(np.diag(copied.covariance)), errors, rtol=0.02)


@pytest.mark.parametrize("known", [1, 5])
def test_forecasts_past_the_threshold_are_calibrated(known):
    years, extent = simulated(4_000, known + 6)
    ahead, later = years[:, known:] - years[:, known - 1, None], extent[:, known:]
    outlook = past_threshold(LAW, extents_of(years[:, :known], extent[:, :known]), ahead)

    assert (later < outlook.lower).mean() == pytest.approx(0.05, abs=0.012)
    assert (later > outlook.upper).mean() == pytest.approx(0.05, abs=0.012)
    assert outlook.mean.mean() == pytest.approx(later.mean(), abs=0.5)
    assert outlook.chance_above(30).mean() == pytest.approx((later > 30).mean(), abs=0.015)


@pytest.mark.parametrize("year", [3, 12])
def test_the_mixture_over_the_year_of_crossing_agrees_with_simulation(year):
    random, count = np.random.default_rng(1), 200_000
    since = year - 10 * random.random(count)
    rise = drawn_logits(random, np.maximum(since, 0)[:, None])[:, 0]
    rise += random.exponential(0.4, count)
    extent = np.where(since > 0, 100 * expit(logit(0.05) + np.maximum(rise, 0)), 2.0)

    crossed = np.minimum(np.arange(14) / 10, 1)[None]
    outlook = short_of_threshold(LAW, 5, 0.4, np.array([2.0]), crossed, np.array([[year]], float))

    assert outlook.mean.item() == pytest.approx(extent.mean(), rel=0.01)
    assert outlook.upper.item() == pytest.approx(np.quantile(extent, 0.95), rel=0.03)
    assert outlook.lower.item() == pytest.approx(np.quantile(extent, 0.05) * (year > 10), rel=0.03)
    assert outlook.chance_above(20).item() == pytest.approx((extent > 20).mean(), abs=0.005)


def test_too_few_or_disordered_surveys_are_refused():
    years, extent = simulated(5, 4)
    with pytest.raises(TooLittleDataError, match="5 cycles were surveyed again"):
        fit_growth(extents_of(years, extent))
    with pytest.raises(FitError, match="in order"):
        extents_of(-years, extent)
    with pytest.raises(FitError, match="from 0 to 100"):
        extents_of(years, extent + 100)
