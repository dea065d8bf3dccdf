"""Production jobs and machine states, and what is published about them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Instant, Model
from schemas.commands import Command
from schemas.reasons.reason import Explained

JobState = Literal["waiting", "moving", "working", "done", "cancelled", "failed", "rejected"]
MachineActivity = Literal["idle", "setup", "working", "closed", "down"]
Seconds = Annotated[float, Field(ge=0, le=1e7)]


class JobTerms(Model):
    target: Id | None = Field(None, alias="to")
    """Where the finished part goes, on a site with a layout. Left out, it stays at its last machine."""
    release: Instant | None = None
    """It begins no sooner."""
    due: Instant | None = None
    """It should end no later."""
    weight: float = Field(1, ge=1e-3, le=1e6)
    """Its priority: what its lateness and its time in the shop count beside other jobs'."""
    rush: bool = False
    """A rush job is due at once, and its weight is multiplied by `production.rush_weight`."""
    family: Id | list[Id] | None = None
    """For setups: one for the job, or one for each operation."""
    after: list[Id] = Field(default_factory=list, max_length=1000)
    """Jobs, sent before, that have to be done before it is moved or worked on.

    If one ends otherwise, this one fails.
    """
    resume: bool | None = None
    """Whether its operations go on after a break or a breakdown; as each machine's rules say unless given."""


class ProductionJob(JobTerms):
    """One part's way through the machines. A repeated id is the same job, and amends it."""

    id: Id
    operations: list[dict[Id, Seconds]] = Field(min_length=1, max_length=100)
    """In order. Each maps the machines that can do it to their processing times in seconds."""
    origin: Id | None = Field(None, alias="from")
    """The station where the part lies; the site's depot when left out."""


class MachineState(Model):
    state: Literal["setup", "started", "finished", "down", "up"]
    """`setup` says that the changeover begins; until that or `started` comes, the schedule keeps all of it
    ahead. Pauses of the calendar are not reported. After `up`, an operation that resumes is first in the
    queue, and is `started` again.
    """
    job: Id | None = None
    """Needed with `setup`, `started` and `finished`, as is `index`."""
    index: int | None = Field(None, ge=0)
    """The operation, counted from 0. With `job`, it makes a repeated message harmless."""
    until: Instant | None = None
    """When the setup, the operation or the breakdown is expected to end."""
    family: Id | None = None
    """What the machine is set up for. At first the daemon does not know, and plans no setup."""
    at: Instant | None = None
    """The time by the machine's clock.

    A message older than the last is refused, unless it finishes an operation or the last lay over a minute in
    the future. If `at` is over a minute off, the event counts from its arrival, and `until` is corrected by
    as much.
    """

    @model_validator(mode="after")
    def _names_its_operation(self) -> Self:
        if self.state in ("setup", "started", "finished") and (self.job is None or self.index is None):
            raise ValueError(f"{self.state!r} needs job and index")
        return self


class AboutJob(Command):
    job: Id


class AmendJob(JobTerms, AboutJob):
    """Changes the fields that it has. A `due` of null removes the date."""

    operations: list[dict[Id, Seconds]] = Field(default_factory=list, min_length=1, max_length=100)
    """All of them, with those that have begun as they were."""


class AboutOperation(AboutJob):
    index: int = Field(ge=0)


class PinOperation(AboutOperation):
    """The pin holds even while the machine is down, and follows its operation to a new index.

    A start on another machine is followed, and raises an alert.
    """

    machine: Id


class CancelMaintenance(Command):
    machine: Id
    start: Instant | None = Field(None, alias="from")
    """Any instant of it. Left out, all of the machine's."""


class PlanMaintenance(Command):
    """It replaces one with the same `from`, or with no `from` the one under way.

    Work in hand that resumes is interrupted as by a breakdown. Other work is finished first, and the reply
    and an alert say so; to break it off, report the machine `down`.
    """

    machine: Id
    start: Instant | None = Field(None, alias="from")
    """Left out, at once."""
    until: Instant

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start is not None and self.start >= self.until:
            raise ValueError("until has to be later than from")
        return self


class JobStatus(Explained):
    state: JobState
    done: int
    """How many operations are behind it."""
    place: str | None = None
    """Where the part lies, or is being carried to."""
    eta: Instant | None = None
    late: bool | None = None
    """It is expected to end after it is due, or did."""


class QueuedOperation(Model):
    job: str
    index: int
    seconds: float
    """Of work; after a breakdown, what is left of it."""
    start: Instant
    ready: bool
    """The part is there, the machine is open and up, and the work may pause or ends before the machine
    closes. A `setup` still comes first.
    """
    family: str | None = None
    setup: float | None = None
    """The seconds of changeover that have to come first."""
    setup_start: Instant | None = None
    """The last moment to begin the changeover, which needs no part."""


class MachineAssignment(Model):
    state: MachineActivity
    current: QueuedOperation | None = None
    queue: list[QueuedOperation]
    """The next twenty operations. Start the first once it is ready; the others may still change."""
