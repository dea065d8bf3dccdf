"""Replays a job-shop plan. It shares no code with the search."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from schemas.errors import require
from schemas.jobshop import Job, Network, Plan, Problem, Visit

_SLACK = 1e-6


class Run(NamedTuple):
    """A trip with its two ends."""

    pickup: float
    arrive: float
    origin: str
    target: str
    job: str


class Work(NamedTuple):
    """An operation with its end."""

    start: float
    end: float
    job: str


@dataclass
class Timeline:
    """What each machine and each vehicle does, in order of time, and when each job ends."""

    machines: dict[str, list[Work]] = field(default_factory=lambda: defaultdict(list))
    vehicles: dict[int, list[Run]] = field(default_factory=lambda: defaultdict(list))
    finish: dict[str, float] = field(default_factory=dict)


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's objectives. Raises `Violation` with the first rule that it breaks."""
    seen = timeline(problem, plan)
    _check_machines(problem, seen)
    _check_vehicles(problem, seen)
    if problem.network:
        _check_paths(problem, problem.network, plan.paths or [], seen)
    objectives = {"makespan": max(seen.finish.values(), default=0.0)}
    delays = [
        job.weight * max(0.0, seen.finish[job.id] - job.deadline)
        for job in problem.jobs
        if job.deadline is not None
    ]
    return objectives | ({"lateness": sum(delays)} if delays else {})


def timeline(problem: Problem, plan: Plan) -> Timeline:
    """Follows every job through the plan."""
    reader = _Reader(problem, plan)
    for job in problem.jobs:
        reader.follow(job)
    for name, index in reader.operations:
        require(False, f"{name} has no operation {index} left to do")
    for name, index in reader.trips:
        require(False, f"{name} needs no trip {index}")
    for work in reader.seen.machines.values():
        work.sort()
    for number, runs in reader.runs.items():
        reader.seen.vehicles[number] = [run for *_, run in sorted(runs)]
    return reader.seen


class _Reader:
    """Takes operations and trips out of the plan as the jobs need them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.seen = Timeline()
        self.operations = {(each.job, each.index): each for each in plan.operations}
        self.trips = {(each.job, each.index): (rank, each) for rank, each in enumerate(plan.trips)}
        # Trips that take no time are driven in the order of the plan.
        self.runs: dict[int, list[tuple[float, float, int, Run]]] = defaultdict(list)
        require(len(self.operations) == len(plan.operations), "an operation is listed twice")
        require(len(self.trips) == len(plan.trips), "a trip is listed twice")

    def follow(self, job: Job) -> None:
        at, ready = job.at or self.problem.depot, job.release
        for index, options in enumerate(job.operations[job.done :], job.done):
            name = f"{job.id} operation {index}"
            require((job.id, index) in self.operations, f"{name} is missing")
            operation = self.operations.pop((job.id, index))
            machine, start = operation.machine, operation.start
            require(machine in options, f"{name} cannot run on {machine}")
            ready = self._carry(job, index, at, machine, ready)
            require(start >= ready - _SLACK, f"{name} starts at {start:g}, but the job is ready at {ready:g}")
            at, ready = machine, start + options[machine]
            self.seen.machines[machine].append(Work(start, ready, job.id))
        if self.problem.return_to_depot:
            ready = self._carry(job, len(job.operations), at, self.problem.destination, ready)
        self.seen.finish[job.id] = ready

    def _carry(self, job: Job, index: int, origin: str, target: str, ready: float) -> float:
        if origin == target:
            self.trips.pop((job.id, index), None)  # Some solvers list a trip for a job that stays.
            return ready
        require((job.id, index) in self.trips, f"{job.id} has no trip {index}, from {origin} to {target}")
        rank, trip = self.trips.pop((job.id, index))
        require(0 <= trip.vehicle < self.problem.vehicles, f"there is no vehicle {trip.vehicle}")
        require(
            trip.pickup >= ready - _SLACK, f"{job.id} is picked up at {trip.pickup:g}, before it is ready"
        )
        run = Run(trip.pickup, trip.arrive, origin, target, job.id)
        self.runs[trip.vehicle].append((trip.pickup, trip.arrive, rank, run))
        return trip.arrive


def _check_machines(problem: Problem, seen: Timeline) -> None:
    for machine, work in seen.machines.items():
        if state := problem.machines.get(machine):
            require(not state.down, f"{machine} is down")
            require(work[0].start >= state.available - _SLACK, f"{machine} is busy until {state.available:g}")
        for first, second in pairwise(work):
            clash = f"{machine} runs {first.job} and {second.job} at once, at {second.start:g}"
            require(first.end <= second.start + _SLACK, clash)


def _check_vehicles(problem: Problem, seen: Timeline) -> None:
    rows = zip(problem.locations, problem.travel(), strict=True)
    travel = {origin: dict(zip(problem.locations, row, strict=True)) for origin, row in rows}
    starts = problem.starts
    for number, runs in seen.vehicles.items():
        require(not starts[number].down, f"vehicle {number} is down")
        at, free = starts[number].at or problem.depot, starts[number].available
        for run in runs:
            for place, time, earliest in (
                (run.origin, run.pickup, free + travel[at][run.origin]),
                (run.target, run.arrive, run.pickup + travel[run.origin][run.target] + 2 * problem.handling),
            ):
                require(time >= earliest - _SLACK, f"vehicle {number} cannot reach {place} by {time:g}")
            at, free = run.target, run.arrive


def _check_paths(problem: Problem, network: Network, paths: list[list[Visit]], seen: Timeline) -> None:
    require(len(paths) == problem.vehicles and all(paths), "each vehicle needs a path")
    node, handling = network.stations, problem.handling
    lanes = {frozenset((edge.origin, edge.target)): edge.time for edge in network.edges}
    for number, (path, start) in enumerate(zip(paths, problem.starts, strict=True)):
        home = node[start.at or problem.depot]
        require(path[0][0] == home, f"vehicle {number}'s path does not start on {home}")
        may_leave = not start.down and path[0][2] >= start.available - _SLACK
        require(len(path) == 1 or may_leave, f"vehicle {number} moves while it is busy or down")
        for (origin, reached, leave), (target, arrive, _) in pairwise(path):
            require(leave >= reached - _SLACK, f"vehicle {number} leaves {origin} before it arrives")
            in_time = arrive >= leave + lanes.get(frozenset((origin, target)), math.inf) - _SLACK
            require(in_time, f"vehicle {number} cannot go from {origin} to {target} by {arrive:g}")
        stays = _stays(path)
        for run in seen.vehicles.get(number, []):
            for place, begin in ((run.origin, run.pickup), (run.target, run.arrive - handling)):
                there = any(a - _SLACK <= begin <= b - handling + _SLACK for a, b in stays[node[place]])
                require(there, f"vehicle {number} does not stand at {place} at {begin:g}, for {run.job}")
    _check_nodes(paths, {node[problem.depot], node[problem.destination]})
    _check_lanes(paths)


def _stays(path: list[Visit]) -> dict[str, list[tuple[float, float]]]:
    """When the vehicle stands on each node: on the first from the start, on the last for good."""
    stays = defaultdict(list)
    for place, (node, arrive, leave) in enumerate(path):
        stays[node].append((arrive if place else 0.0, leave if place < len(path) - 1 else math.inf))
    return stays


def _check_nodes(paths: list[list[Visit]], shared: set[str]) -> None:
    users: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
    for number, path in enumerate(paths):
        for node, spans in _stays(path).items():
            if node not in shared:
                users[node] += [(*span, number) for span in spans]
    for node, stays in users.items():
        for (_, leave, first), (arrive, _, second) in pairwise(sorted(stays)):
            require(arrive > leave + _SLACK, f"vehicles {first} and {second} share {node} at {arrive:g}")


def _check_lanes(paths: list[list[Visit]]) -> None:
    crossings = defaultdict(list)
    for path in paths:
        for (origin, _, leave), (target, arrive, _) in pairwise(path):
            crossings[min(origin, target), max(origin, target)].append((leave, arrive, origin))
    for (one, other), uses in crossings.items():
        for (_, out, first_end), (enter, later_out, second_end) in pairwise(sorted(uses)):
            where = f"between {one} and {other} at {enter:g}"
            if first_end == second_end:
                require(later_out >= out, f"a vehicle overtakes another {where}")
            else:
                require(enter >= out - _SLACK, f"vehicles meet head-on {where}")
