"""Which pairs of a large fleet ever came close, found without comparing every track with every other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_FRAMES_PER_SLICE = 2  # of each vehicle, on average


class Track(NamedTuple):
    """From each time on, a vehicle moves evenly from that point."""

    times: NDArray[np.float64]
    points: NDArray[np.complex128]
    velocities: NDArray[np.complex128]
    floors: NDArray[np.int64]
    """Negative while it is on none."""


def close_pairs(tracks: Sequence[Track], radii: Sequence[float], slack: float) -> list[tuple[int, int]]:
    """By index, all whose discs met by more than `slack`, or whose centres came within it."""
    moves = Track(*map(np.concatenate, zip(*tracks, strict=True)))
    sizes, radius = np.array([len(track.times) for track in tracks]), np.array(radii)
    owners, offsets = np.repeat(np.arange(len(tracks)), sizes), np.cumsum(sizes) - sizes
    ends = np.append(moves.times[1:], 0.0)
    ends[offsets + sizes - 1] = last = moves.times.max()
    cuts = np.append(np.unique(np.sort(moves.times)[:: _FRAMES_PER_SLICE * len(tracks)]), last)
    # By cut and vehicle, the move that is under way.
    current = (
        offsets + np.array([np.searchsorted(each.times, cuts, "right").clip(1) - 1 for each in tracks]).T
    )
    found: set[tuple[int, int]] = set()
    for start, end, low, high in zip(cuts, cuts[1:], current, current[1:], strict=False):
        counts = high - low + 1
        rows = np.repeat(low - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        rows = rows[(moves.floors[rows] >= 0) & (moves.times[rows] <= end)]
        begins, speeds = np.maximum(moves.times[rows], start), moves.velocities[rows]
        points = moves.points[rows] + speeds * (begins - moves.times[rows])
        part = Track(begins, points, speeds, moves.floors[rows])
        first, second = _meeting(part, np.minimum(ends[rows], end), radius[owners[rows]], slack)
        found.update(zip(owners[rows[first]].tolist(), owners[rows[second]].tolist(), strict=True))
    return sorted(pair for pair in found if pair[0] != pair[1])


def _meeting(
    moves: Track, ends: NDArray[np.float64], radii: NDArray[np.float64], slack: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The pairs of moves, the earlier row first, that are close at some time which both span."""
    half = moves.velocities * (ends - moves.times) / 2
    middles = moves.points + half
    reach = 2 * (np.abs(half) + radii).max(initial=0.0) + slack
    tree = KDTree(np.column_stack([middles.real, middles.imag]), balanced_tree=False)
    one, other = tree.query_pairs(reach, output_type="ndarray").T
    begin, end = np.maximum(moves.times[one], moves.times[other]), np.minimum(ends[one], ends[other])
    together = (begin <= end) & (moves.floors[one] == moves.floors[other])
    one, other, begin, end = one[together], other[together], begin[together], end[together]
    here, there = (
        moves.points[each] + moves.velocities[each] * (begin - moves.times[each]) for each in (one, other)
    )
    gap, closing = here - there, moves.velocities[one] - moves.velocities[other]
    close = np.abs(gap + closing * nearest_after(gap, closing, end - begin)) < np.maximum(
        radii[one] + radii[other] - slack / 2, 2 * slack
    )
    return one[close], other[close]


def nearest_after(
    gap: NDArray[np.complex128], closing: NDArray[np.complex128], seconds: NDArray[np.float64]
) -> NDArray[np.float64]:
    """When, within so many seconds, two that move evenly are nearest."""
    nearest = -(gap * closing.conj()).real / np.maximum(np.abs(closing) ** 2, 1e-18)
    return np.asarray(np.clip(nearest, 0, seconds))
