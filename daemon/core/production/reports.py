"""Takes in jobs, what machines say, and what operators ask."""

from daemon.core.clocks import by_our_clock, is_late, too_late
from daemon.core.fleet.verbs import Fleet
from daemon.core.production.shop import JobRecord, MachineRecord, Shop, Work
from daemon.core.production.trips import Trips
from schemas.errors import InputError
from schemas.production import AboutJob, MachineState, ProductionJob
from schemas.production_view import Bar
from schemas.settings.production import ProductionSettings


class Reports:
    def __init__(self, settings: ProductionSettings, shop: Shop, trips: Trips, fleet: Fleet) -> None:
        self._settings = settings
        self._shop = shop
        self._trips = trips
        self._fleet, self._stations = fleet, fleet.layout.stations
        for name in [*(settings.machines or ()), *filter(None, [settings.depot])]:
            if name not in self._stations:
                raise InputError(f"{name!r} is not a station of the layout", "production")

    def check_restored(self) -> None:
        """The site file and the layout may have changed since the last run."""
        shop = self._shop
        for job in shop.open.values():
            stations = [name for name in (job.place, job.target) if name and name not in self._stations]
            machines = [
                name for each in job.operations[job.done :] for name in each if not self._is_machine(name)
            ]
            if stations or machines:
                needs = f"station {stations[0]!r}" if stations else f"the machine {machines[0]!r}"
                raise InputError(
                    f"the open job {job.id!r} needs {needs}, which the site lacks; "
                    "finish or cancel it with the old site file and layout first"
                )
        for name in [name for name in shop.machines if not self._is_machine(name)]:
            shop.drop_machine(name)

    def job(self, message: ProductionJob, _: str, now: float) -> str:
        shop = self._shop
        if answer := shop.answer_repeat(message.id, message, "job"):
            return answer
        origin, release = message.origin or self._settings.depot or "", message.release or now
        job = JobRecord(message.id, [], origin, message.target, now, release, message.due, message.rush)
        try:
            job.operations = self._usable(message, origin)
        except InputError as error:
            job.state, job.reason, job.ended = "rejected", error.cause, now
            raise
        finally:
            shop.enter(job)
            shop.save(job)
        for operation in job.operations:
            for machine in operation:
                shop.machine(machine)
        shop.replan = True
        return f"job {job.id} is accepted"

    def machine(self, message: MachineState, name: str, now: float) -> None:
        if not self._is_machine(name):
            raise InputError(f"unknown machine {name!r}")
        job = self._concerned(message, name) if message.state in ("started", "finished") else None
        machine = self._shop.machine(name)
        late = is_late(message.at, machine.stamp, now)
        until = None if message.until is None else by_our_clock(message.until, message.at, now)
        if job and message.state == "finished":
            self._finish(job, name, now)
        elif late and (job or message.state in ("down", "up")):
            raise too_late()
        elif job:
            self._start(job, machine, until, now)
        elif message.state in ("down", "up"):
            self._set_down(machine, message.state == "down", until, now)
        if not late and message.at is not None:
            machine.stamp = message.at
        self._shop.save_machine(machine)
        self._shop.replan = True

    def rush(self, command: AboutJob, now: float) -> str:
        job = self._shop.require_open(command.job)
        job.rush, self._shop.replan = True, True
        self._shop.save(job)
        return f"job {job.id} is a rush job"

    def cancel(self, command: AboutJob, now: float) -> str:
        job = self._shop.require_open(command.job)
        job.withdrawn, self._shop.replan = True, True
        self._shop.save(job)
        self._trips.call_off(job, now)
        self._trips.conclude(job, now)
        return f"job {job.id} is cancelled" + (
            "" if job.ended else " once its machine or vehicle lets go of it"
        )

    def _is_machine(self, name: str) -> bool:
        return name in (self._stations if self._settings.machines is None else self._settings.machines)

    def _usable(self, message: ProductionJob, origin: str) -> list[dict[str, float]]:
        """The operations, without machines that the part could not get to or away from."""
        if len(self._shop.open) >= self._settings.max_open_jobs:
            raise InputError(f"{self._settings.max_open_jobs} jobs are open, which is the limit")
        if not origin:
            raise InputError("say where the part lies; the site has no production.depot", "from")
        for field, station in (("from", origin), ("to", message.target)):
            if station and station not in self._stations:
                raise InputError(f"unknown station {station!r}", field)
        operations, places = [], [origin]
        for index, options in enumerate(message.operations):
            if unknown := [machine for machine in options if not self._is_machine(machine)]:
                raise InputError(f"operation {index} names the unknown machine {unknown[0]!r}", "operations")
            places = [each for each in options if any(self._joined(place, each) for place in places)]
            if not places:
                why = "no vehicle can get the part to its machines" if options else "it names no machine"
                raise InputError(f"nothing can do operation {index}: {why}", "operations")
            operations.append({machine: options[machine] for machine in places})
        onward = [message.target] if message.target else places
        for index in reversed(range(len(operations))):
            onward = [
                each for each in operations[index] if any(self._joined(each, place) for place in onward)
            ]
            operations[index] = {machine: operations[index][machine] for machine in onward}
        if not onward:
            raise InputError(f"no vehicle can get the finished part to {message.target!r}", "to")
        return operations

    def _joined(self, origin: str, target: str) -> bool:
        return origin == target or self._fleet.ever_possible(origin, target)

    def _concerned(self, message: MachineState, machine: str) -> JobRecord | None:
        """The job whose operation this is; None for a repeat of what is already known."""
        assert message.job and message.index is not None
        job = self._shop.get(message.job)
        if job is None:
            raise InputError(f"unknown job {message.job!r}", "job")
        if job.ended is not None or message.index < job.done:
            return None
        if message.index > job.done or job.done == len(job.operations):
            raise InputError(
                f"job {job.id!r} has {job.done} of {len(job.operations)} operations done", "index"
            )
        # A machine may see the part before the vehicle has reported the drop.
        if machine not in job.operations[job.done] or machine != self._trips.carried_to(job):
            raise InputError(f"job {job.id!r} is not waiting for {machine!r}", "job")
        return job

    def _start(self, job: JobRecord, machine: MachineRecord, until: float | None, now: float) -> None:
        start = job.work.start if job.work else now
        job.work = Work(machine.id, start, max(start, until or start + job.operations[job.done][machine.id]))
        machine.down, machine.until = False, None
        self._shop.save(job)
        self._trips.keep_at(job, machine.id, now)

    def _finish(self, job: JobRecord, machine: str, now: float) -> None:
        start = job.work.start if job.work else now - job.operations[job.done][machine]
        name = f"done {job.number} {job.done}"
        self._shop.past.append(
            Bar(
                id=name,
                row=machine,
                kind="operation",
                phase="done",
                job=job.id,
                index=job.done,
                start=start,
                end=now,
            )
        )
        job.work, job.done = None, job.done + 1
        self._shop.save(job)
        self._trips.keep_at(job, machine, now)
        self._trips.conclude(job, now)

    def _set_down(self, machine: MachineRecord, down: bool, until: float | None, now: float) -> None:
        """An operation that a breakdown interrupts is done again in full, wherever that is best."""
        machine.down, machine.until = down, until if down else None
        self._shop.out.note("machine down" if down else "machine up", machine=machine.id, warning=down)
        for job in list(self._shop.open.values()):
            if down and job.work and job.work.machine == machine.id:
                job.work = None
                self._shop.save(job)
                self._trips.conclude(job, now)
