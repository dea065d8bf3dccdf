"""The floor for a vehicle whose heading matters: poses in place of nodes, and moves in place of lanes.

A move is a turn on the spot, a drive along a lane, and a last turn to the heading that the far node asks for.
Turns that the layout forbids are left out, so every search on this graph obeys it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from schemas.layout import Lane, LaneRule
from schemas.outlines import Polygon
from solvers.kernel import Floats
from solvers.routing.network import Network

CCW, CW, EITHER = 1, 2, 3
EMPTY, LOADED = 1, 2
_TURNS = {"NONE": 0, "CCW": CCW, "CW": CW, "BOTH": EITHER}
HEADINGS = 7200
"""In a full turn. Those of poses are rounded to these."""
SHORTEST_PIECE = 1.2345e-6
"""Metres of a line that have a direction. No round number, so that rounding cannot tip a piece over it."""
ALIKE = 0.02
"""Radians within which two headings count as one."""
# Radians between two lanes that a vehicle takes in its stride. A curve known only by chords may be out more.
_KINK, _CHORD_ERROR = 0.1, 0.2
# Ties go to driving forwards, and to standing with the smaller outline.
_BACKING_FACTOR, _FULL_SECONDS = 1.05, 0.001
# One whose heading is unknown most likely faces forwards. Where it may not turn, backing is a last resort.
_BLIND_BACKING_SECONDS = 20.0


@dataclass(frozen=True, slots=True)
class Steering:
    """What is known of a vehicle whose headings are planned."""

    outline: Polygon = ()
    """Convex, round the reference point. Empty for a disc."""
    loaded: Polygon = ()
    """It covers `outline`. Empty if the load adds nothing."""
    margin: float = 0.1
    reverse: bool | None = None
    """On lanes that state no orientation. None is only where the layout limits turning."""
    reverse_speed: float | None = None
    envelopes: tuple[str, ...] = ()
    """The keys of the layout's envelopes that it takes."""


class Pose(NamedTuple):
    node: int
    heading: float | None
    """None if it may face any way."""
    turns: int = EITHER
    """Those that the lane by which it came allows."""
    full: bool = True
    """With room for a load. An empty vehicle takes that before a pick."""


class Drive(NamedTuple):
    """One way to face along a lane."""

    lane: int
    orientation: float | None
    """None on a lane without a direction, where the vehicle keeps its heading."""
    is_global: bool
    headings: tuple[float, ...]
    """At the start, on each straight piece, and at the end."""

    @property
    def backwards(self) -> bool:
        return not self.is_global and abs(self.orientation or 0.0) > 0.75 * math.pi


class Move(NamedTuple):
    start: int
    end: int
    drive: Drive
    turn: float | None
    """Radians counter-clockwise before the drive. None from an unknown heading."""
    last_turn: float
    full: bool
    loads: int
    """EMPTY, LOADED or both. With neither it is only held, by one who has stopped on the lane."""


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


def _rounded(heading: float) -> float:
    return wrapped(round(heading / math.tau * HEADINGS) % HEADINGS * math.tau / HEADINGS)


def _turn(before: float, after: float, allowed: int, kink: float) -> float | None:
    """The shorter way, unless only the other is allowed. None if neither is."""
    angle = wrapped(after - before)
    if abs(angle) <= kink or allowed & (CCW if angle > 0 else CW):
        return angle
    return angle - math.copysign(math.tau, angle) if allowed else None


def _bearings(points: list[tuple[float, float]]) -> list[float]:
    return [
        math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(points) if math.dist(a, b) > SHORTEST_PIECE
    ]


def _courses(points: list[tuple[float, float]], rule: LaneRule) -> list[float]:
    """As `Drive.headings`, facing forwards. A trajectory's control points give the tangents at its ends."""
    chords = _bearings(points)
    controls = rule.order_fields.get("trajectory", {}).get("controlPoints", ())
    tangents = (len(points) > 2 and _bearings([(each["x"], each["y"]) for each in controls])) or chords
    return [tangents[0], *chords, tangents[-1]] if chords else []


class Poses:
    """For one type of vehicle. Pose n is node n with an unknown heading, and move n likewise lane n."""

    def __init__(self, network: Network, vehicle_type: str, steering: Steering) -> None:
        self.network, self.steering = network, steering
        layout, self._sizes = network.layout, (False, True) if steering.loaded else (True,)
        self._lanes: list[Lane] = list(layout.lanes.values())
        self._ends: list[tuple[int, int]] = network.lanes[["start", "end"]].tolist()
        self._rules = [lane.rule(vehicle_type) for lane in self._lanes]
        self._limits = [self._limits_of(lane) for lane in range(len(self._lanes))]
        rules = [node.rule(vehicle_type) for node in layout.nodes.values()]
        self._thetas = [rule.theta if rule else None for rule in rules]
        cabins = (node for lift in layout.lifts.values() for node in lift.nodes)
        self._cabins = {network.node_number[node] for node in cabins} if steering.outline else set()
        self.poses = [Pose(node, None) for node in range(len(rules))]
        self.number = {pose: number for number, pose in enumerate(self.poses)}
        self.on_node: list[list[int]] = [[node] for node in range(len(rules))]
        self.moves = [
            Move(start, end, Drive(lane, None, False, ()), None, 0.0, True, 0)
            for lane, (start, end) in enumerate(self._ends)
        ]
        self.under_way: dict[int, list[int]] = {}
        """By lane: the moves that stand for the rest of each drive."""
        self._leaving: dict[int, range] = {}
        """By pose with room for a load: the moves from it, and from the same pose without."""
        self._add_moves(list(self._drives()))
        self.known_poses = np.array([pose for poses in self.on_node for pose in poses[1:] or poses], np.int64)
        """Those with a heading, and for a node that has none its unknown one."""
        starts, ends, drives, turns, last_turns, _, loads = [*zip(*self.moves, strict=True)] or [()] * 7
        self.starts, self.ends, self._loads = (np.array(each, np.int64) for each in (starts, ends, loads))
        self.lanes = np.array([drive.lane for drive in drives], np.int64)
        """These three are by move."""
        self._backwards = np.array([drive.backwards for drive in drives], bool)
        self._turning = np.abs(np.nan_to_num(np.array(turns, float), nan=math.pi / 2)) + np.abs(last_turns)
        limited = np.array([at_start != EITHER for at_start, _, _ in self._limits], bool)
        chosen = np.array([not (rule and "orientation" in rule.order_fields) for rule in self._rules], bool)
        self._backs_blindly = self._backwards & (self.starts < len(rules)) & (limited & chosen)[self.lanes]
        self._ends_full = np.array([pose.full for pose in self.poses], bool)[self.ends]

    def seconds(self, lane_seconds: Floats, speed: float, turn_speed: float) -> Floats:
        """By load and move, from the same by lane."""
        seconds, backing = lane_seconds[:, self.lanes], min(speed, self.steering.reverse_speed or speed)
        backwards = np.maximum(seconds, self.network.lanes["metres"][self.lanes] / backing) * _BACKING_FACTOR
        seconds = np.where(self._backwards, backwards, seconds) + self._turning / turn_speed
        seconds += _BLIND_BACKING_SECONDS * self._backs_blindly
        if self.steering.loaded:
            seconds[0] += _FULL_SECONDS * self._ends_full
        return np.where([self._loads & EMPTY, self._loads & LOADED], seconds, math.inf)

    def nearest(self, node: int, heading: float, full: bool, rather: int | None = None) -> int:
        """The pose that is most like this. Of equals it is `rather`."""

        def unlikeness(number: int) -> tuple[int, bool]:
            angle = wrapped((self.poses[number].heading or 0.0) - heading)
            return round(abs(angle) / ALIKE), number != rather

        full = full or not self.steering.loaded
        known = (number for number in self.on_node[node][1:] if self.poses[number].full == full)
        return min(known, key=unlikeness, default=node)

    def with_load(self, pose: int) -> int:
        return self.number[self.poses[pose]._replace(full=True)]

    def loaded_move(self, number: int) -> int:
        """The same move with the loaded outline."""
        while not self.moves[number].full:
            number += -1 if self.moves[number].loads else 1  # the order in which the sizes were added
        return number

    def move_between(
        self, start: int, end: int, lane: int, orientation: float | None, full: bool
    ) -> int | None:
        wanted = (start, end, lane, orientation, full)
        for number in self._leaving.get(self.with_load(start), ()):
            move = self.moves[number]
            if (move.start, move.end, move.drive.lane, move.drive.orientation, move.full) == wanted:
                return number
        return None

    def _drives(self) -> Iterator[Drive]:
        limited = set(self._cabins)
        for ends, rule in zip(self._ends, self._rules, strict=True):
            if rule:
                limited.update(node for node, turn in zip(ends, rule.turns, strict=True) if turn != "BOTH")
        for lane, rule in enumerate(self._rules):
            if rule is None:
                continue
            courses, stated = _courses(list(self.network.lines[lane].points), rule), rule.order_fields
            if not courses:
                yield Drive(lane, None, False, ())
            elif (angle := stated.get("orientation")) is not None:
                is_global = stated.get("orientationType") == "GLOBAL"
                headings = tuple(angle + (0.0 if is_global else course) for course in courses)
                yield Drive(lane, wrapped(angle), is_global, headings)
            else:
                backs = self.steering.reverse
                backs = not limited.isdisjoint(self._ends[lane]) if backs is None else backs
                for angle in (0.0, math.pi) if backs else (0.0,):
                    yield Drive(lane, angle, False, tuple(angle + course for course in courses))

    def _pose(self, pose: Pose) -> int:
        """Its number. A new pose is added in each size."""
        if pose.heading is None:
            return pose.node
        node, heading, turns, _ = pose = Pose(pose.node, _rounded(pose.heading), pose.turns, pose.full)
        for each in () if pose in self.number else (Pose(node, heading, turns, full) for full in self._sizes):
            self.number[each] = len(self.poses)
            self.on_node[node].append(len(self.poses))
            self.poses.append(each)
        return self.number[pose]

    def _sized(self, pose: int) -> tuple[int, ...]:
        """A pose with room for a load, in each of its sizes."""
        return (pose - 1, pose) if self.steering.loaded and pose >= len(self.on_node) else (pose,)

    def _limits_of(self, lane: int) -> tuple[int, int, float]:
        """The turns that are allowed at its start and at its end, and the angle that is no turn."""
        rule = self._rules[lane] or LaneRule()
        rough = self._lanes[lane].bends and "trajectory" not in rule.order_fields
        return _TURNS[rule.turns[0]], _TURNS[rule.turns[1]], _KINK + 2 * _CHORD_ERROR * bool(rough)

    def _arrival(self, drive: Drive, heading: float | None) -> tuple[int, float] | None:
        """The pose at the far node, and the turn into it. `heading` is that at the end of the lane."""
        (_, allowed, kink), node = self._limits[drive.lane], self._ends[drive.lane][1]
        theta = self._thetas[node]
        if theta is None or heading is None:
            return self._pose(Pose(node, heading, allowed)), 0.0
        turn = _turn(heading, theta, allowed, kink)
        return None if turn is None else (self._pose(Pose(node, theta, allowed)), turn)

    def _add_moves(self, drives: list[Drive]) -> None:
        leaving: dict[int, list[tuple[Drive, tuple[int, float] | None]]] = {}
        kinks = [_KINK] * len(self.on_node)
        for drive in drives:
            start, end = self._ends[drive.lane]
            arrival = self._arrival(drive, drive.headings[-1]) if drive.headings else None
            if arrival or not drive.headings:
                leaving.setdefault(start, []).append((drive, arrival))
            kinks[end] = max(kinks[end], self._limits[drive.lane][2])
            if arrival:
                for full, sized in zip(self._sizes, self._sized(arrival[0]), strict=True):
                    self.under_way.setdefault(drive.lane, []).append(len(self.moves))
                    self.moves.append(Move(start, sized, drive, 0.0, arrival[1], full, 0))
        self._add_start_poses(drives)
        # A lane without a direction takes each heading to its far node, so the list grows meanwhile.
        for number, pose in enumerate(self.poses):
            if pose.full:
                first = len(self.moves)
                moves = self._moves_from(number, leaving.get(pose.node, []), kinks[pose.node])
                self.moves += self._in_sizes(moves) if self.steering.loaded else moves
                self._leaving[number] = range(first, len(self.moves))

    def _add_start_poses(self, drives: list[Drive]) -> None:
        """For a vehicle that is put on a node, facing along a lane out of it."""
        for drive in (drive for drive in drives if drive.headings):
            node = self._ends[drive.lane][0]
            theta = self._thetas[node]
            heading = drive.headings[0] if theta is None else theta
            known = self.poses[self.nearest(node, heading, True)].heading
            if known is None or abs(wrapped(known - heading)) > ALIKE:
                self._pose(Pose(node, heading))

    def _moves_from(
        self, number: int, leaving: list[tuple[Drive, tuple[int, float] | None]], kink: float
    ) -> list[Move]:
        pose, moves = self.poses[number], []
        for drive, arrival in leaving:
            allowed, _, own_kink = self._limits[drive.lane]
            turn: float | None = None
            if not drive.headings:
                arrival, turn = self._arrival(drive, pose.heading), 0.0
            elif pose.heading is not None:
                turn = _turn(pose.heading, drive.headings[0], pose.turns & allowed, max(kink, own_kink))
                arrival = None if turn is None else arrival
            if arrival:
                moves.append(Move(number, arrival[0], drive, turn, arrival[1], True, EMPTY | LOADED))
        if pose.node in self._cabins and pose.heading is not None:
            # A cabin has no room to turn in, unless the layout leaves no other way out.
            straight = [move for move in moves if abs(move.turn or 0.0) <= kink]
            return straight if any(move.drive.headings for move in straight) else moves
        return moves

    def _in_sizes(self, moves: list[Move]) -> Iterator[Move]:
        for start, end, drive, turn, last_turn, _, _ in moves:
            yield Move(start, end, drive, turn, last_turn, True, LOADED)
            for one in self._sized(start):
                for other in self._sized(end):
                    yield Move(one, other, drive, turn, last_turn, False, EMPTY)
