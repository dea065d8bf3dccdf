"""What is known of each vehicle. All of it is stored."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter

from schemas.vehicles import Factsheet, Order, VehicleState, Waypoint


@dataclass(slots=True)
class SentStop:
    key: str
    step: int
    action: str | None
    """None where arriving is all that there is to do."""
    begun: bool = False


@dataclass(slots=True)
class SentOrder:
    """An order runs on through updates until it reaches a stop or the end of the route."""

    id: str
    update: int
    visits: list[tuple[int, int, str]]
    """Sequence number, route step and node, from the last one passed to the end of the base."""
    last: Waypoint
    """The end of the base, on which the next update stitches."""
    horizon: bool = False
    stop: SentStop | None = None
    unacknowledged: Order | None = None
    accepted: bool = False
    tries: int = 0


@dataclass(slots=True)
class Request:
    """An instant action that is repeated until the vehicle's state shows its effect."""

    id: str
    sent: float
    tries: int = 1


@dataclass(slots=True)
class Battery:
    charger: str | None = None
    """The charger that is kept for this vehicle."""
    needed: float | None = None
    """The level to reach before it may work again."""
    broken: dict[str, float] = field(default_factory=dict)
    """Chargers that did not charge it, and until when it avoids them."""
    used: float = 0.0
    driven: float = 0.0
    """Per cent and metres of the recent past, which correct the modelled drain."""


@dataclass(frozen=True, slots=True)
class Outlook:
    """Where and when a vehicle has done what cannot be taken back."""

    node: str
    time: float
    overdue: float
    """If its next step is not reported by then, it is as much behind on all that follow."""


@dataclass(slots=True)
class Vehicle:
    id: str
    report: VehicleState
    heard: float
    fresh: bool = True
    """It has reported since the daemon last gained the broker."""
    lost: float | None = None
    """When it counts as disconnected, unless a state comes first."""
    stalled: float | None = None
    """Since when it is paused or halted, not by us."""
    factsheet: Factsheet | None = None
    type: str = ""
    placed: bool = False
    between: str | None = None
    """It stands on a lane, between this node and the one where its route begins."""
    shadow: str | None = None
    """Where it turned up, away from an order that it may still drive."""
    measures: str = ""
    """Those with which it was placed. A factsheet or a new site file may bring others."""
    awaited: float | None = None
    """Since when it may take its next step."""
    overdue: str | None = None
    """The node from which it should long since have moved on."""
    handled: float = 0.0
    """When its last pick or drop ended."""
    order: SentOrder | None = None
    ordered: float = 0.0
    """When an order or an update was last sent."""
    requests: dict[str, Request] = field(default_factory=dict)
    paused_by_us: bool = False
    refusals: int = 0
    refusal: str = ""
    resting: float = 0.0
    """It refused too many orders, and gets none before this time."""
    trail: list[str] = field(default_factory=list)
    """The nodes that a plain JSON vehicle passed last."""
    first_step: int = 0
    """Added to a plain JSON vehicle's step numbers, so that they run on from those that it knows."""
    in_service: bool = True
    cargo: str | None = None
    """Why it may hold a load that belongs to no open call."""
    call: str | None = None
    """The call in hand: its pick is released or done."""
    queue: list[str] = field(default_factory=list)
    sets_off: float | None = None
    """When it is time to leave for a load that is not ready yet."""
    approached: str | None = None
    """The stop that it has reached to stay at, until it is sent elsewhere."""
    outlook: Outlook | None = None
    """Kept until its route changes, since a large fleet's are read at every new call."""
    battery: Battery = field(default_factory=Battery)
    immobile: str | None = None
    unfit: str | None = None
    """Why it takes no calls."""

    @property
    def plain(self) -> bool:
        return not self.report.address

    @property
    def current(self) -> str | None:
        """The call that it carries or drives to."""
        return self.call or (self.queue[0] if self.queue else None)


CODEC = TypeAdapter(Vehicle)
