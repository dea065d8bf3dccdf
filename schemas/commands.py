"""Operator commands for the fleet, and the answers to any command or refused message."""

from typing import Self

from pydantic import Field, JsonValue, model_validator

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


class Pause(Command):
    vehicle: Id | None = None
    """The whole fleet when left out."""


class LocateVehicle(AboutVehicle):
    """Give a node, or x and y."""

    node: Id | None = None
    x: float | None = Field(None, ge=-1e7, le=1e7)
    y: float | None = Field(None, ge=-1e7, le=1e7)
    theta: float | None = Field(None, ge=-3.1416, le=3.1416)
    """Radians. The last heading that it reported, when left out."""
    map: Id | None = None
    """Needed with x and y where the layout has several."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.x is None, self.y is None) != (self.node is not None,) * 2:
            raise ValueError("give either a node, or both x and y")
        return self


class InstantAction(AboutVehicle):
    action: Id
    """Its VDA 5050 `actionType`: one of the standard's, or the maker's."""
    parameters: dict[Id, JsonValue] = Field({}, max_length=100)


class SettleLoad(AboutVehicle):
    to: Id | None = None
    """The station to which it takes the load. Left out, the load has been taken off."""
    load: Id | None = None
    """Which of several, by its id or its call's. Left out, those that belong to no call."""


class Charge(AboutVehicle):
    level: float | None = Field(None, gt=0, le=100)
    """Per cent to reach before it takes calls again. `fleet.charging.full` when left out."""


class SetPrices(Command):
    lateness: float | None = Field(None, ge=0, le=1e6)
    distance: float | None = Field(None, ge=0, le=1e6)
    reassignment: float | None = Field(None, ge=0, le=1e6)
    balance: float | None = Field(None, ge=0, le=1e6)


class CommandReply(Model):
    id: str | None
    command: str
    ok: bool
    message: str
    warnings: list[Ignored] | None = None
    omitted: int | None = None
    """How many more were left out of `warnings`, to keep the message small."""


class MessageWarning(Ignored):
    """On `warnings`: the message was accepted, all but this."""

    topic: str
    id: str | None = None


class Rejection(Model):
    topic: str
    field: str
    cause: str
