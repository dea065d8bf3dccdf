"""Whether true outlines met. It shares no geometry with the planner, and knows no margins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Reals = NDArray[np.float64]
_DEPTH = 1e-4  # metres by which bodies may meet, for rounding


class Silhouette(NamedTuple):
    """A vehicle's outline, and how that was turned and loaded as time went on."""

    empty: Sequence[tuple[float, float]]
    loaded: Sequence[tuple[float, float]]
    headings: Sequence[tuple[float, float]]
    """Time and radians, which change evenly between two entries and are not wrapped."""
    loads: Sequence[tuple[float, bool]] = ()
    """From when on it was loaded, or empty again."""

    def angles(self, times: Reals) -> Reals:
        record = np.array(self.headings)
        return np.asarray(np.interp(times, record[:, 0], record[:, 1]))

    def is_loaded(self, times: Reals) -> NDArray[np.bool_]:
        states = np.array([False, *(loaded for _, loaded in self.loads)])
        return states[np.searchsorted([time for time, _ in self.loads], times, side="right")]

    def corners(self, times: Reals, points: Points) -> Points:
        """By time and corner. The outline with fewer corners repeats its last."""
        count = max(len(self.empty), len(self.loaded))
        empty, loaded = (
            np.array([complex(*each[min(at, len(each) - 1)]) for at in range(count)])
            for each in (self.empty, self.loaded)
        )
        own = np.where(self.is_loaded(times)[:, None], loaded, empty)
        return np.asarray(points[:, None] + own * np.exp(1j * self.angles(times))[:, None])


def polygons_meet(one: Points, other: Points) -> NDArray[np.bool_]:
    """By row. Either their edges cross, or a point of one lies inside the other."""
    a, b = one[:, :, None], np.roll(one, -1, axis=1)[:, :, None]
    c, d = other[:, None, :], np.roll(other, -1, axis=1)[:, None, :]
    crossing = _straddle(a, b, c, d) & _straddle(c, d, a, b)
    inside = [_depth(_probes(points), polygon) > _DEPTH for points, polygon in ((one, other), (other, one))]
    return np.asarray(crossing.any(axis=(1, 2)) | inside[0].any(axis=1) | inside[1].any(axis=1))


def meets_disc(polygon: Points, centres: Points, radius: float) -> NDArray[np.bool_]:
    return np.asarray(_depth(centres[:, None], polygon)[:, 0] + radius > _DEPTH)


def _probes(polygon: Points) -> Points:
    """Its corners, and a point just inside each edge, for outlines that lie edge on edge."""
    edges = np.roll(polygon, -1, axis=1) - polygon
    middles = polygon + edges / 2
    area = (polygon.conj() * edges).imag.sum(axis=1, keepdims=True)
    inward = 1j * np.sign(area) * edges / np.maximum(np.abs(edges), 1e-12)
    return np.concatenate([polygon, middles + 3 * _DEPTH * inward], axis=1)


def _side(start: Points, end: Points, point: Points) -> Reals:
    """Metres to the left of the line."""
    return np.asarray(((end - start).conj() * (point - start)).imag / np.maximum(np.abs(end - start), 1e-12))


def _straddle(a: Points, b: Points, c: Points, d: Points) -> NDArray[np.bool_]:
    first, second = _side(a, b, c), _side(a, b, d)
    return (np.minimum(first, second) < -_DEPTH) & (np.maximum(first, second) > _DEPTH)


def _depth(points: Points, polygon: Points) -> Reals:
    """By row and point: metres from the polygon's edge, which are negative outside it."""
    start = polygon[:, None, :] - points[:, :, None]
    end = np.roll(start, -1, axis=2)
    edge = end - start
    share = np.clip(-(start * edge.conj()).real / np.maximum(np.abs(edge) ** 2, 1e-18), 0, 1)
    winds = np.abs(np.angle(end * start.conj()).sum(axis=2)) > np.pi
    return np.asarray(np.abs(start + share * edge).min(axis=2) * np.where(winds, 1, -1))
