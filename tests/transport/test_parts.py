"""Pieces of the searches. Called from Python, the parts of kernels run as Python."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from solvers.evolution.random import generator
from solvers.transport import genetics, neighbourhoods
from solvers.transport.assignment import shortest
from solvers.transport.evaluation import Span, cost_of, estimate, follow, genes_of, leaving, load
from solvers.transport.live import insert
from solvers.transport.nearby import draw_near, nearby_of
from solvers.transport.problem import situation_of
from solvers.transport.stops import solution_of
from tests.transport import cases


def loaded(case, genes):
    solution = solution_of(case)
    load(solution, genes)
    return solution


def bounds_and_costs(case):
    genes = case.encode(insert(case, {}))
    solution = loaded(case, genes)
    for vehicle in range(len(case.vehicles)):
        for span in combinations_with_replacement(genes[genes[:, 0] == vehicle, 1], 2):
            for index in range(len(solution.stops)):
                trip = leaving(solution, index)
                yield (
                    estimate(solution, trip, Span(*span)).cost,
                    follow(solution, trip, Span(*span), math.inf).cost,
                )


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_never_exceeds_the_cost(seed):
    assert all(bound <= cost + 1e-9 for bound, cost in bounds_and_costs(cases.situation(seed, calls=12)))


def test_the_estimate_is_exact_when_every_call_is_late():
    case = replace(
        cases.situation(0, calls=12), due=np.zeros(12), release=np.zeros(12), holder=np.full(12, -1)
    )
    bounds, costs = zip(*bounds_and_costs(case), strict=True)
    assert bounds == pytest.approx(costs)


@pytest.mark.parametrize("locations", [3, 30, 200])
def test_nearby_lists_the_nearest_origins_in_order(locations):
    case = situation_of(cases.problem(0, calls=300, locations=locations))
    solution = solution_of(case)
    nearby, place = nearby_of(solution), case.target[0]
    draw_near(solution, nearby, generator(0), 0)
    listed = nearby.groups[nearby.nearest[0, place], 0]
    assert len(set(listed)) == len(listed)
    times = case.empty_time[0, place]
    assert times[listed].tolist() == sorted(times[np.unique(case.origin)])[: len(listed)]


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_bounds_the_distance_and_gives_a_whole_plan(seed):
    case = situation_of(cases.problem(seed, calls=4))
    least = min(cases.true_cost(case, each).distance for each in cases.every_plan(case.vehicles, case.calls))
    genes, bound = shortest(case)
    assert sorted(genes[:, 1]) == [0, 1, 2, 3]
    assert bound <= least <= cost_of(loaded(case, genes)).distance


def test_the_priority_start_deals_urgent_calls_first_and_evenly():
    case = situation_of(cases.problem(0, vehicles=3, calls=9))
    by_priority, at_random = genetics.first_population(case, generator(0), 2)
    assert case.weight[by_priority[:, 1]].tolist() == sorted(case.weight, reverse=True)
    assert np.bincount(by_priority[:, 0]).tolist() == [3, 3, 3]
    assert sorted(at_random[:, 1]) == list(range(9))


def test_crossover_puts_one_parent_in_front_of_the_other():
    front, back = np.array([[0, 2], [1, 0], [0, 1], [0, 3]]), np.array([[1, 3], [1, 2], [1, 1], [0, 0]])
    child = np.empty_like(front)
    genetics.splice(front, back, 2, child, np.empty(4, dtype=np.int64))
    assert child.tolist() == [[0, 2], [1, 0], [1, 3], [1, 1]]


def test_mutation_reorders_calls_within_their_vehicles():
    before = np.column_stack((np.arange(60) % 4, np.arange(60)))
    genes = before.copy()
    genetics.mutate(generator(0), genes, np.empty(60, dtype=np.int64))
    assert genes.tolist() != before.tolist()
    assert sorted(genes.tolist()) == sorted(before.tolist())


@pytest.mark.parametrize("vehicles", [1, 4])
def test_the_papers_moves_keep_every_call_and_only_dominating_plans(vehicles):
    case, rng = situation_of(cases.problem(1, vehicles, calls=25)), generator(0)
    solution, gains = loaded(case, genetics.first_population(case, rng, 2)[1]), set()
    moves = {
        "vary": lambda: neighbourhoods.vary(solution, rng, 12, np.empty((25, 2), dtype=np.int64)),
        "call": lambda: neighbourhoods.swap_away(solution, neighbourhoods.critical_call(solution)),
        "vehicle": lambda: neighbourhoods.hand_over(
            solution, neighbourhoods.critical_vehicle_calls(solution)[0]
        ),
    }
    for name, move in [*moves.items()] * 10:
        before = cost_of(solution)
        move()
        after = cases.true_cost(case, case.decode(genes_of(solution)))
        assert cost_of(solution) == pytest.approx(after)
        assert after.served == 25
        assert after.lateness <= before.lateness + 1e-6 and after.distance <= before.distance
        gains |= {name} if after.beats(before) else set()
    assert gains == set(moves) - ({"vehicle"} if vehicles == 1 else set())
