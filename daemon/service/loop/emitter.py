"""Carries out effects that are already in the store."""

import time
from collections.abc import Sequence

from daemon.core.effects import Effects, Note, Reply, Send
from daemon.core.events import Received
from daemon.service.clock import Clock
from daemon.service.inbox import Entry
from daemon.service.logs import log, warn_throttled
from daemon.service.metrics import Metrics
from daemon.service.mqtt.publisher import OFFLINE, Publisher
from daemon.service.mqtt.warnings import Warner
from daemon.vehicles.driver import Driver

_DONE = Reply(True)


class Emitter:
    def __init__(self, publisher: Publisher, driver: Driver | None, metrics: Metrics, clock: Clock) -> None:
        self.metrics = metrics
        self._publisher, self._driver, self._clock = publisher, driver, clock
        self._warner = Warner(publisher, metrics)

    def announce(self, reason: str) -> None:
        """`online`, or `offline` with the reason."""
        if not reason:
            log.info("online")
        self._publisher.announce({**OFFLINE, "reason": reason} if reason else {"state": "online"})

    def say_last(self, reason: str) -> None:
        """Leaves the reason in the site's status when the daemon goes."""
        self._publisher.last_word = {**OFFLINE, "reason": reason}

    def emit(
        self, effects: Effects, entries: Sequence[Entry], handled: Sequence[Entry], *, repeat: bool = False
    ) -> None:
        """`handled` are those of the entries whose events the core was given, in that order."""
        for send in effects.sends:
            self._command(send)
        self._publisher.publish(effects.publications, repeat=repeat)
        for entry in entries:
            if entry.acknowledge:
                entry.acknowledge()
        for place, entry in enumerate(handled):
            reply = effects.replies.get(place, _DONE)
            if entry.answer and not entry.answer.done():
                entry.answer.set_result(reply)
            if reply.ok and reply.warnings and isinstance(entry.event, Received):
                self._warner.warn(entry.event, reply.warnings)
            if not reply.ok and isinstance(entry.event, Received):
                warn_throttled(
                    "message refused", topic=entry.event.topic, field=reply.field, cause=reply.message
                )
        for sample in effects.samples:
            self.metrics.add(sample)
        for note in effects.notes:
            _log(note)

    def measure(self, effects: Effects, handled: Sequence[Entry], began: float) -> None:
        now = time.perf_counter()
        self.metrics.observe("batch_seconds", now - began)
        if not (effects.publications or effects.sends):
            return
        for entry in handled:
            if entry.vehicle or isinstance(entry.event, Received):
                source = "vehicle" if entry.vehicle else "work"
                self.metrics.observe("event_to_publication_seconds", now - entry.since, source=source)

    def _command(self, send: Send) -> None:
        try:
            if self._driver and (message := self._driver.encode(send, self._clock.now())):
                self._publisher.command(*message)
        except Exception:
            warn_throttled(
                "a message for a vehicle could not be written", vehicle=send.vehicle, exc_info=True
            )


def _log(note: Note) -> None:
    fields = {("what" if name == "event" else name): value for name, value in note.fields.items()}
    (log.warning if note.warning else log.info)(note.text, **fields)
