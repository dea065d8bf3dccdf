"""Simulated annealing on the routes of one allocation and fleet size.

The threshold is drawn before a move is costed. Driving alone, found in constant time, rules out most moves,
and the evaluation gives up on the others as soon as their waits pass the threshold.
"""

from typing import NamedTuple

import numpy as np

from solvers.cell.evaluation import evaluate, schedule, scratch_for, search_cost
from solvers.cell.model import Cell, Schedule, machine_types
from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below, exponential
from solvers.kernel import Floats, Ints

MOVES_PER_ITERATION = 1000
_COST, _BEST_MAKESPAN = range(2)
_CURRENT, _TRIAL, _BEST_TOUR, _OWNER, _START = range(5)
_SHORT_STRETCH = 2
_NEARBY = 4


class _State(NamedTuple):
    types: Ints
    work: Floats
    tours: Ints
    """The current, tried and best tours; each place's vehicle; each vehicle's start mark."""
    driven: Floats
    """The driving time up to the end of each move of the current tour."""
    costs: Floats
    times: Floats
    places: Ints


class Annealer:
    def __init__(self, cell: Cell, start: Schedule, rng: Rng) -> None:
        self._cell, self._allocation = cell, start.allocation
        self._rng = rng
        types, length = machine_types(cell, start.allocation), len(start.tour)
        self._state = _State(
            types,
            cell.time[types],
            np.tile(start.tour, (5, 1)),
            np.zeros(length),
            np.array([np.inf, start.makespan]),
            *scratch_for(cell, length),
        )

    @property
    def makespan(self) -> float:
        return float(self._state.costs[_BEST_MAKESPAN])

    def best(self) -> Schedule:
        return schedule(self._cell, self._allocation, self._state.tours[_BEST_TOUR])

    def step(self, temperature: float, iterations: int) -> int:
        for _ in range(iterations):
            _anneal(self._cell.empty, self._cell.carry, self._state, temperature, self._rng)
        return iterations


@part
def _index(empty: Floats, carry: Floats, tours: Ints, driven: Floats) -> int:
    vehicle = 0
    tours[_OWNER, 0] = tours[_START, 0] = 0
    for place in range(1, len(driven)):
        move = tours[_CURRENT, place]
        driven[place] = driven[place - 1] + empty[tours[_CURRENT, place - 1], move] + carry[move]
        if move == len(carry) - 1:
            vehicle += 1
            tours[_START, vehicle] = place
        tours[_OWNER, place] = vehicle
    return vehicle


@inlined
def _draw_stretches(tours: Ints, vehicles: int, rng: Rng) -> tuple[int, int, int, int]:
    """Two stretches to exchange, each within a route and either possibly empty, as two ranges in order.

    Of sixteen draws, two are the routes' tails, three have any length, and the others are short.
    """
    length = tours.shape[1]
    first = 1 + below(rng, length - 1)
    one, other = tours[_OWNER, first - 1], below(rng, vehicles)
    begin, end = tours[_START, one] + 1, tours[_START, one + 1]
    other_begin, other_end = tours[_START, other] + 1, tours[_START, other + 1]
    shape = below(rng, 16)
    if 2 <= shape < 8:
        second = other_begin + below(rng, other_end - other_begin + 1)
    else:
        # About the same time in the other route, so that machines are served much as before.
        level = other_begin + (first - begin) * (other_end - other_begin + 1) // (end - begin + 1)
        second = min(other_end, max(other_begin, level + below(rng, 2 * _NEARBY + 1) - _NEARBY))
    if second < first:
        first, second, end, other_end = second, first, other_end, end
    if one == other:
        end = second
    if shape < 2 and one != other:
        return first, end, second, other_end
    if 7 <= shape < 10:
        return first, first + below(rng, end - first + 1), second, second + below(rng, other_end - second + 1)
    first_end = min(end, first + below(rng, _SHORT_STRETCH + 1))
    return first, first_end, second, min(other_end, second + below(rng, _SHORT_STRETCH + 1))


@inlined
def _splice(
    empty: Floats, tour: Ints, driven: Floats, before: int, begin: int, end: int, after: int
) -> float:
    """Driving from the end of move `before` through a stretch to the pickup of move `after`."""
    if begin == end:
        return float(empty[before, after])
    inside = driven[end - 1] - driven[begin - 1] - empty[tour[begin - 1], tour[begin]]
    return float(empty[before, tour[begin]] + inside + empty[tour[end - 1], after])


@part
def _reassign(types: Ints, tours: Ints, rng: Rng) -> bool:
    """Tries one part on another machine of its type."""
    machines, length = len(types), tours.shape[1]
    loaded = below(rng, length)
    old = new = tours[_CURRENT, loaded]
    if old >= machines:
        return False
    offset = below(rng, machines)
    for step in range(machines):
        new = (offset + step) % machines
        if new != old and types[new] == types[old]:
            break
    if new == old or types[new] != types[old]:
        return False
    unloaded = loaded if below(rng, 2) else below(rng, length)
    while tours[_CURRENT, unloaded] != old + machines:
        unloaded = unloaded + 1 if unloaded + 1 < length else 0
    for place in range(length):
        tours[_TRIAL, place] = tours[_CURRENT, place]
    tours[_TRIAL, loaded], tours[_TRIAL, unloaded] = new, new + machines
    return True


@part
def _exchange(tour: Ints, trial: Ints, first: int, first_end: int, second: int, second_end: int) -> None:
    at = 0
    for begin, end in (
        (at, first),
        (second, second_end),
        (first_end, second),
        (first, first_end),
        (second_end, len(tour)),
    ):
        for place in range(begin, end):
            trial[at] = tour[place]
            at += 1


@lean_kernel
def _anneal(empty: Floats, carry: Floats, state: _State, temperature: float, rng: Rng) -> None:
    types, work, tours, driven, costs, times, places = state
    tour, trial, starts = tours[_CURRENT], tours[_TRIAL], tours[_START]
    vehicles = _index(empty, carry, tours, driven)
    if costs[_COST] == np.inf:
        costs[_COST] = evaluate(empty, carry, work, tour, times, places, costs[_COST])[0]
    for attempt in range(MOVES_PER_ITERATION):
        limit = costs[_COST] + temperature * exponential(rng)
        if attempt % 16 == 0:
            if not _reassign(types, tours, rng):
                continue
        else:
            first, first_end, second, second_end = _draw_stretches(tours, vehicles, rng)
            if first_end == second or (first == first_end and second == second_end):
                continue
            before, after = tour[first - 1], tour[first_end]
            change = _splice(empty, tour, driven, before, second, second_end, after)
            change -= _splice(empty, tour, driven, before, first, first_end, after)
            before, after = tour[second - 1], tour[second_end]
            other_change = _splice(empty, tour, driven, before, first, first_end, after)
            other_change -= _splice(empty, tour, driven, before, second, second_end, after)
            longest = 0.0
            for vehicle in range(vehicles):
                driving = driven[starts[vehicle + 1]] - driven[starts[vehicle]]
                driving += change if vehicle == tours[_OWNER, first - 1] else 0.0
                driving += other_change if vehicle == tours[_OWNER, second - 1] else 0.0
                longest = max(longest, driving)
            if search_cost(longest, driven[-1] + change + other_change, vehicles) > limit:
                continue
            _exchange(tour, trial, first, first_end, second, second_end)
        cost, makespan = evaluate(empty, carry, work, trial, times, places, limit)
        if makespan < costs[_BEST_MAKESPAN]:
            costs[_BEST_MAKESPAN] = makespan
            for place in range(len(tour)):
                tours[_BEST_TOUR, place] = trial[place]
        if cost <= limit:
            costs[_COST] = cost
            for place in range(len(tour)):
                tour[place] = trial[place]
            _index(empty, carry, tours, driven)
