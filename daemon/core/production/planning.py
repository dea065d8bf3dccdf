"""The shop and the fleet as the job-shop solver sees them, and its optimiser."""

import math
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from typing import NamedTuple

from daemon.core.fleet.verbs import Body, Fleet, FreeVehicle
from daemon.core.production.calendar import FURTHEST, WEEK_SECONDS
from daemon.core.production.machines import Machines
from daemon.core.production.room import Room
from daemon.core.production.shop import JobRecord, MachineRecord, Shop, Work
from daemon.core.production.trips import Trips
from schemas.base import Json
from schemas.jobshop import Job, Machine, Plan, Problem, Vehicle
from schemas.settings.production import ProductionSettings
from solvers.evolution.budget import Budget
from solvers.jobshop import live, solve
from solvers.jobshop.tuning import NO_WAY

_LATEST = 1e8
_UNDATED = 1e12
_MOST_VEHICLES = 32


class Task(NamedTuple):
    problem: Problem
    in_force: Plan | None
    change_price: float


class ProductionOptimiser:
    def __init__(self, seed: int) -> None:
        self._search = live.WarmSearch(seed)

    warm_up = staticmethod(cache(solve.warm_up))

    def improve(self, task: Task, budget: Budget) -> Json:
        plan = self._search.improve(task.problem, budget, task.in_force, task.change_price)
        return {
            "plan": plan.model_dump(mode="json", include={"objectives", "operations", "trips"}),
            "iterations": self._search.iterations,
            "objectives": plan.objectives,
        }


def expected_end(work: Work, now: float) -> float:
    """An operation that overruns is expected to take a little longer still."""
    return work.end if work.end >= now else now + 0.25 * (now - work.end)


def expected_back(machine: MachineRecord, now: float) -> float:
    """A repair that overruns is expected to take as long again, so its work goes elsewhere in the end."""
    if not machine.down:
        return now
    return math.inf if machine.until is None else now + abs(machine.until - now)


class Situation(NamedTuple):
    problem: Problem | None
    """None when there is nothing to plan."""
    vehicles: list[str]
    resuming: dict[str, Work]
    """By job: the rest of an operation, which its repaired machine does before all else."""


class Describer:
    """Times count in seconds from now. Started operations and trips in hand are frozen."""

    def __init__(
        self,
        settings: ProductionSettings,
        shop: Shop,
        machines: Machines,
        trips: Trips,
        room: Room,
        fleet: Fleet | None,
    ) -> None:
        self._settings, self._shop, self._machines = settings, shop, machines
        self._trips, self._room, self._fleet = trips, room, fleet

    def describe(self, now: float, reach: float) -> Situation:
        """Calendars are read for `reach` seconds."""
        resuming = self._resuming(now)
        in_hand = {job.id: job.work for job in self._shop.open.values() if job.work} | resuming
        jobs = self._jobs(in_hand, now)
        if not jobs:
            return Situation(None, [], resuming)
        named = sorted({name for job in jobs for step in job.operations for name in step})
        fields: Json = {"time_unit": "s", "objective": "flow", "jobs": jobs, "locations": named}
        fields["machines"] = self._describe_machines(named, jobs, in_hand, now, reach)
        if self._fleet is None:
            return Situation(Problem(**fields), [], resuming)
        floor, vehicles = _describe_fleet(self._fleet, sorted({*named, *(job.at or "" for job in jobs)}), now)
        return Situation(Problem(**fields | floor), vehicles, resuming)

    def _usable(self, job: JobRecord, index: int) -> dict[str, float]:
        """An operation's machines that are up or expected back, and have the time for it."""
        return {
            name: job.seconds_at(index, name)
            for name, seconds in job.options(index).items()
            if not ((record := self._shop.machines[name]).down and record.until is None)
            and self._machines.has_time(job, name, seconds)
        }

    def _resuming(self, now: float) -> dict[str, Work]:
        busy, resuming = {job.work.machine for job in self._shop.open.values() if job.work}, {}
        for job in self._shop.open.values():
            if not (rest := job.rest) or rest.machine in busy or self._trips.under_way(job):
                continue
            machine = self._shop.machines[rest.machine]
            if (
                not machine.down
                and machine.maintained_since(now) is None
                and machine.id in job.options(job.done)
            ):
                calendar = self._machines.calendar(rest.machine)
                start = calendar.next_open(now)[0]
                resuming[job.id] = Work(rest.machine, start, calendar.after(start, rest.seconds))
                busy.add(rest.machine)
        return resuming

    def _jobs(self, in_hand: dict[str, Work], now: float) -> list[Job]:
        """Each as far as it has machines. One that waits for a job with no end in sight is left out."""
        jobs: dict[str, Job] = {}
        ends: dict[str, float] = {}
        """Of the jobs whose end is in sight: when the frozen part of it is over."""
        records = self._shop.open
        for name in TopologicalSorter({job.id: job.awaits for job in records.values()}).static_order():
            record = records[name]
            if record.withdrawn or any(other not in ends for other in record.awaits):
                continue
            done, place, ready = self._frozen(record, in_hand.get(name), now)
            steps = self._steps(record, done, now)
            ready = max([ready, *(ends[other] for other in record.awaits)])
            if len(steps) == len(record.steps):
                ends[name] = ready
            if done < len(steps):
                after = [other for other in record.awaits if other in jobs]
                at, release = place if self._fleet else None, _from(now, ready)
                jobs[name] = Job(
                    id=name,
                    operations=steps,
                    at=at,
                    done=done,
                    release=release,
                    after=after,
                    **self._terms(record, len(steps), now),
                )
        return [jobs[name] for name in records if name in jobs]

    def _frozen(self, job: JobRecord, work: Work | None, now: float) -> tuple[int, str, float]:
        """How many operations are done, where the part is and when, once what is in hand is over."""
        if work:
            return job.done + 1, work.machine, expected_end(work, now)
        if call := self._trips.under_way(job):
            return job.done, call.destination if call.withdrawn else call.target, call.eta or now
        return job.done, job.place, job.release

    def _steps(self, job: JobRecord, done: int, now: float) -> list[dict[str, float]]:
        steps, slot = job.steps[:done], self._room.slot_of(job, self._trips.under_way(job))
        for index in range(done, len(job.operations)):
            if not (options := self._usable(job, index)):
                return steps
            if index == job.done and slot in options and self._can_begin(job, slot, now):
                # Work is what frees a slot. Two parts that were to swap machines would wait for each other.
                options = {slot: options[slot]}
            steps.append(
                {name: time for name, time in options.items() if self._room.of(name) != 0} or options
            )
        return steps + job.steps[len(steps) :]

    def _can_begin(self, job: JobRecord, name: str, now: float) -> bool:
        opens, closes = self._machines.calendar(name).next_open(now)
        fits = self._machines.resumes(job, name) or now + job.seconds_at(job.done, name) <= closes
        return opens == now and fits and not self._shop.machines[name].down

    def _terms(self, job: JobRecord, steps: int, now: float) -> Json:
        """The solver takes a weight without a date to mean at once, so a job with none gets a far one."""
        weight = min(1e6, job.weight * self._settings.rush_weight) if job.rush else job.weight
        undated = _UNDATED if weight > 1 else None
        due = 0.0 if job.rush else undated if job.due is None else max(0.0, job.due - now)
        family = (job.family + job.family[-1:])[:steps] if isinstance(job.family, list) else job.family
        return {"due": due, "weight": weight, "family": family, "resume": job.resume}

    def _describe_machines(
        self, named: list[str], jobs: list[Job], in_hand: dict[str, Work], now: float, reach: float
    ) -> dict[str, Machine]:
        busy = {work.machine: expected_end(work, now) for work in in_hand.values()}
        families = {
            work.machine: self._shop.open[name].family_of(self._shop.open[name].done)
            for name, work in in_hand.items()
        }
        beside, machines = self._beside_slots(jobs), {}
        for name in named:
            if (record := self._shop.machines.get(name)) is None:
                continue
            back, room = expected_back(record, now), self._room.of(name)
            free = max(busy.get(name, now), record.setup.end if record.setup else now)
            closed = self._machines.calendar(name).closed(now, now + reach)
            model = self._machines.model(name).model_copy(
                update={"family": families.get(name, record.family)}
            )
            machines[name] = (_just_set_up(model) if record.setup else model).model_copy(
                update={
                    "available": _from(now, max(free, back if back < math.inf else now)),
                    "closed": [(start - now, end - now) for start, end in closed],
                    "room": None if room is None else max(1, room) + beside[name],
                }
            )
        return machines

    def _beside_slots(self, jobs: list[Job]) -> Counter[str | None]:
        """The solver takes every part that lies at its only machine to be in a slot. These are not."""
        records, slot_of = self._shop.open, self._room.slot_of
        return Counter(
            job.at
            for job in jobs
            if not job.after and list(job.operations[job.done]) == [job.at]
            if slot_of(records[job.id], self._trips.under_way(records[job.id])) != job.at
        )


def reach_of(plan: Plan | None) -> float:
    """How far ahead calendars have to be read for a plan like this one."""
    ends = [each.end or 0.0 for each in plan.operations if each.start < FURTHEST] if plan else []
    return min(FURTHEST, WEEK_SECONDS + 2 * max(ends, default=0.0))


def _just_set_up(machine: Machine) -> Machine:
    """A family may need a setup before each of its parts. The one that was just made is not needed again."""
    family, fresh = machine.family or "", f"{machine.family} just set up"
    row = machine.setups.get(family, {}) | {family: 0.0}
    return machine.model_copy(update={"family": fresh, "setups": machine.setups | {fresh: row}})


def _from(now: float, instant: float) -> float:
    return min(max(0.0, instant - now), _LATEST)


def _describe_fleet(fleet: Fleet, stations: list[str], now: float) -> tuple[Json, list[str]]:
    """A problem's fields of transport, and the ids of its vehicles."""
    fit = fleet.free_vehicles(now)
    free = ((each.id, *_free(fleet, each, now)) for each in fit)
    starts = sorted((seconds, name, node) for name, node, seconds in free)
    starts = sorted(starts[:_MOST_VEHICLES], key=lambda start: start[1])
    body = fit[0].body if fit else fleet.bodies()[0]
    # Each vehicle's place is a location of its own, under a name that no station has.
    places = [f"{number} {max(stations, key=len)}"[:200] for number in range(len(starts))]
    vehicles = [
        Vehicle(at=place, available=min(start[0], NO_WAY))
        for place, start in zip(places, starts, strict=True)
    ]
    fields = {
        "locations": stations + places,
        "depot": stations[0],
        "travel_time": _matrix(fleet, stations, [node for *_, node in starts], body),
        "vehicles": max(1, len(vehicles)),
        "fleet": vehicles,
        "handling": fleet.handling_seconds(body.type),
    }
    return fields, [name for _, name, _ in starts] or [""]


def _free(fleet: Fleet, vehicle: FreeVehicle, now: float) -> tuple[str, float]:
    """After its call in hand, and the ordinary calls that it has before its first trip for us."""
    node, seconds = vehicle.node, vehicle.seconds
    for call in vehicle.queue:
        if call.owner == "production" or call.release > now + seconds:
            break
        node = fleet.layout.stations[call.destination].drop_nodes[0]
        seconds = max(seconds, (call.eta or now) - now)
    return node, seconds


def _matrix(fleet: Fleet, stations: list[str], nodes: list[str], body: Body) -> list[list[float]]:
    origins = [fleet.layout.stations[name].pick_nodes for name in stations] + [(node,) for node in nodes]
    goals = [fleet.layout.stations[name].drop_nodes for name in stations]
    rows = [
        [min(NO_WAY, fleet.open_seconds(body, origin, goal)) for goal in goals] + [NO_WAY] * len(nodes)
        for origin in origins
    ]
    for number, row in enumerate(rows):
        row[number] = 0.0
    return rows
