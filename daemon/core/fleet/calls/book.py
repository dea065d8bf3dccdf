"""The book of calls. Every change of a call's state goes through it."""

from collections.abc import Callable, Sequence

from daemon.core.book import Book
from daemon.core.effects import Outbox, Records
from daemon.core.fleet.calls.call import LIFE, CallRecord
from daemon.core.fleet.stops import CallStop
from schemas.calls import CallState
from schemas.reasons.reason import Reason, because

Watcher = Callable[[CallRecord, float], None]


class CallBook(Book[CallRecord]):
    def __init__(self, out: Outbox) -> None:
        super().__init__(out, "call", CallRecord)
        self.watchers: list[Watcher] = []
        """Notified of each new call, each change of state and each new target."""
        self.arrival_watchers: list[Watcher] = []
        """Notified of each new call alone."""
        self.stop_watchers: list[Callable[[CallStop], None]] = []
        """Notified of each stop of a round that is done."""
        self._followers: dict[str, dict[str, CallRecord]] = {}
        """By id, known or not, the open calls that wait for it."""

    def restore(self, records: Records) -> None:
        super().restore(records)
        for call in self.open.values():
            self._enlist(call)

    def add(self, call: CallRecord, now: float) -> None:
        self.enter(call)
        if call.state == "rejected":
            self._pass_on(call, now)
            return
        self._enlist(call)
        for watcher in self.arrival_watchers:
            watcher(call, now)
        self._notify(call, now)
        for name in call.after:
            if name not in self.open and (earlier := self.ended.get(name) or self.rejected.get(name)):
                self._pass_on(earlier, now)

    def move(
        self, call: CallRecord, state: CallState, now: float, vehicle: str | None, why: Reason | None = None
    ) -> None:
        self._move(call, state, now, vehicle, why)
        if state not in LIFE:
            self._pass_on(call, now)

    def requeue(self, call: CallRecord, now: float) -> None:
        """With a new target it is as good as a new call."""
        call.state, call.vehicle = "queued", None
        self._notify(call, now)

    def cycle(self, name: str, after: Sequence[str]) -> list[str]:
        """The calls from a new one back to itself, each waiting for the next. Empty if there are none."""
        waits_for, todo, awaited = {name: name}, [name], set(after)
        for each in todo:
            if each in awaited:
                ring = [name, each]
                while ring[-1] != name:
                    ring.append(waits_for[ring[-1]])
                return ring
            fresh = [follower for follower in self._followers.get(each, ()) if follower not in waits_for]
            waits_for |= dict.fromkeys(fresh, each)
            todo += fresh
        return []

    def _move(
        self, call: CallRecord, state: CallState, now: float, vehicle: str | None, why: Reason | None
    ) -> None:
        assert state in LIFE[call.state], f"{call.id} cannot go from {call.state} to {state}"
        before, call.state, call.vehicle, call.reason = call.state, state, vehicle, why
        call.provisional = call.provisional and state == "assigned"
        if state not in LIFE:
            for name in call.after:
                if self._followers.get(name, {}).pop(call.id, None) and not self._followers[name]:
                    del self._followers[name]
            call.eta, call.unconfirmed = None, False
            self.close(call, now)
            self.out.sample("calls_ended_total", state=state)
            fields = {"call": call.id, "state": state, "vehicle": vehicle, "reason": why and why.english()}
            self.out.note("call ended", warning=state == "failed", **fields)
        self.touch(call)
        if state != before:
            self._notify(call, now)

    def _enlist(self, call: CallRecord) -> None:
        for name in call.after:
            self._followers.setdefault(name, {})[call.id] = call

    def _pass_on(self, first: CallRecord, now: float) -> None:
        """Those that waited for an ended call are free of it if it is done, and otherwise fail in turn."""
        ended = [first]
        for call in ended:
            for follower in self._followers.pop(call.id, {}).values():
                if call.state == "done":
                    follower.after = tuple(name for name in follower.after if name != call.id)
                    self.touch(follower)
                else:
                    self._move(follower, "failed", now, None, because(f"awaited_call_{call.state}", call.id))
                    ended.append(follower)

    def _notify(self, call: CallRecord, now: float) -> None:
        for watcher in self.watchers:
            watcher(call, now)
