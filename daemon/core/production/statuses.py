"""Each job's status: how it stands, why it waits, and when it will end."""

import math
from collections.abc import Iterator

from daemon.core.desk import Alert
from daemon.core.production.assignments import Assignments, has_drifted
from daemon.core.production.planning import expected_end
from daemon.core.production.schedule import Schedule
from daemon.core.production.shop import JobRecord, Shop
from daemon.core.production.trips import Trips
from schemas.production import JobState, JobStatus
from schemas.reasons.reason import Reason, because, explained

_MOST_LATE_ALERTS = 10
_MACHINE_WAITS = {"down": "machine_down", "setup": "machine_setting_up"}


class Statuses:
    def __init__(self, shop: Shop, trips: Trips, assignments: Assignments) -> None:
        self._shop, self._trips, self._assignments = shop, trips, assignments

    def review(self, schedule: Schedule, now: float) -> None:
        for job in self._shop.open.values():
            (state, reason), eta = self._standing(job, schedule, now), self._eta(job, schedule, now)
            late = job.due is not None and not job.withdrawn and (eta or now) > job.due + 1e-3
            moved = job.eta if eta is None else has_drifted(job.eta, eta, now)
            if late and not job.late:
                self._shop.out.note("job will be late", job=job.id, warning=True)
            if moved or (state, reason, late) != (job.state, job.reason, job.late):
                job.state, job.reason, job.eta, job.late = state, reason, eta, late
                self._shop.save(job)

    def publish(self) -> None:
        for job in self._shop.changed.values():
            place, late = self._trips.carried_to(job) or None, job.late or None
            status = JobStatus(
                state=job.state, done=job.done, place=place, eta=job.eta, late=late, **explained(job.reason)
            )
            self._shop.out.retain(("jobs", job.id, "status"), status)
        self._shop.changed.clear()

    def late_alerts(self, now: float) -> Iterator[Alert]:
        late = [((job.eta or now) - (job.due or now), job) for job in self._shop.open.values() if job.late]
        late.sort(key=lambda each: -each[0] * each[1].weight)
        for seconds, job in late[:_MOST_LATE_ALERTS]:
            cause = because("job_late", job.id, max(1, math.ceil(seconds / 60)))
            if seconds > 7200:
                cause = because("job_hours_late", job.id, round(seconds / 3600, 1))
            yield Alert.of("late", cause if job.eta else because("job_overdue", job.id), job.id)
        if len(late) > _MOST_LATE_ALERTS:
            yield Alert.of("late", because("more_jobs_late", len(late) - _MOST_LATE_ALERTS))

    def _closed(self, machine: str, now: float) -> Reason:
        maintained = self._shop.machines[machine].maintained_since(now) is not None
        return because("machine_maintained" if maintained else "machine_closed", machine)

    def _standing(self, job: JobRecord, schedule: Schedule, now: float) -> tuple[JobState, Reason | None]:
        if work := job.work:
            if now > work.end + max(5.0, 0.1 * job.seconds_at(job.done, work.machine)):
                return "working", because("end_not_reported", work.machine)
            if job.withdrawn:
                return "working", because("being_cancelled")
            closed = self._assignments.shown[work.machine].state == "closed"
            return "working", self._closed(work.machine, now) if closed else None
        call = self._trips.call(job)
        if call and call.state == "carrying":
            return "moving", call.reason
        return "waiting", self._why_waiting(job, schedule, now)

    def _why_waiting(self, job: JobRecord, schedule: Schedule, now: float) -> Reason:
        call, slots = self._trips.call(job), schedule.operations.get(job.id)
        if job.release > now:
            return because("not_released")
        if job.awaits:
            return because("waits_for_jobs", ", ".join(job.awaits[:5]))
        if call and call.ready:
            coming = (
                because("vehicle_coming", call.vehicle) if call.vehicle else because("any_vehicle_coming")
            )
            return call.reason or coming
        if not slots:
            return self._why_unplanned(job)
        machine = slots[0].resource
        if not self._trips.lies_at(job, machine):
            full = self._trips.waiting.get(job.id)
            return because("waiting_for_slot", full) if full else because("trip_not_ordered")
        shown = self._assignments.shown[machine]
        if shown.state == "closed":
            return self._closed(machine, now)
        if code := _MACHINE_WAITS.get(shown.state):
            return because(code, machine)
        if shown.current or not shown.queue or shown.queue[0].job != job.id:
            return because("other_jobs_first", machine)
        return because("not_started" if shown.queue[0].ready else "no_time_before_closing", machine)

    def _why_unplanned(self, job: JobRecord) -> Reason:
        if job.done >= len(job.operations):
            return because("trip_not_ordered")
        if not any(self._shop.machines[name].down for name in job.options(job.done)):
            return because("no_shift_long_enough", job.done)
        pin = job.pinned.get(job.done)
        return because("pinned_machine_down", job.done, pin) if pin else because("machines_down", job.done)

    def _eta(self, job: JobRecord, schedule: Schedule, now: float) -> float | None:
        slots = schedule.operations.get(job.id)
        if slots:
            # A release that is years off is planned as if it were nearer.
            whole = slots[-1].number == len(job.steps) - 1 and slots[-1].end >= job.release - 1e-3
            return slots[-1].end if whole else None
        last = job.work and job.done == len(job.steps) - 1
        return expected_end(job.work, now) if job.work and last else None
