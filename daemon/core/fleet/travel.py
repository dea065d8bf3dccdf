"""Times and distances on an empty floor, for deciding who carries what."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import CallStop, loads_after
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.body import Body
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.floor import Restrictions
from daemon.core.traffic.model import Reach
from daemon.core.traffic.zones import ZONES
from schemas.layout import WORK_ACTIONS
from solvers.kernel import Floats

Leg = tuple[float, float]
"""Seconds and metres."""
Trip = tuple[str, str]
"""The stations of a pick and its drop."""
Place = str | CallStop
"""Where a stop is done. The commonest, a station's pick, goes by the station's name alone."""
Goals = tuple[tuple[str, ...], ...]
"""The nodes that stand for a place, for each kind of vehicle and load."""
_SPARE_STATIONS, _SPARE_PLACES = 128, 16
_ROOMY_BYTES = 64 * 2**20
_COLUMNS_CLEARED = 8
"""Clearing so many columns' worth of memory is about as much work as one distance table."""
_MOST_LEGS = 100_000


def place_of(stop: CallStop) -> Place:
    if stop.kind == "pick" and stop.station:
        return stop.station
    return CallStop(stop.kind if stop.kind in WORK_ACTIONS else "", stop.station, stop.node)


class _Approaches:
    """The empty way from every node to the places in use: seconds and metres, by kind, node and column.

    Once loads share vehicles, it has the seconds and metres with a load on board as well.
    The solver reads it as it is, also from its thread, so a column never changes once it is filled.
    """

    def __init__(self, bodies: tuple[Body, ...], nodes: int, width: int, laden: bool = False) -> None:
        self.bodies, self.laden = bodies, laden
        self.columns: dict[Place, int] = {}
        self.filled: dict[Goals, int] = {}
        """Places with the same goals share a column."""
        self.table = np.zeros((4 if laden else 2, len(bodies), nodes, width))
        self._copied: tuple[list[int], int, Floats] | None = None
        """Some kinds, how many of their columns have been copied, and the copy."""

    @property
    def is_full(self) -> bool:
        return len(self.filled) == self.table.shape[3]

    def take_over(self, other: "_Approaches", places: Iterable[Place]) -> None:
        """Copies the columns that the other has for these."""
        kept = {place: other.columns[place] for place in places if place in other.columns}
        new = {old: number for number, old in enumerate(dict.fromkeys(kept.values()))}
        self.columns = {place: new[old] for place, old in kept.items()}
        self.filled = {goals: new[old] for goals, old in other.filled.items() if old in new}
        self.table[..., : len(new)] = other.table.take(list(new), axis=3)

    def add(self, goals: Goals, reaches: Iterable[Sequence[Floats]]) -> None:
        column = self.filled[goals] = len(self.filled)
        for kind, reach in enumerate(reaches):
            # Beyond the layout's nodes, a reach has the poses of vehicles whose headings are planned.
            for row, each in enumerate(reach):
                self.table[row, kind, :, column] = each[: self.table.shape[2]]

    def of(self, bodies: tuple[Body, ...]) -> Floats:
        """The table of these kinds alone. It is copied only if they do not lie side by side."""
        kinds, filled = [self.bodies.index(body) for body in bodies], len(self.filled)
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
        self.between: dict[tuple[Body, Place, Place, bool], Leg] = {}


class Travel:
    """On a large floor `approaches` and `loaded` follow a change of the map some slices later."""

    def __init__(self, specs: Specs, calls: CallBook, tracker: Tracker, traffic: Traffic) -> None:
        self._specs, self._layout, self._calls, self._traffic = specs, specs.layout, calls, traffic
        self._vehicles = tracker.vehicles
        self._tables = _Tables(self._traffic.map_updates.estimated)
        self._prepared: _Tables | None = None
        self._traffic.map_updates.prepare = self._prepare

    @property
    def uncertainty(self) -> float:
        """The metres by which an estimate may be off. It is 0 but on the largest floors."""
        return self._traffic.zones.radius

    def to_next(self, vehicle: Vehicle, call: CallRecord) -> Leg:
        """From the end of the vehicle's base to the call's next stop."""
        stop = call.next_stop
        nodes = stop.nodes(self._layout, vehicle.type) or stop.any_nodes(self._layout)
        return self.to_nodes(vehicle, nodes, bool(vehicle.loads))

    def rest_of(self, vehicle: Vehicle, call: CallRecord) -> Leg:
        """From the end of the vehicle's base until the call's last stop is done."""
        body = self._specs.body(vehicle.type, vehicle.factsheet)
        first, rest = self.to_next(vehicle, call), self.through(body, call.stops, call.done)
        return first[0] + rest[0], first[1] + rest[1]

    def through(self, body: Body, stops: Sequence[CallStop], first: int = 0) -> Leg:
        """From arriving at the stop `first` until the last is done. Any action lasts as long as a pick."""
        seconds = self._specs.handling(body.type) * sum(bool(stop.kind) for stop in stops[first:])
        counts, metres = loads_after(stops), 0.0
        for index in range(first, len(stops) - 1):
            leg = self.between(body, stops[index], stops[index + 1], counts[index] > 0)
            seconds, metres = seconds + leg[0], metres + leg[1]
        return seconds, metres

    def between(self, body: Body, start: CallStop, end: CallStop, loaded: bool) -> Leg:
        tables, key = self._current(), (body, place_of(start), place_of(end), loaded)
        if (leg := tables.between.get(key)) is None:
            if len(tables.between) > _MOST_LEGS:
                tables.between.clear()
            starts, ends = (stop.nodes(self._layout, body.type) for stop in (start, end))
            reach = self._traffic.reach_under(tables.restrictions, ends, body, loaded)
            leg = tables.between[key] = self._best(reach, starts)
        return leg

    def to_nodes(self, vehicle: Vehicle, nodes: tuple[str, ...], loaded: bool = False) -> Leg:
        reach = self._traffic.reach(nodes, self._specs.body(vehicle.type, vehicle.factsheet), loaded)
        return self._best(reach, (self._traffic.base(vehicle.id)[-1].node,))

    def approaches(
        self, bodies: tuple[Body, ...], places: Sequence[Place], laden: bool
    ) -> tuple[Floats, list[int]]:
        """The table of `_Approaches`, and each place's column in it."""
        tables, wanted = self._current(), dict.fromkeys(places)
        known, bodies = tables.approaches, tuple(map(self._stand_in, bodies))
        if laden > known.laden or not {*bodies} <= {*known.bodies}:
            tables.approaches = self._empty_approaches(
                self._bodies(*bodies), len(wanted), laden or known.laden
            )
            # Vehicles join before calls come, so the first call need not wait for the system's pages.
            tables.approaches.table.fill(0.0)
        for place in wanted:
            if place not in tables.approaches.columns:
                self._add_approach(tables, place, wanted)
        known = tables.approaches
        return known.of(bodies), [known.columns[place] for place in places]

    def loaded(self, body: Body, trips: Sequence[Trip]) -> list[Leg]:
        """For each origin and target, without handling."""
        tables, body = self._current(), self._stand_in(body)
        known = tables.loaded.setdefault(body, {})
        if len(known) > _MOST_LEGS:
            known.clear()
        for target, origins in _by_target({*trips} - known.keys()).items():
            self._add_legs(tables, body, origins, target)
        return [known[trip] for trip in trips]

    def node_of(self, body: Body, stop: CallStop) -> str:
        """One that stands for all on which the stop may be done."""
        nodes = stop.nodes(self._layout, body.type) or stop.any_nodes(self._layout)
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

    def open_seconds(
        self, body: Body, nodes: tuple[str, ...], goal: tuple[str, ...], loaded: bool = True
    ) -> float:
        """With every lane open and no vehicle in the way."""
        return self._best(self._traffic.open_reach(goal, body, loaded), nodes)[0]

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
        calls, laden = self._calls.open.values(), self._tables.approaches.laden
        trips = {(call.lies_at, call.destination) for call in calls if call.lies_at and not call.is_round}
        ends = (stop for call in calls for stop in (call.stops[0], *call.stops[-1:] * laden))
        origins = list(dict.fromkeys(map(place_of, ends)))
        tables.approaches = self._empty_approaches(bodies, len(origins), laden)
        # The first column would otherwise have to fetch every page of the table from the system.
        for rows in np.array_split(tables.approaches.table, len(origins) // _COLUMNS_CLEARED + 1, axis=2):
            rows.fill(0.0)
            yield from (None for _ in bodies)
        for origin in origins:
            self._add_approach(tables, origin, origins)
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

    def _empty_approaches(
        self, bodies: tuple[Body, ...], places: int, laden: bool, needed: int = 0
    ) -> _Approaches:
        nodes, stations = len(self._layout.nodes), len(self._layout.stations)
        usual = ZONES if self._traffic.zones.in_use else max(stations * (1 + laden), places)
        roomy = _ROOMY_BYTES // (16 * (1 + laden) * max(1, len(bodies)) * nodes)
        width = min(usual + _SPARE_PLACES, max(roomy, places * 3 // 2 + _SPARE_STATIONS))
        return _Approaches(bodies, nodes, max(width, needed), laden)

    def _add_approach(self, tables: _Tables, place: Place, wanted: Collection[Place]) -> None:
        stop, known = CallStop("pick", place) if isinstance(place, str) else place, tables.approaches
        traffic, loads = self._traffic, (False, True)[: 1 + known.laden]
        nodes = {body: stop.nodes(self._layout, body.type) for body in known.bodies}
        goals = tuple(traffic.stand_in(nodes[body], body, each) for body in nodes for each in loads)
        if goals not in known.filled:
            if known.is_full:
                used = len({known.columns[each] for each in wanted if each in known.columns})
                fresh = self._empty_approaches(known.bodies, len(wanted), known.laden, used * 5 // 4 + 1)
                fresh.take_over(known, wanted)
                tables.approaches = known = fresh
            reach = partial(traffic.reach_under, tables.restrictions)
            known.add(
                goals, ([row for each in loads for row in reach(nodes[body], body, each)] for body in nodes)
            )
        known.columns[place] = known.filled[goals]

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
