"""The paper's six neighbourhoods and two critical moves (section 2.7).

A change is kept only if the new plan dominates the old.
"""

import numpy as np

from solvers.evolution.lean import lean_kernel, part
from solvers.evolution.random import Rng, below
from solvers.kernel import Ints
from solvers.transport.evaluation import load, place_after, refresh, save, totals
from solvers.transport.model import Genes
from solvers.transport.stops import NONE, Solution

# In the order in which they are tried: three within a route, then three between two.
SWAP, REVERSE, SHIFT_PAIR, SWAP_BETWEEN, RELOCATE, RELOCATE_PAIR = range(6)
_EPSILON = 1e-7


@part
def _move(solution: Solution, call: int, index: int) -> None:
    """Makes the call follow another stop."""
    previous = solution.stops[call]["previous"]
    solution.stops[previous]["next"] = solution.stops[call]["next"]
    refresh(solution, previous)
    place_after(solution, index, call)


@part
def _swap(solution: Solution, one: int, two: int) -> None:
    before_one, before_two = solution.stops[one]["previous"], solution.stops[two]["previous"]
    if before_two != one:
        _move(solution, one, before_two)
    if before_one != two:
        _move(solution, two, before_one)


@part
def _dominates(solution: Solution, lateness: float, distance: float) -> bool:
    _, late, far, _ = totals(solution)
    return (
        late <= lateness + _EPSILON
        and far <= distance + _EPSILON
        and late + far < lateness + distance - 2 * _EPSILON
    )


@part
def _some_call(solution: Solution, rng: Rng, head: int) -> int:
    """A random call of the route; its head if the route is empty."""
    index: int = solution.stops[head]["last"]
    for _ in range(below(rng, solution.stops[index]["position"])):
        index = solution.stops[index]["previous"]
    return index


@part
def _shake(solution: Solution, rng: Rng, neighbourhood: int) -> None:
    call, vehicles = below(rng, solution.calls), len(solution.stops) - solution.calls
    head, second = solution.stops[call]["head"], solution.stops[call]["next"]
    if neighbourhood >= SWAP_BETWEEN:
        head = solution.calls + (head - solution.calls + 1 + below(rng, vehicles - 1)) % vehicles
    other = _some_call(solution, rng, head)
    if other == call:
        return
    if neighbourhood in (SWAP, SWAP_BETWEEN):
        if other != head:
            _swap(solution, call, other)
    elif neighbourhood == REVERSE:
        if solution.stops[call]["position"] > solution.stops[other]["position"]:
            call, other = other, call
        while call != other:
            second = solution.stops[call]["next"]
            _move(solution, call, other)
            call = second
    elif neighbourhood == RELOCATE:
        _move(solution, call, other)
    elif second != NONE and second != other:
        _move(solution, call, other)
        _move(solution, second, call)


@lean_kernel
def vary(solution: Solution, rng: Rng, tries: int, kept: Genes) -> None:
    """Algorithm 2: on to the next neighbourhood after a failure, back to the first after a gain."""
    save(solution, kept)
    neighbourhood = np.int64(SWAP)
    for _ in range(tries):
        _, lateness, distance, _ = totals(solution)
        _shake(solution, rng, int(neighbourhood))
        if _dominates(solution, lateness, distance):
            save(solution, kept)
            neighbourhood = np.int64(SWAP)
        else:
            load(solution, kept)
            neighbourhood = (neighbourhood + 1) % 6


@part
def _longest(solution: Solution) -> float:
    longest = 0.0
    for head in range(solution.calls, len(solution.stops)):
        longest = max(longest, solution.stops[solution.stops[head]["last"]]["distance"])
    return longest


@lean_kernel
def hand_over(solution: Solution, call: int) -> bool:
    """Gives a call to the first place in another route at which the longest route shortens too."""
    _, lateness, distance, _ = totals(solution)
    longest, head, previous = (
        _longest(solution),
        solution.stops[call]["head"],
        solution.stops[call]["previous"],
    )
    for index in range(len(solution.stops)):
        if solution.stops[index]["head"] != head:
            _move(solution, call, index)
            if _dominates(solution, lateness, distance) and _longest(solution) < longest:
                return True
            _move(solution, call, previous)
    return False


@lean_kernel
def swap_away(solution: Solution, call: int) -> bool:
    """Swaps a call with the first other for which the empty distance falls too."""
    _, lateness, distance, _ = totals(solution)
    for other in range(solution.calls):
        if other != call:
            _swap(solution, call, other)
            if _dominates(solution, lateness, distance) and totals(solution)[2] < distance - _EPSILON:
                return True
            _swap(solution, call, other)
    return False


def critical_vehicle_calls(solution: Solution) -> Ints:
    """The calls of the vehicle that drives farthest."""
    calls = solution.stops[: solution.calls]
    return np.flatnonzero(calls["head"] == calls["head"][np.argmax(calls["distance"])])


def critical_call(solution: Solution) -> int:
    """The call with the longest empty leg before it."""
    calls = solution.stops[: solution.calls]
    return int(
        np.argmax(
            solution.empty_distance[
                calls["kind"], solution.stops["place"][calls["previous"]], calls["origin"]
            ]
        )
    )
