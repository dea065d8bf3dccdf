"""The layout as it is now, with its closures and obstacles, for each kind of vehicle."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.model import Body, Reach
from schemas.layout import Layout
from solvers.kernel import Flags, Floats
from solvers.routing.distances import Distances
from solvers.routing.graph import following_graph
from solvers.routing.network import Network, barred

_CACHE_BYTES = 256 * 2**20
_LEAST_RADIUS = 0.001  # even points meet where lanes cross


class Obstacle(NamedTuple):
    places: tuple[int, ...]
    radius: float


class Profile:
    """The lanes as one kind of vehicle finds them. Arrays of seconds are by load, then lane."""

    def __init__(self, body: Body, seconds: Floats, floor: "Floor") -> None:
        self.body = body
        self.open_seconds = self._seconds = seconds
        self._floor, self._revision = floor, -1
        self.minds_load = not np.array_equal(seconds[0], seconds[1])
        slowest = np.zeros(len(floor.network.node_ids))
        for each in seconds:
            np.maximum.at(slowest, floor.network.lanes["start"], np.where(each < math.inf, each, 0.0))
        self.exit_seconds: list[float] = (slowest + math.pi / body.turn_speed + 0.01).tolist()
        """By node: enough to turn and leave by any lane."""

    @property
    def seconds(self) -> Floats:
        """With the closures and obstacles of the moment. It is `open_seconds` itself while there are none."""
        if self._revision != self._floor.revision:
            self._revision, shut = self._floor.revision, self._floor.shut_lanes(self.body.radius)
            self._seconds = np.where(shut, math.inf, self.open_seconds) if shut.any() else self.open_seconds
        return self._seconds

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
        self.revision = 0
        """Raised whenever a closure or an obstacle changes."""
        self._radius = 0.0
        self._obstacles: dict[str, Obstacle] = {}
        self._profiles: dict[Body, Profile] = {}
        self._reaches: OrderedDict[tuple[tuple[str, ...], Profile, int, int], Reach] = OrderedDict()
        self._most_reaches = min(_CACHE_BYTES // (16 * self.size + 16), 4_000)

    def fit(self, radius: float) -> bool:
        """Makes the graph know the conflicts of vehicles this large. True if it is a new graph."""
        radius = max(radius, _LEAST_RADIUS)
        if self.classic or radius <= self._radius:
            return False
        self._radius, self.graph = radius, self.network.graph(radius)
        return True

    def profile(self, body: Body) -> Profile:
        profile = self._profiles.get(body)
        if profile is None:
            seconds = self.network.lane_seconds(body.type, body.speed)
            profile = self._profiles[body] = Profile(
                body, np.ceil(seconds) if self.classic else seconds, self
            )
        return profile

    def set_closed(self, lanes: Iterable[str]) -> None:
        self.closed = set(lanes)
        self.revision += 1

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        if self._obstacles.get(name) != obstacle:
            self._obstacles.pop(name, None)
            if obstacle:
                self._obstacles[name] = obstacle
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

    def shut_lanes(self, radius: float) -> Flags:
        shut = self.lanes_barred_by(self._obstacles.values(), radius)
        shut[[self.network.lane_number[lane] for lane in self.closed]] = True
        return shut

    def reach(self, nodes: tuple[str, ...], profile: Profile, loaded: bool, as_built: bool = False) -> Reach:
        as_built = as_built or profile.seconds is profile.open_seconds
        # Answers for earlier revisions are never asked for again, and age out.
        key = (nodes, profile, profile.load(loaded), -1 if as_built else self.revision)
        reach = self._reaches.get(key)
        if reach is not None:
            self._reaches.move_to_end(key)
            return reach
        seconds = (profile.open_seconds if as_built else profile.seconds)[key[2]]
        goals = [self.network.node_number[node] for node in nodes]
        reach = self._reaches[key] = Reach(*self.distances.to_nodes(goals, seconds))
        if len(self._reaches) > self._most_reaches:
            self._reaches.popitem(last=False)
        return reach
