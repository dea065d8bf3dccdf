"""Who is on the floor: takes in what vehicles say, puts it in order, and notices when they say nothing."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter

from daemon.core.effects import Outbox
from daemon.core.events import VehicleEvent
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.footing import ON_NODE
from daemon.core.fleet.tracking.geometry import Point
from daemon.core.fleet.tracking.loads import Load
from daemon.core.fleet.tracking.vehicle import Located, Vehicle
from schemas.reasons.reason import Reason, because
from schemas.vehicles import Connection, Factsheet, Sighting, VehicleState

# A last will may be stale: some vehicles send no new ONLINE after a reconnect, only states.
_WILL_GRACE = 3.0
# A stamp that is further behind than this comes from a clock that was set, and not from a slow link.
_LONGEST_LAG = 120.0
_CLOCK_DRIFT = 0.01
_DRIFT_METRES = 1.0  # by which a wrong position may wander while the vehicle stands
_SIGHTING_SECONDS = 1.0
_gist = attrgetter("faults", "paused", "halted", "charging", "actions", "disabled_maps")
_all_but_time = attrgetter(
    *(each.name for each in fields(VehicleState) if each.name not in ("stamp", "header", "battery"))
)


def says_the_same(state: VehicleState, before: VehicleState) -> bool:
    """But for its time and its battery."""
    return state.position == before.position and _all_but_time(state) == _all_but_time(before)


@dataclass
class Arrivals:
    listen_until: float | None = None
    """Nothing is released before this time, while vehicles make themselves known."""
    expected: dict[str, float] = field(default_factory=dict)
    """Addresses that said they are online but have sent no state, and how long to wait for one."""
    factsheets: dict[str, Factsheet] = field(default_factory=dict)
    """By address: those that came before the vehicle's first state."""
    hibernating: dict[str, Connection] = field(default_factory=dict)
    """By address: vehicles that have sent no state, and have to be woken to say where they stand."""


class Tracker:
    def __init__(self, specs: Specs, archive: Archive, out: Outbox) -> None:
        self._specs, self._settings, self._out = specs, specs.settings, out
        self.vehicles = archive.per_vehicle("vehicle", Vehicle)
        """In the order of their ids, but for those that have joined since `sort`."""
        self._sorted = True
        self.arrivals = archive.single("arrivals", Arrivals())

    def name_of(self, event: VehicleEvent) -> str:
        """The serial number; with the maker's name too where two makers use the same one."""
        known = self.vehicles.get(event.vehicle)
        if known and known.state.address == event.address:
            return event.vehicle
        maker = event.address.split("/")[-2:-1]
        longer = f"{event.vehicle}@{''.join(maker) or 'plain'}"
        taken = known and known.state.address.split("/")[-2:-1] != maker
        return longer if taken or longer in self.vehicles else event.vehicle

    def present(self, names: set[str]) -> list[Vehicle]:
        vehicles = self.vehicles
        return [vehicles[name] for name in sorted(names) if name in vehicles]

    def join(self, name: str, state: VehicleState, now: float) -> Vehicle | None:
        """It has no valid state until `accept` takes one."""
        if len(self.vehicles) >= self._settings.max_vehicles:
            self._out.sample("refused_messages_total", topic="state")
            return None
        vehicle = Vehicle(name, VehicleState(state.vehicle, state.address, state.version), now)
        vehicle.factsheet = self.arrivals.factsheets.pop(state.address, None)
        self.arrivals.expected.pop(state.address, None)
        self.arrivals.hibernating.pop(state.address, None)
        self.vehicles[name], self._sorted = vehicle, False
        self.vehicles.save(name)
        self._out.note("vehicle joined", vehicle=name, node=state.node, version=state.version)
        return vehicle

    def sort(self) -> None:
        """Once a batch, since a whole fleet may join in one."""
        if not self._sorted:
            everyone, self._sorted = sorted(self.vehicles.items()), True
            self.vehicles.clear()
            self.vehicles.update(everyone)

    def accept(self, vehicle: Vehicle, state: VehicleState, now: float) -> bool:
        """False for a state that proves nothing: one that was overtaken, or sent while starting up."""
        before = vehicle.state
        if _is_overtaken(state, vehicle, now):
            return False
        _read_clock(vehicle, state, now)
        if vehicle.hibernating is not None and vehicle.composed > vehicle.hibernating + _WILL_GRACE:
            vehicle.hibernating = None
            self.vehicles.save(vehicle.id)
        starting = state.mode == "STARTUP"
        if starting:
            state = replace(before, mode=state.mode, stamp=state.stamp, header=state.header, driving=False)
        elif state.position and self._specs.ignores_position(vehicle.id, vehicle.type):
            state = replace(state, position=None)
        # Most states change nothing that matters, and a large fleet sends a thousand a second.
        first_position = state.position is not None and not vehicle.reports_position
        vehicle.reports_position |= first_position
        if vehicle.lost or not vehicle.fresh or state.mode != before.mode or first_position:
            self.vehicles.save(vehicle.id)
        elif _gist(state) != _gist(before) or (state.ahead is None) != (before.ahead is None):
            self.vehicles.changed.add(vehicle.id)
        elif state.driving != before.driving:
            self.vehicles.advanced.add(vehicle.id)
        if state.mode != before.mode:
            vehicle.claimed_at = None  # only in automatic mode can it return from beside a lane
        vehicle.state, vehicle.heard, vehicle.fresh, vehicle.lost = state, now, True, None
        if vehicle.sighting and not starting and _outdates(state, before, vehicle.sighting):
            vehicle.sighting = None
        if not (starting or vehicle.sighting) and (state.position or state.driving):
            vehicle.moved_stamp = state.stamp
        if state.position or vehicle.sighting:
            vehicle.outdated_node = state.node
        elif state.node != vehicle.outdated_node and state.node in self._specs.layout.nodes:
            vehicle.outdated_node = None
        if vehicle.located:
            self._check_word(vehicle)
        return not starting

    def sight(self, vehicle: Vehicle, sighting: Sighting) -> bool:
        """False if something newer is known."""
        age = (vehicle.moved_stamp or 0) - (sighting.stamp or math.inf)
        unused = vehicle.state.mode == "STARTUP" or self._specs.ignores_position(vehicle.id, vehicle.type)
        if unused or 0 < age < _LONGEST_LAG:
            return False
        vehicle.sighting, vehicle.outdated_node = sighting, vehicle.state.node
        vehicle.moved_stamp = sighting.stamp
        self._check_word(vehicle)
        return True

    def locate(self, vehicle: Vehicle, node: str, position: Point, map_id: str) -> None:
        """An operator's word also overrules what its last state says that it is driving."""
        named = vehicle.outdated_node = vehicle.state.node or vehicle.outdated_node or ""
        vehicle.located = Located(
            node, position, map_id, (named, (vehicle.sighting or vehicle.state).position)
        )
        vehicle.state = replace(vehicle.state, ahead=None, base=(), driving=False)
        vehicle.withdrawn = ()
        self.vehicles.save(vehicle.id)

    def set_loads(self, vehicle: Vehicle, loads: Iterable[Load]) -> None:
        vehicle.loads = tuple(loads)
        self.vehicles.save(vehicle.id)

    def note_connection(self, vehicle: Vehicle | None, event: Connection, now: float) -> bool:
        """True if its state should be asked for."""
        arrivals, asleep = self.arrivals, event.state == "hibernating"
        arrivals.hibernating.pop(event.address, None)
        if vehicle and asleep != (vehicle.hibernating is not None):
            vehicle.hibernating = now if asleep else None
            self.vehicles.save(vehicle.id)
        elif not vehicle and asleep and len(arrivals.hibernating) < self._settings.max_vehicles:
            arrivals.hibernating[event.address] = event
        if vehicle and event.state != "online":
            vehicle.lost = vehicle.lost or now + (_WILL_GRACE if event.state == "broken" else 0)
            self.vehicles.save(vehicle.id)
        elif event.state not in ("online", "hibernating"):
            arrivals.expected.pop(event.address, None)
        elif vehicle:
            return True
        elif arrivals.listen_until is not None and len(arrivals.expected) < self._settings.max_vehicles:
            # It may stand anywhere, so nothing moves until it has said where.
            arrivals.expected[event.address] = now + self._settings.silence_seconds
            return True
        return False

    def note_factsheet(self, vehicle: Vehicle | None, sheet: Factsheet) -> bool:
        """True if it is news of a known vehicle."""
        if vehicle is None and len(self.arrivals.factsheets) < self._settings.max_vehicles:
            self.arrivals.factsheets[sheet.address] = sheet
        if vehicle is None or sheet == vehicle.factsheet:
            return False
        vehicle.factsheet = sheet
        self.vehicles.save(vehicle.id)
        return True

    def started(self, now: float) -> None:
        self.arrivals.listen_until = now + self._settings.discovery_seconds
        for vehicle in self.vehicles.values():
            # Silence while we were deaf is not the vehicle's.
            vehicle.heard, vehicle.fresh = now if vehicle.lost is None else vehicle.heard, False
            self.vehicles.save(vehicle.id)

    def tick(self, now: float) -> None:
        silence = self._settings.silence_seconds
        for vehicle in [each for each in self.vehicles.values() if now - each.heard >= silence]:
            interval = vehicle.factsheet.state_interval if vehicle.factsheet else 0.0
            if vehicle.lost is None and now - vehicle.heard >= 2 * interval:
                vehicle.lost = now
                self.vehicles.save(vehicle.id)

    def listen(self, now: float) -> None:
        """Ends the wait for vehicles after a start, once it is over."""
        arrivals = self.arrivals
        if arrivals.listen_until is not None:
            arrivals.expected = {
                address: until for address, until in arrivals.expected.items() if until > now
            }
            if now >= arrivals.listen_until and not arrivals.expected:
                arrivals.listen_until = None
                self.vehicles.changed.update(self.vehicles)

    def why_listening(self) -> Reason | None:
        if self.arrivals.expected:
            return because("awaiting_first_state", min(self.arrivals.expected))
        return None if self.arrivals.listen_until is None else because("listening")

    def _check_word(self, vehicle: Vehicle) -> None:
        """The word gives way to a vehicle that agrees with it, drives off, or names a new place."""
        if (word := vehicle.located) is None:
            return
        state, (then, was), point = vehicle.state, word.reported, (vehicle.sighting or vehicle.state).position
        # If its position was right when the operator spoke, any change since is a real move.
        agrees = point is not None and any(
            each and math.dist(each, word.position) <= ON_NODE for each in (point, was)
        )
        moved = point is not None and (was is None or math.dist(point, was) > _DRIFT_METRES)
        named = state.node != then and state.node in self._specs.layout.nodes
        if agrees or moved or named or (state.driving and (vehicle.automatic or point is None)):
            vehicle.located, vehicle.claimed_at = None, None
            vehicle.position_proved |= agrees
            self.vehicles.save(vehicle.id)
        elif point is not None and not word.contradicted:
            vehicle.located, vehicle.claimed_at = replace(word, contradicted=True), None
            self.vehicles.save(vehicle.id)


def _outdates(state: VehicleState, before: VehicleState, sighting: Sighting) -> bool:
    """A state without a position replaces a sighting only if the vehicle has moved on since."""
    age = (state.stamp or math.inf) - (sighting.stamp or 0)
    moved = state.driving or before.driving or state.node not in ("", before.node)
    return age >= 0 if state.position else moved and age > _SIGHTING_SECONDS


def _is_overtaken(state: VehicleState, vehicle: Vehicle, now: float) -> bool:
    """A clock may be set back and a reboot restarts the count, so neither stamp nor header decides alone."""
    before = vehicle.state
    older = before.stamp - state.stamp if state.stamp and before.stamp else 0.0
    ahead = state.header - before.header if state.header is not None and before.header is not None else 0
    if not 0 <= older < _LONGEST_LAG or now - vehicle.heard > _LONGEST_LAG:
        return False
    return ahead < 0 if older == 0 else ahead <= 0 or now - vehicle.rebooted < _LONGEST_LAG


def _read_clock(vehicle: Vehicle, state: VehicleState, now: float) -> None:
    """The quickest state so far shows how its clock stands to ours, and so how late this one is."""
    before, stamp, offset = vehicle.state, state.stamp, vehicle.clock_offset
    if state.header is not None and state.header < (before.header or 0):
        vehicle.rebooted = now
    if stamp is None:
        vehicle.composed = now
        return
    if offset is None or (stamp <= (before.stamp or 0) and state.header != before.header):
        offset = math.inf
    offset += _CLOCK_DRIFT * (now - vehicle.heard)
    vehicle.clock_offset = offset = offset if offset < now - stamp else now - stamp
    vehicle.composed = max(stamp + offset, now - _LONGEST_LAG / 2)
