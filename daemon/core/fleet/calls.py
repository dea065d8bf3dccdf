"""The life of a call, and the book that keeps them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from daemon.core.book import Book
from daemon.core.effects import Outbox
from schemas.calls import CallState

_NEXT: dict[CallState, tuple[CallState, ...]] = {
    "queued": ("assigned", "cancelled"),
    "assigned": ("queued", "assigned", "carrying", "cancelled", "failed"),
    # Back to queued when the load was set down on the way, in a buffer.
    "carrying": ("done", "queued", "cancelled", "failed"),
}


@dataclass(slots=True)
class CallRecord:
    id: str
    origin: str
    target: str
    priority: int
    received: float
    due: float
    release: float
    lies_at: str
    heading: str
    """Where the next trip takes the load: the target, a buffer, or back to where it lay."""
    number: int = 0
    owner: str = ""
    """The desk that made the call, if any."""
    state: CallState = "queued"
    vehicle: str | None = None
    held: str | None = None
    """Why another desk keeps it back."""
    ready: bool = True
    """False while the load is only expected, at `release`: a vehicle may come, but not pick."""
    withdrawn: bool = False
    """Cancelled, but a vehicle may have the load."""
    attempts: int = 0
    too_far_for: list[str] = field(default_factory=list)
    """Vehicle types whose full battery does not last."""
    picked: float | None = None
    ended: float | None = None
    eta: float | None = None
    reason: str | None = None


Watcher = Callable[[CallRecord, float], None]


class CallBook(Book[CallRecord]):
    def __init__(self, out: Outbox) -> None:
        super().__init__(out, "call", CallRecord)
        self.watchers: list[Watcher] = []
        """Told of each new call, each change of state and each new target."""

    def add(self, call: CallRecord, now: float) -> None:
        self.enter(call)
        if call.state != "rejected":
            self._tell(call, now)

    def move(
        self, call: CallRecord, state: CallState, now: float, vehicle: str | None, why: str | None = None
    ) -> None:
        assert state in _NEXT[call.state], f"{call.id} cannot go from {call.state} to {state}"
        before, call.state, call.vehicle, call.reason = call.state, state, vehicle, why
        if state not in _NEXT:
            call.eta = None
            self.close(call, now)
            self.out.sample("calls_ended_total", state=state)
            self.out.note(
                "call ended",
                call=call.id,
                state=state,
                vehicle=vehicle,
                reason=why,
                warning=state == "failed",
            )
        self.touch(call)
        if state != before:
            self._tell(call, now)

    def requeue(self, call: CallRecord, now: float) -> None:
        """With a new target it is as good as a new call."""
        call.state, call.vehicle = "queued", None
        self._tell(call, now)

    def _tell(self, call: CallRecord, now: float) -> None:
        for watcher in self.watchers:
            watcher(call, now)
