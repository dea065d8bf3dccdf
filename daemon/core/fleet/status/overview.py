"""The fleet for onlookers: the dashboard's view, gauges and alerts."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from statistics import fmean
from typing import get_args

from daemon.core.desk import Alert
from daemon.core.effects import Sample
from daemon.core.fleet.building.doors import DoorControl
from daemon.core.fleet.building.lifts import LiftControl
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.status.statuses import why_waiting
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.base import Json
from schemas.devices import DoorView, LiftView
from schemas.fleet_view import Activity, CallView, FleetView, LoadView, SentAction, StopView, VehicleView
from schemas.reasons.reason import Explained, because, explained

_OPEN_SHOWN, _ENDED_SHOWN = 500, 50


def view(parts: Parts, now: float) -> FleetView:
    calls, controls = parts.calls, parts.controls
    recent = takewhile(lambda call: (call.ended or 0) > now - 3600, reversed(calls.ended.values()))
    waits = [
        call.picked - max(call.received, call.release)
        for call in recent
        if call.state == "done" and call.picked
    ]
    shown = [*islice(calls.open.values(), _OPEN_SHOWN), *islice(reversed(calls.ended.values()), _ENDED_SHOWN)]
    return FleetView(
        paused=controls.paused,
        prices=dict(controls.prices_over(parts.specs.settings.prices)),
        closed_lanes=sorted(parts.traffic.closed),
        alarm=controls.alarm,
        doors=[_door(each) for each in parts.building.doors.values()],
        lifts=[_lift(each) for each in parts.building.lifts.values()],
        closed_stations=controls.closed_stations,
        groups=list(parts.specs.layout.groups),
        members={name: list(stations) for name, stations in parts.specs.layout.groups.items()},
        vehicles=[_vehicle(parts, vehicle) for vehicle in parts.tracker.vehicles.values()],
        calls=[_call(call, now) for call in shown],
        open_calls=len(calls.open),
        late_calls=sum(_is_late(call, now) for call in calls.open.values()),
        done_last_hour=len(waits),
        mean_wait_seconds=max(0.0, fmean(waits)) if waits else None,
    )


def gauges(parts: Parts, now: float) -> Iterator[Sample]:
    calls = Counter(call.shown_state for call in parts.calls.open.values())
    for call_state in ("queued", "assigned", "carrying"):
        yield Sample("calls", calls[call_state], (("state", call_state),))
    vehicles = Counter(activity_of(parts, vehicle) for vehicle in parts.tracker.vehicles.values())
    for state in get_args(Activity):
        yield Sample("vehicles", vehicles[state], (("state", state),))
    waits = [wait for each in parts.tracker.vehicles.values() if (wait := parts.traffic.wait(each.id))]
    yield Sample("vehicles_waiting", len(waits))
    yield Sample("longest_traffic_wait_seconds", max((now - wait.since for wait in waits), default=0.0))
    unpicked = (
        now - max(call.received, call.release)
        for call in parts.calls.open.values()
        if call.picked is None and not (call.begun or call.after)
    )
    yield Sample("oldest_call_wait_seconds", max(0.0, max(unpicked, default=0.0)))
    yield Sample("loads_on_board", sum(len(each.loads) for each in parts.tracker.vehicles.values()))
    conditions = parts.availability.conditions.values()
    yield Sample("vehicles_standing_by", sum(each.standing_by is not None for each in conditions))
    yield Sample("fleet_paused", parts.controls.paused)
    yield Sample("fleet_alarm", parts.controls.alarm)
    for device in parts.building.devices:
        yield Sample("device_usable", device.trouble is None, (("kind", device.kind), ("id", device.id)))


def alerts(parts: Parts, now: float) -> Iterator[Alert]:
    yield from parts.building.alerts()
    if parts.controls.rewound:
        yield Alert.of("store_rewound", parts.controls.rewound)
    for name, vehicle in parts.tracker.vehicles.items():
        wait, condition, level = (
            parts.traffic.wait(name),
            parts.availability.conditions[name],
            vehicle.state.battery,
        )
        if wait and wait.stuck:
            yield Alert.of("stuck", because("vehicle_stuck", name, wait.reason), name, *wait.blockers)
        trouble = condition.immobile or condition.overdue or vehicle.stray_load
        set_aside = name in parts.controls.out_of_service or name in parts.controls.paused_vehicles
        since = condition.standing_by
        set_aside |= since is not None and now < since + parts.specs.settings.confirm_seconds
        if set_aside or not parts.specs.admits(name) or (trouble and trouble.code == "hibernating"):
            trouble = None
        troubles = (trouble, *parts.setbacks.alerts(vehicle, now), parts.requests.alert(vehicle, now))
        # Some vehicles are left alone on purpose, but what is urgent on them still is.
        for each in dict.fromkeys(filter(None, troubles)):
            yield Alert.of("vehicle", each, name)
        if trouble is None and (
            level is not None and level < parts.specs.settings.charging.reserve and not vehicle.state.charging
        ):
            yield Alert.of("battery", because("battery_low", name, round(level)), name)


def activity_of(parts: Parts, vehicle: Vehicle) -> Activity:
    condition, work = parts.availability.conditions[vehicle.id], parts.plan.work[vehicle.id]
    if (condition.immobile and condition.standing_by is None) or not vehicle.claim:
        return "unavailable"
    if work.current and work.sets_off is None:
        if any(not load.stray for load in vehicle.loads):
            return "carrying"
        ahead = parts.calls.open[work.current].stops_ahead
        return "fetching" if any(stop.kind == "pick" for stop in ahead) else "moving"
    if vehicle.state.charging:
        return "charging"
    if len(parts.traffic.steps(vehicle.id)) > 1:
        return "moving"
    return "unavailable" if condition.unfit else "idle"


def _vehicle(parts: Parts, vehicle: Vehicle) -> VehicleView:
    name, state, traffic = vehicle.id, vehicle.state, parts.traffic
    steps = traffic.steps(name) if vehicle.claim else None
    base, horizon = steps.nodes_ahead(traffic.released(name)) if steps else ([], [])
    node, seen = (
        parts.specs.layout.nodes[steps[0].node] if steps else None,
        vehicle.located or vehicle.sighting or state,
    )
    x, y = seen.position or ((node.x, node.y) if node else (None, None))
    wait, activity = traffic.wait(name), activity_of(parts, vehicle)
    reason = why_waiting(parts, vehicle) if activity != "idle" else None
    reason = reason or parts.itinerary.why_posted(name)
    return VehicleView(
        id=name,
        type=vehicle.type,
        state=activity,
        node=node.id if node else None,
        x=x,
        y=y,
        theta=state.theta,
        map=node.map if node else seen.map,
        loaded=bool(state.loaded) or activity == "carrying",
        stray_load=vehicle.stray_load is not None,
        battery=state.battery,
        in_service=name not in parts.controls.out_of_service,
        paused=name in parts.controls.paused_vehicles,
        silent=vehicle.lost is not None,
        call=parts.plan.work[name].current,
        base=base,
        horizon=horizon,
        also=list(traffic.also(name)),
        outline=list(traffic.bearings.outline(name)),
        waits_for=list(wait.blockers) if wait else [],
        errors=[f"{each.level or 'FATAL'}: {each.text or each.type}" for each in state.faults],
        warnings=[Explained(**explained(each)) for each in parts.mismatches.warned[name].reasons],
        instant_actions=[
            SentAction(id=each.id, action=each.type, status=each.status)
            for each in parts.requests.recent[name].actions
        ],
        may_charge=parts.charging.may_charge(vehicle),
        capacity=parts.specs.model(vehicle.type).capacity,
        loads=[LoadView(id=each.id, call=each.call, stray=bool(each.stray)) for each in vehicle.loads],
        **explained(reason or parts.availability.conditions[name].unfit),
    )


def _door(door: DoorControl) -> DoorView:
    shown = {
        "id": door.id,
        "state": door.shake.state,
        "asked": bool(door.shake.wanted),
        "vehicles": door.users,
    }
    return DoorView.model_validate(shown | explained(door.trouble))


def _lift(lift: LiftControl) -> LiftView:
    shake = lift.shake
    return LiftView(
        id=lift.id,
        map=shake.map,
        open=shake.open_at is not None,
        asked=shake.wanted,
        vehicles=list(lift.users),
        **explained(lift.trouble),
    )


def _is_late(call: CallRecord, now: float) -> bool:
    """A job's trip is due when the schedule has it, which is no promise: it is the job that can be late."""
    if call.ended is not None or call.owner == "production":
        return False
    waits = call.picked is None and not call.begun and call.release < now
    return (waits and call.received < call.due < now) or (call.latest_drop or now) < now


def _call(call: CallRecord, now: float) -> CallView:
    return CallView(
        id=call.id,
        origin=call.origin,
        target=call.target,
        priority=call.priority,
        state=call.shown_state,
        vehicle=None if call.provisional else call.vehicle,
        received=call.received,
        latest_pickup=call.due,
        eta=call.eta,
        late=_is_late(call, now),
        **(_terms(call) if call.special else {}),
        **explained(call.reason),
    )


def _terms(call: CallRecord) -> Json:
    shown = call.stops if call.is_round or (call.grouped and call.ended is None) else []
    return {
        "stops": [
            StopView(place=each.place, group=each.group, action=each.kind, confirm=each.confirm)
            for each in shown
        ],
        "stops_done": call.stops_done,
        "unconfirmed": call.unconfirmed,
        "size": call.size,
        "latest_drop": call.latest_drop,
        "load": next(filter(None, (stop.load_id for stop in call.stops)), None),
        "only_vehicle": call.only_vehicle,
        "only_type": call.only_type,
        "after": list(call.after),
    }
