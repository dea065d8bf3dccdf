"""The layout as it is now, with its closures and obstacles, for each kind of vehicle."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.body import Body
from daemon.core.traffic.model import Reach
from schemas.layout import Lane, Layout, Node
from schemas.reasons.reason import Reason
from solvers.kernel import Flags, Floats, Ints
from solvers.routing.distances import Distances
from solvers.routing.graph import following_graph
from solvers.routing.network import Network, barred

_CACHE_BYTES = 256 * 2**20
_KEPT_RESTRICTIONS = 4
_LEAST_RADIUS = 0.001  # even points meet where lanes cross


class Obstacle(NamedTuple):
    places: tuple[int, ...]
    radius: float


class Restrictions(NamedTuple):
    """All that sets the floor apart from how it was built."""

    closed: frozenset[str] = frozenset()
    obstacles: frozenset[Obstacle] = frozenset()


AS_BUILT = Restrictions()


class _Lanes(NamedTuple):
    """The lanes under some restrictions."""

    seconds: Floats
    shut: Ints


class _Table(NamedTuple):
    reach: Reach
    shut: Ints
    """The lanes that were shut when it was made."""


class Profile:
    """The lanes as one kind of vehicle finds them. Arrays of seconds are by load, then lane."""

    def __init__(self, body: Body, seconds: Floats, floor: "Floor") -> None:
        self.body = body
        self.open_seconds = seconds
        self._floor = floor
        self._as_built = _Lanes(seconds, np.zeros(0, np.int64))
        self._restricted: dict[Restrictions, _Lanes] = {}
        self.minds_load = not np.array_equal(seconds[0], seconds[1])
        slowest = np.zeros(len(floor.network.node_ids))
        for each in seconds:
            np.maximum.at(slowest, floor.network.lanes["start"], np.where(each < math.inf, each, 0.0))
        self.exit_seconds: list[float] = (slowest + math.pi / body.turn_speed + 0.01).tolist()
        """By node: enough to turn and leave by any lane."""

    @property
    def seconds(self) -> Floats:
        """With the closures and obstacles of the moment. It is `open_seconds` itself while there are none."""
        return self.under(self._floor.restrictions).seconds

    def under(self, restrictions: Restrictions) -> _Lanes:
        if restrictions == AS_BUILT:
            return self._as_built
        lanes = self._restricted.get(restrictions)
        if lanes is None:
            shut = self._floor.shut_lanes(restrictions, self.body.radius)
            lanes = _Lanes(np.where(shut, math.inf, self.open_seconds), np.flatnonzero(shut))
            lanes = self._restricted[restrictions] = lanes if shut.any() else self._as_built
            if len(self._restricted) > _KEPT_RESTRICTIONS:
                del self._restricted[next(iter(self._restricted))]
        return lanes

    def forget_restrictions(self) -> None:
        self._restricted.clear()

    def load(self, loaded: bool) -> int:
        return int(loaded and self.minds_load)


class Floor:
    def __init__(self, layout: Layout, classic: bool) -> None:
        self.layout, self.classic = layout, classic
        self.network = network = Network(layout)
        self.size = len(network.node_ids)
        self.distances = Distances(self.size, network.lanes)
        self.graph = following_graph(self.size, network.lanes) if classic else network.graph(0.0)
        self.closed = {lane.id for lane in layout.lanes.values() if lane.closed}
        self.blocked: dict[str, Reason] = {}
        """Lanes that nobody has closed and that cannot be used all the same, each with the reason."""
        self.restrictions = Restrictions(frozenset(self.closed))
        self.revision = 0
        """Raised whenever a closure or an obstacle changes."""
        self._radius = 0.0
        self._obstacles: dict[str, Obstacle] = {}
        self._profiles: dict[Body, Profile] = {}
        self._tables: OrderedDict[tuple[tuple[str, ...], Profile, int, bool], _Table] = OrderedDict()
        """By goal, kind of vehicle, load, and whether any lane was shut."""
        self._most_tables = min(_CACHE_BYTES // (16 * self.size + 16), 4_000)

    def fit(self, radius: float) -> bool:
        """Makes the graph know the conflicts of vehicles this large. True if it is a new graph."""
        radius = max(radius, _LEAST_RADIUS)
        if self.classic or radius <= self._radius:
            return False
        self._radius, self.graph = radius, self.network.graph(radius)
        for profile in self._profiles.values():
            profile.forget_restrictions()  # the new graph may show that an obstacle bars more lanes
        return True

    def profile(self, body: Body) -> Profile:
        profile = self._profiles.get(body)
        if profile is None:
            seconds = self.network.lane_seconds(body.type, body.speed, body.height, body.load_sets)
            if body.lacks:
                seconds[:, self._lanes_that_ask_too_much(body)] = math.inf
            profile = self._profiles[body] = Profile(
                body, np.ceil(seconds) if self.classic else seconds, self
            )
        return profile

    def _lanes_that_ask_too_much(self, body: Body) -> list[bool]:
        def asks(place: Node | Lane, scope: str) -> bool:
            rule = place.rule(body.type)
            return any(
                each.required and (each.type, scope) in body.lacks for each in (rule.actions if rule else ())
            )

        return [
            asks(lane, "EDGE") or asks(self.layout.nodes[lane.end], "NODE")
            for lane in self.layout.lanes.values()
        ]

    def set_closed(self, lanes: Iterable[str]) -> None:
        self.closed = set(lanes)
        self._restrict()

    def set_blocked(self, lanes: dict[str, Reason]) -> None:
        self.blocked = lanes
        self._restrict()

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        if self._obstacles.get(name) != obstacle:
            self._obstacles.pop(name, None)
            if obstacle:
                self._obstacles[name] = obstacle
            self._restrict()

    def _restrict(self) -> None:
        self.restrictions = Restrictions(
            frozenset({*self.closed, *self.blocked}), frozenset(self._obstacles.values())
        )
        self.revision += 1

    def lanes_barred_by(self, obstacles: Iterable[Obstacle], radius: float) -> Flags:
        """By lane. One that only leads away from an obstacle is not barred."""
        places = np.zeros(len(self.graph.first_near), bool)
        for obstacle in obstacles:
            for place in obstacle.places:
                places[barred(self.graph, place, obstacle.radius + radius)] = True
        return np.asarray(places[self.size : -1] | places[self.network.lanes["end"]])

    def zone(self, way: Iterable[int], reach: float) -> list[int]:
        """The nodes on which another would be in the way; `reach` is the two radii together."""
        return sorted(
            {node for place in way for node in barred(self.graph, place, reach) if node < self.size}
        )

    def shut_lanes(self, restrictions: Restrictions, radius: float) -> Flags:
        shut = self.lanes_barred_by(restrictions.obstacles, radius)
        shut[[self.network.lane_number[lane] for lane in restrictions.closed]] = True
        return shut

    def reach(self, nodes: tuple[str, ...], profile: Profile, loaded: bool, as_built: bool = False) -> Reach:
        return self.reach_under(AS_BUILT if as_built else self.restrictions, nodes, profile, loaded)

    def reach_under(
        self, restrictions: Restrictions, nodes: tuple[str, ...], profile: Profile, loaded: bool
    ) -> Reach:
        """A table that was made under other restrictions is repaired when it is next asked for."""
        (seconds, shut), load = profile.under(restrictions), profile.load(loaded)
        key = (nodes, profile, load, len(shut) > 0)
        table = self._tables.get(key) or self._tables.get((*key[:3], not key[3]))
        if table is None:
            goals = [self.network.node_number[node] for node in nodes]
            table = _Table(Reach(*self.distances.to_nodes(goals, seconds[load])), shut)
        elif table.shut is not shut:
            changed = np.setxor1d(table.shut, shut, assume_unique=True)
            table = _Table(Reach(*self.distances.repaired(table.reach, changed, seconds[load])), shut)
        self._tables[key] = table
        self._tables.move_to_end(key)
        if len(self._tables) > self._most_tables:
            self._tables.popitem(last=False)
        return table.reach
