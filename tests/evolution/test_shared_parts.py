import math

import numpy as np
import pytest

from schemas.errors import InputError
from solvers.evolution import random
from solvers.evolution.archive import REFUSED, Archive, enter
from solvers.evolution.budget import Budget
from solvers.evolution.choice import LEAST, MOST, Choice
from solvers.evolution.ranking import best_first, crowding, front, ranks

DIRECTIONS = {"gain": MOST, "delay": LEAST}
PLANS = [{"gain": 1, "delay": 0}, {"gain": 3, "delay": 10}, {"gain": 4, "delay": 100}]


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_ranks_match_peeling_off_one_front_after_another(objectives):
    costs = np.random.default_rng(objectives).integers(5, size=(60, objectives)).astype(float)
    rank, left = ranks(costs), set(range(60))
    for level in range(rank.max() + 1):
        beaten = {a for a in left for b in left if all(costs[b] <= costs[a]) and any(costs[b] < costs[a])}
        assert set(np.flatnonzero(rank == level)) == left - beaten
        left = beaten


def test_crowding_is_measured_within_each_front():
    costs = np.array([[0.0, 10], [1, 5], [9, 9], [4, 4], [10, 0]])
    assert crowding(costs, ranks(costs)) == pytest.approx([math.inf, 1.0, math.inf, 1.4, math.inf])
    assert best_first(costs).tolist() == [0, 4, 3, 1, 2]


def test_the_front_lists_equal_plans_once():
    assert front(np.array([[2.0, 1], [1, 2], [2, 1], [3, 3]])).tolist() == [1, 0]


def test_the_archive_keeps_only_what_nothing_dominates():
    elite, offers = Archive(2, ()), [(3, 3), (1, 5), (3, 3 - 1e-12), (4, 3), (2, 2)]
    assert [elite.add(cost, plan) for plan, cost in enumerate(offers)] == [True, True, False, False, True]
    assert elite.in_order().tolist() == [1, 4]


def test_a_full_archive_keeps_the_ends_and_the_cheapest():
    elite = Archive(2, (2,), capacity=3, prices=np.array([1.0, 1.0]))
    for cost in [(0, 100), (1, 50), (60, 30), (100, 0)]:
        elite.add(cost, cost)
    assert elite.in_order().tolist() == [[0, 100], [1, 50], [100, 0]]


def test_a_plan_that_breaks_fewer_rules_displaces_any_other():
    elite = Archive(2, ())
    rows = [enter(elite.entries, np.array(score)) for score in ([1.0, 1, 2], [9.0, 9, 1], [0.0, 0, 2])]
    assert rows == [0, 0, REFUSED] and elite.costs.tolist() == [[9, 9]]


def test_a_kernel_cannot_enter_more_plans_than_there_are_rows():
    elite = Archive(2, (), capacity=1)
    assert [enter(elite.entries, np.array([cost, -cost, 0.0])) for cost in range(3)] == [0, 1, REFUSED]


def test_prices_count_in_units_and_weights_over_the_front():
    assert Choice(DIRECTIONS, prices={"gain": 1, "delay": 1}).pick(PLANS) == 0
    assert Choice(DIRECTIONS, weights={"gain": 1, "delay": 1}).pick(PLANS) == 1
    assert Choice(DIRECTIONS, default_prices={"gain": 1}).pick(PLANS) == 2


def test_an_objective_without_a_price_breaks_ties():
    assert Choice(DIRECTIONS, prices={"gain": 1}).pick([*PLANS, {"gain": 4, "delay": 99}]) == 3


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"prices": {"gian": 1}}, "no objective 'gian'; choose from gain, delay"),
        ({"weights": {"gain": -1}}, "weights: gain is -1"),
        ({"prices": {"gain": math.nan}}, "gain is nan"),
        ({"prices": {"gain": 0}}, "at least one"),
        ({"prices": {"gain": 1}, "weights": {"gain": 1}}, "not both"),
    ],
)
def test_a_bad_choice_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Choice(DIRECTIONS, **given)


def test_a_seed_repeats_and_streams_differ():
    draws = [
        [random.uniform(rng) for _ in range(3)] for rng in map(random.generator, (1, 1, 1, 2), (0, 0, 1, 0))
    ]
    assert draws[0] == draws[1]
    assert len({tuple(each) for each in draws}) == 3


def test_the_draws_have_their_distributions():
    rng, count = random.generator(0), 20_000
    assert np.bincount([random.below(rng, 5) for _ in range(count)]) / count == pytest.approx(
        [0.2] * 5, abs=0.01
    )
    assert np.mean([random.exponential(rng) for _ in range(count)]) == pytest.approx(1, abs=0.03)


def test_a_budget_ends_at_its_first_limit():
    meter = Budget(seconds=1e6, iterations=4).start()
    meter.count(3)
    assert (meter.progress, meter.spent) == (0.75, False)
    meter.count()
    assert meter.spent
