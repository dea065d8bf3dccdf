"""The body of a simulated vehicle: where it is, what it carries, its battery, and what it really did."""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from daemon.sim.bodies import Silhouette
from daemon.sim.overlap import ABSENT, Frame
from daemon.sim.vehicles.heading import Heading
from daemon.sim.vehicles.traits import Traits
from schemas.layout import Lane, Layout

Point = tuple[float, float]
WALKING_SPEED = 1.0
ON_NODE = 0.5
"""Metres from a node within which a vehicle reaches its station or charger."""
_STALL_CHANCE = 0.02


class Place(NamedTuple):
    node: str
    x: float
    y: float
    map: str


class Handling(NamedTuple):
    time: float
    """When it ended."""
    action: str
    node: str
    """Where it really stood; empty if that was on no node."""
    began: float
    key: str
    """The id of the action in its order."""


@dataclass
class History:
    track: list[Frame] = field(default_factory=list)
    visits: list[tuple[str, float, float]] = field(default_factory=list)
    """Node, arrival and departure. The last departure equals the arrival."""
    handlings: list[Handling] = field(default_factory=list)
    """Picks and drops that succeeded."""
    displaced: list[tuple[float, float]] = field(default_factory=list)
    """From each move by hand until it has next driven to a node, which may be never."""
    loads: list[tuple[float, bool]] = field(default_factory=list)
    """From when on it was loaded, or empty again. A load counts from the start of its pick."""


class _Move(NamedTuple):
    target: Place
    frames: list[Frame]
    metres: float
    off_route: bool = False


class Chassis:
    """`x`, `y` and `map` are the truth. `node` is only what the vehicle takes for its last node."""

    def __init__(self, layout: Layout, node: str, traits: Traits, rng: random.Random) -> None:
        self.layout = layout
        self.traits = traits
        self.history = History()
        self.node, self.x, self.y, self.map = self.place(node)
        self.heading = Heading(layout, node, traits)
        self.loaded = False
        self.charging = False
        self.battery = traits.battery
        self.drain = 1.0
        self.standby_drain = traits.standby_drain
        self.left_route_at: Point | None = None
        """Where it stood before somebody moved it away."""
        self.between_nodes = False
        self.empty_metres = self.loaded_metres = self.busy_seconds = 0.0
        self._rng = rng
        self._move: _Move | None = None
        self._line: list[Point] = [(self.x, self.y)]
        self._node_point: Point = (self.x, self.y)
        self._level_at = math.inf
        self._handling_since = 0.0

    @property
    def moving(self) -> bool:
        return self._move is not None

    @property
    def off_route(self) -> bool:
        """It is being moved by hand, or is on its way back from there."""
        return self._move is not None and self._move.off_route

    @property
    def standing_on(self) -> str:
        """Its last node, if it really stands there."""
        node = self.layout.nodes.get(self.node)
        there = node and not self.moving and math.dist((node.x, node.y), (self.x, self.y)) <= ON_NODE
        return self.node if there else ""

    @property
    def theta(self) -> float:
        """At the end of its move."""
        return math.remainder(self.heading.record[-1][1], math.tau)

    def theta_at(self, now: float) -> float:
        return math.remainder(self.heading.at(now), math.tau)

    def silhouette(self) -> Silhouette | None:
        """None for a disc."""
        empty, loaded = self.traits.outline, self.traits.loaded_outline
        return Silhouette(empty, loaded or empty, self.heading.record, self.history.loads) if empty else None

    def place(self, node: str) -> Place:
        known = self.layout.nodes[node]
        return Place(node, known.x, known.y, known.map)

    def put(self, node: str, now: float) -> None:
        """Appears on a node: at the start, or carried there by hand."""
        if self.history.track:
            self._note_displaced(now)
        self.vanish(now)
        self.node, self.x, self.y, self.map = self.place(node)
        self.between_nodes, self.left_route_at, self._node_point = False, None, (self.x, self.y)
        self.set_charging(False, now)
        self._record([(now, self.x, self.y, self.map)], node, now)

    def change_map(self, floor: str, now: float) -> bool:
        """Takes that map for its own, if it stands in a lift that serves it."""
        cabins = (lift.nodes for lift in self.layout.lifts.values() if self.standing_on in lift.nodes)
        node = next(
            (each for nodes in cabins for each in nodes if self.layout.nodes[each].map == floor), None
        )
        if node and floor != self.map:
            before = (now, self.x, self.y, self.map)
            self.node, self.x, self.y, self.map = self.place(node)
            self._node_point = (self.x, self.y)
            self._record([before, (now, self.x, self.y, self.map)], node, now)
        return floor == self.map

    def start_from(self, node: str) -> None:
        """Takes an order's first node for its last one. That may be a temporary node, where it stands."""
        if node != self.node:
            known = self.layout.nodes.get(node)
            self.node, self._node_point = node, (known.x, known.y) if known else (self.x, self.y)

    def move_off_route(self, goal: Point, now: float) -> float:
        """In a straight line at walking speed, passing no node. Returns the time of arrival."""
        self.halt(now)
        self.set_charging(False, now)
        self._note_displaced(now)
        arrival = now + math.dist((self.x, self.y), goal) / WALKING_SPEED
        frames = [(now, self.x, self.y, self.map), (arrival, *goal, self.map)]
        self._move = _Move(Place(self.node, *goal, self.map), frames, 0.0, off_route=True)
        return arrival

    def vanish(self, now: float) -> None:
        self.halt(now)
        if self.history.track:
            self._record([(now, self.x, self.y, self.map), (now, self.x, self.y, ABSENT)])

    def depart(
        self,
        target: Place,
        lane: Lane | None,
        limit: float,
        now: float,
        facing: float = 0,
        *,
        is_global: bool = False,
        theta: float | None = None,
    ) -> float:
        """Sets off, and returns the time of arrival.

        `facing` is its heading on the way, relative to the lane or else global, and `theta` that at the end.
        """
        self._note_load(now)
        points = self._way(target, lane)
        shares = list(map(math.dist, points, points[1:]))
        drawn = sum(shares)
        metres = lane.length if lane and not self.between_nodes else drawn
        driving = metres / min(self.traits.speed, limit)
        if self.traits.whole_steps:
            now, driving = math.floor(now), math.ceil(driving)
        slower, stall = self._delay(driving)
        time, angles = now + stall, dict[Point, float]()
        for index, share in enumerate(() if lane and lane.lift else shares):
            if share > 1e-6:
                angle = facing if is_global else facing + _bearing(points[index], points[index + 1])
                if not angles:
                    time += self.heading.turn_into(None if self.between_nodes else lane, angle, time)
                angles[points[index]] = angle
        arrival = time + driving + slower
        frames = [(time, self.x, self.y, self.map)]
        if target.map != self.map:
            # A lift: half the time at its door on either floor.
            middle = (time + arrival) / 2
            frames += [(middle, self.x, self.y, self.map), (middle, target.x, target.y, target.map)]
        elif drawn and len(points) > 2:
            for (x, y), share in zip(points[1:-1], shares, strict=False):
                time += (driving + slower) * share / drawn
                frames.append((time, x, y, self.map))
                if (x, y) in angles:
                    self.heading.bend(angles[x, y], time)
        frames.append((arrival, target.x, target.y, target.map))
        if theta is not None and (turning := self.heading.turn_on_arrival(target.node, theta, arrival)):
            arrival += turning
            frames.append((arrival, target.x, target.y, target.map))
        self._move = _Move(target, frames, metres)
        self.set_charging(False, now)
        self.busy_seconds += arrival - now
        return arrival

    def arrive(self, now: float) -> None:
        assert self._move
        target, frames, metres, off_route = self._move
        self._end_move(frames, metres)
        if off_route:
            self.between_nodes = (self.x, self.y) != self._node_point
            return
        self.between_nodes, self._node_point = False, (self.x, self.y)
        displaced = self.history.displaced
        if displaced and displaced[-1][1] == math.inf:
            displaced[-1] = (displaced[-1][0], now)
        if self.traits.record and target.node != self.node and target.node in self.layout.nodes:
            self.history.visits.append((target.node, frames[-1][0], frames[-1][0]))
        self.node = target.node

    def halt(self, now: float) -> None:
        """Stops where it is, which may be between two nodes."""
        if self._move is None:
            return
        frames, here = self._move.frames, self.pose(now)
        self.heading.stop(now)
        began, arrival = frames[0][0], frames[-1][0]
        if not self._move.off_route:
            self.busy_seconds -= max(0.0, arrival - now)
        if now <= began:
            self._move = None
            return
        share = min(1.0, (now - began) / (arrival - began)) if arrival > began else 1.0
        self._end_move([*(frame for frame in frames if frame[0] < now), here], self._move.metres * share)
        self.between_nodes = True

    def pose(self, now: float) -> Frame:
        if self._move is None or now <= self._move.frames[0][0]:
            return now, self.x, self.y, self.map
        for (start, x, y, floor), (end, next_x, next_y, _) in pairwise(self._move.frames):
            if now < end:
                share = (now - start) / (end - start)
                return now, x + (next_x - x) * share, y + (next_y - y) * share, floor
        return now, *self._move.frames[-1][1:]

    def distance_since_node(self, now: float) -> float:
        """Metres along its lane."""
        here = self.pose(now)[1:3]
        line = self._line if self._line[0] == self._node_point else self._line[::-1]
        if len(line) < 3 or line[0] != self._node_point:
            return math.dist(self._node_point, here)
        passed = [*line[: _segment(line, here) + 1], here]
        return sum(math.dist(start, end) for start, end in pairwise(passed))

    def track(self, now: float) -> list[Frame]:
        """The recorded track, with the move that is under way."""
        under_way = [frame for frame in self._move.frames if frame[0] < now] if self._move else []
        return [*self.history.track, *under_way, *([self.pose(now)] if under_way else [])]

    def begin_handling(self, now: float) -> float:
        """Returns when the pick or drop will end."""
        seconds = self.traits.handling_seconds + sum(self._delay(self.traits.handling_seconds))
        self.busy_seconds += seconds
        self._handling_since = now
        self._note_load(now, True)
        return now + seconds

    def handle(self, action: str, now: float, key: str = "") -> None:
        self.loaded = action == "pick"
        self._note_load(now)
        if self.traits.record:
            self.history.handlings.append(Handling(now, action, self.standing_on, self._handling_since, key))

    def level(self, now: float) -> float:
        rate = 100 / self.traits.charge_seconds if self.charging else -self.standby_drain / 3600
        level = (
            self.battery + rate * (now - self._level_at) if rate and now > self._level_at else self.battery
        )
        return level if 0 <= level <= 100 else min(100.0, max(0.0, level))

    def set_charging(self, charging: bool, now: float) -> None:
        self.battery, self.charging, self._level_at = self.level(now), charging, now

    def set_standby_drain(self, per_hour: float, now: float) -> None:
        self.set_charging(self.charging, now)
        self.standby_drain = per_hour

    def _note_displaced(self, now: float) -> None:
        displaced = self.history.displaced
        if self.traits.record and not (displaced and displaced[-1][1] == math.inf):
            displaced.append((now, math.inf))

    def _way(self, target: Place, lane: Lane | None) -> list[Point]:
        here, goal = (self.x, self.y), (target.x, target.y)
        if not self.between_nodes:
            self._line = [here, *(lane.bends if lane else ()), goal]
            return self._line
        # It keeps to the lane that it stopped on, whichever end it is sent to.
        ends = (self._line[0], self._line[-1])
        if goal in ends:
            return self._along_line(here, goal)
        # Sent along another lane, a line-guided vehicle has to get to that lane's start first.
        start = self.place(lane.start)[1:3] if lane else None
        way = self._along_line(here, start) if self.traits.line_guided and start and start in ends else [here]
        self._line = [start or here, *(lane.bends if lane else ()), goal]
        return [*way, *self._line[1:]]

    def _along_line(self, here: Point, end: Point) -> list[Point]:
        line = self._line if end == self._line[-1] else self._line[::-1]
        return [here, *line[_segment(line, here) + 1 :]] if len(line) > 1 else [here, end]

    def _note_load(self, now: float, loaded: bool | None = None) -> None:
        if self.traits.outline and self.traits.record:
            loaded, loads = self.loaded if loaded is None else loaded, self.history.loads
            if loaded != (loads[-1][1] if loads else False):
                loads.append((now, loaded))

    def _delay(self, seconds: float) -> tuple[float, float]:
        """Half of all delay is a steady slowness, and half comes as rare long stalls."""
        if not self.traits.delays:
            return 0.0, 0.0
        mean, rng = seconds * self.traits.delays / 2, self._rng
        stall = mean / _STALL_CHANCE * rng.expovariate(1) if rng.random() < _STALL_CHANCE else 0.0
        return mean * rng.expovariate(1), stall

    def _end_move(self, frames: list[Frame], metres: float) -> None:
        self._move = None
        _, self.x, self.y, self.map = frames[-1]
        self.battery = max(0.0, self.battery - 100 * self.drain * metres / self.traits.range)
        if self.loaded:
            self.loaded_metres += metres
        else:
            self.empty_metres += metres
        visits = self.history.visits
        if visits and metres and not self.between_nodes:
            visits[-1] = (visits[-1][0], visits[-1][1], frames[0][0])
        # One that drives on without a pause begins where and when it has arrived.
        self._record(frames[1:] if self.history.track[-1:] == frames[:1] else frames)

    def _record(self, frames: list[Frame], node: str = "", arrival: float = 0.0) -> None:
        if self.traits.record:
            self.history.track += frames
            if node:
                self.history.visits.append((node, arrival, arrival))


def _segment(line: list[Point], point: Point) -> int:
    """Which piece of the line the point is on."""
    detours = [math.dist(a, point) + math.dist(point, b) - math.dist(a, b) for a, b in pairwise(line)]
    return detours.index(min(detours))


def _bearing(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])
