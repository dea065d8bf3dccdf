"""Statuses and assignments, each with the reason for any wait.

The payloads are the models of `schemas.calls`, written as plain dicts since this is the hottest path.
"""

from daemon.core.fleet.assignment import moved
from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.situation import why_held
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.base import Json, iso


def why_all_wait(fleet: Fleet) -> str | None:
    """Why nothing is released to anyone."""
    switches = fleet.switches
    if switches.paused:
        return "the fleet is paused"
    if switches.expected:
        return f"waiting for the first state of {min(switches.expected)}"
    return None if switches.listen_until is None else "listening for vehicles after a start"


def why_waiting(fleet: Fleet, vehicle: Vehicle) -> str | None:
    report = vehicle.report
    if vehicle.immobile:
        return f"{vehicle.id} {vehicle.immobile}"
    if everyone := why_all_wait(fleet):
        return everyone
    if vehicle.call and (held := why_held(fleet, fleet.calls.open[vehicle.call])):
        return held
    if vehicle.sets_off is not None or (vehicle.current and not fleet.calls.open[vehicle.current].ready):
        return "the load is not ready yet"
    if not vehicle.fresh:
        return f"{vehicle.id} has not reported since the connection came back"
    if vehicle.stalled is not None:
        return f"{vehicle.id} is {'stopped by its safety system' if report.halted else 'paused'}"
    if "stopCharging" in vehicle.requests:
        return f"{vehicle.id} is ending its charge"
    if vehicle.order and vehicle.order.tries and vehicle.order.unacknowledged:
        return f"{vehicle.id} has not acknowledged its order"
    if vehicle.overdue:
        return f"{vehicle.id} {vehicle.unfit}"
    wait = fleet.traffic.wait(vehicle.id)
    return wait.reason if wait else None


def publish_call(fleet: Fleet, call: CallRecord) -> None:
    eta = None if call.eta is None else iso(call.eta)
    status = {"state": call.state, "vehicle": call.vehicle, "eta": eta, "reason": call.reason}
    fleet.out.retain(
        ("calls", call.id, "status"), {key: value for key, value in status.items() if value is not None}
    )


def publish_vehicle(fleet: Fleet, vehicle: Vehicle, now: float) -> None:
    assignment: Json = {"call": vehicle.current, "queue": vehicle.queue[0 if vehicle.call else 1 :]}
    if vehicle.current:
        call = fleet.calls.open[vehicle.current]
        assignment |= {"from": call.lies_at, "to": call.heading}
        _show_progress(fleet, vehicle, call, now)
    fleet.out.retain(("vehicles", vehicle.id, "assignment"), assignment)


def _show_progress(fleet: Fleet, vehicle: Vehicle, call: CallRecord, now: float) -> None:
    reason = why_waiting(fleet, vehicle)
    if reason is None and call.withdrawn:
        reason = f"cancelled: the load goes to {call.heading}"
    elif reason is None and call.attempts:
        reason = f"attempt {call.attempts + 1} of {fleet.settings.attempts}"
    drop, eta = f"drop:{call.id}", call.eta
    if vehicle.placed and (step := fleet.traffic.steps(vehicle.id).stop(drop)):
        eta = max(now, step.arrive + fleet.handling(vehicle.type))
    if reason != call.reason or (eta is not None and moved(call.eta, eta, now)):
        call.reason, call.eta = reason, eta
        fleet.calls.touch(call)
