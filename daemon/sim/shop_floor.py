"""A job shop in mid-run: what can no longer be changed, and the problem that is left."""

from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from itertools import pairwise

from schemas.base import Json, M
from schemas.jobshop import Job, Machine, Operation, Plan, Problem, Trip, Vehicle
from solvers.jobshop.checker import after_open_time, replay
from solvers.jobshop.model import Key
from solvers.jobshop.routed import route_plan

_Step = Operation | Trip


class ShopFloor:
    """Where the jobs, machines and vehicles are after the frozen steps."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        travel = problem.travel() if problem.vehicles else None
        self._matrix = problem.model_copy(
            update={"network": None, "travel_time": travel, "objective": problem.goal}
        )
        self._places = {name: number for number, name in enumerate(problem.locations)}
        self._limited = {name for name, machine in problem.machines.items() if machine.room}
        self._known = {
            job.id: job.release * (problem.waits_at(job) not in self._limited) for job in problem.jobs
        }
        """From when each job is known. One that takes room at a machine is seen before its release."""
        self._targets: dict[Key, str] = {}
        """The machine of each operation that was planned, as it was when its trip or work was frozen."""
        self._aborted: dict[Key, tuple[str, float]] = {}
        self._reset()

    def state(self, now: float) -> Problem:
        """What is known and left to do. Nothing in it can begin before `now`."""
        jobs: dict[str, Job] = {}
        for name in TopologicalSorter({job.id: job.after for job in self._jobs.values()}).static_order():
            job = self._jobs[name]
            awaited = [other for other in job.after if self._unfinished(self._jobs[other])]
            if self._known[name] <= now and self._unfinished(job) and jobs.keys() >= set(awaited):
                ended = (self._jobs[other].release for other in job.after if other not in awaited)
                jobs[name] = job.model_copy(
                    update={"after": awaited, "release": max(now, job.release, *ended)}
                )
        return self._matrix.model_copy(
            update={
                "jobs": [jobs[name] for name in self._jobs if name in jobs],
                "machines": {name: _as_known(machine, now) for name, machine in self._machines.items()},
                "fleet": [_put_off(vehicle, "available", now) for vehicle in self._fleet],
            }
        )

    def carry_out(self, plan: Plan, now: float) -> None:
        """Freezes what has begun by `now`, and all that it waits for."""
        self._targets |= {(each.job, each.index): each.machine for each in plan.operations}
        todo: list[_Step] = [*self._begun(plan, now), *self._set_off(plan, now)]
        frozen: set[_Step] = set()
        before = self._predecessors(plan.operations, plan.trips)
        while todo:
            if (step := todo.pop()) not in frozen:
                frozen.add(step)
                todo += before[step]
        self._freeze(
            [each for each in plan.operations if each in frozen],
            [each for each in plan.trips if each in frozen],
        )

    def break_down(self, name: str, now: float) -> None:
        """The work in hand pauses or is lost, and all that was to follow from it is open again."""
        machine, jobs = _as_known(self._problem.machines[name], now), self._jobs
        hit = [each for each in self._operations if each.machine == name and (each.end or 0) > now]
        before = self._predecessors(self._operations, self._trips)
        undone: set[_Step] = set(hit)
        later = [step for step in before if _start(step) >= now]
        while more := {step for step in later if step not in undone and undone.intersection(before[step])}:
            undone |= more
        operations = [each for each in self._operations if each not in undone]
        for each in (each for each in hit if each.start < now):
            if jobs[each.job].resumes_on(machine):
                end = after_open_time(machine, each.start, jobs[each.job].operations[each.index][name])
                operations.append(each.model_copy(update={"end": end}))
            else:
                self._aborted.setdefault((each.job, each.index), (name, each.start))
        trips = [each for each in self._trips if each not in undone]
        self._reset()
        self._freeze(operations, trips)

    def record(self) -> Plan:
        """What was carried out. On a network, traffic puts off each step as far as it must."""
        operations = [
            each.model_copy(update={"aborted": began}) if machine == each.machine else each
            for each in self._operations
            for machine, began in [self._aborted.get((each.job, each.index), ("", 0.0))]
        ]
        plan = Plan(
            objectives={"flow": 0.0} if self._problem.prices.flow else {},
            operations=operations,
            trips=self._trips,
        )
        if self._problem.network:
            return route_plan(self._problem, self._problem.network, plan)
        return plan.model_copy(update={"objectives": replay(self._problem, plan)})

    def _reset(self) -> None:
        self._jobs = {job.id: job.model_copy(update={"due": job.deadline}) for job in self._problem.jobs}
        self._machines, self._fleet = dict(self._problem.machines), self._problem.starts
        self._operations: list[Operation] = []
        self._trips: list[Trip] = []

    def _freeze(self, operations: list[Operation], trips: list[Trip]) -> None:
        for trip in trips:
            target = self._targets.get((trip.job, trip.index), self._problem.destination)
            self._fleet[trip.vehicle] = Vehicle(at=target, available=trip.arrive)
        for work in operations:
            machine = self._machines.get(work.machine, Machine())
            update: Json = {"available": work.end, "family": self._jobs[work.job].family_of(work.index)}
            if machine.room:
                update["taken"] = [*machine.taken, work.start]
            self._machines[work.machine] = machine.model_copy(update=update)
        steps: list[_Step] = [*trips, *operations]
        for step in sorted(steps, key=_job_order):
            self._advance(step)
        self._operations += operations
        self._trips += trips

    def _begun(self, plan: Plan, now: float) -> Iterator[Operation]:
        """The operations that, or whose setups, had to begin before `now`."""
        families = {name: machine.family for name, machine in self._machines.items()}
        for each in plan.operations:
            machine, family = self._machines.get(each.machine), self._jobs[each.job].family_of(each.index)
            if each.start - (machine.changeover(families[each.machine], family) if machine else 0.0) < now:
                yield each
            families[each.machine] = family

    def _set_off(self, plan: Plan, now: float) -> Iterator[Trip]:
        """The trips whose vehicles had to leave before `now`."""
        problem, travel, places = self._problem, self._matrix.travel(), self._places
        machines: Mapping[Key, str] = {(each.job, each.index): each.machine for each in plan.operations}
        at = [vehicle.at or problem.depot for vehicle in self._fleet]
        for trip in plan.trips:
            origin = machines.get((trip.job, trip.index - 1)) or self._jobs[trip.job].at or problem.depot
            if trip.pickup - travel[places[at[trip.vehicle]]][places[origin]] < now:
                yield trip
            at[trip.vehicle] = machines.get((trip.job, trip.index), problem.destination)

    def _unfinished(self, job: Job) -> bool:
        away = (job.at or self._problem.depot) != self._problem.destination
        return job.done < len(job.operations) or (self._problem.return_to_depot and away)

    def _advance(self, step: _Step) -> None:
        job = self._jobs[step.job]
        if isinstance(step, Trip):
            target, operations = self._targets.get((step.job, step.index)), list(job.operations)
            if target:
                # A plan has one trip for each operation, so a job that was delivered keeps its machine.
                operations[step.index] = {target: operations[step.index][target]}
            at = target or self._problem.destination
            update: Json = {"at": at, "release": step.arrive, "operations": operations}
        else:
            update = {"done": step.index + 1, "release": step.end}
        self._jobs[step.job] = job.model_copy(update=update | {"after": []})

    def _predecessors(self, operations: list[Operation], trips: list[Trip]) -> dict[_Step, list[_Step]]:
        """What each step waits for: its job, its machine or vehicle, other jobs, and work that makes room."""
        steps: list[_Step] = [*trips, *operations]
        by_job = sorted(steps, key=_job_order)
        final, awaited = (
            {step.job: step for step in by_job},
            {job.id: job.after for job in self._problem.jobs},
        )
        before = {step: [final[other] for other in awaited[step.job] if other in final] for step in steps}
        for first, second in pairwise(by_job):
            if first.job == second.job:
                before[second].append(first)
        last: dict[str | int, _Step] = {}
        for step in steps:
            resource = step.vehicle if isinstance(step, Trip) else step.machine
            before[step] += [last[resource]] if resource in last else []
            last[resource] = step
        for trip in trips:
            if (target := self._targets.get((trip.job, trip.index))) in self._limited:
                sooner = [each for each in operations if each.machine == target and each.start <= trip.pickup]
                before[trip] += sooner[-1:]
        return before


def _as_known(machine: Machine, now: float) -> Machine:
    """Breakdowns are not foreseen, and no setup is made for a job before that is known."""
    breakdowns = [each for each in machine.breakdowns if each[0] <= now]
    known = machine.model_copy(
        update={"breakdowns": breakdowns, "taken": [at for at in machine.taken if at > now]}
    )
    return _put_off(known, "available", now) if machine.setup or machine.setups else known


def _put_off(thing: M, field: str, time: float) -> M:
    return thing.model_copy(update={field: max(getattr(thing, field), time)})


def _start(step: _Step) -> float:
    return step.pickup if isinstance(step, Trip) else step.start


def _job_order(step: _Step) -> tuple[str, int, bool]:
    return step.job, step.index, isinstance(step, Operation)
