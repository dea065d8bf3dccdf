"""Cheapest insertion: the first answer to a new call, and the repair of a plan."""

import math

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Ints
from solvers.transport.evaluation import (
    balance_cost,
    estimate,
    follow,
    leaving,
    place_after,
    route_cost,
    serve,
    tail,
)
from solvers.transport.stops import NONE, Solution


@inlined
def _cheapest(solution: Solution, call: int, only_append: bool) -> int:
    """The stop after which the call adds least, or NONE. Of equal places, the one with the first pickup."""
    best, least, soonest = NONE, math.inf, math.inf
    for slot in range(solution.calls if only_append else 0, len(solution.stops)):
        index = solution.stops[slot]["last"] if only_append else slot
        if solution.stops[index]["head"] == NONE:
            continue
        trip, leg = serve(solution, leaving(solution, index), call)
        before, rest = route_cost(solution, index), tail(solution, index)
        epsilon = 1e-11 * before
        if solution.balance_price:
            before -= balance_cost(solution, index, 1)
        limit = before + least + epsilon
        if trip.cost < math.inf and estimate(solution, trip, rest).cost <= limit:
            added = follow(solution, trip, rest, limit).cost - before
            if added < least - epsilon or (
                added < math.inf and added <= least + epsilon and leg.pickup < soonest
            ):
                best, least, soonest = index, added, leg.pickup
    return best


@lean_kernel
def insert_each(solution: Solution, calls: Ints, only_append: bool) -> int:
    """Returns how many of the calls found a place."""
    placed = 0
    for call in calls:
        index = _cheapest(solution, call, only_append)
        if index != NONE:
            place_after(solution, index, call)
            placed += 1
    return placed


def complete(solution: Solution, only_append: bool = False) -> None:
    """Adds every missing call that can be served, the most urgent first."""
    calls = solution.stops[: solution.calls]
    # On one-way lanes, a call may be within reach only from the target of another.
    while len(missing := np.flatnonzero(calls["head"] == NONE)):
        order = missing[np.lexsort((-calls["weight"][missing], calls["due"][missing]))]
        if insert_each(solution, order, only_append) in (0, len(missing)):
            break
