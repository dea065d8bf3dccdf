"""Each job's status, each machine's queue, and the dashboard's view."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Literal

from daemon.core.clocks import has_moved
from daemon.core.production.planning import expected_end
from daemon.core.production.schedule import Schedule, Slot
from daemon.core.production.shop import JobRecord, Shop
from daemon.core.production.trips import Trips
from schemas.production import JobState, JobStatus, MachineAssignment, QueuedOperation
from schemas.production_view import Bar, JobView, MachineView, ProductionView

_QUEUE_SHOWN, _BARS_SHOWN, _OPEN_SHOWN, _ENDED_SHOWN = 20, 600, 200, 30


class Bulletin:
    def __init__(self, shop: Shop, trips: Trips) -> None:
        self._shop = shop
        self._trips = trips
        self._shown: dict[str, MachineAssignment] = {}

    def review(self, schedule: Schedule, now: float) -> None:
        queues = self._queues(schedule)
        for job in self._shop.open.values():
            state, reason = self._standing(job, schedule, queues, now)
            eta = self._eta(job, schedule, now)
            if (state, reason) != (job.state, job.reason) or (
                job.eta if eta is None else has_moved(job.eta, eta, now)
            ):
                job.state, job.reason, job.eta = state, reason, eta
                self._shop.save(job)
        working = self._working()
        for name in sorted(self._shop.machines):
            self._assign(name, working.get(name), queues[name][:_QUEUE_SHOWN], now)

    def publish_jobs(self) -> None:
        for job in self._shop.changed.values():
            place = self._trips.carried_to(job) or None
            status = JobStatus(state=job.state, done=job.done, place=place, eta=job.eta, reason=job.reason)
            self._shop.out.retain(("jobs", job.id, "status"), status)
        self._shop.changed.clear()

    def view(self, schedule: Schedule, now: float) -> ProductionView:
        shop, working = self._shop, self._working()
        bars = [*shop.past, *sorted(self._bars(schedule, now), key=lambda bar: bar.start)[:_BARS_SHOWN]]
        jobs = [
            *islice(shop.open.values(), _OPEN_SHOWN),
            *islice(reversed(shop.ended.values()), _ENDED_SHOWN),
        ]
        return ProductionView(
            machines=[
                MachineView(id=name, state=self._state(name, job), job=job.id if job else None)
                for name in sorted(shop.machines)
                for job in [working.get(name)]
            ],
            vehicles=sorted({bar.row for bar in bars if bar.kind == "trip"}),
            bars=bars,
            jobs=[_job_view(job) for job in jobs],
            open_jobs=len(shop.open),
            late_jobs=sum(job.due is not None and (job.eta or now) > job.due for job in shop.open.values()),
            finish=max((job.eta for job in shop.open.values() if job.eta), default=None),
        )

    def _queues(self, schedule: Schedule) -> dict[str, list[Slot]]:
        queues = defaultdict(list)
        for job in self._shop.open.values():
            for slot in schedule.operations.get(job.id, ()):
                if slot.number < len(job.operations):
                    queues[slot.resource].append(slot)
        for queue in queues.values():
            queue.sort()
        return queues

    def _working(self) -> dict[str, JobRecord]:
        return {job.work.machine: job for job in self._shop.open.values() if job.work}

    def _state(self, machine: str, job: JobRecord | None) -> Literal["idle", "working", "down"]:
        return "down" if self._shop.machines[machine].down else "working" if job else "idle"

    def _standing(
        self, job: JobRecord, schedule: Schedule, queues: dict[str, list[Slot]], now: float
    ) -> tuple[JobState, str | None]:
        call, slots = self._trips.call(job), schedule.operations.get(job.id)
        if job.work:
            overdue = now > job.work.end + max(5.0, 0.1 * (job.work.end - job.work.start))
            return "working", f"{job.work.machine} has not reported the end" if overdue else None
        if call and call.state == "carrying":
            return "moving", call.reason.english() if call.reason else None
        if job.release > now:
            return "waiting", "it is not released yet"
        if call and call.ready:
            return (
                "waiting",
                call.reason.english() if call.reason else f"{call.vehicle or 'a vehicle'} is coming for it",
            )
        if not slots:
            return "waiting", f"every machine for operation {job.done} is down"
        machine = slots[0].resource
        if machine != job.place:
            return "waiting", "its trip cannot be ordered now"
        if self._shop.machines[machine].down:
            return "waiting", f"{machine} is down"
        first = queues[machine][0].job == job.id and machine not in self._working()
        return "waiting", f"{machine} has not started it" if first else f"{machine} has other jobs first"

    def _eta(self, job: JobRecord, schedule: Schedule, now: float) -> float | None:
        slots = schedule.operations.get(job.id)
        if slots:
            return slots[-1].end if slots[-1].number == len(job.steps) - 1 else None
        last = job.work and job.done == len(job.steps) - 1
        return expected_end(job.work, now) if job.work and last else None

    def _assign(self, machine: str, job: JobRecord | None, slots: list[Slot], now: float) -> None:
        current = None
        if job and job.work:
            seconds = job.operations[job.done][machine]
            current = QueuedOperation(
                job=job.id, index=job.done, seconds=seconds, start=job.work.start, ready=True
            )
        queue = [self._queued(slot, now) for slot in slots]
        new, old = (
            MachineAssignment(state=self._state(machine, job), current=current, queue=queue),
            self._shown.get(machine),
        )
        if old is None or _gist(old) != _gist(new) or _drifted(old, new, now):
            self._shown[machine] = new
            self._shop.out.retain(("machines", machine, "assignment"), new)

    def _queued(self, slot: Slot, now: float) -> QueuedOperation:
        job = self._shop.open[slot.job]
        there = job.place == slot.resource and not self._trips.under_way(job)
        ready = there and slot.number == job.done and not job.work and job.release <= now
        seconds = job.operations[slot.number][slot.resource]
        return QueuedOperation(job=job.id, index=slot.number, seconds=seconds, start=slot.start, ready=ready)

    def _bars(self, schedule: Schedule, now: float) -> Iterator[Bar]:
        for job in self._shop.open.values():
            call = self._trips.call(job)
            if job.work:
                slot = Slot(job.work.start, expected_end(job.work, now), job.work.machine, job.id, job.done)
                yield _bar(slot, "operation", "running")
            if call and call.vehicle and self._trips.under_way(job):
                slot = Slot(call.picked or now, max(now, call.eta or now), call.vehicle, job.id, job.done)
                yield _bar(slot, "trip", "running")
                call = None
            for slot in schedule.operations.get(job.id, ()):
                if slot.number < len(job.operations):
                    yield _bar(slot, "operation", "planned")
            for place, slot in enumerate(schedule.trips.get(job.id, ())):
                # The fleet has the last word on who carries the next trip.
                vehicle = call.vehicle if call and call.vehicle and not place else slot.resource
                if vehicle:
                    yield _bar(slot._replace(resource=vehicle), "trip", "planned")


def _bar(slot: Slot, kind: Literal["operation", "trip"], phase: Literal["running", "planned"]) -> Bar:
    name = f"{phase} {kind} {slot.number} {slot.job}"
    start, end = round(slot.start, 1), round(slot.end, 1)
    return Bar(
        id=name,
        row=slot.resource,
        kind=kind,
        phase=phase,
        job=slot.job,
        index=slot.number,
        start=start,
        end=end,
    )


def _job_view(job: JobRecord) -> JobView:
    shared = {name: getattr(job, name) for name in JobView.model_fields}
    return JobView(**shared | {"operations": len(job.operations)})


def _gist(assignment: MachineAssignment) -> object:
    return (
        assignment.state,
        assignment.current,
        [(each.job, each.index, each.ready) for each in assignment.queue],
    )


def _drifted(old: MachineAssignment, new: MachineAssignment, now: float) -> bool:
    return any(
        has_moved(before.start, after.start, now) for before, after in zip(old.queue, new.queue, strict=True)
    )
