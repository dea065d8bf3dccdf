"""Operator commands for the fleet, and the answers to any command or refused message."""

from typing import Self

from pydantic import Field, JsonValue, model_validator

from schemas.base import Id, Model
from schemas.unknown_fields import Ignored


class Command(Model):
    """What every command has."""

    command: Id
    id: Id | None = None
    """Names the reply's topic.

    A repeated id is answered again but not carried out again, and another command under that id is refused.
    The last 1,000 are remembered.
    """


class AboutCall(Command):
    call: Id


class SetPriority(AboutCall):
    priority: int = Field(ge=1, le=4, strict=True)


class AboutLane(Command):
    """A vehicle that drives on a lane that closes drives off it, and one that stands in a two-way lane backs
    out. One that is released onto it is asked to stop. The reply names them.
    """

    lane: Id
    both_ways: bool = True
    """False leaves the opposite direction as it is."""


class AboutStation(Command):
    """A closed station's calls wait, or go to another member of their group.

    A pick or a drop that is already released goes ahead.
    """

    station: Id


class AboutVehicle(Command):
    vehicle: Id


class Pause(Command):
    """While paused, nothing is released, and VDA 5050 vehicles halt where they are.

    Others drive round a vehicle that is paused by name, and take its queued calls. It stays paused when the
    fleet resumes.
    """

    vehicle: Id | None = None
    """The whole fleet when left out."""


class LocateVehicle(AboutVehicle):
    """Give a node, or x and y.

    The vehicle's order is cancelled, and it is sent `initPosition` unless its mode or factsheet forbids that.
    The place counts until it drives off, names a new node or moves its position by 1 m; if it goes on
    reporting a position elsewhere, it holds both places. A silent vehicle's base is freed at once, so see to
    it that it cannot drive on. Refused while it reports that it drives.
    """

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
    """It goes out once, and the reply gives its id.

    Its status is logged, and the last five are under the vehicle's `instant_actions` in `/api/v1/state`. It
    is an alert if the last one fails, or no state lists it within 35 s. Refused for a silent or plain JSON
    vehicle, in a mode that forbids the action, if the factsheet gives it no `INSTANT` scope, or if a required
    parameter is missing.
    """

    action: Id
    """Its VDA 5050 `actionType`: one of the standard's, or the maker's."""
    parameters: dict[Id, JsonValue] = Field({}, max_length=100)


class SettleLoad(AboutVehicle):
    """Refused if the load sensor says otherwise, or a stop of that load's call is released."""

    to: Id | None = None
    """The station to which the vehicle takes the load, as the call `<vehicle>.load<n>`.

    Send the command again to change it. Left out, the load has been taken off, and a call that it belonged to
    fails.
    """
    load: Id | None = None
    """Which of several, by its id or its call's. Left out, those that belong to no call."""


class Charge(AboutVehicle):
    """`return_to_service` calls it off."""

    level: float | None = Field(None, gt=0, le=100)
    """Per cent to reach before it takes calls again. `fleet.charging.full` when left out."""


class SetPrices(Command):
    """They override `[fleet.prices]`, also after a restart."""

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
