"""The areas that an outline covers when it stands, turns and drives, as shapely geometry."""

import math
from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from schemas.outlines import Point
from solvers.kernel import Floats
from solvers.routing.poses import EMPTY, HEADINGS, SHORTEST_PIECE, Drive, Move, Poses, wrapped

Area = Any
"""A shapely geometry."""

# An order cannot say which way to turn. Up to this angle a vehicle is trusted to take the shorter one.
_SURELY_SHORTER = 0.75 * math.pi
_ARC_STEP = math.tau / 48
_OUTSIDE_ARC = 1 / math.cos(_ARC_STEP / 2)  # so that chords enclose the arc
_NO_TURN = 2e-3
_ORIGIN = (0.0, 0.0)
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
        pieces = [(a, b) for a, b in pairwise(line) if math.dist(a, b) > SHORTEST_PIECE]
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


def local(points: tuple[Point, ...], origin: Point) -> tuple[Point, ...]:
    """Rounded, so that the same shape is equal wherever on the floor it is."""
    return tuple([(round(x - origin[0], 10), round(y - origin[1], 10)) for x, y in points])


def moved(areas: Area, offsets: Floats) -> Area:
    """An array of areas, each copied and shifted by its own offset."""
    shifts = np.repeat(offsets, shapely.get_num_coordinates(areas), axis=0)
    return shapely.transform(areas, lambda points: points + shifts)


class Piece(NamedTuple):
    """A part of the area of some poses or moves."""

    form: int
    """Its area, about the first of its nodes."""
    nodes: tuple[int, int]
    """Whoever holds the piece holds these too."""
    is_envelope: bool = False


class Sweeps:
    """The pieces of each pose and move of one kind of vehicle.

    Floors repeat themselves, so pieces that differ only in where they are share one form.
    """

    def __init__(self, poses: Poses) -> None:
        self.poses, self._network, steering = poses, poses.network, poses.steering
        outlines = (steering.outline, steering.loaded or steering.outline) if steering.outline else ()
        self._sweepers = [Sweeper(each, steering.margin) for each in outlines]
        self.forms: list[Area] = []
        self._forms: dict[Hashable, int] = {}
        self._pieces: dict[tuple[int, tuple[int, int], bool], int] = {}
        self._turns: dict[tuple[float | None, float | None, bool], int | None] = {}
        self._drives: dict[tuple[int, float | None, bool], int] = {}
        self.of_pose = [self._of_pose(number) for number in range(len(poses.poses))]
        self.of_move = self._of_moves()
        first: dict[Hashable, int] = {}
        keys = enumerate(zip(poses.lanes.tolist(), self.of_move, strict=True))
        self.twins = np.array([first.setdefault(key, number) for number, key in keys], np.int64)
        """By move: the first one along the same lane that covers the same pieces."""
        self.pieces = [Piece(*each) for each in self._pieces]
        del self._forms, self._pieces, self._turns, self._drives

    def sweeper(self, full: bool) -> Sweeper:
        return self._sweepers[full]

    def area(self, piece: Piece) -> Area:
        return shapely.transform(self.forms[piece.form], lambda points: points + self._at(piece.nodes[0]))

    def _at(self, node: int) -> Point:
        return self._network.points[node].points[0]

    def _form(self, make: Callable[..., Area], *arguments: Hashable) -> int:
        number = self._forms.setdefault((make, arguments), len(self.forms))
        if number == len(self.forms):
            self.forms.append(make(*arguments))
        return number

    def _piece(self, form: int, nodes: tuple[int, int], is_envelope: bool = False) -> int:
        return self._pieces.setdefault((form, nodes, is_envelope), len(self._pieces))

    def _angle(self, angle: float, full: bool) -> float:
        """The same for all headings that cover the same area."""
        period = HEADINGS // 2 if self.sweeper(full).symmetric else HEADINGS
        return round(angle / math.tau * HEADINGS) % period * math.tau / HEADINGS

    def _standing(self, heading: float | None, full: bool) -> int:
        return self._form(self.sweeper(full).standing, _ORIGIN, heading and self._angle(heading, full))

    def _turn_form(self, heading: float | None, turn: float | None, full: bool) -> int | None:
        if heading is None or turn is None or abs(turn) > _SURELY_SHORTER:
            return self._standing(None, full)
        if abs(turn) <= _NO_TURN:
            return None
        first = self._angle(heading + min(turn, 0.0), full)
        return self._form(self.sweeper(full).turning, _ORIGIN, first, round(abs(turn), 3))

    def _turning(self, node: int, heading: float | None, turn: float | None, full: bool) -> list[int]:
        if (key := (heading, turn, full)) not in self._turns:
            self._turns[key] = self._turn_form(*key)
        form = self._turns[key]
        return [] if form is None else [self._piece(form, (node, node))]

    def _envelopes(self, name: str, nodes: tuple[int, int], of_lane: bool) -> list[int]:
        envelopes, keys = self._network.layout.envelopes, self.poses.steering.envelopes
        tables = [(envelopes.lanes if of_lane else envelopes.nodes).get(key, {}) for key in keys]
        corners = [local(each[name], self._at(nodes[0])) for each in tables if name in each]
        return [self._piece(self._form(_envelope, each), nodes, True) for each in corners]

    def _of_pose(self, number: int) -> tuple[int, ...]:
        node, heading, _, full = self.poses.poses[number]
        own = [self._piece(self._standing(heading, full), (node, node))] if self._sweepers else []
        return (*own, *self._envelopes(self._network.node_ids[node], (node, node), False))

    def _of_moves(self) -> list[tuple[int, ...]]:
        moves, found = self.poses.moves, list[tuple[int, ...]]()
        for number, move in enumerate(moves):
            # An empty vehicle's moves come in a row for each size of pose at their ends, and cover the same.
            repeats = move.loads == EMPTY and moves[number - 1].loads == EMPTY
            found.append(found[-1] if repeats else self._of_move(move))
        return found

    def _of_move(self, move: Move) -> tuple[int, ...]:
        drive, poses, full = move.drive, self.poses.poses, move.full
        start, end = poses[move.start], poses[move.end]
        pieces, ends = [], (start.node, end.node)
        if self.poses.steering.envelopes:
            pieces += self._envelopes(self._network.lane_ids[drive.lane], ends, True)
        if self._sweepers:
            pieces.append(self._driving(drive, start.heading, ends, full))
            if move.loads:
                pieces += self._turning(start.node, start.heading, move.turn, full)
            if move.last_turn and end.heading is not None:
                before = end.heading - move.last_turn
                pieces.append(self._piece(self._standing(before, full), (end.node, end.node)))
                pieces += self._turning(end.node, before, move.last_turn, full)
        return tuple(sorted(set(pieces)))

    def _driving(self, drive: Drive, heading: float | None, ends: tuple[int, int], full: bool) -> int:
        if heading is not None and not drive.headings:
            return self._piece(self._standing(heading, full), (ends[0], ends[0]))
        key = (drive.lane, None if drive.orientation is None else self._angle(drive.orientation, full), full)
        if key not in self._drives:
            line = local(self._network.lines[drive.lane].points, self._at(ends[0]))
            headings = tuple([round(each, 7) for each in drive.headings])
            self._drives[key] = self._piece(self._form(self.sweeper(full).driving, line, headings), ends)
        return self._drives[key]


def _envelope(corners: tuple[Point, ...]) -> Area:
    return shapely.make_valid(shapely.polygons(corners))
