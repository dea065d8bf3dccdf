"""Replays a job-shop plan. It shares no code with the search."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from schemas.errors import require
from schemas.jobshop import Job, Machine, Network, Operation, Plan, Problem, Visit

_SLACK = 1e-6
_ALWAYS_OPEN = Machine()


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
    family: str


@dataclass
class Timeline:
    """What each machine and each vehicle does, in order of time, and when each job ends."""

    machines: dict[str, list[Work]] = field(default_factory=lambda: defaultdict(list))
    vehicles: dict[int, list[Run]] = field(default_factory=lambda: defaultdict(list))
    finish: dict[str, float] = field(default_factory=dict)
    begin: dict[str, float] = field(default_factory=dict)
    """When each job is first moved or worked on."""
    waits: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    """By machine: from when to when each part takes a place of its room."""


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's objectives. Raises `Violation` with the first rule that it breaks."""
    seen = timeline(problem, plan)
    _check_machines(problem, seen)
    _check_room(problem, seen)
    _check_waits(problem, seen)
    _check_vehicles(problem, seen)
    if problem.network:
        _check_paths(problem, problem.network, plan.paths or [], seen)
    objectives = {"makespan": max(seen.finish.values(), default=0.0)}
    delays = [
        job.weight * max(0.0, seen.finish[job.id] - job.deadline)
        for job in problem.jobs
        if job.deadline is not None
    ]
    if delays:
        objectives["lateness"] = sum(delays)
    # Where `flow` is only the default, a plan that minimised the makespan need not state it.
    if "flow" in plan.objectives or problem.objective == "flow":
        objectives["flow"] = sum(job.weight * (seen.finish[job.id] - job.release) for job in problem.jobs)
    return objectives


def timeline(problem: Problem, plan: Plan) -> Timeline:
    """Follows every job through the plan."""
    reader = _Reader(problem, plan)
    for job in problem.jobs:
        reader.follow(job)
    for name, index in reader.operations:
        require(False, f"{name} has no operation {index} left to do")
    for name, index in reader.trips:
        require(False, f"{name} needs no trip {index}")
    # Operations that take no time are done in the order of the plan.
    for machine, works in reader.works.items():
        reader.seen.machines[machine] = [work for *_, work in sorted(works)]
    for number, runs in reader.runs.items():
        reader.seen.vehicles[number] = [run for *_, run in sorted(runs)]
    return reader.seen


class _Reader:
    """Takes operations and trips out of the plan as the jobs need them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.seen = Timeline()
        self.operations = {(each.job, each.index): (rank, each) for rank, each in enumerate(plan.operations)}
        self.works: dict[str, list[tuple[float, float, int, Work]]] = defaultdict(list)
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
            rank, operation = self.operations.pop((job.id, index))
            machine, start = operation.machine, operation.start
            require(machine in options, f"{name} cannot run on {machine}")
            pin = job.pinned.get(index, machine)
            require(machine == pin, f"{name} is pinned to {pin}, but runs on {machine}")
            trip = self.trips.get((job.id, index)) if at != machine else None
            ready = self._carry(job, index, at, machine, ready)
            require(start >= ready - _SLACK, f"{name} starts at {start:g}, but the job is ready at {ready:g}")
            taken_in = start if operation.aborted is None else self._aborted(operation, ready, name)
            self.seen.begin.setdefault(job.id, taken_in)
            if trip or (index == job.done and self.problem.waits_at(job)):
                self.seen.waits[machine].append((trip[1].pickup if trip else -math.inf, taken_in))
            at, ready = machine, self._work(job, operation, name)
            self.works[machine].append((start, ready, rank, Work(start, ready, job.id, job.family_of(index))))
        if self.problem.return_to_depot:
            ready = self._carry(job, len(job.operations), at, self.problem.destination, ready)
        self.seen.finish[job.id] = ready

    def _aborted(self, operation: Operation, ready: float, name: str) -> float:
        began, machine = operation.aborted or 0.0, self.problem.machines.get(operation.machine, _ALWAYS_OPEN)
        broke = any(ready - _SLACK <= began <= down <= operation.start for down, _ in machine.breakdowns)
        require(broke, f"no breakdown ends an attempt at {name} from {began:g}")
        return began

    def _work(self, job: Job, operation: Operation, name: str) -> float:
        """Returns the end."""
        start, time = operation.start, job.operations[operation.index][operation.machine]
        machine = self.problem.machines.get(operation.machine, _ALWAYS_OPEN)
        end = after_open_time(machine, start, time)
        for closes, opens in machine.closed + machine.breakdowns:
            shut = f"{operation.machine} is closed from {closes:g} to {opens:g}"
            require(not closes + _SLACK < start < opens - _SLACK, f"{name} starts at {start:g}, but {shut}")
            pauses = start < opens - _SLACK and end > closes + _SLACK
            require(not pauses or job.resumes_on(machine), f"{name} may not pause, and {shut}")
        stated = end if operation.end is None else operation.end
        require(math.isclose(stated, end, abs_tol=1e-3), f"{name} ends at {end:g}, not at {stated:g}")
        return end

    def _carry(self, job: Job, index: int, origin: str, target: str, ready: float) -> float:
        if not self.problem.vehicles:
            return ready
        if origin == target:
            self.trips.pop((job.id, index), None)  # Some solvers list a trip for a job that stays.
            return ready
        require((job.id, index) in self.trips, f"{job.id} has no trip {index}, from {origin} to {target}")
        rank, trip = self.trips.pop((job.id, index))
        require(0 <= trip.vehicle < self.problem.vehicles, f"there is no vehicle {trip.vehicle}")
        require(
            trip.pickup >= ready - _SLACK, f"{job.id} is picked up at {trip.pickup:g}, before it is ready"
        )
        self.seen.begin.setdefault(job.id, trip.pickup)
        run = Run(trip.pickup, trip.arrive, origin, target, job.id)
        self.runs[trip.vehicle].append((trip.pickup, trip.arrive, rank, run))
        return trip.arrive


def after_open_time(machine: Machine, start: float, time: float) -> float:
    """When the machine has been open for `time` since `start`."""
    for closes, opens in sorted(machine.closed + machine.breakdowns):
        if opens > start and start + time > closes + _SLACK / 10:
            start, time = opens, time - max(0.0, closes - start)
    return start + time


def _check_machines(problem: Problem, seen: Timeline) -> None:
    for name, works in seen.machines.items():
        machine = problem.machines.get(name, _ALWAYS_OPEN)
        require(not machine.down, f"{name} is down")
        require(works[0].start >= machine.available - _SLACK, f"{name} is busy until {machine.available:g}")
        for first, second in pairwise(works):
            clash = f"{name} runs {first.job} and {second.job} at once, at {second.start:g}"
            require(first.end <= second.start + _SLACK, clash)
        free, family = machine.available, machine.family
        for work in works:
            if setup := machine.changeover(family, work.family):
                ready = after_open_time(machine, free, setup)
                early = f"{name} starts {work.job} at {work.start:g}, but its setup lasts until {ready:g}"
                require(work.start >= ready - _SLACK, early)
            free, family = work.end, work.family


def _check_room(problem: Problem, seen: Timeline) -> None:
    """A part takes a place from its pickup until its work begins. More may be there at the start."""
    for name, waits in seen.waits.items():
        machine = problem.machines.get(name, _ALWAYS_OPEN)
        if machine.room is None:
            continue
        spans = sorted([*waits, *((-math.inf, until) for until in machine.taken)])
        ends: list[float] = []
        for since, until in spans:
            ends = [end for end in ends if end > since + _SLACK]
            fits = since == -math.inf or len(ends) < machine.room or until <= since + _SLACK
            require(fits, f"a part sets off for {name} at {since:g}, but its room of {machine.room} is taken")
            ends.append(until)


def _check_waits(problem: Problem, seen: Timeline) -> None:
    for job in problem.jobs:
        for other in job.after:
            begin, end = seen.begin[job.id], seen.finish[other]
            require(begin >= end - _SLACK, f"{job.id} begins at {begin:g}, but {other} ends at {end:g}")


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
