"""Roads as a graph. A *link* runs from one junction to the next, and a *spot* lies anywhere on one."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from schemas.repair import Position
from schemas.roads import CLASSES, SPEEDS_KMH, RoadMap
from solvers.kernel import Flags, Floats, Ints
from solvers.roads.geometry import drawn, on_globe, point

# Segments are indexed in pieces of at most this length.
_PIECE_KM = 0.1
# Keeps every link a step nearer the target in single precision.
_LEAST_SECONDS = 0.05
# A yard or a one-way stub with fewer junctions, and no way both in and out, is not where a journey ends.
_FRAGMENT = 50
_SPOTS_KEPT = 20_000


class Spot(NamedTuple):
    link: int
    along: float
    """Kilometres, on the scale of `Network.along`."""
    gap: float
    """Kilometres from the position that it stands for."""


class Arcs(NamedTuple):
    """The links at each junction that may be driven one way."""

    first: Ints
    """By junction; its arcs run up to the next one's first."""
    other: np.ndarray[tuple[int, ...], np.dtype[np.int32]]
    """The junction at the arc's other end."""
    link: Ints
    forward: Flags


class Network:
    def __init__(self, roads: RoadMap, speeds_kmh: Mapping[str, float]) -> None:
        self.degrees, self._space = roads.degrees, on_globe(roads.degrees)
        self.bounds: list[float] = [*roads.degrees.min(axis=0).tolist(), *roads.degrees.max(axis=0).tolist()]
        ways = np.repeat(np.arange(len(roads.sizes)), roads.sizes)
        continues = np.append(ways[1:] == ways[:-1], False)
        lengths = np.linalg.norm(np.diff(self._space, axis=0), axis=1) * continues[:-1]
        self.along: Floats = np.concatenate(([0.0], np.cumsum(lengths)))
        """By point: kilometres along all the ways, one after another."""
        _, nodes, uses = np.unique(roads.nodes, return_inverse=True, return_counts=True)
        cuts = np.flatnonzero((uses[nodes] > 1) | ~continues | ~np.roll(continues, 1))
        junctions = np.unique(nodes[cuts], return_inverse=True)[1]
        opening = np.flatnonzero(continues[cuts])
        self.junctions = int(junctions.max()) + 1
        # By link.
        self.first_point, self.last_point = cuts[opening], cuts[opening + 1]
        self.start, self.end = junctions[opening], junctions[opening + 1]
        self.start_km, self.end_km = self.along[self.first_point], self.along[self.last_point]
        way = ways[self.first_point]
        self.classes = roads.classes[way]
        self.forward, self.backward = roads.directions[way] >= 0, roads.directions[way] <= 0
        usual = np.array([speeds_kmh.get(name, SPEEDS_KMH[name]) for name in CLASSES])
        self.pace: Floats = 3600 / np.minimum(usual[self.classes], roads.limits_kmh[way])
        """Seconds for a kilometre."""
        self.seconds: Floats = np.maximum((self.end_km - self.start_km) * self.pace, _LEAST_SECONDS)
        self.leaving, self.entering = self._arcs(self.start, self.end), self._arcs(self.end, self.start)
        self._index(np.flatnonzero(continues))
        self.nearest = lru_cache(_SPOTS_KEPT)(self._nearest)
        """The nearest spot on any road at all."""
        self.spot = lru_cache(_SPOTS_KEPT)(self._spot)
        """The nearest spot from which the rest of the roads can be reached."""

    def _arcs(self, near: Ints, far: Ints) -> Arcs:
        ahead, back = np.flatnonzero(self.forward), np.flatnonzero(self.backward)
        owners = np.concatenate((near[ahead], far[back]))
        order = np.argsort(owners, kind="stable")
        first = np.searchsorted(owners[order], np.arange(self.junctions + 1))
        other = np.concatenate((far[ahead], near[back]))[order].astype(np.int32)
        return Arcs(first, other, np.concatenate((ahead, back))[order], order < len(ahead))

    def _index(self, segments: Ints) -> None:
        """A segment is named by its first point."""
        arcs, shape = self.leaving, (self.junctions, self.junctions)
        graph = csr_array((np.ones(len(arcs.other)), arcs.other, arcs.first), shape, copy=True)
        graph.sum_duplicates()
        groups = connected_components(graph, connection="strong")[1]
        sizes = np.bincount(groups)
        joined = sizes[groups] >= min(_FRAGMENT, sizes.max() / 10)
        self._usable = joined[self.start] & joined[self.end]
        self._usable |= not self._usable.any()
        pieces = 1 + ((self.along[segments + 1] - self.along[segments]) / _PIECE_KM).astype(np.int64)
        self._segments = np.repeat(segments, pieces)
        number = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        share = ((number + 0.5) / np.repeat(pieces, pieces))[:, None]
        middles = (1 - share) * self._space[self._segments] + share * self._space[self._segments + 1]
        self._links = np.searchsorted(self.first_point, self._segments, side="right") - 1
        self._all = cKDTree(middles, balanced_tree=False)
        self._kept = np.flatnonzero(self._usable[self._links])
        whole = len(self._kept) == len(middles)
        self._joined = self._all if whole else cKDTree(middles[self._kept], balanced_tree=False)

    def _nearest(self, at: Position) -> Spot:
        return self._closest(at, self._around(self._all, at))

    def _spot(self, at: Position) -> Spot:
        return self._closest(at, self._kept[self._around(self._joined, at)])

    def _around(self, index: cKDTree, at: Position) -> Ints:
        """Pieces among which the nearest is."""
        where = point(at)
        return np.sort(index.query_ball_point(where, index.query(where)[0] + _PIECE_KM / 2 + 1e-6))

    def _closest(self, at: Position, pieces: Ints) -> Spot:
        start, length, ahead, aside = self._project(at, pieces)
        inside = np.clip(ahead, 0.0, length)
        gaps = np.hypot(aside, ahead - inside)
        best = int(np.argmin(gaps))
        return Spot(int(self._links[pieces[best]]), float(start[best] + inside[best]), float(gaps[best]))

    def _project(self, at: Position, pieces: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Each piece's segment: its start and length, and how far along and beside it the position is."""
        segments = self._segments[pieces]
        offsets = np.array(point(at)) - self._space[segments]
        length = self.along[segments + 1] - self.along[segments]
        heading = (self._space[segments + 1] - self._space[segments]) / np.maximum(length, 1e-12)[:, None]
        ahead = (offsets * heading).sum(axis=1)
        return self.along[segments], length, ahead, np.linalg.norm(offsets - ahead[:, None] * heading, axis=1)

    def within(self, at: Position, radius_km: float) -> tuple[Ints, Floats, Floats]:
        """The stretches of road in a circle: link, from and to."""
        pieces = np.array(self._all.query_ball_point(point(at), radius_km + _PIECE_KM), dtype=np.int64)
        start, length, ahead, aside = self._project(at, pieces)
        half = np.sqrt(np.maximum(0.0, radius_km**2 - aside**2))
        low, high = np.maximum(0.0, ahead - half), np.minimum(length, ahead + half)
        inside = low < high
        return self._links[pieces][inside], (start + low)[inside], (start + high)[inside]

    def road_at(self, at: Position) -> list[tuple[float, float]]:
        """The line of the nearest link."""
        link = self.nearest(at).link
        return drawn(self.degrees[self.first_point[link] : self.last_point[link] + 1])

    def stretch(self, link: int, start: float, end: float) -> tuple[Floats, Floats]:
        """The points of a link from one place on it to another, and the seconds to each from the last."""
        span = slice(self.first_point[link], self.last_point[link] + 1)
        along, degrees = self.along[span], self.degrees[span]
        inner = along[(along > min(start, end)) & (along < max(start, end))]
        marks = np.concatenate(([start], inner if start <= end else inner[::-1], [end]))
        points = np.column_stack([np.interp(marks, along, column) for column in degrees.T])
        return points, np.abs(np.diff(marks, prepend=start)) * self.pace[link]
