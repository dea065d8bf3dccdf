"""A call is a list of stops, and its life is one table."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from schemas.calls import CallState
from schemas.reasons.reason import Reason

LIFE: dict[CallState, tuple[CallState, ...]] = {
    "queued": ("assigned", "cancelled"),
    "assigned": ("queued", "assigned", "carrying", "cancelled", "failed"),
    # Back to queued when the load was set down on the way, in a buffer.
    "carrying": ("done", "queued", "cancelled", "failed"),
}
"""The states that may follow each open one."""


class CallStop(NamedTuple):
    kind: Literal["pick", "drop"]
    station: str


def trip(origin: str, destination: str) -> list[CallStop]:
    return [CallStop("pick", origin), CallStop("drop", destination)]


@dataclass(slots=True)
class CallRecord:
    id: str
    origin: str
    target: str
    priority: int
    received: float
    due: float
    release: float
    stops: list[CallStop]
    """Of its next or present trip. A call for a load that was found on board has no pick."""
    number: int = 0
    owner: str = ""
    """The desk that made the call, if any."""
    state: CallState = "queued"
    vehicle: str | None = None
    held: Reason | None = None
    """Why another desk keeps it back."""
    ready: bool = True
    """False while the load is only expected, at `release`: a vehicle may come, but not pick."""
    withdrawn: bool = False
    """Cancelled, but a vehicle may have the load."""
    attempts: int = 0
    picked: float | None = None
    ended: float | None = None
    eta: float | None = None
    reason: Reason | None = None

    @property
    def lies_at(self) -> str:
        """Where the load lies, or was picked up."""
        kind, station = self.stops[0]
        return station if kind == "pick" else ""

    @property
    def destination(self) -> str:
        """Where this trip takes the load: the target, a buffer, or back to where it lay."""
        return self.stops[-1].station

    @property
    def stops_ahead(self) -> list[CallStop]:
        return [stop for stop in self.stops if stop.kind != "pick" or self.state != "carrying"]
