import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pavecast_models.blend.pair_design import YEAR_VARIANCE, PairDesign


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 3))
def test_the_sums_are_those_of_a_row_for_each_pair(seed, corrections, folds):
    random = np.random.default_rng(seed)
    plain, yearly = random.normal(size=(12, corrections)), random.normal(size=(12, 2))
    origin, cell = np.arange(60) % 12, random.permutation(60) % 5
    years, change, weights = random.uniform(0.5, 4, (3, 60))
    fold, clusters = np.arange(12) % folds, origin // 3
    design = PairDesign(plain, yearly, origin, years, change, weights, cell)

    # The quasi-demeaning of a random-effects regression, cell by cell.
    rows = np.column_stack([plain[origin], years[:, None] * yearly[origin], change])
    for own in (cell == each for each in range(5)):
        theta = 1 - (1 + YEAR_VARIANCE * weights[own].sum()) ** -0.5
        rows[own] -= theta * np.average(rows[own], axis=0, weights=weights[own])

    for number, gram in enumerate(design.grams(fold)):
        own = fold[origin] == number
        assert_allclose(gram, (rows[own].T * weights[own]) @ rows[own], atol=1e-9)

    effects = random.normal(size=corrections + 2)
    scores = rows[:, :-1] * (weights * (rows[:, -1] - rows[:, :-1] @ effects))[:, None]
    wanted = [scores[clusters == each].sum(axis=0) for each in range(4)]
    assert_allclose(design.scores(effects, clusters), wanted, atol=1e-9)
