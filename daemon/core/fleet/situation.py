"""The fleet and its open calls as the transport solver sees them."""

import math

import numpy as np

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.model import Body
from solvers.transport.live import Situation


def why_held(fleet: Fleet, call: CallRecord) -> str | None:
    carried = call.state == "carrying"
    for station in fleet.switches.closed_stations:
        if station == call.heading or (station == call.lies_at and not carried):
            return f"station {station} is closed"
    return None if carried else call.held


def free_at(fleet: Fleet, travel: Travel, vehicle: Vehicle, now: float) -> tuple[str, float]:
    """Where and in how many seconds it has done what cannot be taken back."""
    steps, end = fleet.traffic.steps(vehicle.id), fleet.base_end(vehicle)
    # A vehicle that is overdue at its next step is as much behind on all that follow.
    clock = min(now, steps[1].leave) if len(steps) > 1 else now
    if vehicle.call is None:
        return end.node, max(0.0, end.arrive - clock)
    dwell, drop = fleet.handling(vehicle.type), f"drop:{vehicle.call}"
    if step := steps.stop(drop):
        return step.node, max(0.0, step.arrive + dwell - clock)
    heading = fleet.calls.open[vehicle.call].heading
    seconds = travel.to_nodes(vehicle, fleet.layout.stations[heading].drop_nodes, loaded=True)[0]
    node = travel.drop_node(fleet.body(vehicle.type, vehicle.factsheet), heading)
    return node, max(0.0, end.arrive - clock) + seconds + dwell


def describe(fleet: Fleet, travel: Travel, now: float) -> Situation:
    vehicles, starts = _fit_vehicles(fleet, travel, now)
    in_hand = {vehicle.call for vehicle in fleet.vehicles.values()}
    calls = [
        call for call in fleet.calls.open.values() if call.id not in in_hand and not why_held(fleet, call)
    ]
    bodies: dict[Body, int] = {}
    kinds = [bodies.setdefault(fleet.body(each.type, each.factsheet), len(bodies)) for each in vehicles]
    trips = [(call.lies_at, call.heading) for call in calls]
    stations = {
        name: number for number, name in enumerate(dict.fromkeys(end for trip in trips for end in trip))
    }

    empty = np.empty((2, len(bodies), len(stations) + len(vehicles), len(stations)))
    loaded = np.empty((2, len(bodies), len(calls)))
    for body, kind in bodies.items():
        places = [travel.drop_node(body, station) for station in stations] + [node for node, _ in starts]
        empty[:, kind] = travel.approaches(body, [fleet.node_number[node] for node in places], list(stations))
        loaded[:, kind] = np.array(travel.loaded(body, trips)).reshape(-1, 2).T
        loaded[0, kind] += 2 * fleet.handling(body.type)
        loaded[0, kind, [place for place, call in enumerate(calls) if body.type in call.too_far_for]] = (
            math.inf
        )

    numbers = {vehicle.id: number for number, vehicle in enumerate(vehicles)}
    prices, patience = fleet.prices, fleet.settings.patience_seconds
    due = np.array([call.due for call in calls], np.float64) - now
    # Linear lateness alone would let a remote call wait for ever under overload.
    ageing = np.maximum(1.0, -due / patience)
    return Situation(
        vehicles=tuple(numbers),
        calls=tuple(call.id for call in calls),
        empty_time=empty[0],
        empty_distance=empty[1],
        loaded_time=loaded[0],
        loaded_distance=loaded[1],
        kind=np.array(kinds, np.int64),
        start=np.arange(len(stations), len(stations) + len(vehicles)),
        available=np.array([seconds for _, seconds in starts], np.float64),
        origin=np.array([stations[origin] for origin, _ in trips], np.int64),
        target=np.array([stations[target] for _, target in trips], np.int64),
        release=np.array([call.release for call in calls], np.float64) - now,
        due=due,
        weight=np.array([call.priority for call in calls], np.float64) ** 2 * ageing,
        holder=np.array([numbers.get(call.vehicle or "", -1) for call in calls], np.int64),
        switch_price=np.full(len(calls), prices.reassignment),
        lateness_price=prices.lateness,
        distance_price=prices.distance,
    )


def _fit_vehicles(fleet: Fleet, travel: Travel, now: float) -> tuple[list[Vehicle], list[tuple[str, float]]]:
    vehicles, starts = [], []
    for vehicle in fleet.vehicles.values():
        if vehicle.unfit or not vehicle.placed:
            continue
        start = free_at(fleet, travel, vehicle, now)
        if start[1] < math.inf and not (vehicle.call and why_held(fleet, fleet.calls.open[vehicle.call])):
            vehicles.append(vehicle)
            starts.append(start)
    return vehicles, starts
