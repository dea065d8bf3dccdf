"""Replays a transport plan in plain Python. It shares no code with the search."""

import math
from typing import NamedTuple

from schemas.errors import require
from schemas.transport import Action, Call, Plan, Problem, Vehicle

_TOLERANCE = 1e-6


class Step(NamedTuple):
    """A vehicle leaves `start` with some loads, arrives at `end`, and picks or drops there."""

    call: Call | None
    """None on the way back to the base."""
    action: Action | None
    start: str
    end: str
    loads: int
    leave: float
    arrive: float
    begin: float
    free: float
    distance: float

    @property
    def delay(self) -> float:
        if self.call is None:
            return 0.0
        latest = self.call.latest_pickup if self.action == "pick" else self.call.latest_drop
        return 0.0 if latest is None else max(0.0, self.begin - latest)


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's objectives. Raises `Violation` at the first rule that it breaks."""
    routes = timeline(problem, plan).values()
    steps = [step for route in routes for step in route]
    found = {
        "lateness": math.fsum(step.delay * step.call.priority**2 for step in steps if step.call),
        "distance": math.fsum(step.distance for step in steps),
    }
    if not problem.hard_windows:
        return found
    # Other programs state either the fleet, or a lateness that cannot be anything but 0.
    found |= {"vehicles": sum(map(bool, routes))}
    return {name: value for name, value in found.items() if name == "distance" or name in plan.objectives}


def timeline(problem: Problem, plan: Plan) -> dict[str, list[Step]]:
    """What each vehicle does, the idle ones included."""
    stops = _stops(plan)
    _each_call_once(problem, stops)
    row = {name: number for number, name in enumerate(problem.locations)}
    calls = {call.id: call for call in problem.calls}
    steps = {
        vehicle.id: _drive(
            problem, row, vehicle, [(calls[name], act) for name, act in stops.get(vehicle.id, [])]
        )
        for vehicle in problem.vehicles
    }
    for name in [*stops, *plan.routes] if plan.routes is not None else ():
        picks = [call for call, action in stops.get(name, []) if action == "pick"]
        require(
            picks == (plan.routes or {}).get(name, []), f"the route of {name!r} is not the order of its picks"
        )
    return steps


def _stops(plan: Plan) -> dict[str, list[tuple[str, Action]]]:
    routes = plan.routes or {}
    if plan.stops is None:
        both: tuple[Action, ...] = ("pick", "drop")
        return {name: [(call, each) for call in route for each in both] for name, route in routes.items()}
    return plan.stops


def _drive(
    problem: Problem, row: dict[str, int], vehicle: Vehicle, stops: list[tuple[Call, Action]]
) -> list[Step]:
    steps: list[Step] = []
    on_board: list[Call] = []
    at, now = vehicle.at, vehicle.available
    for call, action in stops:
        end, earliest, duration = (
            (call.origin, call.release, call.pick_time)
            if action == "pick"
            else (call.target, call.earliest_drop, call.drop_time)
        )
        distance = problem.distance[row[at]][row[end]]
        arrive = now + distance / problem.speed
        begin = arrive if earliest is None else max(arrive, earliest)
        step = Step(call, action, at, end, len(on_board), now, arrive, begin, begin + duration, distance)
        (_pick if action == "pick" else _drop)(vehicle, call, on_board)
        late = problem.hard_windows and step.delay > _TOLERANCE
        require(
            not late, f"the {action} of call {call.id!r} begins at {begin:.10g}, {step.delay:.6g} too late"
        )
        steps.append(step)
        at, now = end, step.free
    for call in on_board:
        require(False, f"call {call.id!r} stays on board of {vehicle.id!r}")
    if steps and vehicle.base is not None:
        distance = problem.distance[row[at]][row[vehicle.base]]
        back = now + distance / problem.speed
        steps.append(Step(None, None, at, vehicle.base, 0, now, back, back, back, distance))
    if steps and vehicle.until is not None:
        done, until = steps[-1].free, vehicle.until
        require(
            done <= until + _TOLERANCE,
            f"vehicle {vehicle.id!r} is done at {done:.10g}, after its {until:.10g}",
        )
    return steps


def _pick(vehicle: Vehicle, call: Call, on_board: list[Call]) -> None:
    require(
        call.vehicle in (None, vehicle.id),
        f"call {call.id!r} is for {call.vehicle!r}, not for {vehicle.id!r}",
    )
    on_board.append(call)
    room = math.fsum(each.size for each in on_board)
    require(
        room <= vehicle.capacity + _TOLERANCE,
        f"call {call.id!r} overloads {vehicle.id!r}: {room:g} on board, room for {vehicle.capacity:g}",
    )


def _drop(vehicle: Vehicle, call: Call, on_board: list[Call]) -> None:
    require(call in on_board, f"vehicle {vehicle.id!r} drops call {call.id!r}, which is not on board")
    require(
        not vehicle.lifo or on_board[-1] is call,
        f"vehicle {vehicle.id!r} drops call {call.id!r} while {on_board[-1].id!r} is in its way",
    )
    on_board.remove(call)


def _each_call_once(problem: Problem, stops: dict[str, list[tuple[str, Action]]]) -> None:
    vehicles, calls = {each.id for each in problem.vehicles}, {each.id for each in problem.calls}
    server: dict[str, str] = {}
    for vehicle, route in stops.items():
        require(vehicle in vehicles, f"there is no vehicle {vehicle!r}")
        for name, action in route:
            require(name in calls, f"vehicle {vehicle!r} serves {name!r}, which is not a call")
            if action == "pick":
                twice = f"call {name!r} is served twice, by {server.get(name)!r} and {vehicle!r}"
                require(name not in server, twice)
                server[name] = vehicle
    for call in problem.calls:
        require(call.id in server, f"call {call.id!r} is not served")
