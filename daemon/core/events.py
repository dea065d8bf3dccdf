"""Everything that can happen to the core. All of it is plain data, so the journal can keep it."""

from dataclasses import dataclass
from typing import Any, Literal

from schemas.base import Json
from schemas.layouts.changes import FloorChange
from schemas.vehicles import Connection, Factsheet, Sighting, VehicleState


@dataclass(frozen=True, slots=True)
class Received:
    """A message from outside, over MQTT or HTTP. The core validates it."""

    topic: str
    """Below the site's prefix, with `+` in place of an id: `calls`, `crews/+/state`."""
    data: Any
    subject: str = ""
    """The id that `+` stands for."""
    by: str = ""


@dataclass(frozen=True, slots=True)
class Planned:
    """An optimiser's answer to a task. The desk reconciles it with what has happened since."""

    desk: str
    proposal: Json


@dataclass(frozen=True, slots=True)
class Started:
    """The daemon has (re)gained the broker. Anything may have happened while it could not hear."""

    rewound: bool = False
    """The store lacks commits that it once had."""
    reloaded: bool = False
    """It has missed nothing, and only the site file or the layout may be new."""


@dataclass(frozen=True, slots=True)
class Clearing:
    """A reload needs this floor to be empty. An empty change ends that."""

    change: FloorChange


@dataclass(frozen=True, slots=True)
class Reloaded:
    """How the reload stands that these requests asked for."""

    requests: tuple[int, ...]
    outcome: Literal["waits", "done", "refused"]
    message: str


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed. Expected about twice a second, and at each `Core.next_wake`."""


VehicleEvent = VehicleState | Sighting | Connection | Factsheet
Event = Received | Planned | Started | Clearing | Reloaded | Tick | VehicleEvent
