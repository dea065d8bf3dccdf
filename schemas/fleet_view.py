"""The floor as the dashboard and `dispatchd status` see it."""

from typing import Literal

from schemas.base import Instant, Model
from schemas.calls import CallState

Activity = Literal["idle", "fetching", "carrying", "moving", "charging", "unavailable"]


class VehicleView(Model):
    id: str
    state: Activity
    node: str | None
    x: float | None
    y: float | None
    theta: float | None
    map: str
    loaded: bool
    battery: float | None
    in_service: bool
    silent: bool
    call: str | None
    base: list[str]
    """The released nodes ahead."""
    horizon: list[str]
    reason: str | None
    """Why it waits or takes no calls."""
    waits_for: list[str]


class CallView(Model):
    id: str
    origin: str
    target: str
    priority: int
    state: CallState
    vehicle: str | None
    received: Instant
    latest_pickup: Instant
    eta: Instant | None
    reason: str | None


class FleetView(Model):
    paused: bool
    prices: dict[str, float]
    closed_lanes: list[str]
    closed_stations: list[str]
    vehicles: list[VehicleView]
    calls: list[CallView]
    """The oldest open calls, then those that ended last."""
    open_calls: int
    late_calls: int
    done_last_hour: int
    mean_wait_seconds: float | None
    """From a load being ready to its pick being done, over the last hour's deliveries."""
