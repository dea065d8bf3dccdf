"""The paper's six neighbourhoods and two critical moves (section 2.7), on the plan on the board.

A change is kept only if the new plan dominates the old.
"""

import numpy as np

from solvers.evolution.lean import lean_kernel, part
from solvers.evolution.random import Rng, below
from solvers.kernel import Ints
from solvers.transport.evaluation import load, place_after, refresh, save, totals
from solvers.transport.model import Genes
from solvers.transport.stops import NONE, Board

# In the order in which they are tried: three within a route, then three between two.
SWAP, REVERSE, SHIFT_PAIR, SWAP_BETWEEN, RELOCATE, RELOCATE_PAIR = range(6)
_NOISE = 1e-7


@part
def _move(board: Board, call: int, index: int) -> None:
    """Makes the call follow another stop."""
    previous = board.stops[call]["previous"]
    board.stops[previous]["next"] = board.stops[call]["next"]
    refresh(board, previous)
    place_after(board, index, call)


@part
def _swap(board: Board, one: int, two: int) -> None:
    before_one, before_two = board.stops[one]["previous"], board.stops[two]["previous"]
    if before_two != one:
        _move(board, one, before_two)
    if before_one != two:
        _move(board, two, before_one)


@part
def _dominates(board: Board, lateness: float, distance: float) -> bool:
    _, late, far, _ = totals(board)
    return (
        late <= lateness + _NOISE
        and far <= distance + _NOISE
        and late + far < lateness + distance - 2 * _NOISE
    )


@part
def _some_call(board: Board, rng: Rng, head: int) -> int:
    """Of that route; the head itself if the route is empty."""
    index: int = board.stops[head]["last"]
    for _ in range(below(rng, board.stops[index]["position"])):
        index = board.stops[index]["previous"]
    return index


@part
def _shake(board: Board, rng: Rng, neighbourhood: int) -> None:
    call, vehicles = below(rng, board.calls), len(board.stops) - board.calls
    head, second = board.stops[call]["head"], board.stops[call]["next"]
    if neighbourhood >= SWAP_BETWEEN:
        head = board.calls + (head - board.calls + 1 + below(rng, vehicles - 1)) % vehicles
    other = _some_call(board, rng, head)
    if other == call:
        return
    if neighbourhood in (SWAP, SWAP_BETWEEN):
        if other != head:
            _swap(board, call, other)
    elif neighbourhood == REVERSE:
        if board.stops[call]["position"] > board.stops[other]["position"]:
            call, other = other, call
        while call != other:
            second = board.stops[call]["next"]
            _move(board, call, other)
            call = second
    elif neighbourhood == RELOCATE:
        _move(board, call, other)
    elif second != NONE and second != other:
        _move(board, call, other)
        _move(board, second, call)


@lean_kernel
def vary(board: Board, rng: Rng, tries: int, kept: Genes) -> None:
    """Algorithm 2: on to the next neighbourhood after a failure, back to the first after a gain."""
    save(board, kept)
    neighbourhood = np.int64(SWAP)
    for _ in range(tries):
        _, lateness, distance, _ = totals(board)
        _shake(board, rng, int(neighbourhood))
        if _dominates(board, lateness, distance):
            save(board, kept)
            neighbourhood = np.int64(SWAP)
        else:
            load(board, kept)
            neighbourhood = (neighbourhood + 1) % 6


@part
def _longest(board: Board) -> float:
    longest = 0.0
    for head in range(board.calls, len(board.stops)):
        longest = max(longest, board.stops[board.stops[head]["last"]]["distance"])
    return longest


@lean_kernel
def hand_over(board: Board, call: int) -> bool:
    """Gives a call to the first place in another route at which the longest route shortens too."""
    _, lateness, distance, _ = totals(board)
    longest, head, previous = _longest(board), board.stops[call]["head"], board.stops[call]["previous"]
    for index in range(len(board.stops)):
        if board.stops[index]["head"] != head:
            _move(board, call, index)
            if _dominates(board, lateness, distance) and _longest(board) < longest:
                return True
            _move(board, call, previous)
    return False


@lean_kernel
def swap_away(board: Board, call: int) -> bool:
    """Swaps a call with the first other for which the empty distance falls too."""
    _, lateness, distance, _ = totals(board)
    for other in range(board.calls):
        if other != call:
            _swap(board, call, other)
            if _dominates(board, lateness, distance) and totals(board)[2] < distance - _NOISE:
                return True
            _swap(board, call, other)
    return False


def critical_vehicle_calls(board: Board) -> Ints:
    """The calls of the vehicle that drives farthest."""
    calls = board.stops[: board.calls]
    return np.flatnonzero(calls["head"] == calls["head"][np.argmax(calls["distance"])])


def critical_call(board: Board) -> int:
    """The call with the longest empty leg before it."""
    calls = board.stops[: board.calls]
    return int(
        np.argmax(
            board.empty_distance[calls["kind"], board.stops["place"][calls["previous"]], calls["origin"]]
        )
    )
