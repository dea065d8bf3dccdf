"""The fleet desk. Messages are taken in as they come; `settle` then decides, in a fixed run of stages."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from daemon.core.desk import Alert, Desk, Handler, Optimiser
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.events import VehicleEvent
from daemon.core.fleet.assignment.assigner import Task, TransportOptimiser
from daemon.core.fleet.commands import Commands
from daemon.core.fleet.orders.plain import as_state
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.resuming import resume
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.status import overview
from daemon.core.fleet.status.statuses import Statuses, why_all_wait
from daemon.core.fleet.verbs import Fleet
from daemon.core.traffic.control import Traffic
from schemas.base import Json
from schemas.calls import Call
from schemas.errors import InputError
from schemas.fleet_view import FleetView
from schemas.layout import Layout
from schemas.layouts.doorways import with_doorways
from schemas.reasons.reason import because
from schemas.settings.fleet import FleetSettings
from schemas.settings.traffic import TrafficSettings
from schemas.vehicles import Position, VehicleState

# Timeouts are looked at every few seconds, which is simpler than keeping an agenda of them.
_TICK_SECONDS, _SHORTEST_TICK_SECONDS = 4.0, 0.5
_FOLLOW_UP_SECONDS = 1e-4


@dataclass
class _Ticks:
    turn: float = 0.0


class FleetDesk(Desk):
    name = "fleet"

    def __init__(
        self, layout: Layout, settings: FleetSettings, traffic: TrafficSettings, out: Outbox
    ) -> None:
        super().__init__(out)
        layout = with_doorways(layout, settings.largest_radius)
        self.parts = parts = Parts(Specs(layout, settings), Traffic(layout, traffic, out), out)
        self.fleet = Fleet(parts)
        self._statuses = Statuses(parts)
        self._map_revision = parts.traffic.map_revision
        self._longest_base: dict[str, int] = {}
        self._next_order = math.inf
        self._ticks = parts.archive.single("ticks", _Ticks(), lazy=True)

    def topics(self) -> Mapping[str, Handler]:
        return {
            "calls": Handler(Call, self._call),
            "vehicles/+/position": Handler(Position, self._position),
            **self.parts.building.topics(),
        }

    def commands(self) -> Mapping[str, Handler]:
        return Commands(self.parts).handlers()

    def hear(self, event: VehicleEvent, now: float) -> None:
        if isinstance(event, VehicleState):
            self.parts.rewind.hear(event, now)
        self.parts.supervisor.hear(event, now)

    def restore(self, records: Records) -> None:
        parts = self.parts
        for part in (parts.archive, parts.building, parts.traffic, parts.calls, parts.forecast):
            part.restore(records)
        resume(parts, self.fleet.served)
        parts.ahead.price_idle_moves()
        parts.itinerary.restored()
        self._limit_bases(parts.tracker.vehicles)
        self._map_revision = parts.traffic.map_revision
        self._statuses.republish()

    def checkpoint(self) -> None:
        self.parts.traffic.checkpoint()
        self.parts.archive.store(everything=True)

    def was_deaf(self, now: float) -> None:
        self.parts.rewind.started()
        self.parts.tracker.started(now)
        self.parts.building.started(now)
        self.parts.forecast.was_deaf(now)

    def started(self, now: float) -> None:
        self.parts.mismatches.name_unused_types()
        self.parts.supervisor.started(now)
        self.parts.bars.expire()
        self.parts.plan.invalidate()

    def rewound(self) -> None:
        self.parts.rewind.pause(because("store_lost_commits"))

    def tick(self, now: float) -> None:
        parts, turn = self.parts, now // _SHORTEST_TICK_SECONDS
        parts.itinerary.tick(now)
        # Traffic control may ask for many ticks a second, and the rest looks at every vehicle and call.
        if turn == self._ticks.turn and now < self._next_order:
            return
        self._ticks.turn = turn
        parts.tracker.tick(now)
        for vehicle in parts.tracker.vehicles.values():
            parts.sender.tick(vehicle, parts.plan.work[vehicle.id].load_doubted is not None, now)
            parts.availability.tick(vehicle, now)
        parts.calls.forget(now - parts.specs.settings.keep_seconds)
        parts.charging.share_out(now)
        parts.groups.review_soon()
        for part in (parts.setbacks, parts.waking, parts.bars, parts.ahead, parts.assigner):
            part.tick(now)

    def settle(self, now: float) -> None:
        parts = self.parts
        parts.tracker.sort()
        parts.tracker.listen(now)
        if parts.building.close_ways(now):
            parts.plan.invalidate()
            for name in parts.tracker.vehicles:
                parts.plan.redirect(name)
        advanced = self._take_advanced()
        changed = self._decide(now)
        # A vehicle that turns out to lack the charge for its call gives the call up in the same batch.
        if changed:
            changed |= self._decide(now)
        rerouted = self._release(now)
        self._instruct(changed, advanced | rerouted, now)
        parts.plan.outdated |= (late := parts.archive.take_changed())
        changed |= late
        parts.archive.take_advanced()  # an update that was just written needs nothing more
        self._statuses.publish(changed, advanced, rerouted | parts.supervisor.take_moved(), now)
        parts.archive.store()
        parts.forecast.store()
        self.revision = parts.plan.revision

    def next_wake(self, now: float) -> float:
        parts = self.parts
        if parts.plan.unsettled:
            return now + _FOLLOW_UP_SECONDS
        regular = (now // _TICK_SECONDS + 1) * _TICK_SECONDS
        wanted = (
            self._next_order,
            parts.building.next_wake,
            parts.plan.next_wake,
            parts.itinerary.next_wake(now),
            self._statuses.next_wake(now),
            parts.tracker.arrivals.listen_until or math.inf,
        )
        return min(parts.traffic.next_wake(now), regular, *(each for each in wanted if each > now))

    def optimiser(self, seed: int) -> Optimiser:
        types = self.parts.specs.settings.types.values()
        return TransportOptimiser(seed, self.parts.traffic, any(each.capacity > 1 for each in types))

    def task(self, now: float) -> Task | None:
        return self.parts.assigner.task(now)

    def adopt(self, proposal: Json, now: float) -> None:
        self.parts.assigner.adopt(proposal, now)

    def view(self, now: float) -> FleetView:
        return overview.view(self.parts, now)

    def gauges(self, now: float) -> Iterable[Sample]:
        return overview.gauges(self.parts, now)

    def alerts(self, now: float) -> Iterable[Alert]:
        return overview.alerts(self.parts, now)

    def _call(self, call: Call, _: str, now: float) -> str:
        return self.parts.calls.answer_repeat(call.id, call, "call") or self.parts.intake.submit(call, now)

    def _position(self, position: Position, vehicle: str, now: float) -> None:
        if position.node not in self.parts.specs.layout.nodes:
            raise InputError(f"unknown node {position.node!r}", "node")
        self.hear(as_state(vehicle, position), now)

    def _take_advanced(self) -> set[str]:
        """The vehicles that have only got on with their orders. Most need no more than the next update."""
        parts, advanced = self.parts, self.parts.archive.take_advanced()
        parts.plan.forget_outlooks(advanced)
        for vehicle in parts.tracker.present(advanced):
            if not parts.availability.is_steady(vehicle):
                parts.availability.conditions.changed.add(vehicle.id)
        return advanced

    def _decide(self, now: float) -> set[str]:
        """Availability, then assignment, then each vehicle's stops. Returns the vehicles with any news."""
        parts, plan = self.parts, self.parts.plan
        redirected = plan.take_redirected()
        changed = parts.archive.take_changed() | redirected
        self._limit_bases(changed)
        plan.forget_outlooks(changed)
        for vehicle in parts.tracker.present(changed):
            call, must_charge = plan.call_begun(vehicle), parts.charging.why_unfit(vehicle)
            if parts.availability.assess(vehicle, call, must_charge, now):
                redirected.add(vehicle.id)
                plan.invalidate()
        if self._map_revision != parts.traffic.map_revision:
            self._map_revision = parts.traffic.map_revision
            plan.forget_outlooks(parts.tracker.vehicles)
            parts.bars.expire()
            parts.groups.review_soon()
            plan.invalidate()
        parts.groups.settle()
        if plan.take_replan(now):
            parts.assigner.repair(now)
        for vehicle in parts.tracker.present(redirected := redirected | plan.take_redirected()):
            parts.itinerary.direct(vehicle, bool(parts.availability.conditions[vehicle.id].immobile), now)
        return changed | redirected

    def _release(self, now: float) -> set[str]:
        """Returns the vehicles whose route, base or wait has changed."""
        parts, releasing = self.parts, why_all_wait(self.parts) is None
        parts.building.shut_gates(releasing)
        changed = parts.traffic.advance(now, release=releasing, longest_base=self._longest_base)
        parts.building.ask(releasing, now)
        return set(changed)

    def _instruct(self, changed: set[str], others: set[str], now: float) -> None:
        parts, releasing, names = self.parts, why_all_wait(self.parts) is None, changed | others
        parts.plan.forget_outlooks(names)
        self._next_order = self._next_order if self._next_order > now else math.inf
        for vehicle in parts.tracker.present(names):
            if vehicle.id in changed:
                parts.mismatches.review(vehicle, bool(parts.plan.work[vehicle.id].current))
            parts.itinerary.take_released_stop(vehicle, now)
            parts.availability.expect_progress(vehicle, releasing, now)
            if vehicle.plain:
                if parts.plain.progress(vehicle).ended:
                    parts.supervisor.recheck(vehicle, now)
            elif releasing and vehicle.fresh and not parts.availability.conditions[vehicle.id].immobile:
                self._next_order = min(self._next_order, parts.writer.write(vehicle, now))

    def _limit_bases(self, names: Iterable[str]) -> None:
        for name in names:
            vehicle = self.parts.tracker.vehicles.get(name)
            if vehicle and vehicle.factsheet and vehicle.factsheet.base_nodes:
                self._longest_base[name] = max(1, vehicle.factsheet.base_nodes - 1)
            else:
                self._longest_base.pop(name, None)
