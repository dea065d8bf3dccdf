"""The fleet and its open calls as the transport solver sees them."""

import math
from itertools import chain

import numpy as np

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.state import DEFAULT_TYPE, Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Outlook, Vehicle
from solvers.transport.live import Situation

LOOK_AHEAD = 900.0
"""A call that is released later is not planned yet, so that no other waits behind it for long."""


def why_held(fleet: Fleet, call: CallRecord) -> str | None:
    carried = call.state == "carrying"
    for station in fleet.switches.closed_stations:
        if station == call.heading or (station == call.lies_at and not carried):
            return f"station {station} is closed"
    return None if carried else call.held


def outlook(fleet: Fleet, travel: Travel, vehicle: Vehicle, now: float) -> Outlook | None:
    """None while it cannot finish its call in hand."""
    steps, end = fleet.traffic.steps(vehicle.id), fleet.base_end(vehicle)
    overdue = steps[1].leave if len(steps) > 2 else None
    if vehicle.call is None:
        return Outlook(end.node, end.arrive, overdue or end.arrive)
    dwell = fleet.handling(vehicle.type)
    if step := steps.stop(f"drop:{vehicle.call}"):
        return Outlook(step.node, step.arrive + dwell, overdue or step.arrive + dwell)
    heading = fleet.calls.open[vehicle.call].heading
    seconds = travel.to_nodes(vehicle, fleet.layout.stations[heading].drop_nodes, loaded=True)[0]
    node = travel.drop_node(fleet.body(vehicle.type, vehicle.factsheet), heading)
    return Outlook(node, max(now, end.arrive) + seconds + dwell, now) if seconds < math.inf else None


def free_at(fleet: Fleet, travel: Travel, vehicle: Vehicle, now: float) -> tuple[str, float]:
    """Where and in how many seconds it has done what cannot be taken back."""
    found = vehicle.outlook or outlook(fleet, travel, vehicle, now)
    return (found.node, max(0.0, found.time - min(now, found.overdue))) if found else ("", math.inf)


def describe(fleet: Fleet, travel: Travel, now: float) -> Situation:
    """Places are the layout's nodes, so that nothing has to be copied for a new call."""
    vehicles, starts = _fit_vehicles(fleet, travel, now)
    in_hand = {vehicle.call for vehicle in fleet.vehicles.values()}
    calls = [
        call
        for call in fleet.calls.open.values()
        if call.id not in in_hand and call.release <= now + LOOK_AHEAD and not why_held(fleet, call)
    ]
    own = [fleet.body(each.type, each.factsheet) for each in vehicles]
    distinct = {id(body): body for body in own}
    bodies = tuple(sorted(set(distinct.values()), key=repr)) or (fleet.body(DEFAULT_TYPE),)
    kinds = {key: bodies.index(body) for key, body in distinct.items()}
    trips = [(call.lies_at, call.heading) for call in calls]
    empty, origins = travel.approaches(bodies, [origin for origin, _ in trips])
    loaded = np.empty((2, len(bodies), len(calls)))
    for kind, body in enumerate(bodies):
        legs = chain.from_iterable(travel.loaded(body, trips))
        loaded[:, kind] = np.fromiter(legs, np.float64, 2 * len(trips)).reshape(-1, 2).T
        loaded[0, kind] += 2 * fleet.handling(body.type)
        too_far = [place for place, call in enumerate(calls) if body.type in call.too_far_for]
        loaded[0, kind, too_far] = math.inf
    # Where a station has a node for each type of vehicle, that of the quickest kind stands for all.
    carriers = zip(loaded[0].argmin(axis=0).tolist(), trips, strict=True)
    targets = [fleet.node_number[travel.drop_node(bodies[kind], target)] for kind, (_, target) in carriers]

    numbers = {vehicle.id: number for number, vehicle in enumerate(vehicles)}
    prices, patience = fleet.prices, fleet.settings.patience_seconds
    due = np.array([call.due for call in calls], np.float64) - now
    # Linear lateness alone would let a remote call wait for ever under overload.
    ageing = np.maximum(1.0, -due / patience)
    # Under a backlog, empty driving also delays the calls that have not come yet.
    backlog = np.count_nonzero(due < 0) / max(1, len(vehicles))
    return Situation(
        vehicles=tuple(numbers),
        calls=tuple(call.id for call in calls),
        empty_time=empty[0],
        empty_distance=empty[1],
        loaded_time=loaded[0],
        loaded_distance=loaded[1],
        kind=np.array([kinds[id(body)] for body in own], np.int64),
        start=np.array([fleet.node_number[node] for node, _ in starts], np.int64),
        available=np.array([seconds for _, seconds in starts], np.float64),
        origin=np.array(origins, np.int64),
        target=np.array(targets, np.int64),
        release=np.array([call.release for call in calls], np.float64) - now,
        due=due,
        weight=np.array([call.priority for call in calls], np.float64) ** 2 * ageing,
        holder=np.array([numbers.get(call.vehicle or "", -1) for call in calls], np.int64),
        switch_price=np.full(len(calls), prices.reassignment),
        lateness_price=prices.lateness,
        distance_price=prices.distance * (1 + backlog),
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
