"""What doors and lifts say, what they are asked, and how they are shown."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Model
from schemas.reasons.reason import Explained


class DoorState(Model):
    state: Literal["open", "closed", "moving", "fault"]


class DoorRequest(Model):
    open: bool


class LiftState(Model):
    map: Id | None
    """The map at which the cabin is, or null between floors.

    One that the lift does not serve is believed, and named on `warnings`.
    """
    open: bool = Field(strict=True)
    fault: bool = Field(False, strict=True)


class LiftRequest(Model):
    map: str | None
    """The lift is to go to this map and stay open. Null gives it back to people."""
    open: bool


class DoorView(Explained):
    """The reason is why it cannot be used."""

    id: str
    state: Literal["open", "closed", "moving", "fault", "unknown"]
    asked: bool
    vehicles: list[str]
    """Those for which it is asked to be open."""


class LiftView(Explained):
    """The reason is why it cannot be used."""

    id: str
    map: str | None
    open: bool
    asked: str | None
    """The map to which it is called."""
    vehicles: list[str]
    """The one that is inside, or else the one for which it is called."""
