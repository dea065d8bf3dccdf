"""Operator commands for the fleet, and the answers to any command or refused message."""

from pydantic import Field

from schemas.base import Id, Model
from schemas.unknown_fields import Ignored


class Command(Model):
    """What every command has."""

    command: Id
    id: Id | None = None
    """Names the reply's topic. A repeated id is answered again but not carried out again.

    Another command under that id is refused.
    """


class AboutCall(Command):
    call: Id


class SetPriority(AboutCall):
    priority: int = Field(ge=1, le=4, strict=True)


class AboutLane(Command):
    lane: Id
    both_ways: bool = True


class AboutStation(Command):
    station: Id


class AboutVehicle(Command):
    vehicle: Id


class SetPrices(Command):
    lateness: float | None = Field(None, ge=0, le=1e6)
    distance: float | None = Field(None, ge=0, le=1e6)
    reassignment: float | None = Field(None, ge=0, le=1e6)


class CommandReply(Model):
    id: str | None
    command: str
    ok: bool
    message: str
    warnings: list[Ignored] | None = None


class MessageWarning(Ignored):
    """On `warnings`: the message was accepted, all but this."""

    topic: str
    id: str | None = None


class Rejection(Model):
    topic: str
    field: str
    cause: str
