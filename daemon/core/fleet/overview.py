"""The fleet for onlookers: the dashboard's view, gauges and alerts."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from statistics import fmean
from typing import get_args

from daemon.core.desk import Alert
from daemon.core.effects import Sample
from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.publishing import why_waiting
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.fleet_view import Activity, CallView, FleetView, VehicleView

_OPEN_SHOWN, _ENDED_SHOWN = 500, 50


def view(fleet: Fleet, now: float) -> FleetView:
    calls, switches = fleet.calls, fleet.switches
    recent = takewhile(lambda call: (call.ended or 0) > now - 3600, reversed(calls.ended.values()))
    waits = [
        call.picked - max(call.received, call.release)
        for call in recent
        if call.state == "done" and call.picked
    ]
    shown = [*islice(calls.open.values(), _OPEN_SHOWN), *islice(reversed(calls.ended.values()), _ENDED_SHOWN)]
    return FleetView(
        paused=switches.paused,
        prices=dict(fleet.prices),
        closed_lanes=sorted(fleet.traffic.closed),
        closed_stations=switches.closed_stations,
        vehicles=[_vehicle(fleet, vehicle) for vehicle in fleet.vehicles.values()],
        calls=[_call(call) for call in shown],
        open_calls=len(calls.open),
        late_calls=sum(
            call.picked is None and call.received < call.due < now and call.release < now
            for call in calls.open.values()
        ),
        done_last_hour=len(waits),
        mean_wait_seconds=max(0.0, fmean(waits)) if waits else None,
    )


def gauges(fleet: Fleet, now: float) -> Iterator[Sample]:
    calls = Counter(call.state for call in fleet.calls.open.values())
    for call_state in ("queued", "assigned", "carrying"):
        yield Sample("calls", calls[call_state], (("state", call_state),))
    vehicles = Counter(_state(fleet, vehicle) for vehicle in fleet.vehicles.values())
    for state in get_args(Activity):
        yield Sample("vehicles", vehicles[state], (("state", state),))
    waits = [
        wait for each in fleet.vehicles.values() if each.placed and (wait := fleet.traffic.wait(each.id))
    ]
    yield Sample("vehicles_waiting", len(waits))
    yield Sample("longest_traffic_wait_seconds", max((now - wait.since for wait in waits), default=0.0))
    unpicked = (
        now - max(call.received, call.release) for call in fleet.calls.open.values() if call.picked is None
    )
    yield Sample("oldest_call_wait_seconds", max(0.0, max(unpicked, default=0.0)))
    yield Sample("fleet_paused", fleet.switches.paused)


def alerts(fleet: Fleet) -> Iterator[Alert]:
    for vehicle in fleet.vehicles.values():
        wait = fleet.traffic.wait(vehicle.id) if vehicle.placed else None
        level = vehicle.report.battery
        if wait and wait.stuck:
            yield Alert("stuck", f"{vehicle.id}: {wait.reason}", (vehicle.id, *wait.blockers))
        if (
            (vehicle.immobile or vehicle.cargo or vehicle.overdue)
            and vehicle.in_service
            and fleet.admits(vehicle)
        ):
            yield Alert("vehicle", f"{vehicle.id} {vehicle.unfit}", (vehicle.id,))
        elif level is not None and level < fleet.settings.charging.reserve and not vehicle.report.charging:
            yield Alert("battery", f"{vehicle.id} has {level:.0f}% left", (vehicle.id,))


def _state(fleet: Fleet, vehicle: Vehicle) -> Activity:
    if vehicle.immobile or not vehicle.placed:
        return "unavailable"
    if vehicle.current and vehicle.sets_off is None:
        return "carrying" if fleet.calls.open[vehicle.current].state == "carrying" else "fetching"
    if vehicle.report.charging:
        return "charging"
    if len(fleet.traffic.steps(vehicle.id)) > 1:
        return "moving"
    return "unavailable" if vehicle.unfit else "idle"


def _vehicle(fleet: Fleet, vehicle: Vehicle) -> VehicleView:
    report, traffic = vehicle.report, fleet.traffic
    steps = traffic.steps(vehicle.id) if vehicle.placed else None
    base, horizon = steps.nodes_ahead(traffic.released(vehicle.id)) if steps else ([], [])
    node = fleet.layout.nodes[steps[0].node] if steps else None
    x, y = report.position or ((node.x, node.y) if node else (None, None))
    wait, state = traffic.wait(vehicle.id) if steps else None, _state(fleet, vehicle)
    reason = why_waiting(fleet, vehicle) if steps and state != "idle" else None
    return VehicleView(
        id=vehicle.id,
        state=state,
        node=node.id if node else None,
        x=x,
        y=y,
        theta=report.theta,
        map=node.map if node else report.map,
        loaded=bool(report.loaded) or state == "carrying",
        battery=report.battery,
        in_service=vehicle.in_service,
        silent=vehicle.lost is not None,
        call=vehicle.current,
        base=base,
        horizon=horizon,
        reason=reason or (f"{vehicle.id} {vehicle.unfit}" if vehicle.unfit else None),
        waits_for=list(wait.blockers) if wait else [],
    )


def _call(call: CallRecord) -> CallView:
    return CallView(
        id=call.id,
        origin=call.origin,
        target=call.target,
        priority=call.priority,
        state=call.state,
        vehicle=call.vehicle,
        received=call.received,
        latest_pickup=call.due,
        eta=call.eta,
        reason=call.reason,
    )
