"""The live interface when loads share a vehicle, against a replay and brute force in plain Python."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from solvers.evolution.budget import Budget
from solvers.transport.live import Laden, Situation, WarmSearch, cost, drops, insert, pickups, visits
from tests.transport import cases


def aisle(trips, starts=(0,), **more):
    """Stations 0 to 9 in a row, a second apart. Nothing is late, and handling takes no time."""
    table = np.abs(np.arange(10.0)[:, None] - np.arange(10))[None]
    origin, target = np.array(list(trips.values())).T
    calls, vehicles = len(trips), len(starts)
    fields = {
        "vehicles": tuple(f"v{number}" for number in range(vehicles)),
        "calls": tuple(trips),
        **dict.fromkeys(("empty_time", "empty_distance"), table),
        **dict.fromkeys(("loaded_time", "loaded_distance"), table[:, origin, target]),
        "kind": np.zeros(vehicles, dtype=np.int64),
        "start": np.array(starts),
        "available": np.zeros(vehicles),
        "origin": origin,
        "target": target,
        **dict.fromkeys(("release", "switch_price"), np.zeros(calls)),
        "due": np.full(calls, math.inf),
        "weight": np.ones(calls),
        "holder": np.full(calls, -1),
        "lateness_price": 1.0,
        "distance_price": 1.0,
        "laden": Laden(table, table, origin, target, np.zeros(1)),
    }
    return Situation(
        **fields | {name: np.array(each) if type(each) is list else each for name, each in more.items()}
    )


def improved(case, routes=None, iterations=30):
    return WarmSearch().improve(case, routes or {}, Budget(iterations=iterations))


def test_loads_going_the_same_way_share_the_vehicle_as_far_as_it_has_room():
    trips = {"a": (0, 8), "b": (1, 9)}
    assert insert(aisle(trips, capacity=[2.0]), {}) == {"v0": ["a", "b", "a", "b"]}
    assert insert(aisle(trips, capacity=[2.0], size=[1.0, 1.5]), {}) == {"v0": ["a", "b"]}
    assert insert(aisle(trips, capacity=[2.0], alone=[False, True]), {}) == {"v0": ["a", "b"]}
    assert insert(aisle(trips, capacity=[2.0], lifo=[True]), {}) == {"v0": ["a", "b", "a"]}


def test_a_deadline_at_the_drop_is_worth_a_detour():
    case = aisle({"a": (0, 9), "b": (0, 2)}, starts=(5,), capacity=[2.0], on_board={"v0": ["a", "b"]})
    assert improved(case).routes == {"v0": ["b", "a"]}
    assert improved(replace(case, drop_due=np.array([4.0, 99.0]))).routes == {"v0": ["a", "b"]}


def test_routes_from_before_a_pick_need_no_editing():
    case = aisle({"a": (0, 8), "b": (1, 9)}, capacity=[2.0], on_board={"v0": ["a"]})
    routes = {"v0": ["a", "b", "a", "b"]}
    assert insert(case, routes) == {"v0": ["b", "a", "b"]}
    assert visits(case, routes) == {"v0": [("b", "pick", 1), ("a", "drop", 8), ("b", "drop", 9)]}
    assert (pickups(case, routes), drops(case, routes)) == ({"b": 1}, {"a": 8, "b": 9})


@pytest.mark.parametrize(("lifo", "served"), [(False, {"a", "c"}), (True, set())])
def test_a_load_that_cannot_be_dropped_keeps_its_room_and_blocks_those_beneath(lifo, served):
    trips = {"a": (0, 3), "b": (0, 4), "c": (1, 2), "large": (1, 2)}
    case = aisle(trips, capacity=[2.0], size=[1.0, 1, 1, 2], lifo=[lifo], on_board={"v0": ["a", "b"]})
    case = replace(case, loaded_time=np.array([[0, math.inf, 1, 1]]))
    assert set(improved(case).routes["v0"]) == served


@pytest.mark.parametrize("capacity", [1.0, 2.0])
def test_a_price_on_uneven_use_spreads_the_calls(capacity):
    trips = {f"c{number}": (number % 2, 1 - number % 2) for number in range(20)}
    case = aisle(trips, starts=(0, 1, 7, 8, 9), capacity=[capacity] * 5)

    def shares(case):
        return [len(set(route)) for route in improved(case).routes.values()]

    assert shares(case)[2:] == [0, 0, 0]
    assert shares(replace(case, balance_price=20.0)) == [4] * 5
    assert shares(replace(case, balance_price=20.0, used=np.array([5.0, 0, 0, 0, 0]))) == [0, 5, 5, 5, 5]


def test_arrays_and_loads_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        aisle({"a": (0, 1)}, allowed=[[True, True]])
    with pytest.raises(ValueError, match="one of the calls"):
        aisle({"a": (0, 1)}, on_board={"v0": ["b"]})
    with pytest.raises(ValueError, match="laden ways"):
        aisle({"a": (0, 1)}, on_board={"v0": ["a"]}, laden=None)


@pytest.mark.parametrize("seed", range(25))
def test_a_new_call_goes_where_it_costs_least(seed):
    case = cases.shared(seed, calls=7, on_board=seed % 3)
    routes = {name: [call for call in route if call != "c6"] for name, route in insert(case, {}).items()}
    options = [cases.true_shared_cost(case, routes)]
    for name, route in routes.items():
        stops = [case.calls[call] for call, _ in cases.spelled_out(case, name, route)]
        for pick, drop in combinations_with_replacement(range(len(stops) + 1), 2):
            longer = [*stops[:pick], "c6", *stops[pick:drop], "c6", *stops[drop:]]
            options.append(cases.true_shared_cost(case, routes | {name: longer}))
    best = min(filter(None, options), key=lambda each: (-each.served, each.priced))
    assert cost(case, insert(case, routes)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_plan_of_a_small_case(seed):
    case = replace(cases.shared(seed, calls=4, on_board=1 + seed % 2), allowed=np.ones((2, 4), dtype=bool))
    assert improved(case).cost.priced == pytest.approx(cases.best_shared_cost(case))


@pytest.mark.parametrize("seed", range(40))
def test_any_routes_are_repaired_into_a_plan_that_keeps_every_rule(seed):
    case = cases.shared(seed, vehicles=3, calls=12, gaps=0.1 * (seed % 3), on_board=seed % 7)
    draw = np.random.default_rng(seed)
    routes = {name: draw.choice([*case.calls, "gone"], 12).tolist() for name in case.vehicles}
    first, better = insert(case, routes), improved(case, routes, 10)
    assert insert(case, first) == first
    assert not cost(case, first).beats(better.cost)
    for plan in (first, better.routes):
        assert cost(case, plan) == pytest.approx(cases.true_shared_cost(case, plan))
        for name, stops in visits(case, plan).items():
            assert [stop.time for stop in stops] == pytest.approx(cases.true_route(case, name, plan[name])[1])
            assert seed % 3 or set(case.on_board.get(name, ())) <= set(plan[name])


@pytest.mark.parametrize("seed", range(10))
def test_single_loads_keep_the_same_rules(seed):
    case = replace(cases.shared(seed, vehicles=3, calls=4), alone=np.ones(4, dtype=bool))
    case = replace(case, allowed=case.allowed | (np.arange(3) == 0)[:, None])
    assert not case.interleaves
    found = improved(case)
    assert found.cost == pytest.approx(cases.true_shared_cost(case, found.routes))
    plans = (cases.true_shared_cost(case, each) for each in cases.every_plan(case.vehicles, case.calls))
    assert found.cost.priced == pytest.approx(min(each.priced for each in plans if each))


def test_one_warm_search_follows_a_fleet_from_several_loads_to_one_and_back():
    several, search, routes = cases.shared(3, vehicles=3, calls=20), WarmSearch(), {}
    for case in [several, several, replace(several, alone=np.ones(20, dtype=bool))] * 2:
        routes, found, *_ = search.improve(case, routes, Budget(iterations=10))
        assert found == pytest.approx(cases.true_shared_cost(case, routes))
