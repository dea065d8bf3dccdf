"""The shop and the fleet as the job-shop solver sees them, and its optimiser."""

import math
from functools import cache
from typing import NamedTuple

from daemon.core.fleet.verbs import Body, Fleet, FreeVehicle
from daemon.core.production.shop import JobRecord, Shop, Work
from daemon.core.production.trips import Trips
from schemas.base import Json
from schemas.jobshop import Job, Machine, Plan, Problem, Vehicle
from schemas.settings.production import ProductionSettings
from solvers.evolution.budget import Budget
from solvers.jobshop import live, solve

_NEVER = 1e6
_LATEST = 1e8
# Work that cannot begin within this time would set the makespan, and hide every gain for the rest.
_HORIZON = 3600.0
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


class Describer:
    """Times count in seconds from now. Started operations and trips in hand are frozen."""

    def __init__(self, settings: ProductionSettings, shop: Shop, trips: Trips, fleet: Fleet) -> None:
        self._settings = settings
        self._shop = shop
        self._trips = trips
        self._fleet = fleet

    def _is_out(self, machine: str, now: float) -> bool:
        """Down, with no end in sight."""
        record = self._shop.machines.get(machine)
        return record is not None and record.down and not now <= (record.until or 0) <= now + _HORIZON

    def problem(self, now: float) -> tuple[Problem | None, list[str]]:
        """With the ids of its vehicles. None when there is nothing to plan."""
        jobs = [job for each in self._shop.open.values() if (job := self._job(each, now))]
        if not jobs:
            return None, []
        named = {job.at or "" for job in jobs} | {
            name for job in jobs for step in job.operations for name in step
        }
        stations = sorted(named)
        fit = self._fleet.free_vehicles(now)
        free = ((each.id, *self._free(each, now)) for each in fit)
        starts = sorted((seconds, name, node) for name, node, seconds in free)
        starts = sorted(starts[:_MOST_VEHICLES], key=lambda start: start[1])
        body = fit[0].body if fit else self._fleet.bodies()[0]
        # Each vehicle's place is a location of its own, under a name that no station has.
        places = [f"{number} {max(stations, key=len)}"[:200] for number in range(len(starts))]
        fleet = [
            Vehicle(at=place, available=min(start[0], _NEVER))
            for place, start in zip(places, starts, strict=True)
        ]
        problem = Problem(
            time_unit="s",
            locations=stations + places,
            depot=stations[0],
            travel_time=self._matrix(stations, [node for *_, node in starts], body),
            vehicles=max(1, len(fleet)),
            fleet=fleet,
            handling=self._fleet.handling_seconds(body.type),
            jobs=jobs,
            machines=self._machines(named, now),
        )
        return problem, [name for _, name, _ in starts] or [""]

    def _job(self, job: JobRecord, now: float) -> Job | None:
        done, place, ready = job.done, job.place, job.release
        if call := self._trips.under_way(job):
            place, ready = call.destination if call.withdrawn else call.target, call.eta or now
        if job.work:
            done, place, ready = done + 1, job.work.machine, expected_end(job.work, now)
        steps = job.steps
        # It is planned as far as machines are up.
        blocked = (
            k for k in range(done, len(job.operations)) if all(self._is_out(name, now) for name in steps[k])
        )
        steps = steps[: next(blocked, len(steps))]
        if job.withdrawn or done >= len(steps) or (job.release > now + _HORIZON and not job.work):
            return None
        usable = [
            {name: seconds for name, seconds in step.items() if not self._is_out(name, now)} or step
            for step in steps
        ]
        return Job(
            id=job.id,
            operations=usable,
            at=place,
            done=done,
            release=min(max(0.0, ready - now), _LATEST),
            due=None if job.due is None or job.rush else max(job.due - now, -_HORIZON),
            weight=self._settings.rush_weight if job.rush else 1,
        )

    def _machines(self, named: set[str], now: float) -> dict[str, Machine]:
        busy = {each.id: each.until or now for each in self._shop.machines.values() if each.down}
        for job in self._shop.open.values():
            if job.work:
                busy[job.work.machine] = max(busy.get(job.work.machine, now), expected_end(job.work, now))
        return {
            name: Machine(available=min(max(0.0, busy[name] - now), _LATEST))
            for name in sorted(named & busy.keys())
        }

    def _free(self, vehicle: FreeVehicle, now: float) -> tuple[str, float]:
        """After its call in hand, and the ordinary calls that it has before its first trip for us."""
        node, seconds = vehicle.node, vehicle.seconds
        for call in vehicle.queue:
            if call.owner == "production" or call.release > now + seconds:
                break
            node = self._fleet.layout.stations[call.destination].drop_nodes[0]
            seconds = max(seconds, (call.eta or now) - now)
        return node, seconds

    def _matrix(self, stations: list[str], nodes: list[str], body: Body) -> list[list[float]]:
        layout = self._fleet.layout
        origins = [layout.stations[name].pick_nodes for name in stations] + [(node,) for node in nodes]
        goals = [layout.stations[name].drop_nodes for name in stations]
        rows = [
            [self._fleet.open_seconds(body, origin, goal) for goal in goals] + [_NEVER] * len(nodes)
            for origin in origins
        ]
        for number, row in enumerate(rows):
            row[number] = 0.0
        return [[_NEVER if math.isinf(seconds) else seconds for seconds in row] for row in rows]
