"""Whether a vehicle may be moved and may be given calls, and if not, why."""

from daemon.core.fleet.instructing import desist, insist
from daemon.core.fleet.order_tracking import is_cancelling
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle

# Protective fields stop vehicles all day long; only a long stop is worth routing around.
_STALL_SECONDS = 15.0
OVERDUE_SECONDS = 60.0


def assess(fleet: Fleet, vehicle: Vehicle, now: float) -> None:
    if vehicle.resting and now >= vehicle.resting:
        vehicle.resting = 0.0
    vehicle.overdue = _where_overdue(fleet, vehicle, now)
    immobile = _why_immobile(fleet, vehicle, now)
    unfit = immobile or _why_unfit(fleet, vehicle)
    if immobile != vehicle.immobile:
        vehicle.immobile = immobile
        if vehicle.placed:
            fleet.traffic.set_mobile(vehicle.id, not immobile, f"{vehicle.id} {immobile}" if immobile else "")
        fleet.redirect(vehicle)
    if unfit != vehicle.unfit:
        vehicle.unfit = unfit
        fleet.out.note(
            "vehicle unavailable" if unfit else "vehicle available", vehicle=vehicle.id, reason=unfit
        )
        fleet.redirect(vehicle)
        fleet.unsettle()
    if vehicle.fresh and vehicle.lost is None and vehicle.report.mode == "AUTOMATIC" and not vehicle.plain:
        _keep_pause(fleet, vehicle, now)


def expect_progress(fleet: Fleet, vehicle: Vehicle, releasing: bool, now: float) -> None:
    traffic = fleet.traffic
    free = releasing and vehicle.placed and not vehicle.immobile
    if not free or traffic.released(vehicle.id) == traffic.steps(vehicle.id)[0].number:
        vehicle.awaited = None
    elif vehicle.awaited is None:
        vehicle.awaited = now


def _where_overdue(fleet: Fleet, vehicle: Vehicle, now: float) -> str | None:
    """Whatever holds it up and is not reported: an obstacle, or an action that never ends."""
    if vehicle.awaited is None or now < vehicle.awaited + OVERDUE_SECONDS or not vehicle.placed:
        return None
    here, *ahead = fleet.traffic.steps(vehicle.id)[:2]
    seconds = fleet.handling(vehicle.type)
    if ahead and ahead[0].lane:
        lane, speed = fleet.layout.lanes[ahead[0].lane], fleet.body(vehicle.type, vehicle.factsheet).speed
        rule = lane.rule(vehicle.type)
        seconds = lane.length / min(speed, rule.max_speed if rule else speed)
    return here.node if now >= vehicle.awaited + OVERDUE_SECONDS + 2 * seconds else None


def _why_immobile(fleet: Fleet, vehicle: Vehicle, now: float) -> str | None:
    report = vehicle.report
    if not fleet.admits(vehicle):
        return "is not on the list of admitted vehicles"
    if vehicle.lost is not None and now >= vehicle.lost:
        return "is silent"
    if report.mode != "AUTOMATIC":
        return f"is in {report.mode.lower()} mode"
    if fault := next((fault for fault in report.faults if fault.fatal), None):
        return f"reports an error: {fault.text or fault.type}"
    if not vehicle.placed:
        return f"is on no known node (it reports {report.node!r})"
    if vehicle.stalled is not None and now - vehicle.stalled >= _STALL_SECONDS:
        return "is stopped by its safety system" if report.halted else "is paused"
    if is_cancelling(vehicle):
        return "has not yet cancelled its order"
    if vehicle.resting:
        return f"refuses orders: {vehicle.refusal}"
    if not vehicle.in_service and not vehicle.call and len(fleet.traffic.steps(vehicle.id)) == 1:
        return "is out of service"
    return None


def _why_unfit(fleet: Fleet, vehicle: Vehicle) -> str | None:
    if vehicle.overdue:
        return f"has not moved on from {vehicle.overdue}"
    if not vehicle.in_service:
        return "is out of service"
    if vehicle.cargo:
        return vehicle.cargo
    if vehicle.battery.needed is not None:
        return (
            "has to charge"
            if vehicle.battery.charger
            else "has to charge, and no charger is free and in reach"
        )
    actions = vehicle.factsheet.actions if vehicle.factsheet else None
    if actions and not {"pick", "drop"} <= set(actions):
        return "cannot pick and drop, by its factsheet"
    return None


def _keep_pause(fleet: Fleet, vehicle: Vehicle, now: float) -> None:
    """Pauses and resumes it with the fleet, but never resumes a vehicle that someone else paused."""
    if fleet.switches.paused:
        desist(fleet, vehicle, "stopPause")
        if vehicle.report.paused:
            desist(fleet, vehicle, "startPause")
        else:
            vehicle.paused_by_us = True
            insist(fleet, vehicle, "startPause", now)
    elif vehicle.paused_by_us:
        unanswered = vehicle.requests.pop("startPause", None)
        if vehicle.report.paused or unanswered:
            insist(fleet, vehicle, "stopPause", now)
        elif (asked := vehicle.requests.get("stopPause")) is None or vehicle.heard > asked.sent:
            vehicle.paused_by_us = False
            vehicle.requests.pop("stopPause", None)
            fleet.save(vehicle)
