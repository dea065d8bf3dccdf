"""Draws idle vehicles towards where loads have lately been picked up, and away from each other."""

import numpy as np
from numpy.typing import NDArray

from daemon.core.traffic.floor import Floor, Profile
from solvers.kernel import Floats

_REMEMBERED = 512
_CANDIDATES = 64
# A second saved on the way to a call is worth this many of driving while idle.
_WORTH = 8.0
_FAR = 1e6


class Demand:
    """The nodes of the latest pickups. Until there have been enough, the stations stand in for them."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.pickups = 0
        names, stations = floor.network.node_ids, floor.network.plain.station_nodes
        # A stride of the golden ratio covers them evenly, whichever part has been overwritten.
        shares = np.arange(_REMEMBERED if stations else 0) * 0.618034 % 1
        self.nodes = [names[stations[int(share * len(stations))]] for share in shares]
        self._tables: dict[Profile, tuple[int, NDArray[np.float32]]] = {}

    def note(self, node: str) -> None:
        if self.nodes:
            self.nodes[self.pickups % len(self.nodes)] = node
            self.pickups += 1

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
        gains *= _WORTH * (1 + sum(seconds == 0 for _, seconds in others))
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
