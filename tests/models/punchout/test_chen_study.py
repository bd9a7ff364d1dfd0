"""Chen, Zhang and Zhou's two sections, from their tables 2 and 3. Traffic is in million ESALs."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pavecast_models.punchout import fit_punchouts, panel_count
from pavecast_models.punchout.section_fit import (
    count_error,
    log_likelihood,
    one_section,
    search_threshold,
)

CAROLINA = ([8.42, 9.00, 10.5, 11.6, 13.5, 14.0], [21, 28, 30, 39, 58, 75], 143)
TEXAS = ([5.44, 6.44, 7.44, 8.44, 9.45, 11.0], [17, 22, 23, 39, 71, 55], 176)
PRINTED_CAROLINA, PRINTED_TEXAS = (0.0560, 1.3193), (0.0690, 1.1868)
INCH = 0.0254


def test_section_45_5035_has_the_maximum_that_survreg_finds():
    fit = fit_punchouts(*CAROLINA)

    assert fit.law.rate == pytest.approx(0.0645737, abs=1e-7)
    assert fit.law.shape == pytest.approx(3.362954, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(-235.3197, abs=1e-4)
    assert (round(fit.count_error, 2), fit.falls) == (5.69, 0)


def test_the_printed_estimates_fit_far_worse():
    section = one_section(*CAROLINA)

    assert log_likelihood(section, *PRINTED_CAROLINA)[0] == pytest.approx(-255.65, abs=0.005)
    assert count_error(section, *PRINTED_CAROLINA)[0] == pytest.approx(19.59, abs=0.005)


def test_the_falling_count_of_48_5323_is_flagged_and_its_running_maximum_fitted():
    fit = fit_punchouts(*TEXAS)

    assert fit.falls == 1
    assert fit.law.rate == pytest.approx(0.069158, abs=1e-6)
    assert fit.law.shape == pytest.approx(2.35736, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-248.723, abs=1e-3)


@pytest.mark.parametrize(
    ("section", "law", "threshold"),
    [(CAROLINA, PRINTED_CAROLINA, 3.19), (TEXAS, PRINTED_TEXAS, 3.61)],
)
def test_the_search_finds_each_sections_threshold_under_its_printed_law(section, law, threshold):
    found, _ = search_threshold(one_section(*section), *law)

    assert round(found[0], 2) == threshold


def test_table_3_needs_its_scale_in_inches_and_a_reach_of_32_inches():
    spacing = [199, 210], np.array([25.887, 22.860]) * INCH, [1.165, 1.812]

    assert panel_count(*spacing, upper_m=32 * INCH, minimum_m=0).tolist() == [143, 176]
    assert panel_count(*spacing).tolist() == [131, 158]


def test_the_start_is_the_least_squares_line_through_the_middles_of_the_intervals():
    traffic, counts, panels = map(np.array, CAROLINA)
    middles = (np.r_[0, traffic[:-1]] + traffic) / 2
    slope, intercept = np.polyfit(np.log(middles), np.log(-np.log(1 - counts / panels)), 1)

    start = fit_punchouts(*CAROLINA).start

    assert (start.rate, start.shape) == pytest.approx((np.exp(intercept / slope), slope))


def test_the_errors_are_the_curvature_of_equation_12_as_written():
    traffic, counts, panels = map(np.array, CAROLINA)

    def loss(theta):
        lasting = np.exp(-((theta[0] / 100 * np.r_[0, traffic]) ** theta[1]))
        new = np.diff(counts, prepend=0)
        return -new @ np.log(-np.diff(lasting)) - (panels - counts[-1]) * np.log(lasting[-1])

    best = minimize(loss, [6, 3], method="Nelder-Mead", tol=1e-10).x
    steps = 1e-3 * np.eye(2)
    hessian = [
        [loss(best + i + j) - loss(best + i - j) - loss(best - i + j) + loss(best - i - j)]
        for i in steps
        for j in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.reshape(hessian, (2, 2)) / 4e-6))) / [100, 1]

    assert fit_punchouts(*CAROLINA).std_errors.to_numpy() == pytest.approx(errors, rel=1e-4)
