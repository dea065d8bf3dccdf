"""What has been sent to one vehicle, and what it has not yet answered."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from daemon.core.fleet.orders.life import Phase
from daemon.core.fleet.tracking.loads import Load
from daemon.core.traffic.model import Purpose
from schemas.vehicles import Instruction, Order, Waypoint

LONGEST_FLIGHT = 30.0
"""Seconds. A message is assumed never to be overtaken by one that was sent this much later."""
_REMEMBERED_IDS = 8

T = TypeVar("T")


def latest(earlier: Iterable[T], new: T) -> list[T]:
    """Of the copies of a repeated action, those whose answers are still looked for."""
    return [*earlier, new][-_REMEMBERED_IDS:]


class Visit(NamedTuple):
    sequence: int
    step: int
    node: str


@dataclass(slots=True)
class SentStop:
    purpose: Purpose
    step: int
    action: str | None
    """None where arriving is all that there is to do."""
    status: str | None = None
    """The last that the vehicle gave for the action."""
    begun: bool = False
    instant: Instruction | None = None
    """For a vehicle that takes it only as an instant action. Sent once, on arrival, and then None."""
    load: Load | None = None
    """That of a pick or a drop, if the vehicle's loads can show whether it has happened."""
    before: tuple[str, bool | None, tuple[str, ...]] = ("", None, ())
    """The vehicle's node, whether it was loaded, and its loads, when the stop was written."""
    in_doubt: bool = False
    """No state has named its order, but one shows that the vehicle may have had that, and forgotten it."""


@dataclass(slots=True)
class SentOrder:
    """An order runs on through updates until it reaches a stop or the end of the route."""

    id: str
    update: int
    visits: list[Visit]
    """From the last one passed to the end of the base."""
    first: Waypoint
    """Of the latest message."""
    last: Waypoint
    """The end of the base, on which the next update stitches."""
    previous: str = ""
    """The order that the vehicle named when this one was written."""
    horizon: bool = False
    stop: SentStop | None = None
    unacknowledged: Order | None = None
    accepted: bool = False
    """Some state has named it."""
    copies: int = 1
    sent: float = 0.0
    """How often the latest message was sent, and when last."""
    confirmations: int = 0
    """States that have named the latest message."""
    fence: str | None = None
    """The id of an order that releases nothing, sent so that a late copy of this one cannot be taken."""


@dataclass(slots=True)
class Request:
    """Something that is repeated until the vehicle's state shows its effect."""

    sent: float
    tries: int = 1


@dataclass(slots=True)
class Link:
    phase: Phase = Phase.IDLE
    order: SentOrder | None = None
    """None while a foreign order is being cancelled."""
    ordered: float = 0.0
    """When an order or an update was last sent."""
    requests: dict[str, Request] = field(default_factory=dict)
    cancels: dict[str, float] = field(default_factory=dict)
    """The ids of the present cancel's copies, and when each was sent. An answer to any of them counts."""
    pauses: list[str] = field(default_factory=list)
    """The latest ids of `startPause`. A copy of one may still arrive after the pause has ended."""
    map_changes: dict[str, float] = field(default_factory=dict)
    cabin: str = ""
    """The ids of the actions that put it on another map in a lift, when each was sent, and its node there."""
    paused_by_us: bool = False
    refusals: int = 0
    refusal: str = ""
    resting: float = 0.0
    """It refused too many orders, and gets none before this time."""


Outcome = Literal["done", "failed", "unknown"]


class Progress(NamedTuple):
    """What a state says of the vehicle's base."""

    live: bool
    """It may still drive it."""
    void: bool = False
    """It never will drive the rest."""
    step: int | None = None
    """The last one that it has passed."""
    ended: tuple[Purpose, Outcome, str] | None = None
    """A stop, what became of it, and what the vehicle says about that."""
    elsewhere: tuple[str, ...] = ()
    """Nodes that it names, and that we have not released to it."""
