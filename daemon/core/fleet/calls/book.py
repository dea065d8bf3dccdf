"""The book of calls. Every change of a call's state goes through it."""

from collections.abc import Callable

from daemon.core.book import Book
from daemon.core.effects import Outbox
from daemon.core.fleet.calls.call import LIFE, CallRecord
from schemas.calls import CallState
from schemas.reasons.reason import Reason

Watcher = Callable[[CallRecord, float], None]


class CallBook(Book[CallRecord]):
    def __init__(self, out: Outbox) -> None:
        super().__init__(out, "call", CallRecord)
        self.watchers: list[Watcher] = []
        """Notified of each new call, each change of state and each new target."""

    def add(self, call: CallRecord, now: float) -> None:
        self.enter(call)
        if call.state != "rejected":
            self._notify(call, now)

    def move(
        self, call: CallRecord, state: CallState, now: float, vehicle: str | None, why: Reason | None = None
    ) -> None:
        assert state in LIFE[call.state], f"{call.id} cannot go from {call.state} to {state}"
        before, call.state, call.vehicle, call.reason = call.state, state, vehicle, why
        if state not in LIFE:
            call.eta = None
            self.close(call, now)
            self.out.sample("calls_ended_total", state=state)
            fields = {"call": call.id, "state": state, "vehicle": vehicle, "reason": why and why.english()}
            self.out.note("call ended", warning=state == "failed", **fields)
        self.touch(call)
        if state != before:
            self._notify(call, now)

    def requeue(self, call: CallRecord, now: float) -> None:
        """With a new target it is as good as a new call."""
        call.state, call.vehicle = "queued", None
        self._notify(call, now)

    def _notify(self, call: CallRecord, now: float) -> None:
        for watcher in self.watchers:
            watcher(call, now)
