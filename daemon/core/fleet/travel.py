"""Times and distances on an empty floor, for deciding who carries what."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from daemon.core.fleet.state import DEFAULT_TYPE, Fleet
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.model import Body, Reach
from solvers.kernel import Floats

Leg = tuple[float, float]
"""Seconds and metres."""
_SPARE_STATIONS = 128
_MOST_LEGS = 100_000


class _Approaches:
    """The empty way from every node to the stations in use: seconds and metres, by kind, node and column.

    The solver reads it as it is, also from its thread, so a column never changes once it is filled.
    """

    def __init__(self, bodies: tuple[Body, ...], nodes: int, width: int) -> None:
        self.bodies = bodies
        self.columns: dict[str, int] = {}
        self.table = np.zeros((2, len(bodies), nodes, width))

    def add(self, station: str, reaches: Iterable[Reach]) -> None:
        column = self.columns[station] = len(self.columns)
        for kind, reach in enumerate(reaches):
            self.table[:, kind, :, column] = reach


class Travel:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._revision = -1
        self._approaches = _Approaches((), 0, 0)
        self._loaded: dict[Body, dict[tuple[str, str], Leg]] = {}

    def approach(self, vehicle: Vehicle, station: str) -> Leg:
        """From the end of the vehicle's base to a load at the station."""
        return self.to_nodes(vehicle, self._fleet.layout.stations[station].pick_nodes)

    def to_nodes(self, vehicle: Vehicle, nodes: tuple[str, ...], loaded: bool = False) -> Leg:
        fleet = self._fleet
        reach = fleet.traffic.reach(nodes, fleet.body(vehicle.type, vehicle.factsheet), loaded)
        return self._best(reach, (fleet.base_end(vehicle).node,))

    def approaches(self, bodies: tuple[Body, ...], stations: Sequence[str]) -> tuple[Floats, list[int]]:
        """The table of `_Approaches`, and each station's column in it."""
        self._refresh()
        fleet, known, wanted = self._fleet, self._approaches, dict.fromkeys(stations)
        missing = [station for station in wanted if station not in known.columns]
        if known.bodies != bodies or len(known.columns) + len(missing) > known.table.shape[3]:
            width = min(len(fleet.layout.stations), len(wanted) * 3 // 2 + _SPARE_STATIONS)
            known = self._approaches = _Approaches(bodies, len(fleet.layout.nodes), width)
            missing = list(wanted)
        for station in missing:
            nodes = fleet.layout.stations[station].pick_nodes
            known.add(station, (fleet.traffic.reach(nodes, body, False) for body in bodies))
        return known.table, [known.columns[station] for station in stations]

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
            self._approaches = _Approaches((), 0, 0)
            self._loaded.clear()
