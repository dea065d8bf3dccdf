"""Replays a transport plan in plain Python. It shares no code with the search."""

import math
from typing import NamedTuple

from schemas.errors import require
from schemas.transport import Call, Plan, Problem


class Service(NamedTuple):
    """A vehicle leaves `start` empty, arrives at the call's origin, picks up, and drops at its target."""

    call: Call
    start: str
    leave: float
    arrive: float
    pickup: float
    drop: float
    distance: float

    @property
    def delay(self) -> float:
        return max(0.0, self.pickup - self.call.latest_pickup)


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's objectives. Raises `Violation` at the first rule that it breaks."""
    services = [service for route in timeline(problem, plan).values() for service in route]
    return {
        "lateness": math.fsum(service.delay * service.call.priority**2 for service in services),
        "distance": math.fsum(service.distance for service in services),
    }


def timeline(problem: Problem, plan: Plan) -> dict[str, list[Service]]:
    """What each vehicle does, the idle ones included."""
    _each_call_once(problem, plan)
    row = {name: number for number, name in enumerate(problem.locations)}
    calls = {call.id: call for call in problem.calls}
    services: dict[str, list[Service]] = {vehicle.id: [] for vehicle in problem.vehicles}
    for vehicle in problem.vehicles:
        at, now = vehicle.at, vehicle.available
        for name in plan.routes.get(vehicle.id, []):
            call = calls[name]
            empty = problem.distance[row[at]][row[call.origin]]
            loaded = problem.distance[row[call.origin]][row[call.target]]
            arrive = now + empty / problem.speed
            pickup = max(arrive, call.release)
            drop = pickup + loaded / problem.speed
            services[vehicle.id].append(Service(call, at, now, arrive, pickup, drop, empty + loaded))
            at, now = call.target, drop
    return services


def _each_call_once(problem: Problem, plan: Plan) -> None:
    vehicles, calls = {each.id for each in problem.vehicles}, {each.id for each in problem.calls}
    server: dict[str, str] = {}
    for vehicle, route in plan.routes.items():
        require(vehicle in vehicles, f"there is no vehicle {vehicle!r}")
        for name in route:
            require(name in calls, f"vehicle {vehicle!r} serves {name!r}, which is not a call")
            require(
                name not in server, f"call {name!r} is served twice, by {server.get(name)!r} and {vehicle!r}"
            )
            server[name] = vehicle
    for call in problem.calls:
        require(call.id in server, f"call {call.id!r} is not served")
