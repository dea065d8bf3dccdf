"""Tells senders what was ignored in messages that were accepted."""

import time
from collections.abc import Iterable

from daemon.core.effects import Publication
from daemon.core.events import Received
from daemon.service.logs import warn_throttled
from daemon.service.metrics import Metrics
from daemon.service.mqtt.publisher import Publisher
from schemas.commands import MessageWarning
from schemas.unknown_fields import Ignored

_QUIET_SECONDS = 60.0
_MOST_REMEMBERED = 50_000


class Warner:
    def __init__(self, publisher: Publisher, metrics: Metrics) -> None:
        self._publisher, self._metrics = publisher, metrics
        self._told: dict[tuple[str, str], float] = {}

    def warn(self, event: Received, warnings: Iterable[Ignored]) -> None:
        """Of work each time. A stream of states would say the same again and again, so once a minute."""
        topic = event.topic.replace("+", event.subject)
        for ignored in warnings:
            self._metrics.count("ignored_fields_total", topic=event.topic)
            due = self._is_due(topic, ignored.field)
            if due:
                warn_throttled("part of a message is ignored", topic=topic, cause=ignored.cause)
            if due or not event.subject:
                name = None if event.subject else event.data.get("id")
                warning = MessageWarning(topic=topic, id=name, **ignored.model_dump())
                payload = warning.model_dump(exclude_none=True)
                self._publisher.publish([Publication(("warnings",), payload, retain=False)])

    def _is_due(self, topic: str, field: str) -> bool:
        now = time.monotonic()
        if self._told.get((topic, field), -_QUIET_SECONDS) + _QUIET_SECONDS > now:
            return False
        if len(self._told) >= _MOST_REMEMBERED:
            self._told.clear()
        self._told[topic, field] = now
        return True
