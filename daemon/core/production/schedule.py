"""The plan in force, in clock time and by job and machine."""

from collections import defaultdict
from typing import NamedTuple

from schemas.jobshop import Plan, Problem


class Slot(NamedTuple):
    """An operation on a machine, or a trip on a vehicle."""

    start: float
    end: float
    resource: str
    job: str
    number: int


class NextTrip(NamedTuple):
    target: str
    release: float
    pickup: float
    ready: bool
    """No operation comes before it."""


class Schedule:
    def __init__(
        self, problem: Problem | None, plan: Plan | None, vehicles: list[str], origin: float
    ) -> None:
        self.operations: dict[str, list[Slot]] = defaultdict(list)
        """By job, in order; the final delivery is among them."""
        self.trips: dict[str, list[Slot]] = defaultdict(list)
        self.ready: dict[str, float] = {}
        if problem is None or plan is None:
            return
        jobs = {job.id: job for job in problem.jobs}
        self.ready = {job.id: origin + job.release for job in problem.jobs}
        for each in sorted(plan.operations, key=lambda each: each.index):
            start, seconds = origin + each.start, jobs[each.job].operations[each.index][each.machine]
            self.operations[each.job].append(Slot(start, start + seconds, each.machine, each.job, each.index))
        for trip in sorted(plan.trips, key=lambda trip: trip.index):
            slot = Slot(
                origin + trip.pickup, origin + trip.arrive, vehicles[trip.vehicle], trip.job, trip.index
            )
            self.trips[trip.job].append(slot)

    def next_trip(self, job: str, done: int) -> NextTrip | None:
        if not self.trips.get(job):
            return None
        trip, operations = self.trips[job][0], self.operations[job]
        place = trip.number - operations[0].number
        release = operations[place - 1].end if place else self.ready[job]
        return NextTrip(operations[place].resource, release, trip.start, ready=trip.number == done)
