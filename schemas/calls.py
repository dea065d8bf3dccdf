"""Calls, and what is published about them and their vehicles."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Instant, Model
from schemas.reasons.reason import Explained

CallState = Literal["queued", "assigned", "carrying", "done", "cancelled", "failed", "rejected"]


class Call(Model):
    """Asks for one load to be moved. A repeated id is the same call."""

    id: Id
    origin: Id = Field(alias="from")
    target: Id = Field(alias="to")
    priority: int = Field(1, ge=1, le=4, strict=True)
    """Lateness counts by its square."""
    latest_pickup: Instant | None = None
    """The time of receipt when left out."""
    release: Instant | None = None
    """The load is not picked up earlier."""


class CallStatus(Explained):
    state: CallState
    vehicle: str | None = None
    eta: Instant | None = None
    """When the load is expected at its destination."""


class Assignment(Model):
    """What a vehicle is to do."""

    call: str | None
    """The call that it works on."""
    origin: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    queue: list[str]
    """The calls planned to follow, which may still move to other vehicles."""
    omitted: int | None = None
    """How many more were left out of `queue`, to keep the message small."""


class PathStep(Model):
    step: int
    node: str
    arrive: Instant
    leave: Instant | None = None
    released: bool
    action: Literal["pick", "drop", "charge"] | None = None


class Path(Model):
    """Times are predictions. A vehicle may drive the released steps, and no further."""

    nodes: list[PathStep]
    released: int
    """How many of `nodes` are released."""
    omitted: int | None = None
    """How many more were left out of `nodes`, to keep the message small."""
