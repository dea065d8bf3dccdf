"""Times and distances on an empty floor, for deciding who carries what."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daemon.core.fleet.state import DEFAULT_TYPE, Fleet
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.model import Body, Reach

Leg = tuple[float, float]
"""Seconds and metres."""
_SPARE_STATIONS = 256
_MOST_LEGS = 100_000


class _Approaches:
    """The empty way from every node to the stations in use, as one block so that it is read at once."""

    def __init__(self, nodes: int) -> None:
        self.rows: dict[str, int] = {}
        self.table = np.empty((2, 16, nodes), np.float32)

    def add(self, station: str, reach: Reach) -> None:
        row = self.rows[station] = len(self.rows)
        if row == self.table.shape[1]:
            self.table = np.concatenate([self.table, np.empty_like(self.table)], axis=1)
        self.table[:, row] = reach


class Travel:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._revision = -1
        self._approaches: dict[Body, _Approaches] = {}
        self._loaded: dict[Body, dict[tuple[str, str], Leg]] = {}

    def approach(self, vehicle: Vehicle, station: str) -> Leg:
        """From the end of the vehicle's base to a load at the station."""
        return self.to_nodes(vehicle, self._fleet.layout.stations[station].pick_nodes)

    def to_nodes(self, vehicle: Vehicle, nodes: tuple[str, ...], loaded: bool = False) -> Leg:
        fleet = self._fleet
        reach = fleet.traffic.reach(nodes, fleet.body(vehicle.type, vehicle.factsheet), loaded)
        return self._best(reach, (fleet.base_end(vehicle).node,))

    def approaches(self, body: Body, nodes: Sequence[int], stations: Sequence[str]) -> NDArray[np.float32]:
        """Seconds and metres, by node and station."""
        self._refresh()
        fleet, known = self._fleet, self._approaches.get(body)
        if known is None or len(known.rows) > 2 * len(stations) + _SPARE_STATIONS:
            known = self._approaches[body] = _Approaches(len(fleet.layout.nodes))
        for station in stations:
            if station not in known.rows:
                known.add(
                    station, fleet.traffic.reach(fleet.layout.stations[station].pick_nodes, body, False)
                )
        rows = np.array([known.rows[station] for station in stations], np.int64)
        return known.table[:, rows[None, :], np.array(nodes, np.int64)[:, None]]

    def loaded(self, body: Body, trips: Sequence[tuple[str, str]]) -> list[Leg]:
        """For each origin and target, without handling."""
        self._refresh()
        fleet, known = self._fleet, self._loaded.setdefault(body, {})
        if len(known) > _MOST_LEGS:
            known.clear()
        for origin, target in {*trips} - known.keys():
            reach = fleet.traffic.reach(fleet.layout.stations[target].drop_nodes, body, True)
            known[origin, target] = self._best(reach, fleet.layout.stations[origin].pick_nodes)
        return [known[trip] for trip in trips]

    def drop_node(self, body: Body, station: str) -> str:
        nodes = self._fleet.layout.stations[station].drop_nodes
        if len(nodes) == 1:
            return nodes[0]
        return next((node for node in nodes if self._fleet.layout.nodes[node].rule(body.type)), nodes[0])

    def ever_possible(self, origin: str, target: str) -> bool:
        """With every lane open and no vehicle in the way, for some type of vehicle."""
        fleet = self._fleet
        picks, drops = fleet.layout.stations[origin].pick_nodes, fleet.layout.stations[target].drop_nodes
        bodies = (fleet.body(each) for each in fleet.layout.vehicle_types or (DEFAULT_TYPE,))
        return any(self.open_seconds(body, picks, drops) < math.inf for body in bodies)

    def open_seconds(self, body: Body, nodes: tuple[str, ...], goal: tuple[str, ...]) -> float:
        """Loaded, with every lane open and no vehicle in the way."""
        return self._best(self._fleet.traffic.open_reach(goal, body, True), nodes)[0]

    def _best(self, reach: Reach, nodes: Sequence[str]) -> Leg:
        numbers = (self._fleet.node_number[node] for node in nodes)
        legs = ((float(reach.seconds[number]), float(reach.metres[number])) for number in numbers)
        return min(legs, default=(math.inf, math.inf))

    def _refresh(self) -> None:
        if self._revision != self._fleet.traffic.map_revision:
            self._revision = self._fleet.traffic.map_revision
            self._approaches.clear()
            self._loaded.clear()
