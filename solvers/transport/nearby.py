"""Which calls start near a place, so that the search tries short empty legs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Floats, Ints
from solvers.transport.stops import NONE, Solution

_WIDTH = 24


class Nearby(NamedTuple):
    """Calls in groups by origin, and for each kind and place the nearest groups."""

    groups: Ints
    """A row for each group: its station, and where in `calls` it begins and ends."""
    calls: Ints
    nearest: NDArray[np.int32]
    """A row is filled when it is first needed: a short search of a large floor needs few."""
    scratch: Floats


def nearby_of(solution: Solution) -> Nearby:
    origins = solution.stops["origin"][: solution.calls]
    sizes = np.bincount(origins)
    stations = np.flatnonzero(sizes)
    groups = np.empty((len(stations), 3), dtype=np.int64)
    groups[:, 0] = stations
    groups[:, 2] = sizes.cumsum()[stations]
    groups[:, 1] = groups[:, 2] - sizes[stations]
    kinds, places, _ = solution.empty_time.shape
    nearest = np.full((kinds, places, min(_WIDTH, len(stations))), NONE, dtype=np.int32)
    return Nearby(groups, np.argsort(origins, kind="stable"), nearest, np.empty(len(stations)))


@part
def _fill(solution: Solution, nearby: Nearby, kind: int, place: int) -> None:
    row, times = nearby.nearest[kind, place], nearby.scratch
    # Split the groups into `width` shares, and take the largest of the shares' least times as `reach`.
    # At least `width` groups lie within it, and seldom many more, so few have to be sorted.
    width, reach = len(row), 0.0
    for group in range(len(times)):
        times[group] = solution.empty_time[kind, place, nearby.groups[group, 0]]
    for share in range(width):
        least = times[share]
        for group in range(share + width, len(times), width):
            least = min(least, times[group])
        reach = max(reach, least)
    filled = 0
    for group in range(len(times)):
        time = times[group]
        if time > reach or (filled >= width and time == reach):
            continue
        slot = min(filled, width - 1)
        while slot and times[row[slot - 1]] > time:
            row[slot] = row[slot - 1]
            slot -= 1
        row[slot] = group
        filled += 1
        if filled >= width:
            reach = times[row[width - 1]]


@inlined
def draw_near(solution: Solution, nearby: Nearby, rng: Rng, index: int) -> int:
    """A call that starts near where the stop ends; the nearer, the likelier."""
    kind, place = solution.stops[index]["kind"], solution.stops[index]["place"]
    if nearby.nearest[kind, place, 0] == NONE:
        _fill(solution, nearby, kind, place)
    share = uniform(rng)
    group = nearby.nearest[kind, place, int(share * share * share * nearby.nearest.shape[2])]
    begin, end = nearby.groups[group, 1], nearby.groups[group, 2]
    call: int = nearby.calls[begin + below(rng, end - begin)]
    return call
