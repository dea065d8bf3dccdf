"""Jobs and machines as they stand. All of it is stored."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

from pydantic import TypeAdapter

from daemon.core.book import Book
from daemon.core.effects import Outbox, Records
from schemas.production import JobState
from schemas.production_view import Bar

_PAST_BARS = 200


@dataclass(slots=True)
class Work:
    machine: str
    start: float
    end: float
    """As expected."""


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
    reason: str | None = None
    ended: float | None = None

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

    def end(
        self, job: JobRecord, state: Literal["done", "cancelled", "failed"], now: float, why: str | None
    ) -> None:
        job.state, job.reason, job.eta = state, why, None
        self.close(job, now)
        self.save(job)
        self.replan = True
        self.out.note("job ended", job=job.id, state=state, reason=why, warning=state == "failed")
        self.out.sample("jobs_ended_total", state=state)
        if state == "done":
            self.out.sample("job_flow_seconds", max(0.0, now - max(job.received, job.release)))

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
