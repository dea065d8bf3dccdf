"""The life of a call, and the book that keeps them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from daemon.core.effects import Outbox, Records
from schemas.calls import CallState
from schemas.errors import InputError

_NEXT: dict[CallState, tuple[CallState, ...]] = {
    "queued": ("assigned", "cancelled"),
    "assigned": ("queued", "assigned", "carrying", "cancelled", "failed"),
    # Back to queued when the load was set down on the way, in a buffer.
    "carrying": ("done", "queued", "cancelled", "failed"),
}
# Rejections have their own small share, so that bad messages cannot push out the memory of real calls.
_MOST_ENDED, _MOST_REJECTED = 50_000, 1_000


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
    withdrawn: bool = False
    """Cancelled, but a vehicle may have the load."""
    attempts: int = 0
    too_far_for: list[str] = field(default_factory=list)
    """Vehicle types whose full battery does not last."""
    picked: float | None = None
    ended: float | None = None
    eta: float | None = None
    reason: str | None = None


_CODEC = TypeAdapter(CallRecord)
Watcher = Callable[[CallRecord, float], None]


class CallBook:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self.open: dict[str, CallRecord] = {}
        self.ended: dict[str, CallRecord] = {}
        self.rejected: dict[str, CallRecord] = {}
        self.changed: dict[str, CallRecord] = {}
        """To be stored and published at the end of the batch."""
        self.watchers: list[Watcher] = []
        """Told of each new call and each change of state."""
        self._count = 0

    def get(self, call: str) -> CallRecord | None:
        return self.open.get(call) or self.ended.get(call)

    def require_open(self, call: str) -> CallRecord:
        record = self.get(call)
        if record is None:
            raise InputError(f"unknown call {call!r}", "call")
        if record.ended is not None:
            raise InputError(f"call {call!r} has already ended as {record.state}", "call")
        return record

    def add(self, call: CallRecord, now: float) -> None:
        self._count = call.number = self._count + 1
        self.rejected.pop(call.id, None)
        self._shelf(call)[call.id] = call
        self.touch(call)
        if call.state != "rejected":
            self._tell(call, now)

    def move(
        self, call: CallRecord, state: CallState, now: float, vehicle: str | None, why: str | None = None
    ) -> None:
        assert state in _NEXT[call.state], f"{call.id} cannot go from {call.state} to {state}"
        before, call.state, call.vehicle, call.reason = call.state, state, vehicle, why
        if state not in _NEXT:
            call.ended, call.eta = now, None
            self.ended[call.id] = self.open.pop(call.id)
            self._out.sample("calls_ended_total", state=state)
            self._out.note(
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

    def touch(self, call: CallRecord) -> None:
        self.changed[call.id] = call

    def store(self, call: CallRecord) -> None:
        self._out.store("call", call.id, _CODEC.dump_python(call, mode="json"))

    def forget(self, before: float) -> None:
        for shelf, most in ((self.ended, _MOST_ENDED), (self.rejected, _MOST_REJECTED)):
            while shelf:
                oldest = next(iter(shelf.values()))
                if len(shelf) <= most and (oldest.ended or 0) >= before:
                    break
                del shelf[oldest.id]
                self.changed.pop(oldest.id, None)
                self._out.store("call", oldest.id, None)
                self._out.clear(("calls", oldest.id, "status"))

    def restore(self, records: Records) -> None:
        calls = [_CODEC.validate_python(record) for record in records.get("call", {}).values()]
        for call in sorted(calls, key=lambda call: (call.ended or 0, call.number)):
            self._shelf(call)[call.id] = call
            self._count = max(self._count, call.number)

    def _shelf(self, call: CallRecord) -> dict[str, CallRecord]:
        if call.state == "rejected":
            return self.rejected
        return self.open if call.ended is None else self.ended

    def _tell(self, call: CallRecord, now: float) -> None:
        for watcher in self.watchers:
            watcher(call, now)
