"""The floor as the dashboard and `dispatchd status` see it."""

from typing import Literal

from schemas.base import Instant, Model
from schemas.calls import CallState
from schemas.devices import DoorView, LiftView
from schemas.reasons.reason import Explained

Activity = Literal["idle", "fetching", "carrying", "moving", "charging", "unavailable"]


class SentAction(Model):
    id: str
    action: str
    status: str
    """`SENT`, and then what the vehicle reports."""


class LoadView(Model):
    id: str
    call: str
    stray: bool
    """Its call has failed, or it never had one."""


class VehicleView(Explained):
    """The reason is why it waits or takes no calls."""

    id: str
    type: str = ""
    state: Activity
    node: str | None
    x: float | None
    y: float | None
    theta: float | None
    map: str
    loaded: bool
    stray_load: bool
    """It may hold a load that belongs to no call."""
    battery: float | None
    in_service: bool
    paused: bool
    """By itself, and not with the fleet."""
    silent: bool
    call: str | None
    base: list[str]
    """The released nodes ahead."""
    horizon: list[str]
    also: list[str]
    """Further nodes that are kept clear because it may be on them."""
    waits_for: list[str]
    outline: list[tuple[float, float]] = []
    """With its present load, in metres ahead and to the left of x and y. Empty for a disc."""
    errors: list[str] = []
    """All that it reports, of any level."""
    warnings: list[Explained] = []
    """Where its factsheet and the layout do not fit."""
    instant_actions: list[SentAction] = []
    """The last that operators have sent it."""
    may_charge: bool = False
    """The layout has a charger for it, and it is neither full nor out of service."""
    capacity: float = 1
    loads: list[LoadView] = []
    """In the order of loading."""


class StopView(Model):
    place: str
    group: str
    action: str
    confirm: bool


class CallView(Explained):
    id: str
    origin: str
    target: str
    priority: int
    state: CallState
    vehicle: str | None
    received: Instant
    latest_pickup: Instant
    eta: Instant | None
    late: bool = False
    """It is open, and has missed its `latest_pickup` or `latest_drop`. A job's trip never is."""
    stops: list[StopView] = []
    """Of a round, or of a call that names a group."""
    stops_done: int = 0
    unconfirmed: bool = False
    """Its vehicle waits for `confirm_stop`."""
    size: float = 1
    latest_drop: Instant | None = None
    load: str | None = None
    only_vehicle: str | None = None
    only_type: str | None = None
    after: list[str] = []
    """The calls for which it still waits."""


class FleetView(Model):
    paused: bool
    prices: dict[str, float]
    closed_lanes: list[str]
    closed_stations: list[str]
    alarm: bool = False
    doors: list[DoorView] = []
    lifts: list[LiftView] = []
    groups: list[str] = []
    members: dict[str, list[str]] = {}
    """The stations of each group."""
    vehicles: list[VehicleView]
    calls: list[CallView]
    """The oldest open calls, then those that ended last."""
    open_calls: int
    late_calls: int
    done_last_hour: int
    mean_wait_seconds: float | None
    """From a load being ready to its pick being done, over the last hour's deliveries."""
