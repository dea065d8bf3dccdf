"""The default search's moves. Each makes a call follow a stop, by exchanging two spans.

An exchange covers relocation and or-opt (one span is empty), swaps, cross exchanges and tail exchanges.
A move is made if it adds at most `allowed`, and returns what it added, or else inf.
"""

import math

from solvers.evolution.lean import inlined
from solvers.evolution.random import Rng, below
from solvers.transport.evaluation import Span, estimate, follow, leaving, link, refresh, route_cost, tail
from solvers.transport.stops import NONE, Board


@inlined
def _exchange(board: Board, one: int, one_end: int, two: int, two_end: int, allowed: float) -> float:
    """Exchanges the calls after `one` up to `one_end` with those after `two`, in another route."""
    given = Span(NONE if one == one_end else board.stops[one]["next"], one_end)
    taken = Span(board.stops[two]["next"], two_end)
    one_rest, two_rest = tail(board, one_end), tail(board, two_end)
    before = route_cost(board, one) + route_cost(board, two)
    limit = before + allowed
    first, second = leaving(board, one), leaving(board, two)
    first_bound = estimate(board, estimate(board, first, taken), one_rest).cost
    second_bound = estimate(board, estimate(board, second, given), two_rest).cost
    if not first_bound + second_bound <= limit:
        return math.inf
    first = follow(board, follow(board, first, taken, limit - second_bound), one_rest, limit - second_bound)
    if not first.cost <= limit - second_bound:
        return math.inf
    second = follow(board, follow(board, second, given, limit - first.cost), two_rest, limit - first.cost)
    if not second.cost <= limit - first.cost:
        return math.inf
    board.stops[link(board, one, taken)]["next"] = one_rest.first
    board.stops[link(board, two, given)]["next"] = two_rest.first
    refresh(board, one)
    refresh(board, two)
    return first.cost + second.cost - before


@inlined
def _reorder(
    board: Board, index: int, early_end: int, middle_end: int, late_end: int, allowed: float
) -> float:
    """Within a route, the spans early, middle and late after a stop become late, middle and early."""
    spans = (
        Span(board.stops[middle_end]["next"], late_end),
        Span(NONE if middle_end == early_end else board.stops[early_end]["next"], middle_end),
        Span(board.stops[index]["next"], early_end),
        tail(board, late_end),
    )
    before = route_cost(board, index)
    limit = before + allowed
    trip = bound = leaving(board, index)
    for span in spans:
        bound = estimate(board, bound, span)
    if not bound.cost <= limit:
        return math.inf
    for span in spans:
        trip = follow(board, trip, span, limit)
    if not trip.cost <= limit:
        return math.inf
    end = index
    for span in spans:
        end = link(board, end, span)
    board.stops[end]["next"] = NONE
    refresh(board, index)
    return trip.cost - before


@inlined
def _some_end(board: Board, rng: Rng, index: int, last: int) -> int:
    """The stop itself or one after it, up to `last`; mostly a near one."""
    length = below(rng, 4) if below(rng, 2) else 0
    while length and index != last:
        index = board.stops[index]["next"]
        length -= 1
    return index


@inlined
def _between_routes(board: Board, rng: Rng, index: int, call: int, allowed: float) -> float:
    one_end, two_end = tail(board, index).last, tail(board, call).last
    if below(rng, 2):
        two_end = _some_end(board, rng, call, two_end)
        if below(rng, 2) and index != one_end:
            one_end = _some_end(board, rng, board.stops[index]["next"], one_end)
        else:
            one_end = index
    return _exchange(board, index, one_end, board.stops[call]["previous"], two_end, allowed)


@inlined
def _within_route(board: Board, rng: Rng, index: int, call: int, allowed: float) -> float:
    previous = board.stops[call]["previous"]
    if board.stops[call]["position"] > board.stops[index]["position"]:
        late_end = _some_end(board, rng, call, tail(board, call).last)
        early_end = _some_end(board, rng, board.stops[index]["next"], previous) if below(rng, 2) else previous
        start, middle_end = index, previous
    else:
        early_end = middle_end = _some_end(board, rng, call, board.stops[index]["previous"])
        start, late_end = previous, index
    return _reorder(board, start, early_end, middle_end, late_end, allowed)


@inlined
def make_follow(board: Board, rng: Rng, index: int, call: int, allowed: float) -> float:
    stop, other = board.stops[index], board.stops[call]
    if stop["head"] == NONE or other["head"] == NONE or call == index or call == stop["next"]:
        return math.inf
    if stop["head"] == other["head"]:
        return _within_route(board, rng, index, call, allowed)
    return _between_routes(board, rng, index, call, allowed)
