"""Times a tour: vehicles drive without pause, machines work first in, first out."""

from typing import NamedTuple

import numpy as np

from solvers.cell.model import Allocation, Cell, Schedule, machine_types
from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Floats, Ints

# Most changes do not affect the last vehicle to finish, so the search counts the mean finish too.
MEAN_SHARE = 0.8

# Rows of `Scratch.times` and `Scratch.places`.
_PICKUP, _DONE, _FREE, _NEXT_EVENT, _REACHED, _FINISH = range(6)
_BEHIND, _FIRST, _LAST, _PLACE = range(4)


class Scratch(NamedTuple):
    times: Floats
    places: Ints


def scratch_for(cell: Cell, length: int) -> Scratch:
    width = max(length, len(cell.group))
    return Scratch(np.zeros((6, width)), np.zeros((4, width), dtype=np.int64))


@inlined
def search_cost(longest: float, total: float, vehicles: int) -> float:
    """What the search minimises, from the latest finish and the sum of all finishes."""
    return (1 - MEAN_SHARE) * longest + MEAN_SHARE * total / vehicles


@inlined
def _start_routes(empty: Floats, carry: Floats, tour: Ints, times: Floats, places: Ints) -> int:
    """Finds each route's first event and its finish if it never waits. Returns the number of routes."""
    machines, vehicles, driven = len(carry) // 2, 0, 0.0
    for machine in range(machines):
        times[_FREE, machine] = 0.0
        places[_FIRST, machine] = -1
    first = 1
    for place in range(1, len(tour)):
        move = tour[place]
        driven += empty[tour[place - 1], move] + carry[move]
        if move == 2 * machines:
            opening = tour[first]
            reach = empty[move, opening] + (carry[opening] if opening < machines else 0.0)
            times[_NEXT_EVENT, vehicles] = reach if first < place else np.inf
            times[_FINISH, vehicles] = driven
            places[_PLACE, vehicles] = first
            vehicles, first, driven = vehicles + 1, place + 1, 0.0
    return vehicles


@lean_kernel
def evaluate(
    empty: Floats, carry: Floats, work: Floats, tour: Ints, times: Floats, places: Ints, limit: float
) -> tuple[float, float]:
    """The blended cost and the makespan; infinite if a part never comes or the cost passes `limit`.

    An event is a vehicle reaching a machine. `work` is each machine's time for one part.
    """
    machines, vehicles = len(work), _start_routes(empty, carry, tour, times, places)
    longest = total = 0.0
    for vehicle in range(vehicles):
        longest, total = max(longest, times[_FINISH, vehicle]), total + times[_FINISH, vehicle]
    left = len(tour) - vehicles - 1
    while left:
        vehicle, now = 0, times[_NEXT_EVENT, 0]
        for other in range(1, vehicles):
            if times[_NEXT_EVENT, other] < now:
                vehicle, now = other, times[_NEXT_EVENT, other]
        if now == np.inf:
            return np.inf, np.inf
        place = places[_PLACE, vehicle]
        move = tour[place]
        if move < machines:
            times[_PICKUP, place] = now - carry[move]
            times[_DONE, place] = times[_FREE, move] = max(now, times[_FREE, move]) + work[move]
            places[_BEHIND, place] = -1
            if places[_FIRST, move] >= 0:
                places[_BEHIND, places[_LAST, move]] = place
            else:
                places[_FIRST, move] = place
                for other in range(vehicles):
                    if times[_NEXT_EVENT, other] == np.inf and tour[places[_PLACE, other]] == move + machines:
                        times[_NEXT_EVENT, other] = times[_REACHED, other]
            places[_LAST, move] = place
        else:
            part = places[_FIRST, move - machines]
            if part < 0:
                times[_REACHED, vehicle], times[_NEXT_EVENT, vehicle] = now, np.inf
                continue
            places[_FIRST, move - machines] = places[_BEHIND, part]
            wait = times[_DONE, part] - now
            if wait > 0:
                now = times[_DONE, part]
                times[_FINISH, vehicle] += wait
                longest, total = max(longest, times[_FINISH, vehicle]), total + wait
                if search_cost(longest, total, vehicles) > limit:
                    return np.inf, np.inf
            times[_PICKUP, place] = now
            now += carry[move]
        following = tour[place + 1]
        now += empty[move, following] + (carry[following] if following < machines else 0.0)
        times[_NEXT_EVENT, vehicle] = now if following < 2 * machines else np.inf
        places[_PLACE, vehicle] = place + 1
        left -= 1
    return search_cost(longest, total, vehicles), longest


def schedule(cell: Cell, allocation: Allocation, tour: Ints) -> Schedule:
    times, places = scratch_for(cell, len(tour))
    work = cell.time[machine_types(cell, allocation)]
    _, makespan = evaluate(cell.empty, cell.carry, work, tour, times, places, np.inf)
    return Schedule(allocation, tour.copy(), times[_PICKUP, : len(tour)].copy(), makespan)
