"""Who is on the floor: takes in what vehicles say, and notices when they say nothing."""

from dataclasses import replace

from daemon.core.effects import Send
from daemon.core.events import VehicleEvent
from daemon.core.fleet.charging import Chargers
from daemon.core.fleet.fitness import OVERDUE_SECONDS
from daemon.core.fleet.instructing import desist, insist, tell
from daemon.core.fleet.missions import Missions
from daemon.core.fleet.order_tracking import OrderTracker, is_cancelling
from daemon.core.fleet.order_writing import is_idle
from daemon.core.fleet.placing import Placer
from daemon.core.fleet.plain import PlainTracker
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.vehicles import Connection, Factsheet, Instruction, VehicleState

# A last will may be stale: some vehicles send no new ONLINE after a reconnect, only states.
_WILL_GRACE = 3.0
# A stamp further back than this is a clock that was set, not a late message.
_LATE_SECONDS = 3.0
_ASK_AFTER = 5.0
_SENSOR_LAG = 5.0
_MOST_INSTANT_RESULTS = 20


class Roster:
    def __init__(self, fleet: Fleet, missions: Missions, chargers: Chargers) -> None:
        self._fleet = fleet
        self._missions = missions
        self._chargers = chargers
        self._placer = Placer(fleet, missions)
        self.orders = OrderTracker(fleet, missions, self._placer)
        self.plain = PlainTracker(fleet, missions, self._placer)

    def hear(self, event: VehicleEvent, now: float) -> None:
        name = self._name(event)
        vehicle = self._fleet.vehicles.get(name)
        if isinstance(event, VehicleState):
            if vehicle := vehicle or self._join(name, event, now):
                self._report(vehicle, event, now)
        elif isinstance(event, Connection):
            self._connection(vehicle, event, now)
        elif isinstance(event, Factsheet):
            self._factsheet(vehicle, event, now)
        while self._placer.endangered:
            other, cause = self._placer.endangered.pop(0)
            if other in self._fleet.vehicles:
                self.stop(self._fleet.vehicles[other], f"{cause} has turned up in its way", now)

    def stop(self, vehicle: Vehicle, why: str, now: float) -> None:
        """Asks a vehicle not to drive the rest of its base."""
        if vehicle.order:
            self.orders.cancel(vehicle, why, now)
        elif not vehicle.plain:
            self._placer.place(vehicle, now)

    def started(self, now: float) -> None:
        fleet = self._fleet
        fleet.switches.listen_until = now + fleet.settings.discovery_seconds
        for vehicle in fleet.vehicles.values():
            # Silence while we were deaf is not the vehicle's.
            if vehicle.lost is None:
                vehicle.heard = now
            vehicle.fresh = False
            tell(fleet, vehicle, "stateRequest", now)
            fleet.redirect(vehicle)
            self._check_base(vehicle, now)

    def tick(self, now: float) -> None:
        fleet = self._fleet
        for vehicle in fleet.vehicles.values():
            quiet = now - vehicle.heard
            interval = vehicle.factsheet.state_interval if vehicle.factsheet else 0.0
            if vehicle.lost is None and quiet >= max(fleet.settings.silence_seconds, 2 * interval):
                vehicle.lost = now
                fleet.save(vehicle)
            awaited = vehicle.order and (vehicle.order.unacknowledged or quiet >= _ASK_AFTER)
            overdue = now - max(vehicle.heard, vehicle.ordered) >= fleet.settings.resend_seconds
            if overdue and (awaited or vehicle.requests or not vehicle.fresh) and not vehicle.plain:
                insist(fleet, vehicle, "stateRequest", now)
            if vehicle.sets_off is not None and now >= vehicle.sets_off:
                fleet.redirect(vehicle)
            spaced = vehicle.factsheet and vehicle.factsheet.order_interval
            slow = vehicle.awaited is not None and now >= vehicle.awaited + OVERDUE_SECONDS
            if vehicle.lost or vehicle.stalled or vehicle.resting or spaced or slow or not vehicle.in_service:
                fleet.touched.add(vehicle.id)

    def remove(self, vehicle: Vehicle, now: float) -> None:
        fleet = self._fleet
        # Unheard, it has gone on to the end of its base, and so perhaps through a pick.
        if not (vehicle.plain or (vehicle.order and vehicle.order.stop)):
            self._missions.put_back(vehicle, now)
        if vehicle.call:
            was = "was" if self._missions.carries(vehicle) else "may be"
            self._missions.give_up(vehicle, now, f"the load {was} on {vehicle.id}, which is gone")
        self._placer.lift_shadow(vehicle)
        if vehicle.placed:
            fleet.traffic.remove(vehicle.id)
        del fleet.vehicles[vehicle.id]
        fleet.unsaved.add(vehicle.id)
        fleet.unsettle()
        for topic in ("assignment", "path"):
            fleet.out.clear(("vehicles", vehicle.id, topic))

    def _check_base(self, vehicle: Vehicle, now: float) -> None:
        """A new layout may lack part of what the vehicle was released."""
        fleet, order = self._fleet, vehicle.order
        if order is None:
            if self._missions.released_stop(vehicle) is None:
                self._missions.put_back(vehicle, now)
            return
        sent = order.stop.step if order.stop else order.visits[-1][1]
        if not vehicle.placed or sent > fleet.traffic.released(vehicle.id):
            self.orders.cancel(vehicle, "its route is not on the new layout", now)

    def _name(self, event: VehicleEvent) -> str:
        """The serial number; with the maker's name too where two makers use the same one."""
        known = self._fleet.vehicles.get(event.vehicle)
        maker = event.address.split("/")[-2:-1]
        longer = f"{event.vehicle}@{''.join(maker) or 'plain'}"
        taken = known and known.report.address.split("/")[-2:-1] != maker
        return longer if taken or longer in self._fleet.vehicles else event.vehicle

    def _join(self, name: str, report: VehicleState, now: float) -> Vehicle | None:
        fleet = self._fleet
        if len(fleet.vehicles) >= fleet.settings.max_vehicles:
            fleet.out.sample("refused_messages_total", topic="state")
            return None
        vehicle = Vehicle(name, replace(report, battery=None), now)
        vehicle.factsheet = fleet.switches.factsheets.pop(report.address, None)
        fleet.vehicles = dict(sorted({**fleet.vehicles, name: vehicle}.items()))
        fleet.switches.expected.pop(report.address, None)
        fleet.out.note("vehicle joined", vehicle=name, node=report.node, version=report.version)
        if vehicle.factsheet is None:
            tell(fleet, vehicle, "factsheetRequest", now)
        fleet.save(vehicle)
        return vehicle

    def _report(self, vehicle: Vehicle, report: VehicleState, now: float) -> None:
        fleet, before = self._fleet, vehicle.report
        if report.stamp and before.stamp and 0 < before.stamp - report.stamp < _LATE_SECONDS:
            return
        unsettled = vehicle.lost or not vehicle.fresh or vehicle.unfit or vehicle.requests
        vehicle.report, vehicle.heard, vehicle.fresh, vehicle.lost = report, now, True, None
        vehicle.requests.pop("stateRequest", None)
        stalled = report.halted or (report.paused and not vehicle.paused_by_us)
        vehicle.stalled = (vehicle.stalled or now) if stalled else None
        # Most states change nothing that matters, and a large fleet sends a thousand a second.
        if unsettled or _gist(report) != _gist(before):
            fleet.touched.add(vehicle.id)
        (self.plain if vehicle.plain else self.orders).hear(vehicle, before, now)
        self._check_load(vehicle, before, now)
        if not report.charging:
            desist(fleet, vehicle, "stopCharging")
        self._chargers.hear(vehicle, before)
        if (
            report.version.startswith("3")
            and len(report.actions) > _MOST_INSTANT_RESULTS
            and not vehicle.requests
        ):
            insist(fleet, vehicle, "clearInstantActions", now)
        elif len(report.actions) <= _MOST_INSTANT_RESULTS:
            desist(fleet, vehicle, "clearInstantActions")

    def _check_load(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        """A load that came or went outside a pick or a drop was moved by hand."""
        report = vehicle.report
        if report.loaded is None or report.loaded == self._missions.carries(vehicle):
            return
        # A load sensor may flicker, and may lag behind the action's end.
        unsure = before.loaded != report.loaded or now < vehicle.handled + _SENSOR_LAG
        if unsure or is_cancelling(vehicle) or self._missions.released_stop(vehicle):
            return
        if vehicle.call:
            self._missions.give_up(vehicle, now, f"the load was taken off {vehicle.id} near {report.node}")
        vehicle.cargo = "holds a load that belongs to no call" if report.loaded else None
        if vehicle.placed:
            self._fleet.traffic.set_loaded(vehicle.id, report.loaded)
        self._fleet.redirect(vehicle)

    def _connection(self, vehicle: Vehicle | None, event: Connection, now: float) -> None:
        fleet, switches = self._fleet, self._fleet.switches
        if vehicle and event.state == "online":
            tell(fleet, vehicle, "stateRequest", now)
        elif vehicle:
            vehicle.lost = vehicle.lost or now + (_WILL_GRACE if event.state == "broken" else 0)
            fleet.save(vehicle)
        elif event.state != "online":
            switches.expected.pop(event.address, None)
        elif switches.listen_until is not None and len(switches.expected) < fleet.settings.max_vehicles:
            # It may stand anywhere, so nothing moves until it has said where.
            switches.expected[event.address] = now + fleet.settings.silence_seconds
            if fleet.settings.admit is None or event.vehicle in fleet.settings.admit:
                ask = Instruction(str(int(now)), "stateRequest")
                fleet.out.send(Send(event.vehicle, event.address, event.version, "", None, ask))

    def _factsheet(self, vehicle: Vehicle | None, sheet: Factsheet, now: float) -> None:
        fleet = self._fleet
        if vehicle is None:
            if len(fleet.switches.factsheets) < fleet.settings.max_vehicles:
                fleet.switches.factsheets[sheet.address] = sheet
        elif sheet != vehicle.factsheet:
            vehicle.factsheet = sheet
            if vehicle.order is None and is_idle(vehicle.report):
                self._placer.follow(vehicle, now)
            fleet.save(vehicle)


def _gist(report: VehicleState) -> tuple[object, ...]:
    return (
        report.mode,
        report.faults,
        report.paused,
        report.halted,
        report.charging,
        report.driving,
        report.ahead,
        report.actions,
    )
