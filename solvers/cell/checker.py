"""Replays a cell plan from the problem alone. Shares no code with the search."""

from collections import Counter, defaultdict

from schemas.cell import Plan, Problem
from schemas.errors import require

_SLACK = 1e-6

_Times = dict[str, list[float]]


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's true objectives. Raises `Violation` at the first rule that it breaks."""
    _check_allocation(problem, plan)
    require(
        len(plan.routes) <= problem.max_vehicles,
        f"the plan uses {len(plan.routes)} vehicles, but at most {problem.max_vehicles} are allowed",
    )
    arrivals, removals, makespan = _drive(problem, plan)
    times = {each.id: each.time for each in problem.part_types}
    made: Counter[str] = Counter()
    for machine in problem.machines:
        part = plan.allocation[machine]
        _check_machine(machine, times[part], arrivals[machine], removals[machine])
        made[part] += len(arrivals[machine])
    for each in problem.part_types:
        require(
            made[each.id] == each.count,
            f"{made[each.id]} parts of type {each.id} are made, but {each.count} are ordered",
        )
    return {"makespan": makespan, "vehicles": len(plan.routes)}


def _check_allocation(problem: Problem, plan: Plan) -> None:
    types, machines = {each.id for each in problem.part_types}, set(problem.machines)
    for machine, part in plan.allocation.items():
        require(machine in machines, f"the allocation names {machine}, which is not a machine")
        require(part in types, f"{machine} is allocated {part}, which is not a part type")
    for group in problem.machine_groups:
        for machine in group:
            require(machine in plan.allocation, f"{machine} is allocated no part type")
            require(
                plan.allocation[machine] == plan.allocation[group[0]],
                f"{group[0]} and {machine} are one group, but make different part types",
            )


def _drive(problem: Problem, plan: Plan) -> tuple[_Times, _Times, float]:
    """When parts reach each machine, when they are taken from it, and when the last vehicle is done."""
    index = {name: place for place, name in enumerate(problem.locations)}
    arrivals: _Times = defaultdict(list)
    removals: _Times = defaultdict(list)
    makespan = 0.0
    for vehicle, route in enumerate(plan.routes):
        at, free = problem.load, 0.0
        for move in route:
            require(
                move.machine in plan.allocation,
                f"vehicle {vehicle} serves {move.machine}, which is not a machine",
            )
            loading = move.action == "load"
            origin, target = (problem.load, move.machine) if loading else (move.machine, problem.unload)
            earliest = free + problem.travel_time[index[at]][index[origin]]
            require(
                move.pickup >= earliest - _SLACK,
                f"vehicle {vehicle} picks up at {origin} at {move.pickup:.10g}, "
                f"but cannot be there before {earliest:.10g}",
            )
            at, free = target, move.pickup + problem.travel_time[index[origin]][index[target]]
            if loading:
                arrivals[move.machine].append(free)
            else:
                removals[move.machine].append(move.pickup)
        makespan = max(makespan, free)
    return arrivals, removals, makespan


def _check_machine(machine: str, time: float, arrivals: list[float], removals: list[float]) -> None:
    require(
        len(arrivals) == len(removals),
        f"{machine} is loaded {len(arrivals)} times, but unloaded {len(removals)} times",
    )
    done = 0.0
    for arrival, removal in zip(sorted(arrivals), sorted(removals), strict=True):
        done = max(done, arrival) + time
        require(
            removal >= done - _SLACK,
            f"a part is taken from {machine} at {removal:.10g}, but is not done before {done:.10g}",
        )
