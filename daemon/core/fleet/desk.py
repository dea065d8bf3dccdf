"""The fleet desk: wires its parts together and sets the order in which they decide."""

import math
from collections.abc import Iterable, Mapping

from daemon.core.desk import Alert, Desk, Handler, Optimiser
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.events import VehicleEvent
from daemon.core.fleet import overview
from daemon.core.fleet.assignment import Assigner, Task, TransportOptimiser
from daemon.core.fleet.charging import Chargers
from daemon.core.fleet.commands import Commands
from daemon.core.fleet.fitness import assess, expect_progress
from daemon.core.fleet.intake import Intake
from daemon.core.fleet.missions import Missions
from daemon.core.fleet.order_tracking import is_cancelling
from daemon.core.fleet.order_writing import OrderWriter
from daemon.core.fleet.paths import Paths
from daemon.core.fleet.plain import as_report
from daemon.core.fleet.publishing import publish_call, publish_vehicle, why_all_wait
from daemon.core.fleet.resuming import resume
from daemon.core.fleet.roster import Roster
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.base import Json
from schemas.calls import Call
from schemas.errors import InputError
from schemas.fleet_view import FleetView
from schemas.layout import Layout
from schemas.settings.fleet import FleetSettings
from schemas.settings.traffic import TrafficSettings
from schemas.vehicles import Position

_TICK_SECONDS = 4.0


class FleetDesk(Desk):
    """Other desks make and steer calls through `intake`, and watch them through `fleet.calls.watchers`."""

    name = "fleet"

    def __init__(
        self, layout: Layout, settings: FleetSettings, traffic: TrafficSettings, out: Outbox
    ) -> None:
        super().__init__(out)
        self.fleet = fleet = Fleet(layout, settings, Traffic(layout, traffic, out), out)
        self.travel = Travel(fleet)
        self._chargers = Chargers(fleet, self.travel)
        self._missions = Missions(fleet, self.travel, self._chargers)
        self._roster = Roster(fleet, self._missions, self._chargers)
        self._assigner = Assigner(fleet, self.travel)
        self._writer = OrderWriter(fleet)
        self._paths = Paths(fleet)
        self.intake = Intake(fleet, self.travel, self._missions, self._roster)
        self.served: set[str] = set()
        """The desks that make or hold calls here."""
        self._map_revision = fleet.traffic.map_revision
        self._longest_base: dict[str, int] = {}
        self._restored = False

    def topics(self) -> Mapping[str, Handler]:
        return {
            "calls": Handler(Call, lambda call, _, now: self.intake.submit(call, now)),
            "vehicles/+/position": Handler(Position, self._position),
        }

    def commands(self) -> Mapping[str, Handler]:
        return Commands(self.fleet, self.intake, self._roster).handlers()

    def hear(self, event: VehicleEvent, now: float) -> None:
        self._roster.hear(event, now)

    def restore(self, records: Records) -> None:
        fleet = self.fleet
        fleet.restore(records)
        resume(fleet, self.served)
        for vehicle in fleet.vehicles.values():
            self._limit_base(vehicle)
        self._map_revision, self._restored = fleet.traffic.map_revision, True

    def checkpoint(self) -> None:
        self.fleet.traffic.checkpoint()
        self.fleet.unsaved.update(self.fleet.vehicles)
        self.fleet.store()

    def started(self, now: float) -> None:
        self._roster.started(now)
        for call in self.fleet.calls.open.values():
            if call.too_far_for:
                call.too_far_for = []  # the site file may now give another range
                self.fleet.calls.touch(call)
        self.fleet.unsettle()

    def tick(self, now: float) -> None:
        fleet = self.fleet
        self._roster.tick(now)
        self._chargers.share_out(now)
        fleet.calls.forget(now - fleet.settings.keep_seconds)
        self._assigner.tick(now)

    def settle(self, now: float) -> None:
        fleet = self.fleet
        self._end_listening(now)
        shown: set[str] = set()
        rerouted: set[str] = set()
        # A pass can end a stop or send a vehicle to charge, which the next one acts on.
        while True:
            self._decide(now)
            shown |= fleet.touched
            rerouted |= self._command(now)
            if not (fleet.replan or fleet.redirected or fleet.touched):
                break
        self._publish(shown | rerouted, rerouted | fleet.advanced, now)
        fleet.advanced.clear()
        fleet.store()
        self.revision = fleet.changes

    def next_wake(self, now: float) -> float:
        # Timeouts are looked at every few seconds, which is simpler than keeping an agenda of them.
        regular = (now // _TICK_SECONDS + 1) * _TICK_SECONDS
        wanted = (self.fleet.wake, self._paths.next_wake(now), self.fleet.switches.listen_until or math.inf)
        return min(self.fleet.traffic.next_wake(now), regular, *(each for each in wanted if each > now))

    def optimiser(self, seed: int) -> Optimiser:
        return TransportOptimiser(seed, self.fleet)

    def task(self, now: float) -> Task | None:
        return self._assigner.task(now)

    def adopt(self, proposal: Json, now: float) -> None:
        self._assigner.adopt(proposal, now)

    def view(self, now: float) -> FleetView:
        return overview.view(self.fleet, now)

    def gauges(self, now: float) -> Iterable[Sample]:
        return overview.gauges(self.fleet, now)

    def alerts(self, now: float) -> Iterable[Alert]:
        return overview.alerts(self.fleet)

    def _position(self, position: Position, vehicle: str, now: float) -> None:
        if position.node not in self.fleet.layout.nodes:
            raise InputError(f"unknown node {position.node!r}", "node")
        self._roster.hear(as_report(vehicle, position), now)

    def _end_listening(self, now: float) -> None:
        fleet, switches = self.fleet, self.fleet.switches
        if switches.listen_until is None:
            return
        switches.expected = {address: until for address, until in switches.expected.items() if until > now}
        # A vehicle on an order that is not ours has a base that we do not know.
        foreign = any(
            is_cancelling(each) and not (each.order and each.placed) and each.report.driving
            for each in fleet.vehicles.values()
        )
        patient = now < switches.listen_until + fleet.settings.silence_seconds
        if now >= switches.listen_until and not switches.expected and not (foreign and patient):
            switches.listen_until = None
            fleet.touched.update(fleet.vehicles)

    def _decide(self, now: float) -> None:
        fleet = self.fleet
        for vehicle in self._present(fleet.touched):
            assess(fleet, vehicle, now)
            self._limit_base(vehicle)
        if self._map_revision != fleet.traffic.map_revision:
            self._map_revision = fleet.traffic.map_revision
            for vehicle in fleet.vehicles.values():
                vehicle.outlook = None
            fleet.unsettle()
        if fleet.replan:
            self._assigner.repair(now)
        redirected, fleet.redirected = fleet.redirected, set()
        for vehicle in self._present(redirected):
            fleet.touched.add(vehicle.id)
            self._missions.direct(vehicle, now)
            assess(fleet, vehicle, now)

    def _command(self, now: float) -> set[str]:
        """Returns the vehicles whose route, base or wait has changed."""
        fleet = self.fleet
        release = why_all_wait(fleet) is None
        changed = set(fleet.traffic.advance(now, release=release, longest_base=self._longest_base))
        for vehicle in self._present(changed | fleet.touched):
            vehicle.outlook = None
            self._missions.take_in_hand(vehicle)
            expect_progress(fleet, vehicle, release, now)
            if vehicle.plain:
                self._roster.plain.finish_stop(vehicle, now)
            elif release and vehicle.placed and vehicle.fresh and not vehicle.immobile:
                self._writer.write(vehicle, now)
        fleet.touched = set(fleet.redirected)
        return changed

    def _publish(self, vehicles: set[str], paths: set[str], now: float) -> None:
        fleet, calls = self.fleet, self.fleet.calls
        if self._restored:
            self._restored = False
            vehicles = paths = set(fleet.vehicles)
            for call in calls:
                publish_call(fleet, call)
        present = self._present(vehicles)
        for vehicle in present:
            publish_vehicle(fleet, vehicle, now)
        self._paths.publish((each for each in present if each.plain or each.id in paths), now)
        for call in calls.changed.values():
            calls.store(call)
            publish_call(fleet, call)
        calls.changed.clear()

    def _limit_base(self, vehicle: Vehicle) -> None:
        if vehicle.factsheet and vehicle.factsheet.base_nodes:
            self._longest_base[vehicle.id] = max(1, vehicle.factsheet.base_nodes - 1)
        else:
            self._longest_base.pop(vehicle.id, None)

    def _present(self, names: set[str]) -> list[Vehicle]:
        return [self.fleet.vehicles[name] for name in sorted(names) if name in self.fleet.vehicles]
