"""On a floor with too many stations for a distance table each, neighbours share one for their estimates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from daemon.core.traffic.floor import Floor, Profile
from solvers.kernel import Ints
from solvers.routing.refuges import regions

ZONES = 192
# In stations times nodes.
_LARGEST_EXACT = 200_000_000


class _Division(NamedTuple):
    zone: Ints
    """By node."""
    members: dict[int, tuple[str, ...]]


class Zones:
    """A zone never spans two regions, so what can be reached as the floor was built stays exact."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.in_use = len(floor.layout.stations) * len(floor.layout.nodes) > _LARGEST_EXACT
        self.radius = 0.0
        """The metres by which an estimate may be off."""
        self._divisions: dict[tuple[Profile, int], _Division] = {}

    def stand_in(self, nodes: tuple[str, ...], profile: Profile, loaded: bool) -> tuple[str, ...]:
        """The goal to estimate by: these nodes, or their whole zone."""
        if not self.in_use:
            return nodes
        key, network = (profile, profile.load(loaded)), self._floor.network.plain
        if key not in self._divisions:
            region = regions(network, profile.plain_seconds[key[1]]).label
            self._divisions[key] = _Division(self._patches * (region.max() + 1) + region, {})
        zone, members = self._divisions[key]
        numbers = {zone.item(network.node_number[node]) for node in nodes}
        if len(numbers) != 1:
            return nodes
        if (number := numbers.pop()) not in members:
            members[number] = tuple(network.node_ids[at] for at in np.flatnonzero(zone == number).tolist())
        return members[number]

    @cached_property
    def _patches(self) -> Ints:
        """By node. Each goes to the nearest of some centres, which are as far apart as can be."""
        lanes, size = self._floor.network.plain.lanes, len(self._floor.layout.nodes)
        matrix = csr_matrix((lanes["metres"].clip(min=0.01), (lanes["start"], lanes["end"])), (size, size))
        matrix = matrix.maximum(matrix.T)
        nearest, patch = np.full(size, math.inf), np.zeros(size, np.int64)
        for number in range(ZONES):
            togo = dijkstra(matrix, indices=int(nearest.argmax()), limit=nearest.max())
            patch[togo < nearest], nearest = number, np.minimum(nearest, togo)
        self.radius = float(nearest.max(where=nearest < math.inf, initial=0.0))
        return patch
