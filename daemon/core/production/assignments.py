"""What each machine is told to do."""

import math
from typing import NamedTuple

from daemon.core.clocks import has_moved
from daemon.core.production.machines import Machines
from daemon.core.production.schedule import Schedule, Slot
from daemon.core.production.shop import JobRecord, Shop
from daemon.core.production.trips import Trips
from schemas.production import MachineActivity, MachineAssignment, QueuedOperation

_SHOWN = 20
_EPSILON = 1e-3


def has_drifted(old: float | None, new: float, now: float) -> bool:
    """Even days ahead, a planner reads a time to the minute."""
    return old is None or has_moved(old, new, now) or abs(new - old) > 60


class Outlook(NamedTuple):
    changes: float
    """When a machine opens or closes, or its first operation no longer fits before it closes."""
    drifts: float
    """When a machine should report next. If it does not, the plan's times slip from then on."""


class Assignments:
    def __init__(self, shop: Shop, machines: Machines, trips: Trips) -> None:
        self._shop, self._machines, self._trips = shop, machines, trips
        self.shown: dict[str, MachineAssignment] = {}

    def review(self, schedule: Schedule, now: float) -> Outlook:
        working = {job.work.machine: job for job in self._shop.open.values() if job.work}
        outlooks = [
            self._assign(name, working.get(name), schedule, now) for name in sorted(self._shop.machines)
        ]
        return Outlook(*map(min, zip(Outlook(math.inf, math.inf), *outlooks, strict=True)))

    def setup_start(self, slot: Slot, now: float) -> float:
        """As late as it can be, so that the plan may still change."""
        return self._machines.calendar(slot.resource).before(slot.start, slot.setup, now)

    def _assign(self, name: str, job: JobRecord | None, schedule: Schedule, now: float) -> Outlook:
        machine, jobs = self._shop.machines[name], self._shop.open
        opens, closes = self._machines.calendar(name).next_open(now)
        slots = [
            each
            for each in schedule.queues[name]
            if each.job in jobs and each.number < len(jobs[each.job].operations)
        ]
        set_up = max(now, machine.setup.end) if machine.setup else now
        # The last moment to begin each, with its setup, so that it ends before the machine closes.
        latest = [
            closes - self._unbroken(slot) if opens == now and not machine.down else -math.inf
            for slot in slots[:_SHOWN]
        ]
        queue = [
            self._queued(slot, set_up <= last + _EPSILON, now)
            for slot, last in zip(slots, latest, strict=False)
        ]
        goes_on = job is not None and not self._machines.resumes(job, name)
        state: MachineActivity = (
            "closed"
            if opens > now and not goes_on
            else "working"
            if job
            else "setup"
            if set_up > now
            else "idle"
        )
        current = self._current(job) if job else None
        self._publish(
            name,
            MachineAssignment(state="down" if machine.down else state, current=current, queue=queue),
            now,
        )
        changes = [opens, closes, set_up, *(last + 2 * _EPSILON for last in latest[:1])]
        drifts = [each.setup_start or each.start for each in queue[:1]]
        drifts += [job.work.end] if job and job.work else [machine.until or math.inf]
        return Outlook(min((each for each in changes if each > now), default=math.inf), min(drifts))

    def _unbroken(self, slot: Slot) -> float:
        job = self._shop.open[slot.job]
        pauses = self._machines.resumes(job, slot.resource)
        return 0.0 if pauses else slot.setup + job.seconds_at(slot.number, slot.resource)

    def _current(self, job: JobRecord) -> QueuedOperation:
        assert job.work
        seconds, family = job.seconds_at(job.done, job.work.machine), job.family_of(job.done) or None
        return QueuedOperation(
            job=job.id, index=job.done, seconds=seconds, start=job.work.start, ready=True, family=family
        )

    def _queued(self, slot: Slot, fits: bool, now: float) -> QueuedOperation:
        job = self._shop.open[slot.job]
        due = slot.number == job.done and not (job.work or job.awaits) and job.release <= now
        return QueuedOperation(
            job=job.id,
            index=slot.number,
            seconds=job.seconds_at(slot.number, slot.resource),
            start=slot.start,
            ready=fits and due and self._trips.lies_at(job, slot.resource),
            family=job.family_of(slot.number) or None,
            setup=slot.setup or None,
            setup_start=self.setup_start(slot, now) if slot.setup else None,
        )

    def _publish(self, name: str, new: MachineAssignment, now: float) -> None:
        old = self.shown.get(name)
        if old is None or _gist(old) != _gist(new) or _drifted(old, new, now):
            self.shown[name] = new
            self._shop.out.retain(("machines", name, "assignment"), new)


def _gist(assignment: MachineAssignment) -> object:
    entries = [
        (each.job, each.index, each.ready, each.seconds, each.family, each.setup) for each in assignment.queue
    ]
    return assignment.state, assignment.current, entries


def _drifted(old: MachineAssignment, new: MachineAssignment, now: float) -> bool:
    return any(
        has_drifted(before.start, after.start, now)
        or (after.setup_start is not None and has_drifted(before.setup_start, after.setup_start, now))
        for before, after in zip(old.queue, new.queue, strict=True)
    )
