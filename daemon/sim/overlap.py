"""Finds vehicles whose bodies met. It sees only discs and where they were, and nothing of the router."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Frame = tuple[float, float, float, str]
"""Time, x, y and floor. A vehicle moves evenly from frame to frame, and stays on its last for good."""
ABSENT = "\0"
"""The floor of a vehicle that has been taken away."""
_TOLERANCE = 1e-4


class Overlap(NamedTuple):
    """The start of one encounter, and the closest that the two centres came in its first stretch."""

    time: float
    first: str
    second: str
    distance: float


class _Track(NamedTuple):
    times: NDArray[np.float64]
    points: NDArray[np.complex128]
    velocities: NDArray[np.complex128]
    floors: NDArray[np.int64]


def overlaps(tracks: Mapping[str, Sequence[Frame]], radii: Mapping[str, float]) -> list[Overlap]:
    """Exact for the given frames, not sampled. Discs may touch; two centres may never coincide."""
    floors = {ABSENT: -1}
    arrays = {name: _arrays(frames, floors) for name, frames in tracks.items() if frames}
    found = [
        Overlap(time, first, second, distance)
        for first, second in combinations(arrays, 2)
        for time, distance in _encounters(arrays[first], arrays[second], radii[first] + radii[second])
    ]
    return sorted(found)


def split_by_cause(
    found: Sequence[Overlap], displaced: Mapping[str, Sequence[tuple[float, float]]]
) -> tuple[list[Overlap], list[Overlap]]:
    """Those between two vehicles on their routes, and those with one that a person had moved off it."""

    def by_hand(each: Overlap) -> bool:
        spans = (*displaced[each.first], *displaced[each.second])
        return any(start <= each.time <= end for start, end in spans)

    return [each for each in found if not by_hand(each)], [each for each in found if by_hand(each)]


def _arrays(frames: Sequence[Frame], floors: dict[str, int]) -> _Track:
    times = np.array([frame[0] for frame in frames], dtype=np.float64)
    points = np.array([complex(x, y) for _, x, y, _ in frames])
    seconds = np.diff(times)
    if (seconds < 0).any():
        raise ValueError("a track runs backwards in time")
    velocities = np.append(np.diff(points) / np.where(seconds > 0, seconds, np.inf), 0)
    numbers = np.array([floors.setdefault(frame[3], len(floors)) for frame in frames])
    return _Track(times, points, velocities, numbers)


def _at(track: _Track, times: NDArray[np.float64]) -> _Track:
    """How the vehicle goes on from each of these times."""
    index = np.searchsorted(track.times, times, side="right") - 1
    points = track.points[index] + track.velocities[index] * (times - track.times[index])
    return _Track(times, points, track.velocities[index], np.where(index < 0, -1, track.floors[index]))


def _encounters(one: _Track, other: _Track, reach: float) -> list[tuple[float, float]]:
    # Between two of these times both move evenly, so their distance has one minimum.
    times = np.union1d(one.times, other.times)
    first, second = _at(one, times), _at(other, times)
    gap, closing = first.points - second.points, first.velocities - second.velocities
    nearest = -(gap * closing.conj()).real / np.maximum(np.abs(closing) ** 2, 1e-18)
    nearest = np.clip(nearest, 0, np.append(np.diff(times), 0))
    distance = np.abs(gap + closing * nearest)
    close = distance < max(reach - _TOLERANCE, _TOLERANCE)
    met = close & (first.floors == second.floors) & (first.floors >= 0)
    starts = np.flatnonzero(met & ~np.append(False, met[:-1]))
    return [(float(times[index] + nearest[index]), float(distance[index])) for index in starts]
