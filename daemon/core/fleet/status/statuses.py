"""Statuses and assignments, each with the reason for any wait.

The payloads are the models of `schemas.calls`, written as plain dicts since this is the hottest path.
"""

from functools import lru_cache

from daemon.core.clocks import has_moved
from daemon.core.fleet.availability import why_stalled
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.eligibility import why_buried
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.status.paths import Paths
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.base import Json, iso
from schemas.reasons.reason import Explained, Reason, because, explained

_SHOWN_QUEUE = 100
_ETA_STEPS = 4  # between two looks at the expected time of a call whose vehicle just drives on


def why_all_wait(parts: Parts) -> Reason | None:
    """Why nothing is released to anyone."""
    if parts.controls.paused:
        return parts.controls.rewound or because("fleet_paused")
    return parts.tracker.why_listening()


def why_waiting(parts: Parts, vehicle: Vehicle) -> Reason | None:
    name = vehicle.id
    condition, work, link = (
        parts.availability.conditions[name],
        parts.plan.work[name],
        parts.sender.links[name],
    )
    call = parts.calls.open[work.current] if work.current else None
    if reason := condition.immobile or why_all_wait(parts):
        return reason
    if parts.controls.alarm:
        return wait.reason if (wait := parts.traffic.wait(name)) else because("alarm")
    begun = call if call and (work.in_hand or call.begun) else None
    if begun and (held := parts.controls.why_held(begun) or why_buried(parts.specs, vehicle, begun)):
        return held
    if work.sets_off is not None or (call and not call.ready):
        return because("load_not_ready")
    if not vehicle.fresh:
        return because("not_reported", name)
    if condition.stalled is not None:
        return why_stalled(vehicle)
    if link.map_changes:
        return because("changing_map", name, parts.specs.layout.nodes[link.cabin].map)
    if "stopCharging" in link.requests:
        return because("ending_charge", name)
    if link.order and link.order.copies > 1 and link.order.unacknowledged:
        return because("order_unacknowledged", name)
    if link.order is None and not condition.overdue and (action := parts.setbacks.awaited(vehicle)):
        return because("running_action", name, action.type, action.place)
    wait = parts.traffic.wait(name)
    charging = because("must_charge", name) if begun and parts.charging.charges[name].charger else None
    return condition.overdue or (wait.reason if wait else charging)


@lru_cache(maxsize=4096)
def _worded(reason: Reason) -> Json:
    return Explained(**explained(reason)).model_dump(mode="json", exclude_none=True)


def _progress(call: CallRecord) -> Json:
    fields: Json = {"stops_done": call.stops_done} if call.is_round else {}
    if call.grouped and call.state != "rejected":
        fields["stations"] = (
            [stop.place for stop in call.stops] if call.is_round else [call.origin, call.target]
        )
    return fields


class Statuses:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._paths = parts, Paths(parts)
        self._everything = False
        self.next_wake = self._paths.next_wake

    def republish(self) -> None:
        self._everything = True

    def publish(self, changed: set[str], advanced: set[str], rerouted: set[str], now: float) -> None:
        """One that has only advanced or was rerouted has the same work, so only its call can have news."""
        calls, tracker = self._parts.calls, self._parts.tracker
        if self._everything:
            self._everything, changed, rerouted = False, set(tracker.vehicles), set(tracker.vehicles)
            for call in calls:
                self._publish_call(call)
        present, traffic = tracker.present(changed | advanced | rerouted), self._parts.traffic
        for vehicle in present:
            name = vehicle.id
            if name in changed:
                self._publish_assignment(vehicle, now)
            elif current := self._parts.plan.work[name].current:
                call, waits = calls.open[current], traffic.wait(name) or name not in advanced
                if (
                    waits
                    or call.reason
                    or (name in rerouted and vehicle.claim and not traffic.last_passed(name) % _ETA_STEPS)
                ):
                    self._show_progress(vehicle, call, now)
        self._paths.publish((each for each in present if each.plain or each.id in rerouted), now)
        for call in calls.changed.values():
            calls.store(call)
            self._publish_call(call)
        calls.changed.clear()

    def _publish_call(self, call: CallRecord) -> None:
        status: Json = {"state": call.shown_state}
        if call.vehicle and not call.provisional:
            status["vehicle"] = call.vehicle
        if call.eta is not None:
            status["eta"] = iso(call.eta)
        if call.special:
            status |= _progress(call)
        self._parts.out.retain(
            ("calls", call.id, "status"), status | _worded(call.reason) if call.reason else status
        )

    def _publish_assignment(self, vehicle: Vehicle, now: float) -> None:
        work = self._parts.plan.work[vehicle.id]
        queue = work.queue[0 if work.in_hand else 1 :]
        if not work.sole or self._parts.specs.model(vehicle.type).capacity > 1:
            queue = [name for name in dict.fromkeys(queue) if name != work.current]
        assignment: Json = {"call": work.current, "queue": queue[:_SHOWN_QUEUE]}
        if not work.sole and (on_board := [load.call for load in vehicle.loads if not load.stray]):
            assignment["on_board"] = on_board
            for name in (each for each in on_board if each != work.current):
                self._show_wait_on_board(vehicle, self._parts.calls.open[name])
        if len(queue) > _SHOWN_QUEUE:
            assignment["omitted"] = len(queue) - _SHOWN_QUEUE
        if work.current:
            call = self._parts.calls.open[work.current]
            assignment |= {"from": call.lies_at or None, "to": call.destination}
            self._show_progress(vehicle, call, now)
        self._parts.out.retain(("vehicles", vehicle.id, "assignment"), assignment)

    def _show_wait_on_board(self, vehicle: Vehicle, call: CallRecord) -> None:
        """For a load that rides along while its vehicle works on another call."""
        parts = self._parts
        reason = (
            parts.availability.conditions[vehicle.id].immobile
            or why_all_wait(parts)
            or (because("alarm") if parts.controls.alarm else None)
            or parts.controls.why_held(call)
            or why_buried(parts.specs, vehicle, call)
            or because("other_calls_first", vehicle.id)
        )
        if reason != call.reason:
            call.reason = reason
            parts.calls.touch(call)

    def _show_progress(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        parts, eta, reason = self._parts, call.eta, why_waiting(self._parts, vehicle)
        if reason is None and call.withdrawn and not (call.is_round and call.state != "carrying"):
            reason = because("returning_load", call.destination)
        elif reason is None and call.attempts:
            reason = because("attempt", call.attempts + 1, parts.specs.settings.attempts)
        work, last = parts.plan.work[vehicle.id], call.purpose(len(call.stops) - 1)
        if vehicle.claim and work.drops_next and (step := parts.traffic.steps(vehicle.id).stop(last)):
            eta = max(now, step.arrive + parts.specs.handling(vehicle.type) * last.acts)
        elif (
            vehicle.claim
            and call.is_round
            and work.in_hand
            and (outlook := parts.roster.outlook(vehicle, now))
        ):
            eta = max(now, outlook.time)
        if reason != call.reason or (eta is not None and has_moved(call.eta, eta, now)):
            call.reason, call.eta = reason, eta
            parts.calls.touch(call)
