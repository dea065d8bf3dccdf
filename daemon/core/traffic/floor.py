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


class Obstacle(NamedTuple):
    places: tuple[int, ...]
    radius: float


class Profile:
    """The lanes as one kind of vehicle finds them. Arrays of seconds are by load, then lane."""

    def __init__(self, body: Body, seconds: Floats, floor: "Floor") -> None:
        self.body = body
        self.open_seconds = self.seconds = seconds
        self.minds_load = not np.array_equal(seconds[0], seconds[1])
        slowest = np.zeros(len(floor.network.node_ids))
        for each in seconds:
            np.maximum.at(slowest, floor.network.lanes["start"], np.where(each < math.inf, each, 0.0))
        self.exit_seconds: list[float] = (slowest + math.pi / body.turn_speed + 0.01).tolist()
        """By node: enough to turn and leave by any lane."""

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
        self._reaches: OrderedDict[tuple[tuple[str, ...], Profile, int, bool], Reach] = OrderedDict()
        self._most_reaches = min(_CACHE_BYTES // (16 * self.size + 16), 20_000)

    def fit(self, radius: float) -> bool:
        """Makes the graph know the conflicts of vehicles this large. True if it is a new graph."""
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
            self._restrict(profile)
        return profile

    def set_closed(self, lanes: Iterable[str]) -> None:
        self.closed = set(lanes)
        self._changed()

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        if self._obstacles.get(name) != obstacle:
            self._obstacles.pop(name, None)
            if obstacle:
                self._obstacles[name] = obstacle
            self._changed()

    def lanes_barred_by(self, obstacles: Iterable[Obstacle], radius: float) -> Flags:
        """By lane. One that only leads away from an obstacle is not barred."""
        places = np.zeros(len(self.graph.first_near), bool)
        for obstacle in obstacles:
            for place in obstacle.places:
                places[barred(self.graph, place, obstacle.radius + radius)] = True
        return np.asarray(places[self.size : -1] | places[self.network.lanes["end"]])

    def reach(self, nodes: tuple[str, ...], profile: Profile, loaded: bool, as_built: bool = False) -> Reach:
        as_built = as_built or profile.seconds is profile.open_seconds
        key = (nodes, profile, profile.load(loaded), as_built)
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

    def _changed(self) -> None:
        self.revision += 1
        for key in [key for key in self._reaches if not key[3]]:
            del self._reaches[key]
        for profile in self._profiles.values():
            self._restrict(profile)

    def _restrict(self, profile: Profile) -> None:
        shut = self.lanes_barred_by(self._obstacles.values(), profile.body.radius)
        shut[[self.network.lane_number[lane] for lane in self.closed]] = True
        profile.seconds = (
            np.where(shut, math.inf, profile.open_seconds) if shut.any() else profile.open_seconds
        )
