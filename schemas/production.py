"""Production jobs and machine states, and what is published about them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Instant, Model
from schemas.commands import Command

JobState = Literal["waiting", "moving", "working", "done", "cancelled", "failed", "rejected"]
Seconds = Annotated[float, Field(ge=0, le=1e7)]


class ProductionJob(Model):
    """One part's way through the machines. A repeated id is the same job."""

    id: Id
    operations: list[dict[Id, Seconds]] = Field(min_length=1, max_length=100)
    """In order. Each maps the machines that can do it to their processing times."""
    origin: Id | None = Field(None, alias="from")
    """The station where the part lies; the site's depot when left out."""
    target: Id | None = Field(None, alias="to")
    """Where the finished part goes. Left out, it stays at its last machine."""
    release: Instant | None = None
    due: Instant | None = None
    rush: bool = False


class MachineState(Model):
    state: Literal["started", "finished", "down", "up"]
    job: Id | None = None
    index: int | None = Field(None, ge=0)
    """The operation, as in the assignment. With `job`, it makes a repeated message harmless."""
    until: Instant | None = None
    """When the operation or the breakdown is expected to end."""
    at: Instant | None = None
    """By the machine's clock. A message older than the last one changes nothing but what it finishes."""

    @model_validator(mode="after")
    def _names_its_operation(self) -> Self:
        if self.state in ("started", "finished") and (self.job is None or self.index is None):
            raise ValueError(f"{self.state!r} needs job and index")
        return self


class AboutJob(Command):
    job: Id


class JobStatus(Model):
    state: JobState
    done: int
    """How many operations are behind it."""
    place: str | None = None
    """Where the part lies, or is being carried to."""
    eta: Instant | None = None
    reason: str | None = None


class QueuedOperation(Model):
    job: str
    index: int
    seconds: float
    start: Instant
    ready: bool
    """The part is at the machine, and may be started."""


class MachineAssignment(Model):
    state: Literal["idle", "working", "down"]
    current: QueuedOperation | None = None
    queue: list[QueuedOperation]
    """The next twenty operations. Start the first once it is ready; the others may still change."""
