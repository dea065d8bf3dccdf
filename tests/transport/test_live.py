import math
from dataclasses import replace

import numpy as np
import pytest

from solvers.evolution.budget import Budget
from solvers.transport.live import WarmSearch, cost, insert, pickups
from tests.transport.cases import every_plan, situation, true_cost


def served(routes):
    return sorted(call for route in routes.values() for call in route)


def improve(case, routes, iterations=30, seed=0):
    return WarmSearch(seed).improve(case, routes, Budget(iterations=iterations))


@pytest.mark.parametrize("seed", range(20))
def test_a_new_call_goes_to_its_cheapest_place(seed):
    case = situation(seed, vehicles=4, calls=14, impossible=0.05)
    routes = insert(case, {})
    call = max(routes.values(), key=len).pop()
    tried = [
        true_cost(case, {**routes, vehicle: [*route[:at], call, *route[at:]]}).priced
        for vehicle, route in routes.items()
        for at in range(len(route) + 1)
    ]
    assert cost(case, insert(case, routes)).priced == pytest.approx(min(tried))


def test_unknown_ids_and_repeats_are_dropped():
    case = situation(0, calls=3)
    routes = insert(case, {"v0": ["c2", "gone", "c2", "c0"], "v1": ["c0"], "lost": ["c1"]})
    assert list(routes) == ["v0", "v1", "v2"]
    assert served(routes) == ["c0", "c1", "c2"]
    assert [call for call in routes["v0"] if call != "c1"] == ["c2", "c0"]


def test_a_call_goes_only_to_a_kind_that_can_carry_it():
    case = replace(situation(0, vehicles=2, calls=3), kind=np.array([0, 1]))
    case.loaded_time[:, 0] = case.loaded_time[0, 1] = math.inf
    routes = improve(case, {"v0": ["c0", "c1", "c2"]}).routes
    assert served(routes) == ["c1", "c2"]
    assert "c1" in routes["v1"]
    assert set(pickups(case, routes)) == {"c1", "c2"}


def test_a_call_that_is_within_reach_only_after_another_is_served():
    case = situation(0, vehicles=1, calls=2, kinds=1)
    case.origin[:], case.target[:], case.due[:] = (0, 1), (2, 3), (0, 9)
    case.empty_time[0, case.start[0], 0] = math.inf
    assert insert(case, {}) == {"v0": ["c1", "c0"]}


def test_a_pickup_waits_for_the_vehicle_and_for_the_release():
    case = situation(0, vehicles=1, calls=2, kinds=1)
    case.empty_time[:], case.loaded_time[:], case.available[:], case.release[:] = 10, 5, 3, (0, 99)
    assert pickups(case, {"v0": ["c0", "c1"]}) == {"c0": 13, "c1": 99}


@pytest.mark.parametrize(("vehicles", "calls"), [(0, 0), (0, 3), (3, 0)])
def test_nothing_to_plan(vehicles, calls):
    case = situation(0, vehicles, calls)
    idle = {vehicle: [] for vehicle in case.vehicles}
    assert insert(case, {"v0": ["c0"]}) == idle
    assert improve(case, {}) == (idle, (0, 0, 0, 0), 0, 0)
    assert pickups(case, {}) == {}


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_case_is_solved_exactly_and_ends_early(seed):
    case = situation(seed, vehicles=1 + seed % 3, calls=5)
    best = min(true_cost(case, routes).priced for routes in every_plan(case.vehicles, case.calls))
    improved = WarmSearch(seed).improve(case, {}, Budget(seconds=1000))
    assert improved.cost.priced == pytest.approx(best)
    assert improved.iterations < 20


@pytest.mark.parametrize("seed", range(8))
def test_through_any_change_the_plan_is_true_and_never_worse(seed):
    search, routes, draw = WarmSearch(seed), {}, np.random.default_rng(seed)
    for step in range(12):
        case = situation(100 * seed + step // 3, draw.integers(3, 6), draw.integers(24, 30), impossible=0.15)
        given = cost(case, insert(case, routes))
        routes, claimed, iterations, _ = search.improve(case, routes, Budget(iterations=step))
        assert claimed == pytest.approx(true_cost(case, routes))
        assert not given.beats(claimed)
        assert len(set(served(routes))) == claimed.served
        assert iterations == step


def test_a_plan_that_cannot_be_bettered_is_left_alone():
    case = situation(1, vehicles=4, calls=4, kinds=1)
    case = replace(case, start=np.zeros(4, dtype=np.int64), available=np.zeros(4), switch_price=np.zeros(4))
    routes = improve(case, {}).routes
    assert all(improve(case, routes, seed=seed).routes == routes for seed in range(10))


@pytest.mark.parametrize("price", [1e5, math.inf])
def test_a_dear_switch_keeps_calls_with_their_holders_but_lets_them_reorder(price):
    case = replace(situation(2, calls=12), holder=np.arange(12) % 3, switch_price=np.full(12, price))
    held = {vehicle: list(case.calls[number::3]) for number, vehicle in enumerate(case.vehicles)}
    improved = improve(case, held)
    assert {vehicle: set(route) for vehicle, route in improved.routes.items()} == {
        vehicle: set(route) for vehicle, route in held.items()
    }
    assert improved.cost.beats(cost(case, held))


def test_an_interrupted_search_returns_a_whole_plan():
    case, looks = situation(3, vehicles=10, calls=200), iter(range(10**6))
    improved = WarmSearch(0).improve(case, {}, Budget(seconds=1000, interrupted=lambda: next(looks) > 5))
    assert 0 < improved.iterations <= 60
    assert served(improved.routes) == sorted(case.calls)


def test_a_seed_repeats():
    case = situation(4, vehicles=6, calls=60)
    assert improve(case, {}, seed=7) == improve(case, {}, seed=7) != improve(case, {}, seed=8)


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        replace(situation(0), origin=np.full(5, 7))
