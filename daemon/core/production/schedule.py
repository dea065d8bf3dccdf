"""The plan in force, in clock time and by job and machine."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from schemas.jobshop import Machine, Plan, Problem

_PLAIN = Machine()


class Slot(NamedTuple):
    """An operation on a machine, or a trip on a vehicle."""

    start: float
    end: float
    resource: str
    job: str
    number: int
    setup: float = 0.0
    """The seconds of changeover that precede an operation."""


class NextTrip(NamedTuple):
    target: str
    release: float
    pickup: float
    ready: bool
    """No operation comes before it."""


class Schedule:
    def __init__(self, resuming: Iterable[Slot] = ()) -> None:
        self.operations: dict[str, list[Slot]] = defaultdict(list)
        """By job, in order; the final delivery is among them."""
        self.queues: dict[str, list[Slot]] = defaultdict(list)
        """The same by machine."""
        self.trips: dict[str, list[Slot]] = defaultdict(list)
        self._ready: dict[str, float] = {}
        for slot in resuming:
            self._add(slot)

    def follow(self, problem: Problem, plan: Plan, vehicles: list[str], origin: float) -> None:
        jobs = {job.id: job for job in problem.jobs}
        families = {name: machine.family for name, machine in problem.machines.items()}
        for each in plan.operations:
            family, machine = jobs[each.job].family_of(each.index), problem.machines.get(each.machine, _PLAIN)
            setup, families[each.machine] = machine.changeover(families.get(each.machine), family), family
            self._add(
                Slot(origin + each.start, origin + (each.end or 0), each.machine, each.job, each.index, setup)
            )
        for trip in sorted(plan.trips, key=lambda trip: trip.index):
            slot = Slot(
                origin + trip.pickup, origin + trip.arrive, vehicles[trip.vehicle], trip.job, trip.index
            )
            self.trips[trip.job].append(slot)
        for job in problem.jobs:
            self._ready[job.id] = max(
                [origin + job.release, *(self.operations[name][-1].end for name in job.after)]
            )

    def target(self, trip: Slot) -> str:
        operations = self.operations[trip.job]
        return operations[trip.number - operations[0].number].resource

    def next_trip(self, job: str, done: int) -> NextTrip | None:
        if not self.trips.get(job):
            return None
        trip, operations = self.trips[job][0], self.operations[job]
        place = trip.number - operations[0].number
        release = operations[place - 1].end if place else self._ready[job]
        return NextTrip(self.target(trip), release, trip.start, ready=trip.number == done)

    def _add(self, slot: Slot) -> None:
        self.operations[slot.job].append(slot)
        self.queues[slot.resource].append(slot)
