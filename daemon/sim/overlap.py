"""Finds vehicles whose bodies met. It sees only shapes and tracks, and nothing of the router."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.sim.bodies import Silhouette, meets_disc, polygons_meet
from daemon.sim.proximity import Track, close_pairs, nearest_after

Frame = tuple[float, float, float, str]
"""Time, x, y and floor. A vehicle moves evenly from frame to frame, and stays on its last for good."""
ABSENT = "\0"
"""The floor of a vehicle that has been taken away."""
_TOLERANCE = 1e-4
_SAMPLE_METRES = 0.02
_SAMPLES_AT_ONCE = 5_000
_FEW = 24  # vehicles, of which it is quicker to look at every pair


class Overlap(NamedTuple):
    """The start of one encounter, and the closest that the two centres came in its first stretch."""

    time: float
    first: str
    second: str
    distance: float


class _Body(NamedTuple):
    track: Track
    radius: float
    silhouette: Silhouette | None


def overlaps(
    tracks: Mapping[str, Sequence[Frame]],
    radii: Mapping[str, float],
    silhouettes: Mapping[str, Silhouette | None] = MappingProxyType({}),
) -> list[Overlap]:
    """Bodies may touch; two centres may never coincide. A silhouette lies within its vehicle's radius.

    For discs this is exact. Outlines are looked at whenever any point of them may have moved 2 cm.
    """
    floors = {ABSENT: -1}
    arrays = {name: _arrays(frames, floors) for name, frames in tracks.items() if frames}
    names = list(arrays)
    pairs: Iterable[tuple[int, ...]] = combinations(range(len(names)), 2)
    if len(names) > _FEW:
        pairs = close_pairs(list(arrays.values()), [radii[name] for name in names], _TOLERANCE)
    found = [
        Overlap(time, first, second, distance)
        for first, second in ((names[one], names[other]) for one, other in pairs)
        for time, distance in _encounters(
            *(_Body(arrays[name], radii[name], silhouettes.get(name)) for name in (first, second))
        )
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


def _arrays(frames: Sequence[Frame], floors: dict[str, int]) -> Track:
    times = np.array([frame[0] for frame in frames], dtype=np.float64)
    points = np.array([complex(x, y) for _, x, y, _ in frames])
    seconds = np.diff(times)
    if (seconds < 0).any():
        raise ValueError("a track runs backwards in time")
    velocities = np.append(np.diff(points) / np.where(seconds > 0, seconds, np.inf), 0)
    numbers = np.array([floors.setdefault(frame[3], len(floors)) for frame in frames])
    return Track(times, points, velocities, numbers)


def _at(track: Track, times: NDArray[np.float64]) -> Track:
    """How the vehicle goes on from each of these times."""
    index = np.searchsorted(track.times, times, side="right") - 1
    points = track.points[index] + track.velocities[index] * (times - track.times[index])
    return Track(times, points, track.velocities[index], np.where(index < 0, -1, track.floors[index]))


def _encounters(one: _Body, other: _Body) -> list[tuple[float, float]]:
    # Between two of these times both move evenly, so their distance has one minimum.
    times, reach = np.union1d(one.track.times, other.track.times), one.radius + other.radius
    for silhouette in filter(None, (one.silhouette, other.silhouette)):
        times = np.union1d(times, [entry[0] for entry in (*silhouette.headings, *silhouette.loads)])
    first, second = _at(one.track, times), _at(other.track, times)
    gap, closing = first.points - second.points, first.velocities - second.velocities
    nearest = nearest_after(gap, closing, np.append(np.diff(times), 0))
    distance = np.abs(gap + closing * nearest)
    close = distance < max(reach - _TOLERANCE, _TOLERANCE)
    met = close & (first.floors == second.floors) & (first.floors >= 0)
    if (one.silhouette or other.silhouette) and met.any():
        return _outlines_met(one, other, _samples(one, other, times, np.flatnonzero(met), np.abs(closing)))
    starts = np.flatnonzero(met & ~np.append(False, met[:-1]))
    return [(float(times[index] + nearest[index]), float(distance[index])) for index in starts]


def _samples(
    one: _Body, other: _Body, times: NDArray[np.float64], close: NDArray[np.intp], speed: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Instants within the stretches in which the discs round the two met."""
    begin, end = times[close], np.append(times[1:], times[-1])[close]
    metres = speed[close] * (end - begin)
    for body in (one, other):
        if body.silhouette:
            metres += body.radius * np.abs(body.silhouette.angles(end) - body.silhouette.angles(begin))
    counts = (metres / _SAMPLE_METRES).astype(np.int64) + 1
    stretch = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    return np.asarray(begin[stretch] + (end - begin)[stretch] * nth / counts[stretch])


def _outlines_met(one: _Body, other: _Body, times: NDArray[np.float64]) -> list[tuple[float, float]]:
    one, other = (one, other) if one.silhouette else (other, one)
    assert one.silhouette
    first, second = _at(one.track, times), _at(other.track, times)
    distance, met = np.abs(first.points - second.points), np.zeros(len(times), bool)
    close = np.flatnonzero((distance < one.radius + other.radius) & (first.floors == second.floors))
    for rows in np.array_split(close, len(close) // _SAMPLES_AT_ONCE + 1):
        corners = one.silhouette.corners(times[rows], first.points[rows])
        if other.silhouette:
            met[rows] = polygons_meet(corners, other.silhouette.corners(times[rows], second.points[rows]))
        else:
            met[rows] = meets_disc(corners, second.points[rows], other.radius)
    starts = np.flatnonzero(met & ~np.append(False, met[:-1]))
    return [(float(times[index]), float(distance[index])) for index in starts]
