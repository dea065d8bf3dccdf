"""The layout as it is now, with its closures and obstacles, for each kind of vehicle."""

import math
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.body import Body
from daemon.core.traffic.conflict_model import ConflictModel
from daemon.core.traffic.model import Reach
from schemas.layout import Lane, Layout, Node
from schemas.reasons.reason import Reason
from solvers.kernel import Flags, Floats, Ints
from solvers.routing.distances import Distances
from solvers.routing.graph import following_graph
from solvers.routing.network import barred
from solvers.routing.posed_network import Kind, PosedNetwork
from solvers.routing.window import dead_ends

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

    def __init__(self, body: Body, seconds: Floats, floor: "Floor", kind: Kind | None = None) -> None:
        self.body, self.kind = body, kind
        self.outlined = bool(kind and kind.outlined)
        self.radius = 0.0 if self.outlined else body.radius
        """What the gaps between places are held against. An outline is part of its places already."""
        self.plain_seconds = seconds
        """By the layout's own lanes."""
        self._floor = floor
        self._own = kind.poses.seconds(seconds, body.speed, body.turn_speed) if kind else seconds
        self.minds_load = not np.array_equal(self._own[0], self._own[1])
        self.span_network()

    def span_network(self) -> None:
        """Makes its arrays as long as the network, in which the lanes of other kinds are not for it."""
        network, first = self._floor.network, self.kind.first_lane if self.kind else 0
        self.open_seconds = seconds = np.full((2, len(network.lanes)), math.inf)
        seconds[:, first : first + self._own.shape[1]] = self._own
        self._as_built = _Lanes(seconds, np.zeros(0, np.int64))
        self._restricted: dict[Restrictions, _Lanes] = {}
        slowest = np.zeros(len(network.node_ids))
        for each in seconds:
            np.maximum.at(slowest, network.lanes["start"], np.where(each < math.inf, each, 0.0))
        turning = 0.0 if self.kind else math.pi / self.body.turn_speed
        self.exit_seconds: list[float] = (
            slowest + turning + (0 if self._floor.model.step else 0.01)
        ).tolist()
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
            shut = self._floor.shut_lanes(restrictions, self.radius)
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
    def __init__(self, layout: Layout, model: ConflictModel) -> None:
        self.layout, self.model = layout, model
        self.network = network = PosedNetwork(layout)
        self.size = len(network.node_ids)
        self.distances = Distances(self.size, network.lanes)
        self.graph = (
            following_graph(self.size, network.lanes, model.headway) if model.headway else network.graph(0.0)
        )
        self.closed = {lane.id for lane in layout.lanes.values() if lane.closed}
        self.blocked: dict[str, Reason] = {}
        """Lanes that nobody has closed and that cannot be used all the same, each with the reason."""
        self.restrictions = Restrictions(frozenset(self.closed))
        self.revision = 0
        """Raised whenever a closure or an obstacle changes."""
        self.on_new_graph: Callable[[], None] = lambda: None
        """Is called when `graph` has other conflicts, and perhaps more nodes and lanes."""
        self._radius = 0.0
        self._obstacles: dict[str, Obstacle] = {}
        self._profiles: dict[Body, Profile] = {}
        self._tables: OrderedDict[tuple[tuple[str, ...], Profile, int, bool], _Table] = OrderedDict()
        """By goal, kind of vehicle, load, and whether any lane was shut."""
        self._most_tables = min(_CACHE_BYTES // (16 * self.size + 16), 4_000)

    @cached_property
    def has_dead_end_stations(self) -> bool:
        plain = self.network.plain
        return bool(dead_ends.depths(len(plain.node_ids), plain.lanes)[plain.station_nodes].any())

    def fit(self, radius: float) -> None:
        """Makes the graph know the conflicts of discs this large."""
        radius = max(radius, _LEAST_RADIUS)
        if self.model.headway or radius <= self._radius:
            return
        self._radius, self.graph = radius, self.network.graph(radius)
        for profile in self._profiles.values():
            profile.forget_restrictions()  # the new graph may show that an obstacle bars more lanes
        self.on_new_graph()

    def prepare(self, bodies: Collection[Body]) -> None:
        """Adds the poses of these before their vehicles come, with one graph for all of them."""
        bodies = [self.model.body(body) for body in bodies]
        for body in bodies:
            if body.steering:
                self.network.kind(body.type, body.steering, body.radius)
        if len(self.network.node_ids) > self.size:
            discs = (body.radius for body in bodies if not (body.steering and body.steering.outline))
            self._grow(max(discs, default=0.0))

    def profile(self, body: Body) -> Profile:
        profile = self._profiles.get(body)
        if profile is None:
            network, kind, key, body = self.network, None, body, self.model.body(body)
            seconds = network.plain.lane_seconds(body.type, body.speed, body.height, body.load_sets)
            if body.lacks:
                seconds[:, self._lanes_that_ask_too_much(body)] = math.inf
            if body.steering:
                kind = network.kind(body.type, body.steering, body.radius)
                if len(network.node_ids) > self.size:
                    self._grow(0.0 if kind.outlined else body.radius)
            profile = self._profiles[key] = Profile(body, self.model.all_up(seconds), self, kind)
        return profile

    def _grow(self, radius: float) -> None:
        """The network has gained the poses and moves of a new kind."""
        self.size, self._radius = len(self.network.node_ids), max(self._radius, radius, _LEAST_RADIUS)
        self.distances = Distances(self.size, self.network.lanes)
        self.graph = self.network.graph(self._radius)
        self._tables.clear()
        self._most_tables = min(_CACHE_BYTES // (16 * self.size + 16), 4_000)
        for profile in self._profiles.values():
            profile.span_network()
        self._restrict()
        self.on_new_graph()

    def goals(self, nodes: Iterable[str], profile: Profile) -> list[int]:
        """The nodes of the network on which it has reached one of these."""
        network = self.network
        return [at for node in nodes for at in network.with_poses(network.node_number[node], profile.kind)]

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
        places, lanes = np.zeros(len(self.graph.first_near), bool), self.network.lanes
        for obstacle in obstacles:
            for place in obstacle.places:
                places[barred(self.graph, place, obstacle.radius + radius)] = True
        return np.asarray(places[self.size + lanes["twin"]] | places[lanes["end"]])

    def zone(self, way: Iterable[int], reach: float) -> list[int]:
        """The nodes on which another would be in the way; `reach` is the two radii together."""
        return sorted(
            {node for place in way for node in barred(self.graph, place, reach) if node < self.size}
        )

    def shut_lanes(self, restrictions: Restrictions, radius: float) -> Flags:
        closed = np.zeros(len(self.layout.lanes), bool)
        closed[[self.network.lane_number[lane] for lane in restrictions.closed]] = True
        return self.lanes_barred_by(restrictions.obstacles, radius) | closed[self.network.base_lane]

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
            found = self.distances.to_nodes(self.goals(nodes, profile), seconds[load])
            table = _Table(self._by_layout(Reach(*found), profile), shut)
        elif table.shut is not shut:
            changed = np.setxor1d(table.shut, shut, assume_unique=True)
            found = self.distances.repaired(table.reach, changed, seconds[load])
            table = _Table(self._by_layout(Reach(*found), profile), shut)
        self._tables[key] = table
        self._tables.move_to_end(key)
        if len(self._tables) > self._most_tables:
            self._tables.popitem(last=False)
        return table.reach

    def _by_layout(self, reach: Reach, profile: Profile) -> Reach:
        """Gives each of the layout's own nodes the way of its best pose, for those who know no headings."""
        if (kind := profile.kind) is not None:
            nodes = len(self.layout.nodes)
            poses = kind.first_node + kind.poses.known_poses
            on = self.network.base_node[poses]
            order = np.lexsort((reach.seconds[poses], on))
            best = poses[order[np.searchsorted(on[order], np.arange(nodes))]]
            reach.seconds[:nodes], reach.metres[:nodes] = reach.seconds[best], reach.metres[best]
        return reach
