"""Which calls start near a place, so that the search tries short empty legs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Ints
from solvers.transport.stops import NONE, Board

_WIDTH = 24


class Nearby(NamedTuple):
    """Calls in groups by origin, and for each kind and place the nearest groups."""

    groups: Ints
    """A row for each group: its station, and where in `calls` it begins and ends."""
    calls: Ints
    nearest: NDArray[np.int32]
    """A row is filled when it is first needed: a short search of a large floor needs few."""


def nearby_of(board: Board) -> Nearby:
    origins = board.stops["origin"][: board.calls]
    sizes = np.bincount(origins)
    stations = np.flatnonzero(sizes)
    groups = np.empty((len(stations), 3), dtype=np.int64)
    groups[:, 0] = stations
    groups[:, 2] = sizes.cumsum()[stations]
    groups[:, 1] = groups[:, 2] - sizes[stations]
    kinds, places, _ = board.empty_time.shape
    nearest = np.full((kinds, places, min(_WIDTH, len(stations))), NONE, dtype=np.int32)
    return Nearby(groups, np.argsort(origins, kind="stable"), nearest)


@part
def _fill(board: Board, nearby: Nearby, kind: int, place: int) -> None:
    row, times, groups = nearby.nearest[kind, place], board.empty_time[kind, place], nearby.groups
    # Groups lie in the order of the floor, so a stride that is prime meets near ones early.
    stride = 7919 % len(groups) if len(groups) % 7919 else 1
    group, farthest = 0, 0.0
    for seen in range(len(groups)):
        time = times[groups[group, 0]]
        if seen < len(row) or time < farthest:
            slot = end = min(seen, len(row) - 1)
            while slot and times[groups[row[slot - 1], 0]] > time:
                row[slot] = row[slot - 1]
                slot -= 1
            row[slot] = group
            farthest = times[groups[row[end], 0]]
        group += stride
        group -= len(groups) * (group >= len(groups))


@inlined
def draw_near(board: Board, nearby: Nearby, rng: Rng, index: int) -> int:
    """A call that starts near where the stop ends; the nearer, the likelier."""
    kind, place = board.stops[index]["kind"], board.stops[index]["place"]
    if nearby.nearest[kind, place, 0] == NONE:
        _fill(board, nearby, kind, place)
    share = uniform(rng)
    group = nearby.nearest[kind, place, int(share * share * share * nearby.nearest.shape[2])]
    begin, end = nearby.groups[group, 1], nearby.groups[group, 2]
    call: int = nearby.calls[begin + below(rng, end - begin)]
    return call
