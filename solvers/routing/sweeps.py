"""The areas that an outline covers when it stands, turns and drives, as shapely geometry."""

import math
from collections.abc import Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from schemas.outlines import Point
from solvers.kernel import Floats
from solvers.routing.poses import Drive, Move, Poses, wrapped

Area = Any
"""A shapely geometry."""

# An order cannot say which way to turn. Up to this angle a vehicle is trusted to take the shorter one.
_SURELY_SHORTER = 0.75 * math.pi
_ARC_STEP = math.tau / 48
_OUTSIDE_ARC = 1 / math.cos(_ARC_STEP / 2)  # so that chords enclose the arc
_NO_TURN = 2e-3
_TOUCHING = 1e-4  # outlines whose margins just touch do not overlap


def _placed(points: Floats, at: Point, heading: float) -> Floats:
    cos, sin = math.cos(heading), math.sin(heading)
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]) + at)


def around(geometry: Area, radius: float) -> Area:
    return shapely.buffer(geometry, radius * _OUTSIDE_ARC, quad_segs=12)


class Sweeper:
    """For one convex outline round the origin. All areas but `body` include the margin."""

    def __init__(self, outline: tuple[Point, ...], margin: float) -> None:
        self._corners, self._margin = np.array(outline), margin
        padded = shapely.buffer(shapely.polygons(self._corners), margin - _TOUCHING, quad_segs=4)
        self._padded = shapely.get_coordinates(padded)[:-1]
        lengths = np.hypot(*self._corners.T)
        self.radius = float(lengths.max()) + margin - _TOUCHING
        self.symmetric = all(min(math.dist((-x, -y), p) for p in outline) < 1e-6 for x, y in outline)
        """A half turn leaves its area the same."""
        # Beyond where it stands before and after, a turn covers only the sectors of corners that stick out.
        edges = (np.roll(self._corners, shift, axis=0) - self._corners for shift in (1, -1))
        outermost = np.all([(edge * self._corners).sum(axis=1) <= 1e-9 for edge in edges], axis=0) & (
            lengths > 0
        )
        self._tips = [(math.atan2(y, x), math.hypot(x, y) + margin) for x, y in self._corners[outermost]]
        self._sectors: dict[float, Area] = {}

    def body(self, at: Point, heading: float) -> Area:
        return shapely.polygons(_placed(self._corners, at, heading))

    def fits(self, at: Point, heading: float, planned_at: Point, planned: float) -> bool:
        """Whether no corner is further from where it should be than the margin allows."""
        offsets = _placed(self._corners, at, heading) - _placed(self._corners, planned_at, planned)
        return bool(np.hypot(*offsets.T).max() <= 0.97 * self._margin)

    def standing(self, at: Point, heading: float | None) -> Area:
        if heading is None:
            return around(shapely.points(at), self.radius)
        return shapely.polygons(_placed(self._padded, at, heading))

    def turning(self, at: Point, heading: float, turn: float) -> Area:
        """What the turn covers beyond the standing areas at both its ends."""
        if abs(turn) > _SURELY_SHORTER:
            return self.standing(at, None)
        angle = math.ceil(abs(turn) * 200) / 200
        if angle not in self._sectors:
            steps = np.linspace(0, angle, math.ceil(angle / _ARC_STEP) + 1)
            arcs = (
                length * _OUTSIDE_ARC * np.column_stack([np.cos(tip + steps), np.sin(tip + steps)])
                for tip, length in self._tips
            )
            self._sectors[angle] = shapely.union_all([shapely.polygons([(0, 0), *arc]) for arc in arcs])
        first = heading + min(turn, 0.0)
        return shapely.transform(self._sectors[angle], lambda points: _placed(points, at, first))

    def driving(self, line: tuple[Point, ...], headings: tuple[float, ...]) -> Area:
        """`headings` are as a drive's. With none, it may face any way."""
        if not headings:
            return around(
                shapely.linestrings(line) if len(line) > 1 else shapely.points(line[0]), self.radius
            )
        pieces = [(a, b) for a, b in pairwise(line) if math.dist(a, b) > 1e-6]
        parts = [
            shapely.convex_hull(
                shapely.linestrings(np.vstack([_placed(self._padded, at, h) for at in piece]))
            )
            for piece, h in zip(pieces, headings[1:-1], strict=True)
        ]
        for at, (before, after) in zip([line[0], *(b for _, b in pieces)], pairwise(headings), strict=True):
            if abs(turn := wrapped(after - before)) > _NO_TURN:
                parts += [self.turning(at, before, turn), self.standing(at, before), self.standing(at, after)]
        return parts[0] if len(parts) == 1 else shapely.union_all(parts)


class Piece(NamedTuple):
    """A part of the area of some poses or moves."""

    area: Area
    nodes: tuple[int, int]
    """Whoever holds the piece holds these too."""
    is_envelope: bool = False


class Sweeps:
    """The pieces of each pose and move of one kind of vehicle. Equal pieces are made once."""

    def __init__(self, poses: Poses) -> None:
        self._poses, self._network, steering = poses, poses.network, poses.steering
        self._sweepers = (
            [
                Sweeper(each, steering.margin)
                for each in (steering.outline, steering.loaded or steering.outline)
            ]
            if steering.outline
            else []
        )
        self.pieces: list[Piece] = []
        self._numbers: dict[Hashable, int] = {}
        self.of_pose = [self._of_pose(number) for number in range(len(poses.poses))]
        self.of_move = [self._of_move(move) for move in poses.moves]

    def sweeper(self, full: bool) -> Sweeper:
        return self._sweepers[full]

    def _piece(self, key: Hashable, nodes: tuple[int, int], make: Any, *arguments: Any) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.pieces)
            self.pieces.append(Piece(make(*arguments), nodes, make is _envelope))
        return self._numbers[key]

    def _angle_key(self, angle: float | None, full: bool) -> int | None:
        period = 3600 if self.sweeper(full).symmetric else 7200
        return None if angle is None else round(angle / math.tau * 7200) % period

    def _standing(self, node: int, heading: float | None, full: bool) -> int:
        key, at = ("stand", node, self._angle_key(heading, full), full), self._network.points[node].points[0]
        return self._piece(key, (node, node), self.sweeper(full).standing, at, heading)

    def _turning(self, node: int, heading: float | None, turn: float | None, full: bool) -> list[int]:
        if heading is None or turn is None or abs(turn) > _SURELY_SHORTER:
            return [self._standing(node, None, full)]
        if abs(turn) <= _NO_TURN:
            return []
        key = ("turn", node, self._angle_key(heading + min(turn, 0.0), full), round(abs(turn), 3), full)
        at = self._network.points[node].points[0]
        return [self._piece(key, (node, node), self.sweeper(full).turning, at, heading, turn)]

    def _envelopes(self, name: str, nodes: tuple[int, int], of_lane: bool) -> list[int]:
        envelopes = self._network.layout.envelopes
        tables = [(envelopes.lanes if of_lane else envelopes.nodes).get(key, {}) for key in self._keys]
        return [
            self._piece((nodes, each[name]), nodes, _envelope, each[name]) for each in tables if name in each
        ]

    @property
    def _keys(self) -> tuple[str, ...]:
        return self._poses.steering.envelopes

    def _of_pose(self, number: int) -> tuple[int, ...]:
        node, heading, _, full = self._poses.poses[number]
        own = [self._standing(node, heading, full)] if self._sweepers else []
        return (*own, *self._envelopes(self._network.node_ids[node], (node, node), False))

    def _of_move(self, move: Move) -> tuple[int, ...]:
        drive, poses = move.drive, self._poses.poses
        start, end = poses[move.start], poses[move.end]
        pieces = self._envelopes(self._network.lane_ids[drive.lane], (start.node, end.node), True)
        if self._sweepers:
            pieces.append(self._driving(drive, start.heading, (start.node, end.node), move.full))
            if move.loads:
                pieces += self._turning(start.node, start.heading, move.turn, move.full)
            if move.last_turn and end.heading is not None:
                before = end.heading - move.last_turn
                pieces.append(self._standing(end.node, before, move.full))
                pieces += self._turning(end.node, before, move.last_turn, move.full)
        return tuple(sorted(set(pieces)))

    def _driving(self, drive: Drive, heading: float | None, ends: tuple[int, int], full: bool) -> int:
        if heading is not None and not drive.headings:
            return self._standing(ends[0], heading, full)
        key = ("drive", drive.lane, self._angle_key(drive.orientation, full), full)
        line = self._network.lines[drive.lane].points
        return self._piece(key, ends, self.sweeper(full).driving, line, drive.headings)


def _envelope(corners: tuple[Point, ...]) -> Area:
    return shapely.make_valid(shapely.polygons(corners))
