"""A job shop as it unfolds: the live desk's quick answer and warm search, at each release of a job."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from schemas import cell
from schemas.base import Json, M
from schemas.errors import InputError
from schemas.jobshop import Job, Machine, Operation, Plan, Problem, Trip, Vehicle
from schemas.result import Result, Search
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop import live
from solvers.jobshop.checker import replay
from solvers.jobshop.model import Key
from solvers.jobshop.routed import route_plan
from solvers.kinds import solver

_Step = Operation | Trip
_ITERATIONS = 200
_ITERATIONS_PER_NEW_OPERATION = 10
_CELL_ITERATIONS = 2000


def simulate(
    problem: Problem | cell.Problem,
    *,
    seed: int = 0,
    prices: Mapping[str, float] | None = None,
    iterations: int | None = None,
) -> Result[Any]:
    """A job is unknown before its release. A cell has no events: its chosen plan is carried out."""
    if problem.kind == "cell":
        options = Options(Budget(iterations=iterations or _CELL_ITERATIONS), seed, prices=prices)
        front = solver("cell").solve(problem, options)
        return front.model_copy(update={"plans": [front.plan], "chosen": 0})
    if prices:
        raise InputError("a job shop has one plan and no front to choose from", "--prices")
    shop, search, spent = ShopFloor(problem), live.WarmSearch(seed), 0
    plan = Plan(objectives={}, operations=[], trips=[])
    for now in sorted({job.release for job in problem.jobs}):
        shop.carry_out(plan, now)
        state = shop.state(now)
        new = sum(len(job.operations) - job.done for job in problem.jobs if job.release == now)
        budget = Budget(iterations=iterations or max(_ITERATIONS, _ITERATIONS_PER_NEW_OPERATION * new))
        plan = search.improve(state, budget, live.answer(state, plan))
        spent += search.iterations
    shop.carry_out(plan, float("inf"))
    how = Search(method="live", seed=seed, iterations=spent)
    return Result[Plan](kind="jobshop", plans=[shop.record()], search=how)


class ShopFloor:
    """Where the jobs, machines and vehicles are after the work that can no longer be changed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._matrix = problem.model_copy(update={"network": None, "travel_time": problem.travel()})
        self._places = {name: number for number, name in enumerate(problem.locations)}
        self._jobs = {job.id: job.model_copy(update={"due": job.deadline}) for job in problem.jobs}
        self._machines, self._fleet = dict(problem.machines), problem.starts
        self._operations: list[Operation] = []
        self._trips: list[Trip] = []

    def state(self, now: float) -> Problem:
        """What is known and left to do. Nothing in it is free before `now`."""
        known = (self._jobs[job.id] for job in self._problem.jobs if job.release <= now)
        jobs = [_put_off(job, "release", now) for job in known if self._unfinished(job)]
        fleet = [_put_off(vehicle, "available", now) for vehicle in self._fleet]
        return self._matrix.model_copy(
            update={"jobs": jobs, "machines": dict(self._machines), "fleet": fleet}
        )

    def carry_out(self, plan: Plan, now: float) -> None:
        """Freezes what has begun by `now`, and all that it waits for."""
        machines = {(each.job, each.index): each.machine for each in plan.operations}
        todo: list[_Step] = [each for each in plan.operations if each.start < now]
        todo += self._set_off(plan, machines, now)
        frozen: set[_Step] = set()
        before = _predecessors(plan)
        while todo:
            if (step := todo.pop()) not in frozen:
                frozen.add(step)
                todo += before[step]
        for trip in filter(frozen.__contains__, plan.trips):
            target = machines.get((trip.job, trip.index), self._problem.destination)
            self._fleet[trip.vehicle] = Vehicle(at=target, available=trip.arrive)
            self._trips.append(trip)
        for step in sorted(frozen, key=_job_order):
            self._advance(step, machines)

    def record(self) -> Plan:
        """What was carried out. On a network, traffic puts off each step as far as it must."""
        plan = Plan(objectives={}, operations=self._operations, trips=self._trips)
        if self._problem.network:
            return route_plan(self._problem, self._problem.network, plan)
        return plan.model_copy(update={"objectives": replay(self._problem, plan)})

    def _set_off(self, plan: Plan, machines: Mapping[Key, str], now: float) -> Iterator[Trip]:
        """The trips whose vehicles had to leave before `now`."""
        problem, travel, places = self._problem, self._matrix.travel(), self._places
        at = [vehicle.at or problem.depot for vehicle in self._fleet]
        for trip in plan.trips:
            origin = machines.get((trip.job, trip.index - 1)) or self._jobs[trip.job].at or problem.depot
            if trip.pickup - travel[places[at[trip.vehicle]]][places[origin]] < now:
                yield trip
            at[trip.vehicle] = machines.get((trip.job, trip.index), problem.destination)

    def _unfinished(self, job: Job) -> bool:
        away = (job.at or self._problem.depot) != self._problem.destination
        return job.done < len(job.operations) or (self._problem.return_to_depot and away)

    def _advance(self, step: _Step, machines: Mapping[Key, str]) -> None:
        job = self._jobs[step.job]
        if isinstance(step, Trip):
            target, operations = machines.get((step.job, step.index)), list(job.operations)
            if target:
                # A plan has one trip for each operation, so a job that was delivered keeps its machine.
                operations[step.index] = {target: operations[step.index][target]}
            at = target or self._problem.destination
            update: Json = {"at": at, "release": step.arrive, "operations": operations}
        else:
            end = step.start + job.operations[step.index][step.machine]
            update = {"done": step.index + 1, "release": end}
            self._machines[step.machine] = _put_off(
                self._machines.get(step.machine, Machine()), "available", end
            )
            self._operations.append(step)
        self._jobs[step.job] = job.model_copy(update=update)


def _put_off(thing: M, field: str, time: float) -> M:
    return thing.model_copy(update={field: max(getattr(thing, field), time)})


def _job_order(step: _Step) -> tuple[str, int, bool]:
    return step.job, step.index, isinstance(step, Operation)


def _predecessors(plan: Plan) -> dict[_Step, list[_Step]]:
    """The step before each, for its job and for its machine or vehicle."""
    steps: list[_Step] = [*plan.trips, *plan.operations]
    before: dict[_Step, list[_Step]] = {step: [] for step in steps}
    for first, second in pairwise(sorted(steps, key=_job_order)):
        if first.job == second.job:
            before[second].append(first)
    last: dict[str | int, _Step] = {}
    for step in steps:
        resource = step.vehicle if isinstance(step, Trip) else step.machine
        before[step] += [last[resource]] if resource in last else []
        last[resource] = step
    return before
