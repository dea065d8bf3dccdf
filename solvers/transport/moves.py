"""The default search's moves. Each makes a call follow a stop, by exchanging two spans.

An exchange covers relocation and or-opt (one span is empty), swaps, cross exchanges and tail exchanges.
A move is made if it adds at most `allowed`, and returns what it added, or else inf.
"""

import math

from solvers.evolution.lean import inlined
from solvers.evolution.random import Rng, below
from solvers.transport.evaluation import (
    Span,
    balance_cost,
    estimate,
    follow,
    leaving,
    link,
    refresh,
    route_cost,
    tail,
)
from solvers.transport.stops import NONE, Solution


@inlined
def _exchange(solution: Solution, one: int, one_end: int, two: int, two_end: int, allowed: float) -> float:
    """Exchanges the calls after `one` up to `one_end` with those after `two`, in another route."""
    given = Span(NONE if one == one_end else solution.stops[one]["next"], one_end)
    taken = Span(solution.stops[two]["next"], two_end)
    one_rest, two_rest = tail(solution, one_end), tail(solution, two_end)
    before = route_cost(solution, one) + route_cost(solution, two)
    if solution.balance_price:
        more = solution.stops[two_end]["position"] - solution.stops[two]["position"]
        more -= solution.stops[one_end]["position"] - solution.stops[one]["position"]
        before -= balance_cost(solution, one, more) + balance_cost(solution, two, -more)
    limit = before + allowed
    first, second = leaving(solution, one), leaving(solution, two)
    first_bound = estimate(solution, estimate(solution, first, taken), one_rest).cost
    second_bound = estimate(solution, estimate(solution, second, given), two_rest).cost
    if not first_bound + second_bound <= limit:
        return math.inf
    first = follow(
        solution, follow(solution, first, taken, limit - second_bound), one_rest, limit - second_bound
    )
    if not first.cost <= limit - second_bound:
        return math.inf
    second = follow(
        solution, follow(solution, second, given, limit - first.cost), two_rest, limit - first.cost
    )
    if not second.cost <= limit - first.cost:
        return math.inf
    solution.stops[link(solution, one, taken)]["next"] = one_rest.first
    solution.stops[link(solution, two, given)]["next"] = two_rest.first
    refresh(solution, one)
    refresh(solution, two)
    return first.cost + second.cost - before


@inlined
def _reorder(
    solution: Solution, index: int, early_end: int, middle_end: int, late_end: int, allowed: float
) -> float:
    """Within a route, the spans early, middle and late after a stop become late, middle and early."""
    spans = (
        Span(solution.stops[middle_end]["next"], late_end),
        Span(NONE if middle_end == early_end else solution.stops[early_end]["next"], middle_end),
        Span(solution.stops[index]["next"], early_end),
        tail(solution, late_end),
    )
    before = route_cost(solution, index)
    limit = before + allowed
    trip = bound = leaving(solution, index)
    for span in spans:
        bound = estimate(solution, bound, span)
    if not bound.cost <= limit:
        return math.inf
    for span in spans:
        trip = follow(solution, trip, span, limit)
    if not trip.cost <= limit:
        return math.inf
    end = index
    for span in spans:
        end = link(solution, end, span)
    solution.stops[end]["next"] = NONE
    refresh(solution, index)
    return trip.cost - before


@inlined
def _some_end(solution: Solution, rng: Rng, index: int, last: int) -> int:
    """A random end for a span: the stop itself, or one of the next three up to `last`."""
    length = below(rng, 4) if below(rng, 2) else 0
    while length and index != last:
        index = solution.stops[index]["next"]
        length -= 1
    return index


@inlined
def _between_routes(solution: Solution, rng: Rng, index: int, call: int, allowed: float) -> float:
    one_end, two_end = tail(solution, index).last, tail(solution, call).last
    if below(rng, 2):
        two_end = _some_end(solution, rng, call, two_end)
        if below(rng, 2) and index != one_end:
            one_end = _some_end(solution, rng, solution.stops[index]["next"], one_end)
        else:
            one_end = index
    return _exchange(solution, index, one_end, solution.stops[call]["previous"], two_end, allowed)


@inlined
def _within_route(solution: Solution, rng: Rng, index: int, call: int, allowed: float) -> float:
    previous = solution.stops[call]["previous"]
    if solution.stops[call]["position"] > solution.stops[index]["position"]:
        late_end = _some_end(solution, rng, call, tail(solution, call).last)
        early_end = (
            _some_end(solution, rng, solution.stops[index]["next"], previous) if below(rng, 2) else previous
        )
        start, middle_end = index, previous
    else:
        early_end = middle_end = _some_end(solution, rng, call, solution.stops[index]["previous"])
        start, late_end = previous, index
    return _reorder(solution, start, early_end, middle_end, late_end, allowed)


@inlined
def make_follow(solution: Solution, rng: Rng, index: int, call: int, allowed: float) -> float:
    stop, other = solution.stops[index], solution.stops[call]
    if stop["head"] == NONE or other["head"] == NONE or call == index or call == stop["next"]:
        return math.inf
    if stop["head"] == other["head"]:
        return _within_route(solution, rng, index, call, allowed)
    return _between_routes(solution, rng, index, call, allowed)
