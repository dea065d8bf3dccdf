"""Times and distances on an empty floor, for deciding who carries what."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.body import Body
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.floor import Restrictions
from daemon.core.traffic.model import Reach
from solvers.kernel import Floats

Leg = tuple[float, float]
"""Seconds and metres."""
Trip = tuple[str, str]
"""The stations of a pick and its drop."""
_SPARE_STATIONS = 128
_COLUMNS_CLEARED = 8
"""Clearing so many columns' worth of memory is about as much work as one distance table."""
_MOST_LEGS = 100_000


class _Approaches:
    """The empty way from every node to the stations in use: seconds and metres, by kind, node and column.

    The solver reads it as it is, also from its thread, so a column never changes once it is filled.
    """

    def __init__(self, bodies: tuple[Body, ...], nodes: int, width: int) -> None:
        self.bodies = bodies
        self.columns: dict[str, int] = {}
        self.table = np.zeros((2, len(bodies), nodes, width))
        self._copied: tuple[list[int], int, Floats] | None = None
        """Some kinds, how many of their columns have been copied, and the copy."""

    def add(self, station: str, reaches: Iterable[Reach]) -> None:
        column = self.columns[station] = len(self.columns)
        for kind, reach in enumerate(reaches):
            # Beyond the layout's nodes, a reach has the poses of vehicles whose headings are planned.
            for row, each in enumerate(reach):
                self.table[row, kind, :, column] = each[: self.table.shape[2]]

    def of(self, bodies: tuple[Body, ...]) -> Floats:
        """The table of these kinds alone. It is copied only if they do not lie side by side."""
        kinds, filled = [self.bodies.index(body) for body in bodies], len(self.columns)
        if kinds == list(range(kinds[0], kinds[0] + len(kinds))):
            return self.table[:, kinds[0] : kinds[0] + len(kinds)]
        if self._copied and self._copied[0] == kinds:
            _, copied, table = self._copied
            table[..., copied:filled] = self.table[:, kinds, :, copied:filled]
        else:
            table = self.table.take(kinds, axis=1)
        self._copied = (kinds, filled, table)
        return table


class _Tables:
    """What assignment needs to know of the floor under one set of restrictions."""

    def __init__(self, restrictions: Restrictions) -> None:
        self.restrictions = restrictions
        self.approaches = _Approaches((), 0, 0)
        self.loaded: dict[Body, dict[Trip, Leg]] = {}


class Travel:
    """On a large floor `approaches` and `loaded` follow a change of the map some slices later."""

    def __init__(self, specs: Specs, calls: CallBook, tracker: Tracker, traffic: Traffic) -> None:
        self._specs, self._layout, self._calls, self._traffic = specs, specs.layout, calls, traffic
        self._vehicles = tracker.vehicles
        self._tables = _Tables(self._traffic.map_updates.estimated)
        self._prepared: _Tables | None = None
        self._traffic.map_updates.prepare = self._prepare

    def approach(self, vehicle: Vehicle, station: str) -> Leg:
        """From the end of the vehicle's base to a load at the station."""
        return self.to_nodes(vehicle, self._layout.handling_nodes(station, "pick", vehicle.type))

    def delivery(self, vehicle: Vehicle, station: str) -> Leg:
        """From the end of the vehicle's base to the station, loaded."""
        return self.to_nodes(
            vehicle, self._specs.abilities(vehicle.type).nodes(station, "drop", ""), loaded=True
        )

    def to_nodes(self, vehicle: Vehicle, nodes: tuple[str, ...], loaded: bool = False) -> Leg:
        reach = self._traffic.reach(nodes, self._specs.body(vehicle.type, vehicle.factsheet), loaded)
        return self._best(reach, (self._traffic.base(vehicle.id)[-1].node,))

    def approaches(self, bodies: tuple[Body, ...], stations: Sequence[str]) -> tuple[Floats, list[int]]:
        """The table of `_Approaches`, and each station's column in it."""
        tables, wanted = self._current(), dict.fromkeys(stations)
        known, bodies = tables.approaches, tuple(map(self._stand_in, bodies))
        missing = [station for station in wanted if station not in known.columns]
        if not {*bodies} <= {*known.bodies} or len(known.columns) + len(missing) > known.table.shape[3]:
            known = tables.approaches = self._empty_approaches(self._bodies(*bodies), len(wanted))
            missing = list(wanted)
        for station in missing:
            self._add_approach(tables, station)
        return known.of(bodies), [known.columns[station] for station in stations]

    def loaded(self, body: Body, trips: Sequence[Trip]) -> list[Leg]:
        """For each origin and target, without handling."""
        tables, body = self._current(), self._stand_in(body)
        known = tables.loaded.setdefault(body, {})
        if len(known) > _MOST_LEGS:
            known.clear()
        for target, origins in _by_target({*trips} - known.keys()).items():
            self._add_legs(tables, body, origins, target)
        return [known[trip] for trip in trips]

    def drop_node(self, body: Body, station: str) -> str:
        nodes = (
            self._layout.handling_nodes(station, "drop", body.type)
            or self._layout.stations[station].drop_nodes
        )
        if len(nodes) == 1:
            return nodes[0]
        return next((node for node in nodes if self._layout.nodes[node].rule(body.type)), nodes[0])

    def ever_possible(self, origin: str, target: str) -> bool:
        """With every lane open and no vehicle in the way, for some type of vehicle."""
        nodes, body = self._layout.handling_nodes, self._specs.body
        return any(
            self.open_seconds(body(each), nodes(origin, "pick", each), nodes(target, "drop", each)) < math.inf
            for each in self._specs.types
        )

    def open_seconds(self, body: Body, nodes: tuple[str, ...], goal: tuple[str, ...]) -> float:
        """Loaded, with every lane open and no vehicle in the way."""
        return self._best(self._traffic.open_reach(goal, body, True), nodes)[0]

    def _best(self, reach: Reach, nodes: Sequence[str]) -> Leg:
        numbers = (self._specs.node_number[node] for node in nodes)
        legs = ((float(reach.seconds[number]), float(reach.metres[number])) for number in numbers)
        return min(legs, default=(math.inf, math.inf))

    def _current(self) -> _Tables:
        restrictions, prepared = self._traffic.map_updates.estimated, self._prepared
        if self._tables.restrictions != restrictions:
            ready = prepared if prepared and prepared.restrictions == restrictions else None
            self._tables, self._prepared = ready or _Tables(restrictions), None
        return self._tables

    def _prepare(self, restrictions: Restrictions) -> Iterator[None]:
        """The tables of the open calls, while the old ones stay in use."""
        tables, bodies = _Tables(restrictions), self._bodies() or self._tables.approaches.bodies
        trips = {(call.lies_at, call.destination) for call in self._calls.open.values() if call.lies_at}
        origins = sorted({origin for origin, _ in trips})
        tables.approaches = self._empty_approaches(bodies, len(origins))
        # The first column would otherwise have to fetch every page of the table from the system.
        for rows in np.array_split(tables.approaches.table, len(origins) // _COLUMNS_CLEARED + 1, axis=2):
            rows.fill(0.0)
            yield from (None for _ in bodies)
        for origin in origins:
            self._add_approach(tables, origin)
            yield from (None for _ in bodies)
        for target, sources in _by_target(trips).items():
            for body in bodies:
                self._add_legs(tables, body, sources, target)
                yield
        self._prepared = tables

    def _bodies(self, *more: Body) -> tuple[Body, ...]:
        """Of every vehicle, so that the tables last while one drops out and comes back."""
        own = (self._specs.body(vehicle.type, vehicle.factsheet) for vehicle in self._vehicles.values())
        return tuple(sorted({*own, *more}, key=lambda body: body.measures))

    def _stand_in(self, body: Body) -> Body:
        """A body that no vehicle has is asked for only while none is available, so any table will do."""
        known = self._tables.approaches.bodies
        return known[0] if known and body not in known and body not in self._bodies() else body

    def _empty_approaches(self, bodies: tuple[Body, ...], stations: int) -> _Approaches:
        layout = self._layout
        width = min(len(layout.stations), stations * 3 // 2 + _SPARE_STATIONS)
        return _Approaches(bodies, len(layout.nodes), width)

    def _add_approach(self, tables: _Tables, station: str) -> None:
        goals = (
            (self._layout.handling_nodes(station, "pick", body.type), body)
            for body in tables.approaches.bodies
        )
        tables.approaches.add(
            station, (self._traffic.reach_under(tables.restrictions, *goal, False) for goal in goals)
        )

    def _add_legs(self, tables: _Tables, body: Body, origins: Iterable[str], target: str) -> None:
        nodes, legs = self._layout.handling_nodes, tables.loaded.setdefault(body, {})
        reach = self._traffic.reach_under(tables.restrictions, nodes(target, "drop", body.type), body, True)
        for origin in origins:
            legs[origin, target] = self._best(reach, nodes(origin, "pick", body.type))


def _by_target(trips: Iterable[Trip]) -> dict[str, list[str]]:
    origins: dict[str, list[str]] = {}
    for origin, target in sorted(trips):
        origins.setdefault(target, []).append(origin)
    return origins
