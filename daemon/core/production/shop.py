"""Jobs and machines as they stand. All of it is stored."""

from collections import deque
from dataclasses import dataclass, field
from typing import cast

from pydantic import TypeAdapter

from daemon.core.book import Book
from daemon.core.effects import Outbox, Records
from schemas.base import Json
from schemas.production import JobState
from schemas.production_view import Bar, BarKind
from schemas.reasons.reason import Reason

_PAST_BARS = 200


@dataclass(slots=True)
class Work:
    machine: str
    start: float
    end: float
    """As expected."""


@dataclass(slots=True)
class Rest:
    """What a breakdown has left of an operation. On another machine it would begin anew."""

    machine: str
    seconds: float


@dataclass(slots=True)
class Setup:
    job: str
    before: str | None
    """The family that the machine was set up for."""
    start: float
    end: float


@dataclass(slots=True)
class JobRecord:
    id: str
    operations: list[dict[str, float]]
    place: str
    target: str | None
    received: float
    release: float
    due: float | None = None
    rush: bool = False
    number: int = 0
    done: int = 0
    work: Work | None = None
    trip: str | None = None
    """The open call that moves it next."""
    trips: int = 0
    withdrawn: bool = False
    """Cancelled, but still on a machine or a vehicle."""
    state: JobState = "waiting"
    eta: float | None = None
    reason: Reason | None = None
    ended: float | None = None
    weight: float = 1.0
    family: str | list[str] | None = None
    resume: bool | None = None
    awaits: list[str] = field(default_factory=list)
    """The open jobs that have to end before it begins."""
    pinned: dict[int, str] = field(default_factory=dict)
    rest: Rest | None = None
    in_slot: bool = False
    """A vehicle has brought it to `place`, and no machine has taken it up."""
    late: bool = False
    said: Json = field(default_factory=dict)
    """Its last message, so that the next one changes only what differs."""

    def family_of(self, index: int) -> str:
        return self.family[index] if isinstance(self.family, list) else self.family or ""

    def options(self, index: int) -> dict[str, float]:
        """An operation's machines, or the one that it is pinned to."""
        pin = self.pinned.get(index)
        return {name: time for name, time in self.operations[index].items() if pin in (None, name)}

    def seconds_at(self, index: int, machine: str) -> float:
        rest = self.rest if index == self.done else None
        return rest.seconds if rest and rest.machine == machine else self.operations[index][machine]

    @property
    def steps(self) -> list[dict[str, float]]:
        """The final delivery counts as an operation that takes no time."""
        return [*self.operations, {self.target: 0.0}] if self.target else self.operations


@dataclass(slots=True)
class MachineRecord:
    id: str
    down: bool = False
    until: float | None = None
    """When it is expected back."""
    stamp: float | None = None
    family: str | None = None
    """What it is set up for, or is being set up for."""
    setup: Setup | None = None
    maintenance: list[tuple[float, float]] = field(default_factory=list)

    def maintained_since(self, now: float) -> float | None:
        return next((start for start, end in self.maintenance if start <= now < end), None)


_MACHINE = TypeAdapter(MachineRecord)


class Shop(Book[JobRecord]):
    def __init__(self, out: Outbox) -> None:
        super().__init__(out, "job", JobRecord)
        self.machines: dict[str, MachineRecord] = {}
        """Those that a job has named or that have reported."""
        self.past: deque[Bar] = deque(maxlen=_PAST_BARS)
        """For the dashboard only, and not stored."""
        self.replan = False

    def save(self, job: JobRecord) -> None:
        """At once, because the fleet may change a job after this desk has settled."""
        self.touch(job)
        self.store(job)

    def end(self, job: JobRecord, state: str, now: float, why: Reason | None) -> None:
        job.state, job.reason, job.eta, job.said = cast(JobState, state), why, None, {}
        job.late = state == "done" and job.due is not None and now > job.due
        self.close(job, now)
        self.save(job)
        self.replan = True
        self.out.note(
            "job ended", job=job.id, state=state, reason=why and why.english(), warning=state == "failed"
        )
        self.out.sample("jobs_ended_total", state=state)
        if state == "done":
            self.out.sample("job_flow_seconds", max(0.0, now - max(job.received, job.release)))
        if state == "done" and job.due is not None:
            self.out.sample("job_lateness_seconds", max(0.0, now - job.due))

    def working_at(self, machine: str) -> list[JobRecord]:
        return [job for job in self.open.values() if job.work and job.work.machine == machine]

    def note_past(self, kind: BarKind, row: str, job: str, index: int, start: float, end: float) -> None:
        name = f"done {kind} {index} {job} {end:.3f}"
        self.past.append(
            Bar(id=name, row=row, kind=kind, phase="done", job=job, index=index, start=start, end=end)
        )

    def machine(self, name: str) -> MachineRecord:
        if name not in self.machines:
            self.machines[name] = MachineRecord(name)
            self.save_machine(self.machines[name])
        return self.machines[name]

    def drop_machine(self, name: str) -> None:
        del self.machines[name]
        self.out.store("machine", name, None)
        self.out.clear(("machines", name, "assignment"))

    def save_machine(self, machine: MachineRecord) -> None:
        self.out.store("machine", machine.id, _MACHINE.dump_python(machine, mode="json"))

    def restore(self, records: Records) -> None:
        super().restore(records)
        self.machines = {
            name: _MACHINE.validate_python(each) for name, each in records.get("machine", {}).items()
        }
