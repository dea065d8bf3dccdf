"""What an idle vehicle gains by waiting on each node, given where calls have lately come from."""

import numpy as np
from numpy.typing import NDArray

from daemon.core.traffic.floor import Floor, Profile
from solvers.kernel import Floats

_REMEMBERED = 512
_CANDIDATES = 64
_MOST_WORTH = 8.0
# Unless it is asked for, a larger site does without: the table has a column of all nodes for each pickup.
_MOST_NODES, _MOST_VEHICLES = 5_000, 64
_FAR = 1e6


class Demand:
    """The fleet tells it the latest pickups. Until there have been enough, the stations stand in for them."""

    def __init__(self, floor: Floor, always: bool) -> None:
        self._floor, self._always = floor, always
        self.worth = 0.0
        """How many seconds of driving while idle it is worth to save one on the way to a call."""
        self.pickups = 0
        names, stations = floor.network.node_ids, floor.network.plain.station_nodes
        # A stride of the golden ratio covers them evenly, whichever part has been overwritten.
        shares = np.arange(_REMEMBERED if stations else 0) * 0.618034 % 1
        self.nodes = [names[stations[int(share * len(stations))]] for share in shares]
        self._tables: dict[Profile, tuple[int, NDArray[np.float32]]] = {}

    def note(self, number: int, node: str) -> None:
        """The numbers rise, and begin anywhere after a restart."""
        if self.nodes:
            self.nodes[number % len(self.nodes)], self.pickups = node, number + 1

    def pays(self, vehicles: int) -> bool:
        small = vehicles <= _MOST_VEHICLES and len(self._floor.layout.nodes) <= _MOST_NODES
        return bool(self.nodes) and (self._always or (self.worth > 1 and small))

    def prices(self, profile: Profile, node: int, others: list[tuple[int, float]]) -> Floats:
        """By node near this one: the loss by waiting there, when others are free on their nodes that soon."""
        floor, table = self._floor, self._table(profile)
        cover = np.full(len(self.nodes), _FAR, np.float32)
        if others:
            nodes, seconds = zip(*others, strict=True)
            cover = (table[list(nodes)] + np.array(seconds, np.float32)[:, None]).min(axis=0)
        away = floor.reach((floor.network.node_ids[node],), profile, False, as_built=True).seconds
        near = np.argpartition(away, min(_CANDIDATES, len(away) - 1))[:_CANDIDATES]
        gains = np.maximum(cover - table[near], 0).mean(axis=1, dtype=np.float64)
        worth = _MOST_WORTH if self._always else min(self.worth, _MOST_WORTH)
        gains *= worth * (1 + sum(seconds == 0 for _, seconds in others))
        prices = np.full(floor.size, gains.max())
        prices[near] -= gains
        return prices

    def _table(self, profile: Profile) -> NDArray[np.float32]:
        """Seconds by node and remembered pickup."""
        size = len(self.nodes)
        if profile not in self._tables or len(self._tables[profile][1]) != self._floor.size:
            self._tables[profile] = (-size, np.empty((self._floor.size, size), np.float32))
        known, table = self._tables[profile]
        for pickup in range(max(known, self.pickups - size), self.pickups):
            reach = self._floor.reach((self.nodes[pickup % size],), profile, False, as_built=True)
            table[:, pickup % size] = np.minimum(reach.seconds, _FAR)
        self._tables[profile] = (self.pickups, table)
        return table
