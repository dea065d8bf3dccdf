"""A call is a list of stops, and its life is one table."""

from dataclasses import dataclass

from daemon.core.fleet.stops import CallStop, loads_after
from daemon.core.traffic.model import Purpose
from schemas.calls import CallState
from schemas.reasons.reason import Reason

LIFE: dict[CallState, tuple[CallState, ...]] = {
    "queued": ("assigned", "cancelled", "failed"),
    # A round may end with nothing on board.
    "assigned": ("queued", "assigned", "carrying", "done", "cancelled", "failed"),
    # Back to queued when the load was set down on the way, in a buffer, and to assigned within a round.
    "carrying": ("done", "queued", "assigned", "cancelled", "failed"),
}
"""The states that may follow each open one."""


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
    """Of its round, or its next or present trip. A call for a load that was found on board has no pick."""
    number: int = 0
    owner: str = ""
    """The desk that made the call, if any."""
    state: CallState = "queued"
    vehicle: str | None = None
    provisional: bool = False
    """It waits in a backlog, so its vehicle is still open to change and its status names none."""
    moves: int = 0
    """How often it has left a vehicle that its status named."""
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
    done: int = 0
    """How many of `stops` are."""
    special: bool = False
    """It asks for more than a load from one station to another. Only then can any of the following be set."""
    is_round: bool = False
    """Its stops are not just a pick and a drop, so it has its vehicle to itself."""
    grouped: bool = False
    """It has named a group of stations."""
    unconfirmed: bool = False
    """Its vehicle stays at the last stop that it did."""
    turned_back: int | None = None
    """How many stops of a cancelled round were done. Those that follow take its loads back."""
    dropped_at: tuple[str, ...] = ()
    """Where a round has delivered loads."""
    taken_off: Reason | None = None
    """What a round has last lost outside a drop."""
    size: float = 1.0
    latest_drop: float | None = None
    only_vehicle: str | None = None
    only_type: str | None = None
    after: tuple[str, ...] = ()
    """The calls for which it still waits."""

    @property
    def shown_state(self) -> CallState:
        """Clients may rely on an assigned call naming its vehicle."""
        return "queued" if self.provisional else self.state

    @property
    def lies_at(self) -> str:
        """The station where the load lies, or was picked up."""
        first = self.stops[0]
        return first.station if first.kind == "pick" else ""

    @property
    def destination(self) -> str:
        """Where this trip takes the load: the target, a buffer, or back to where it lay."""
        return self.stops[-1].place

    @property
    def begun(self) -> bool:
        """No other vehicle can take it over any more."""
        return self.done > 0 or self.state == "carrying"

    @property
    def stops_done(self) -> int:
        """Of those that it asked for."""
        return self.done if self.turned_back is None else self.turned_back

    @property
    def stops_ahead(self) -> list[CallStop]:
        return self.stops[self.done :]

    @property
    def next_stop(self) -> CallStop:
        """The one to which its vehicle goes, or at which it waits for a confirmation."""
        return self.stops[self.done - self.unconfirmed]

    @property
    def room(self) -> float:
        """The most that it has on board at once."""
        return self.size * max(loads_after(self.stops)) if self.is_round else self.size

    def purpose(self, index: int) -> Purpose:
        kind, number = self.stops[index].kind, index * self.is_round
        if kind == "pick" or kind == "drop":
            return Purpose("pick" if kind == "pick" else "drop", self.id, number)
        return Purpose("action" if kind else "visit", self.id, number)

    def send_to(self, station: str) -> None:
        """Changes where this trip ends."""
        self.stops = [*self.stops[:-1], self.stops[-1]._replace(station=station)]

    def set_down(self) -> None:
        """The trip has ended, and any next one begins where it did."""
        drop = self.stops[-1]
        pick = CallStop("pick", drop.station, parameters=drop.parameters)
        self.stops, self.done = [pick, drop._replace(station=self.target)], 0
