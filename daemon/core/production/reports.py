"""Takes in what machines say, and when they are to be maintained."""

from daemon.core.clocks import by_our_clock, is_late, too_late
from daemon.core.production.machines import Machines
from daemon.core.production.shop import JobRecord, MachineRecord, Rest, Setup, Shop, Work
from daemon.core.production.trips import Trips
from schemas.errors import InputError
from schemas.production import CancelMaintenance, MachineState, PlanMaintenance

_MOST_MAINTENANCE = 200


class Reports:
    def __init__(self, shop: Shop, machines: Machines, trips: Trips) -> None:
        self._shop, self._machines, self._trips = shop, machines, trips

    def machine(self, message: MachineState, name: str, now: float) -> None:
        self._require(name)
        job = self._concerned(message, name) if message.state in ("started", "finished") else None
        family = self._set_up_for(message, name) if message.state == "setup" else None
        machine = self._shop.machine(name)
        late = is_late(message.at, machine.stamp, now)
        until = None if message.until is None else by_our_clock(message.until, message.at, now)
        if job and message.state == "finished":
            self._finish(job, machine, now)
        elif late and (job or family is not None or message.state in ("down", "up")):
            raise too_late()
        elif job:
            self._start(job, machine, until, now)
        elif family is not None:
            self._set_up(machine, family, message.job or "", until, now)
        elif message.state in ("down", "up"):
            self._set_down(machine, message.state == "down", until, now)
        if not late:
            machine.stamp = machine.stamp if message.at is None else message.at
            machine.family = message.family or machine.family
        self._shop.save_machine(machine)
        self._shop.replan = True

    def plan_maintenance(self, command: PlanMaintenance, now: float) -> str:
        self._require(command.machine, "machine")
        if command.until <= now:
            raise InputError("that time has passed", "until")
        machine, start = self._shop.machine(command.machine), now if command.start is None else command.start
        if command.start is None:
            start = machine.maintained_since(now) or now
        kept = [span for span in machine.maintenance if span[1] > now and span[0] != start]
        if len(kept) >= _MOST_MAINTENANCE:
            raise InputError(f"{machine.id} has {len(kept)} maintenances planned, which is the limit")
        self._maintain(machine, sorted([*kept, (start, command.until)]), now)
        delayers = [job.id for job in self._shop.working_at(machine.id) if self.delays_maintenance(job, now)]
        late = f", and waits for the end of job {delayers[0]}, which may not pause" if delayers else ""
        return f"maintenance of {machine.id} is planned{late}"

    def delays_maintenance(self, job: JobRecord, now: float) -> bool:
        """Work in hand that may not pause is finished first."""
        if (work := job.work) is None or self._machines.resumes(job, work.machine):
            return False
        spans = self._shop.machines[work.machine].maintenance
        return any(start < max(now, work.end) - 1e-3 and now < end for start, end in spans)

    def begin_maintenance(self, now: float) -> None:
        """It interrupts work that resumes as a breakdown does, so that the work may go elsewhere."""
        for job in list(self._shop.open.values()):
            if job.work and job.work.end > now and self._machines.resumes(job, job.work.machine):
                since = self._shop.machines[job.work.machine].maintained_since(now)
                if since is not None and job.work.start <= since:
                    self._interrupt(job, now)

    def cancel_maintenance(self, command: CancelMaintenance, now: float) -> str:
        self._require(command.machine, "machine")
        machine, at = self._shop.machine(command.machine), command.start
        planned = [span for span in machine.maintenance if span[1] > now]
        kept = [] if at is None else [span for span in planned if not span[0] - 1 <= at < span[1]]
        if len(kept) == len(planned):
            raise InputError(
                f"{machine.id} has no such maintenance planned", "machine" if at is None else "from"
            )
        self._maintain(machine, kept, now)
        return f"maintenance of {machine.id} is cancelled"

    def _require(self, name: str, field: str = "") -> None:
        if not self._machines.exists(name):
            raise InputError(f"unknown machine {name!r}", field)

    def _maintain(self, machine: MachineRecord, spans: list[tuple[float, float]], now: float) -> None:
        """Work in hand that can pause ends as much later, or sooner."""
        before, machine.maintenance = self._machines.calendar(machine.id), spans
        for job in self._shop.working_at(machine.id):
            if job.work and job.work.end > now and self._machines.resumes(job, machine.id):
                left = before.open_seconds(now, job.work.end)
                job.work.end = self._machines.calendar(machine.id).after(now, left) if left else job.work.end
                self._shop.save(job)
        self._shop.save_machine(machine)
        self._shop.replan = True

    def _named(self, message: MachineState) -> JobRecord | None:
        """The job whose operation this is; None for a repeat of what is already known."""
        assert message.job and message.index is not None
        job = self._shop.get(message.job)
        if job is None:
            raise InputError(f"unknown job {message.job!r}", "job")
        return None if job.ended is not None or message.index < job.done else job

    def _concerned(self, message: MachineState, machine: str) -> JobRecord | None:
        if (job := self._named(message)) is None:
            return None
        if message.index != job.done or job.done == len(job.operations):
            raise InputError(
                f"job {job.id!r} has {job.done} of {len(job.operations)} operations done", "index"
            )
        if job.work and job.work.machine != machine:
            raise InputError(f"job {job.id!r} is being worked on at {job.work.machine!r}", "job")
        if job.awaits:
            raise InputError(f"job {job.id!r} waits for {job.awaits[0]!r}; amend its `after` first", "job")
        if machine not in job.operations[job.done] or not self._trips.reaches(job, machine):
            raise InputError(f"job {job.id!r} is not waiting for {machine!r}", "job")
        return job

    def _set_up_for(self, message: MachineState, machine: str) -> str | None:
        """The family. A setup needs no part, so it may be for an operation that is still some way off."""
        job, index = self._named(message), message.index or 0
        if job is None or (job.work and index == job.done):
            return None
        if index >= len(job.operations) or machine not in job.operations[index]:
            raise InputError(f"job {job.id!r} has no operation {index} for {machine!r}", "index")
        return job.family_of(index)

    def _set_up(self, machine: MachineRecord, family: str, job: str, until: float | None, now: float) -> None:
        if machine.setup and machine.family == family:
            machine.setup.end = until or machine.setup.end
        else:
            self._end_setup(machine, now)
            seconds = self._machines.model(machine.id).changeover(machine.family, family)
            end = until or self._machines.calendar(machine.id).after(now, seconds)
            machine.setup, machine.family = Setup(job, machine.family, now, end), family
        machine.down, machine.until = False, None

    def _end_setup(self, machine: MachineRecord, now: float) -> None:
        if setup := machine.setup:
            machine.setup, end = None, min(now, setup.end)
            self._shop.note_past("setup", machine.id, setup.job, 0, setup.start, end)
            seconds = self._machines.calendar(machine.id).open_seconds(setup.start, end)
            self._shop.out.sample("setup_seconds_total", seconds)

    def _start(self, job: JobRecord, machine: MachineRecord, until: float | None, now: float) -> None:
        start = job.work.start if job.work else now
        end = until or self._machines.end_of_work(
            job, machine.id, start, job.seconds_at(job.done, machine.id)
        )
        job.work = Work(machine.id, start, max(start, end))
        machine.down, machine.until = False, None
        self._take(job, machine, now)

    def _finish(self, job: JobRecord, machine: MachineRecord, now: float) -> None:
        start = job.work.start if job.work else now - job.seconds_at(job.done, machine.id)
        self._shop.note_past("operation", machine.id, job.id, job.done, start, now)
        if not job.work:
            self._take(job, machine, now)
        job.work, job.rest, job.done = None, None, job.done + 1
        self._shop.save(job)
        self._trips.keep_at(job, machine.id, now)
        self._trips.conclude(job, now)

    def _take(self, job: JobRecord, machine: MachineRecord, now: float) -> None:
        self._end_setup(machine, now)
        machine.family, job.in_slot = job.family_of(job.done), False
        job.place = machine.id if self._trips.call(job) is None else job.place
        self._shop.save(job)
        self._trips.keep_at(job, machine.id, now)

    def _set_down(self, machine: MachineRecord, down: bool, until: float | None, now: float) -> None:
        """An operation that a breakdown interrupts keeps what was done if it resumes. A setup does not."""
        machine.down, machine.until = down, until if down else None
        self._shop.out.note("machine down" if down else "machine up", machine=machine.id, warning=down)
        if down and machine.setup and machine.setup.end > now:
            machine.family = machine.setup.before
            self._end_setup(machine, now)
        for job in self._shop.working_at(machine.id) if down else ():
            self._interrupt(job, now)

    def _interrupt(self, job: JobRecord, now: float) -> None:
        assert job.work
        machine, start, end = job.work.machine, job.work.start, job.work.end
        self._shop.note_past("operation", machine, job.id, job.done, start, now)
        calendar = self._machines.calendar(machine)
        overtime = start < now and calendar.next_open(start)[0] > start
        left = max(0.0, end - now) if overtime else calendar.open_seconds(now, end)
        job.work, job.rest = None, Rest(machine, left) if self._machines.resumes(job, machine) else None
        self._shop.save(job)
        self._shop.replan = True
        self._trips.conclude(job, now)
