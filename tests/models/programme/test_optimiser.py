import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from pavecast_models.programme import prices, rounding, sequences
from pavecast_models.programme.optimiser import Optimiser
from pavecast_models.programme.playing import following, play
from pavecast_models.programme.problem import Works
from pavecast_models.programme.projects import as_projects, join
from pavecast_models.programme.yardsticks import worst_first, yearly_greedy
from tests.models.programme.cases import (
    allowed_by_hand,
    benefit_by_hand,
    funds_of,
    money_of,
    problem_of,
    sequences_of,
    spending_by_hand,
)


def limits_of(funds, money):
    return money.cumsum(axis=1) if funds.carry_over else money


def table_by_hand(problem, funds):
    return [
        [
            (benefit, spending_by_hand(problem, funds, road, sequence))
            for sequence, benefit in allowed_by_hand(problem, road).items()
        ]
        for road in range(len(problem))
    ]


def solved_whole(problem, funds, money, whole=True):
    table = table_by_hand(problem, funds)
    roads = np.repeat(np.arange(len(table)), [len(each) for each in table])
    benefit, spent = zip(*(option for road in table for option in road), strict=True)
    rules = [
        LinearConstraint(np.reshape(spent, (len(roads), -1)).T, ub=limits_of(funds, money).ravel()),
        LinearConstraint(roads == np.arange(len(table))[:, None], 1, 1),
    ]
    exact = {"integrality": int(whole), "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    return -milp(-np.array(benefit), constraints=rules, **exact).fun


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_plan_is_the_best_by_brute_force(seed):
    problem = problem_of(seed, roads=4)
    funds = funds_of(problem, carry_over=seed == 1, parts=seed == 2)
    money = money_of(problem, funds, 130)

    best = max(
        sum(benefit for benefit, _ in plan)
        for plan in product(*table_by_hand(problem, funds))
        if (sum(spent for _, spent in plan) <= limits_of(funds, money)).all()
    )
    assert best > 0
    assert Optimiser(problem, funds).best(money).benefit == pytest.approx(best)


@pytest.mark.parametrize(("seed", "carry_over", "parts"), [(0, False, False), (1, True, True)])
def test_a_small_plan_matches_an_integer_programme_and_its_bound_a_linear_one(
    seed, carry_over, parts
):
    problem = problem_of(seed, roads=12, years=4)
    funds = funds_of(problem, carry_over, parts)
    money = money_of(problem, funds, 200)
    plan = Optimiser(problem, funds).best(money)

    assert plan.benefit == pytest.approx(solved_whole(problem, funds, money))
    if not parts:  # where no work is too dear for its budget even alone
        assert plan.bound == pytest.approx(solved_whole(problem, funds, money, whole=False))


def test_a_sample_and_a_shortlist_reach_the_same_bound(monkeypatch):
    problem = problem_of(3, roads=1_500, years=5)
    funds = funds_of(problem, parts=True)
    optimiser, money = Optimiser(problem, funds), money_of(problem, funds, 9_000)
    assert 1_000 < len(optimiser.options.road) <= prices.SMALL  # so each way is taken once
    direct = optimiser.best(money)
    monkeypatch.setattr(prices, "SMALL", 1_000)
    shortlisted = optimiser.best(money)

    assert shortlisted.bound == pytest.approx(direct.bound, rel=2e-4)
    assert 0.995 * direct.bound < shortlisted.benefit <= direct.bound
    assert np.array_equal(optimiser.best(money).choice, shortlisted.choice)


@given(st.integers(0, 999), st.integers(0, 400), st.integers(0, 99), st.booleans(), st.booleans())
def test_no_budget_rule_or_bound_is_broken(seed, budget, more, carry_over, parts):
    problem = replace(problem_of(seed, roads=6, years=4), min_gap_yr=1 + seed % 2)
    funds = funds_of(problem, carry_over, parts)
    optimiser, money = Optimiser(problem, funds), money_of(problem, funds, budget)
    rivals = [optimiser.by_rule(rule, money) for rule in (worst_first, yearly_greedy)]
    best = optimiser.best(money, rivals)

    for plan in (best, *rivals):
        chosen = list(enumerate(sequences_of(optimiser, plan)))
        spent = sum(spending_by_hand(problem, funds, *each) for each in chosen)
        assert (spent <= limits_of(funds, money) + 1e-9).all()
        assert sum(benefit_by_hand(problem, *each) for each in chosen) == pytest.approx(
            plan.benefit
        )
        assert plan.benefit <= best.benefit <= best.bound

    richer = optimiser.best(money_of(problem, funds, budget + more))
    assert richer.bound >= best.bound * (1 - 1e-6)


def test_no_money_buys_nothing_and_leaves_the_roads_as_forecast():
    problem = problem_of(0, roads=9)
    optimiser = Optimiser(problem, funds_of(problem))
    plan = optimiser.best(np.zeros((1, 3)))
    works = optimiser.options.works(optimiser.options.steps(plan.choice))

    assert (plan.benefit, plan.bound) == (0, 0)
    assert np.array_equal(play(problem, works).wear, problem.wear)


def test_a_price_is_the_worth_of_one_more_unit_of_money():
    problem = problem_of(2, roads=1_000)
    funds = funds_of(problem)
    optimiser, money = Optimiser(problem, funds), money_of(problem, funds, 8_000)
    plan, richer = optimiser.best(money), optimiser.best(money + np.eye(3)[1])
    assert richer.bound - plan.bound == pytest.approx(plan.prices[0, 1], rel=0.02)


def test_playing_a_plan_out_gives_each_work_its_benefit():
    problem = problem_of(1, roads=40, years=6, after=10)
    optimiser = Optimiser(problem, funds_of(problem))
    steps = optimiser.options.steps(optimiser.unlimited().choice)

    assert len(steps) > len(problem)
    played = play(problem, optimiser.options.works(steps))
    assert played.benefit == pytest.approx(optimiser.options.gain(steps))


def test_other_work_keeps_its_gap_after_settled_work():
    problem = problem_of(0, roads=30, years=6)
    settled = Works(np.arange(30), np.full(30, 2), np.full(30, 1))
    options = sequences.list_options(following(problem, settled))
    assert options.year[options.year > 0].min() == 2 + problem.treatments[0].min_gap_yr


def test_the_yardsticks_follow_their_rules():
    road, need = np.array([0, 0, 1]), np.array([1.0, 1, 2])
    gain, cost = np.array([10.0, 12, 6]), np.array([1.0, 3, 2])
    assert worst_first(road, gain, cost, need).tolist() == [2, 0, 1]
    # The dearer treatment of road 0 gives 4 for each unit in all, but only 1 for each extra unit.
    assert yearly_greedy(road, gain, cost, need).tolist() == [0, 2, 1]


def test_a_tree_that_is_too_large_is_thinned_and_says_so(monkeypatch):
    problem = problem_of(0, roads=20, years=10)
    whole = sequences.list_options(problem)
    monkeypatch.setattr(sequences, "MOST_SEQUENCES", 40)
    thinned = sequences.list_options(problem)

    assert not whole.strides and thinned.strides[2] > 1
    assert len(thinned.road) < len(whole.road) and thinned.deepest > 1


def test_short_roads_join_their_neighbours_and_a_remainder_joins_the_last_project():
    length = np.array([0.4, 0.6, 0.5, 0.7, 0.2, 0.3, 2.0, 1.0])
    continues = np.array([False, True, True, True, True, False, False, True])
    assert join(length, continues, 1.0).tolist() == [0, 0, 1, 1, 1, 2, 3, 4]


def test_a_project_costs_the_sum_of_its_roads_and_waits_for_the_newest():
    problem = problem_of(0)
    joined = as_projects(problem, np.array([0, 0, 1, 1]), np.array([1.0, 3, 1, 1]))

    assert joined.costs[:, 0] == pytest.approx(problem.costs[:, :2].sum(axis=1))
    assert joined.wear[..., 0] == pytest.approx(problem.wear[..., :2] @ [0.25, 0.75])
    assert joined.last_work[1, 0] == problem.last_work[1, :2].max()


def test_the_solver_cannot_write_to_standard_output(monkeypatch, capfd):
    def noisy(*arguments, **keywords):
        if keywords["integrality"]:
            calls.append(os.write(1, b"noise"))
        return milp(*arguments, **keywords)

    calls, problem = [], problem_of(0, roads=8)
    monkeypatch.setattr(rounding, "milp", noisy)
    Optimiser(problem, funds_of(problem)).best(np.full((1, 3), 130.0))
    os.write(1, b"ours")
    assert calls and capfd.readouterr().out == "ours"
