"""Whether a vehicle may be moved and may be given calls, and if not, why."""

from dataclasses import dataclass

from daemon.core.effects import Outbox
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.orders.evidence import ENDED
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import Phase
from daemon.core.fleet.orders.setbacks import Setbacks
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.claims import Claims
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.reasons.reason import Reason, because

# Protective fields stop vehicles all day long; only a long stop is worth routing around.
_STALL_SECONDS = 15.0
_OVERDUE_SECONDS = 60.0
_OUT_OF_CONTROL = ("manual", "mode", "unknown_place", "off_lanes", "no_reentry")


@dataclass(slots=True)
class Condition:
    immobile: Reason | None = None
    unfit: Reason | None = None
    """Why it takes no calls."""
    stalled: float | None = None
    """Since when it is paused or halted, not by us."""
    awaited: tuple[int, float] | None = None
    """The step from which it may move on, and since when."""
    overdue: Reason | None = None
    standing_by: float | None = None
    """Since when it waits at a stop for a confirmation or a trigger."""


class Availability:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        claims: Claims,
        sender: Sender,
        setbacks: Setbacks,
        traffic: Traffic,
        archive: Archive,
        out: Outbox,
    ) -> None:
        self._specs, self._controls, self._claims, self._traffic, self._out = (
            specs,
            controls,
            claims,
            traffic,
            out,
        )
        self._sender, self._setbacks = sender, setbacks
        self.conditions = archive.per_vehicle("vehicle_condition", Condition)

    def assess(
        self, vehicle: Vehicle, call: CallRecord | None, must_charge: Reason | None, now: float
    ) -> bool:
        """True if what it can do has changed. `call` is one that it has begun, or has in hand."""
        name, state, controls = vehicle.id, vehicle.state, self._controls
        condition = self.conditions[name]
        if vehicle.fresh and vehicle.lost is None:
            self._sender.keep_paused(vehicle, controls.paused or name in controls.paused_vehicles, now)
        stalled = state.halted or (state.paused and not self._sender.links[name].paused_by_us)
        condition.stalled = (condition.stalled or now) if stalled else None
        condition.overdue = self._why_overdue(vehicle, condition, now)
        retired = name in controls.out_of_service and call is None
        self._traffic.set_retired(name, retired or controls.alarm)
        immobile = self._why_immobile(vehicle, condition, retired, now)
        # People work at a vehicle that stands by, so others go round it and never push it aside.
        standing_by = self._why_standing_by(vehicle, call) if call and call.is_round else None
        condition.standing_by = (condition.standing_by or now) if standing_by and not immobile else None
        immobile = immobile or standing_by
        unfit = immobile or self._why_unfit(vehicle, condition, must_charge)
        self._traffic.set_immobile(name, immobile)
        if (immobile, unfit) == (condition.immobile, condition.unfit):
            return False
        if unfit != condition.unfit:
            text = "vehicle unavailable" if unfit else "vehicle available"
            self._out.note(text, vehicle=name, reason=unfit and unfit.english())
        condition.immobile, condition.unfit = immobile, unfit
        self.conditions.unsaved.add(name)
        return True

    def is_steady(self, vehicle: Vehicle) -> bool:
        """It is fit, and cannot stop being so by getting on with its order."""
        name, condition, controls = vehicle.id, self.conditions[vehicle.id], self._controls
        link = self._sender.links[name]
        held = controls.paused or name in controls.out_of_service or link.paused_by_us
        return link.order is not None and not (
            held or condition.unfit or condition.stalled or vehicle.state.disabled_maps
        )

    def expect_progress(self, vehicle: Vehicle, releasing: bool, now: float) -> None:
        condition, traffic = self.conditions[vehicle.id], self._traffic
        step = (
            traffic.last_passed(vehicle.id)
            if releasing and vehicle.claim and not condition.immobile
            else None
        )
        if step is None or step == traffic.released(vehicle.id):
            condition.awaited = None
        elif condition.awaited is None or condition.awaited[0] != step:
            condition.awaited = (step, now)

    def tick(self, vehicle: Vehicle, now: float) -> None:
        """Has a vehicle assessed again if time alone may have changed the answer."""
        condition = self.conditions[vehicle.id]
        slow = condition.awaited and now >= condition.awaited[1] + _OVERDUE_SECONDS
        wait = self._traffic.wait(vehicle.id)
        if slow or condition.unfit or condition.stalled or vehicle.lost or (wait and wait.stuck):
            self.conditions.changed.add(vehicle.id)
        elif wait:
            self.conditions.advanced.add(vehicle.id)  # its call's expected time moves on

    def _why_overdue(self, vehicle: Vehicle, condition: Condition, now: float) -> Reason | None:
        """Whatever holds it up and is not reported: an obstacle, or an action that never ends."""
        if not (vehicle.claim and condition.awaited) or now < condition.awaited[1] + _OVERDUE_SECONDS:
            return None
        here, *ahead = self._traffic.steps(vehicle.id)[:2]
        seconds, speed = (
            self._specs.handling(vehicle.type),
            self._specs.body(vehicle.type, vehicle.factsheet).speed,
        )
        for name in filter(None, [vehicle.claim.lane, ahead[0].lane if ahead else None]):
            lane = self._specs.layout.lanes[name]
            rule = lane.rule(vehicle.type)
            seconds += lane.length / min(speed, (rule and rule.max_speed) or speed)
        late = (
            here.number == condition.awaited[0]
            and now >= condition.awaited[1] + _OVERDUE_SECONDS + 2 * seconds
        )
        return because("overdue", vehicle.id, here.node) if late else None

    def _why_immobile(
        self, vehicle: Vehicle, condition: Condition, retired: bool, now: float
    ) -> Reason | None:
        name, state, link = vehicle.id, vehicle.state, self._sender.links[vehicle.id]
        if not self._specs.admits(name):
            return because("not_admitted", name)
        if vehicle.hibernating is not None:
            return because(
                "not_waking" if self._sender.is_unanswered(vehicle, "stopHibernation") else "hibernating",
                name,
            )
        if vehicle.is_silent(now):
            return because("silent", name)
        if not vehicle.automatic:
            return (
                because("manual", name)
                if state.mode == "MANUAL"
                else because("mode", name, state.mode.lower())
            )
        if state.faults and (fault := next((fault for fault in state.faults if fault.fatal), None)):
            return because("vehicle_error", name, fault.text or fault.type)
        if link.order is None and not self._claims.knows_place(vehicle):
            return because("unknown_place", name, state.node)
        if vehicle.claim is None:
            return because("off_lanes", name)
        if vehicle.disputed and link.order is None:
            return because("position_disputed", name, state.node)
        if why := self._setbacks.why_resting(vehicle, now) or self._why_misplaced(vehicle, condition):
            return why
        if name in self._controls.paused_vehicles:
            return because("vehicle_paused", name)
        if condition.stalled is not None and now - condition.stalled >= _STALL_SECONDS:
            return why_stalled(vehicle)
        if link.phase is Phase.CANCELLING:
            return because("cancelling", name)
        if now < link.resting:
            return because("refuses_orders", name, link.refusal)
        left_alone = condition.immobile and condition.immobile.code == "out_of_service"
        if retired and (left_alone or self._traffic.stands_clear(name)):
            return because("out_of_service", name)
        return None

    def _why_standing_by(self, vehicle: Vehicle, call: CallRecord) -> Reason | None:
        order, stop, claim = self._sender.links[vehicle.id].order, call.next_stop, vehicle.claim
        if self._controls.alarm or claim is None:
            return None
        if call.unconfirmed:
            parked = (
                claim.node in stop.any_nodes(self._specs.layout) and len(self._traffic.steps(vehicle.id)) == 1
            )
            return because("awaiting_confirmation", vehicle.id, stop.place) if parked else None
        there = order and order.stop and len(order.visits) == 1 and order.stop.status not in (None, *ENDED)
        if there and stop.kind == "waitForTrigger":
            return because("awaiting_trigger", vehicle.id, stop.place)
        return None

    def _why_misplaced(self, vehicle: Vehicle, condition: Condition) -> Reason | None:
        claim, layout = vehicle.claim, self._specs.layout
        assert claim
        disabled = vehicle.state.disabled_maps
        if disabled and any(name == layout.nodes[claim.node].map for name, _ in disabled):
            return because("map_disabled", vehicle.id, layout.nodes[claim.node].map)
        rule = layout.lanes[claim.lane].rule(vehicle.type) if claim.lane else None
        # One that our own cancel has stopped there never left our control.
        returns = condition.immobile and condition.immobile.code in _OUT_OF_CONTROL
        if rule and not rule.reentry and (returns or not self._sender.links[vehicle.id].ordered):
            return because("no_reentry", vehicle.id, claim.lane or "")
        return None

    def _why_unfit(self, vehicle: Vehicle, condition: Condition, must_charge: Reason | None) -> Reason | None:
        if vehicle.id in self._controls.out_of_service:
            return condition.overdue or because("out_of_service", vehicle.id)
        if self._controls.alarm:
            return because("alarm")
        wait = self._traffic.wait(vehicle.id)
        wedged = wait.reason if wait and wait.stuck and wait.reason.code == "overlaps" else None
        return condition.overdue or wedged or vehicle.stray_load or must_charge


def why_stalled(vehicle: Vehicle) -> Reason:
    return because("safety_stop" if vehicle.state.halted else "vehicle_paused", vehicle.id)
