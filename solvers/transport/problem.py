"""A problem file as a situation, and routes as the plan of a result file."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from schemas.transport import Action, Plan, Problem
from solvers.kernel import Floats
from solvers.transport.model import Cost, Laden, Routes, Situation, Terms


def situation_of(problem: Problem, lateness_price: float = 1.0, distance_price: float = 1.0) -> Situation:
    """A problem file is the case of one kind of vehicle, and of calls that nobody has been told of."""
    index = {name: number for number, name in enumerate(problem.locations)}
    distance = np.array(problem.distance, dtype=np.float64).reshape(1, len(index), len(index))
    # One table in place of two equal ones halves what the search has to keep in the cache.
    time = distance if problem.speed == 1 else distance / problem.speed
    calls, vehicles = problem.calls, problem.vehicles
    origin = np.array([index[call.origin] for call in calls], dtype=np.int64)
    target = np.array([index[call.target] for call in calls], dtype=np.int64)
    terms = _terms(problem, index, distance[0])
    allowed = None
    if any(call.vehicle for call in calls):
        allowed = np.array([[call.vehicle in (None, vehicle.id) for call in calls] for vehicle in vehicles])
    situation = Situation(
        vehicles=tuple(vehicle.id for vehicle in vehicles),
        calls=tuple(call.id for call in calls),
        empty_time=time,
        empty_distance=distance,
        loaded_time=time[:, origin, target] + terms.pick_time + terms.drop_time,
        loaded_distance=distance[:, origin, target],
        kind=np.zeros(len(vehicles), dtype=np.int64),
        start=np.array([index[vehicle.at] for vehicle in vehicles], dtype=np.int64),
        available=_floats(vehicle.available for vehicle in vehicles),
        origin=origin,
        target=target,
        release=_floats(call.release for call in calls),
        due=_floats(call.latest_pickup for call in calls),
        weight=_floats(call.priority**2 for call in calls),
        holder=np.full(len(calls), -1, dtype=np.int64),
        switch_price=np.zeros(len(calls)),
        lateness_price=lateness_price,
        distance_price=distance_price,
        size=_floats(call.size for call in calls),
        capacity=_floats(vehicle.capacity for vehicle in vehicles),
        lifo=np.array([vehicle.lifo for vehicle in vehicles], dtype=np.bool_),
        drop_due=_floats(call.latest_drop for call in calls) + terms.drop_time,
        allowed=allowed,
        laden=Laden(time, distance, origin, target, np.zeros(1)),
    )
    single_loads = not (situation.interleaves or terms.hard)
    if single_loads and (terms.base < 0).all() and (terms.drop_release == -math.inf).all():
        return replace(situation, laden=None)
    return replace(situation, terms=terms)


def _terms(problem: Problem, index: dict[str, int], distance: Floats) -> Terms:
    calls, vehicles = problem.calls, problem.vehicles
    return Terms(
        pick_time=_floats(call.pick_time for call in calls),
        drop_time=_floats(call.drop_time for call in calls),
        drop_release=_floats((call.earliest_drop for call in calls), -math.inf),
        base=np.array([index[each.base] if each.base else -1 for each in vehicles], dtype=np.int64),
        until=_floats(vehicle.until for vehicle in vehicles),
        hard=problem.hard_windows,
        two_way=bool((distance == distance.T).all()),
    )


def _floats(values: Iterable[float | None], unset: float = math.inf) -> Floats:
    return np.array([unset if value is None else value for value in values], dtype=np.float64)


def plan_of(situation: Situation, routes: Routes, cost: Cost) -> Plan:
    objectives = {"lateness": round(cost.lateness, 9), "distance": round(cost.distance, 9)}
    if situation.terms and situation.terms.hard:
        objectives = {"vehicles": float(sum(map(bool, routes.values()))), **objectives}
    if not situation.terms:
        return Plan.model_construct(objectives=objectives, routes=routes)
    return Plan.model_construct(
        objectives=objectives,
        routes={vehicle: list(dict.fromkeys(route)) for vehicle, route in routes.items()},
        stops={vehicle: _stops(route) for vehicle, route in routes.items()},
    )


def _stops(route: list[str]) -> list[tuple[str, Action]]:
    last = {call: position for position, call in enumerate(route)}
    stops: list[tuple[str, Action]] = []
    picked = set()
    for position, call in enumerate(route):
        if call not in picked:
            picked.add(call)
            stops.append((call, "pick"))
        if position == last[call]:
            stops.append((call, "drop"))
    return stops


def tiny_problem(capacity: int = 1, hard_windows: bool = False) -> Problem:
    """Just enough to make every kernel run."""
    calls = [{"id": name, "from": "a", "to": "b", "latest_pickup": 2 * hard_windows} for name in "123"]
    vehicles = [{"id": name, "at": name, "capacity": capacity} for name in "ab"]
    floor = {"locations": ["a", "b"], "distance": [[0, 1], [1, 0]], "speed": 1, "hard_windows": hard_windows}
    return Problem.model_validate({**floor, "vehicles": vehicles, "calls": calls})
