"""One graph for a mixed fleet: the layout's nodes and lanes, then the poses and moves of each kind.

Each kind drives only its own lanes, and meets the others through conflicts. So the kernels know nothing of
headings or outlines, and a floor with only discs has the layout's own graph.
"""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from schemas.layout import Layout
from solvers.routing import footprints, prepared
from solvers.routing.graph import Graph, always, grouped, lanes_of
from solvers.routing.network import Network
from solvers.routing.piece_conflicts import piece_conflicts
from solvers.routing.place_conflicts import Members, Spread, near_places
from solvers.routing.poses import Poses, Steering
from solvers.routing.sweeps import Sweeps


class Kind(NamedTuple):
    """Vehicles that share poses and moves."""

    poses: Poses
    sweeps: Sweeps
    first_node: int
    first_lane: int
    """What its own numbers of poses and moves are raised by in the network."""
    radius: float
    """Of the discs that its envelopes cover. 0 for an outline, and for discs without envelopes."""

    @property
    def outlined(self) -> bool:
        return bool(self.poses.steering.outline)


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
        key = (vehicle_type, steering, radius if steering.envelopes and not steering.outline else 0.0)
        if key not in self.kinds:
            sweeps = self._prepared.sweeps(self.plain, vehicle_type, steering)
            self.kinds[key] = Kind(sweeps.poses, sweeps, len(self.node_ids), len(self.lane_ids), key[2])
            self._append(self.kinds[key])
        return self.kinds[key]

    def with_poses(self, node: int, kind: Kind | None) -> list[int]:
        """The nodes by which that kind is on one of the layout's."""
        return [kind.first_node + pose for pose in kind.poses.on_node[node]] if kind else [node]

    def graph(self, radius: float) -> Graph:
        """`radius` is that of the largest disc."""
        if not self.kinds:
            return self.plain.graph(radius)
        return self._prepared.graph((*self.kinds, radius), lambda: self._posed_graph(radius))

    @cached_property
    def _prepared(self) -> prepared.Prepared:
        return prepared.of(self.layout)

    def _posed_graph(self, radius: float) -> Graph:
        plain, lanes = self.plain, self.lanes
        nodes, size = np.arange(len(plain.node_ids)), len(self.node_ids)
        own = np.flatnonzero(lanes["twin"] == np.arange(len(lanes)))
        on_layout = Members(
            np.concatenate([self.base_node, len(nodes) + self.base_lane[own]]),
            np.concatenate([np.arange(size), size + own]),
        )
        fixed = Spread([always(nodes, nodes), *plain.block_conflicts()], on_layout)
        discs = footprints.footprint_conflicts(plain.points, plain.lanes, plain.lines, radius)
        pieces = piece_conflicts(plain, [(kind.sweeps, kind.radius) for kind in self.kinds.values()], radius)
        ends = [np.concatenate([self.base_node, self.base_node[lanes[end]]]) for end in ("start", "end")]
        near = near_places(
            fixed, Spread([discs, *pieces], self._members(on_layout)), np.array(ends, np.int32)
        )
        return Graph(lanes, *grouped(lanes["start"], size), *near, 0.0)

    def _append(self, kind: Kind) -> None:
        plain, poses = self.plain, kind.poses
        nodes, lanes = [pose.node for pose in poses.poses], poses.lanes.tolist()
        added = lanes_of(
            (kind.first_node + poses.starts).tolist(),
            (kind.first_node + poses.ends).tolist(),
            plain.lanes["metres"][poses.lanes].tolist(),
        )
        added["twin"] = kind.first_lane + kind.sweeps.twins
        self.lanes = np.concatenate([self.lanes, added])
        self.node_ids = self.node_ids + [plain.node_ids[node] for node in nodes]
        self.lane_ids = self.lane_ids + [plain.lane_ids[lane] for lane in lanes]
        self.points = self.points + [plain.points[node] for node in nodes]
        self.lines = self.lines + [plain.lines[lane] for lane in lanes]
        self.base_node = np.concatenate([self.base_node, np.array(nodes, np.int64)])
        self.base_lane = np.concatenate([self.base_lane, poses.lanes])
        self.station_nodes = np.flatnonzero(np.isin(self.base_node, plain.station_nodes)).tolist()

    def _members(self, on_layout: Members) -> Members:
        """Shapes are the layout's nodes and lanes, on which discs are, and then each kind's pieces."""
        size, first = len(self.node_ids), len(self.plain.points) + len(self.plain.lines)
        is_disc, found = np.ones(size + len(self.lanes), bool), []
        for kind in self.kinds.values():
            sweeps = kind.sweeps
            own = np.unique(sweeps.twins)
            places = np.append(kind.first_node + np.arange(len(sweeps.of_pose)), size + kind.first_lane + own)
            pieces = sweeps.of_pose + [sweeps.of_move[move] for move in own.tolist()]
            shapes = first + np.fromiter(chain.from_iterable(pieces), np.int64)
            found.append((shapes, np.repeat(places, [len(each) for each in pieces])))
            is_disc[places] = not kind.outlined
            first += len(sweeps.pieces)
        discs = is_disc[on_layout.places]
        found.append((on_layout.shapes[discs], on_layout.places[discs]))
        return Members(*(np.concatenate(column) for column in zip(*found, strict=True)))
