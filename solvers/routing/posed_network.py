"""One graph for a mixed fleet: the layout's nodes and lanes, then the poses and moves of each kind.

Each kind drives only its own lanes, and meets the others through conflicts. So the kernels know nothing of
headings or outlines, and a floor with only discs has the layout's own graph.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from schemas.layout import Layout
from solvers.kernel import Floats, Ints
from solvers.routing import footprints
from solvers.routing.graph import Conflicts, Graph, always, graph_of, grouped, lanes_of
from solvers.routing.network import Network
from solvers.routing.poses import Poses, Steering
from solvers.routing.sweeps import Area, Sweeps

_PAIRS_AT_ONCE = 200_000


class Kind(NamedTuple):
    """Vehicles that share poses and moves."""

    poses: Poses
    sweeps: Sweeps
    first_node: int
    first_lane: int
    """What its own numbers of poses and moves are raised by in the network."""
    radius: float
    """What its areas have to be widened by: 0 for an outline."""

    @property
    def outlined(self) -> bool:
        return bool(self.poses.steering.outline)


class _Members(NamedTuple):
    """Which places stand for each shape."""

    shapes: Ints
    places: Ints


class PosedNetwork(Network):
    """Ids, points and lines repeat for each pose and move. Numbers by id are those of the layout's own."""

    def __init__(self, layout: Layout) -> None:
        self.plain = Network(layout)
        vars(self).update(vars(self.plain))  # `_append` replaces these, and changes none in place
        self.base_node, self.base_lane = np.arange(len(self.node_ids)), np.arange(len(self.lane_ids))
        """The layout's own node or lane, for each of the network's."""
        self.kinds: dict[tuple[str, Steering, float], Kind] = {}

    def kind(self, vehicle_type: str, steering: Steering, radius: float) -> Kind:
        """A new kind makes the network grow. Nodes and lanes keep their numbers, but places do not."""
        key = (vehicle_type, steering, 0.0 if steering.outline else radius)
        if key not in self.kinds:
            poses = Poses(self.plain, vehicle_type, steering)
            self.kinds[key] = Kind(poses, Sweeps(poses), len(self.node_ids), len(self.lane_ids), key[2])
            self._append(self.kinds[key])
        return self.kinds[key]

    def with_poses(self, node: int, kind: Kind | None) -> list[int]:
        """The nodes by which that kind is on one of the layout's."""
        return [kind.first_node + pose for pose in kind.poses.on_node[node]] if kind else [node]

    def graph(self, radius: float) -> Graph:
        """`radius` is that of the largest disc."""
        plain = self.plain
        if not self.kinds:
            return plain.graph(radius)
        nodes, size = np.arange(len(plain.node_ids)), len(self.node_ids)
        own = np.flatnonzero(self.lanes["twin"] == np.arange(len(self.lanes)))
        on_layout = _Members(
            np.concatenate([self.base_node, len(nodes) + self.base_lane[own]]),
            np.concatenate([np.arange(size), size + own]),
        )
        fixed = _joined([always(nodes, nodes), *plain.block_conflicts()])
        discs = footprints.footprint_conflicts(plain.points, plain.lanes, plain.lines, radius)
        sized = _joined([discs, *self._piece_conflicts(radius)])
        conflicts = [_expanded(fixed, on_layout), self._needed(_expanded(sized, self._members(on_layout)))]
        return graph_of(size, self.lanes, [_least(_joined(conflicts))], 0.0)

    def _append(self, kind: Kind) -> None:
        plain, moves = self.plain, kind.poses.moves
        nodes, lanes = [pose.node for pose in kind.poses.poses], [move.drive.lane for move in moves]
        added = lanes_of(
            [kind.first_node + move.start for move in moves],
            [kind.first_node + move.end for move in moves],
            plain.lanes["metres"][lanes].tolist(),
        )
        twins: dict[object, int] = {}
        keys = zip(lanes, kind.sweeps.of_move, strict=True)
        added["twin"] = [twins.setdefault(key, number) for number, key in enumerate(keys, kind.first_lane)]
        self.lanes = np.concatenate([self.lanes, added])
        self.node_ids = self.node_ids + [plain.node_ids[node] for node in nodes]
        self.lane_ids = self.lane_ids + [plain.lane_ids[lane] for lane in lanes]
        self.points = self.points + [plain.points[node] for node in nodes]
        self.lines = self.lines + [plain.lines[lane] for lane in lanes]
        self.base_node = np.concatenate([self.base_node, np.array(nodes, np.int64)])
        self.base_lane = np.concatenate([self.base_lane, np.array(lanes, np.int64)])
        self.station_nodes = np.flatnonzero(np.isin(self.base_node, plain.station_nodes)).tolist()

    def _needed(self, conflicts: Conflicts) -> Conflicts:
        """Places that share a node exclude each other through that node."""
        starts, ends = (
            np.concatenate([self.base_node, self.base_node[self.lanes[end]]]).astype(np.int32)
            for end in ("start", "end")
        )
        apart = np.ones(len(conflicts.gap), bool)
        for one, other in product((starts, ends), repeat=2):
            apart &= one[conflicts.source] != other[conflicts.target]
        return Conflicts(conflicts.source[apart], conflicts.target[apart], conflicts.gap[apart])

    def _members(self, on_layout: _Members) -> _Members:
        """Shapes are the layout's nodes and lanes, on which discs are, and then each kind's pieces."""
        size, twins = len(self.node_ids), self.lanes["twin"]
        first, is_disc = len(self.plain.points) + len(self.plain.lines), np.ones(size + len(twins), bool)
        rows: list[tuple[int, int]] = []
        for kind in self.kinds.values():
            moves = enumerate(kind.sweeps.of_move, kind.first_lane)
            places = [(size + lane, pieces) for lane, pieces in moves if twins[lane] == lane]
            places += enumerate(kind.sweeps.of_pose, kind.first_node)
            rows += [(first + piece, place) for place, pieces in places for piece in pieces]
            is_disc[[place for place, _ in places]] = not kind.outlined
            first += len(kind.sweeps.pieces)
        discs = np.column_stack(on_layout)[is_disc[on_layout.places]]
        return _Members(*np.vstack([discs, np.array(rows, np.int64).reshape(-1, 2)]).T)

    def _piece_conflicts(self, radius: float) -> list[Conflicts]:
        """Between shapes, of which at least one is a piece."""
        plain = self.plain
        pieces = [(piece, kind) for kind in self.kinds.values() for piece in kind.sweeps.pieces]
        if not pieces:
            return []
        lines = [shape.points for shape in (*plain.points, *plain.lines)]
        areas: list[Area] = [shapely.linestrings(x) if len(x) > 1 else shapely.points(x[0]) for x in lines]
        shapes, first = np.array(areas + [piece.area for piece, _ in pieces], object), len(areas)
        ends = [(node, node) for node in range(len(plain.points))] + plain.lanes[["start", "end"]].tolist()
        nodes = np.array(ends + [piece.nodes for piece, _ in pieces])
        floors = np.array([point.floors[0] for point in plain.points])[nodes]
        rides = len(plain.points) + np.flatnonzero([bool(each.lift) for each in plain.layout.lanes.values()])
        # An envelope covers a disc already, so the disc's radius must not count again.
        covered = np.array([0.0] * first + [kind.radius * piece.is_envelope for piece, kind in pieces])
        floors[rides, 1] = floors[rides, 0]
        found, tree = [], shapely.STRtree(shapes)
        bounds = shapely.bounds(shapes[first:]) + np.array([-1, -1, 1, 1]) * (radius + 1e-3)
        pairs = tree.query(shapely.box(*bounds.T)) + np.array([[first], [0]])
        shapely.prepare(shapes[first:])
        for one, other in np.array_split(pairs, pairs.shape[1] // _PAIRS_AT_ONCE + 1, axis=1):
            needed = (one > other) & _share(floors[one], floors[other]) & ~_share(nodes[one], nodes[other])
            one, other = one[needed], other[needed]
            gaps = _gaps(shapes[one], shapes[other], other < first)
            near = gaps < np.where(other < first, radius, 0.0)
            one, other, gaps = one[near], other[near], (gaps + covered[one] + covered[other])[near]
            found += [Conflicts(one, other, gaps), Conflicts(other, one, gaps)]
        return found


def _share(one: Ints, other: Ints) -> Ints:
    return np.asarray((one[:, :, None] == other[:, None, :]).any(axis=(1, 2)))


def _gaps(one: Area, other: Area, measure: Ints) -> Floats:
    """Negative where they meet. Other distances matter only where a disc's radius is to be added."""
    gaps = np.where(shapely.intersects(one, other), -footprints.TOUCHING, math.inf)
    apart = np.flatnonzero(measure & (gaps > 0))
    gaps[apart] = shapely.distance(one[apart], other[apart]) + footprints.TOUCHING
    return gaps


def _joined(conflicts: list[Conflicts]) -> Conflicts:
    return Conflicts(*(np.concatenate(column) for column in zip(*conflicts, strict=True)))


def _expanded(conflicts: Conflicts, members: _Members) -> Conflicts:
    """From conflicts between shapes to those between their places."""
    count = int(max(members.shapes.max(initial=0), conflicts.source.max(initial=0))) + 1
    first, order = grouped(members.shapes, count)
    for _ in range(2):
        conflicts = _least(footprints.turned_to_members(conflicts, first, members.places[order]))
    return conflicts


def _least(conflicts: Conflicts) -> Conflicts:
    """Each pair once, with its least gap."""
    if not len(conflicts.gap):
        return conflicts
    keys = conflicts.source << 32 | conflicts.target
    order = np.argsort(keys)
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    return Conflicts(
        keys[starts] >> 32, keys[starts] & (2**32 - 1), np.minimum.reduceat(conflicts.gap[order], starts)
    )
