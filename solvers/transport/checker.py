"""Replays a transport plan in plain Python. It shares no code with the search."""

from schemas.errors import require
from schemas.transport import Plan, Problem


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's objectives. Raises `Violation` at the first rule that it breaks."""
    _each_call_once(problem, plan)
    row = {name: number for number, name in enumerate(problem.locations)}
    calls = {call.id: call for call in problem.calls}
    lateness = distance = 0.0
    for vehicle in problem.vehicles:
        at, now = vehicle.at, vehicle.available
        for name in plan.routes.get(vehicle.id, []):
            call = calls[name]
            empty = problem.distance[row[at]][row[call.origin]]
            loaded = problem.distance[row[call.origin]][row[call.target]]
            pickup = max(now + empty / problem.speed, call.release)
            lateness += max(0.0, pickup - call.latest_pickup) * call.priority**2
            distance += empty + loaded
            at, now = call.target, pickup + loaded / problem.speed
    return {"lateness": lateness, "distance": distance}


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
