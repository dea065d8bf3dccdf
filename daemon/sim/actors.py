"""A simulated party that knows the daemon only by its topics, so it runs over MQTT or in virtual time."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple, Protocol

from schemas.base import Json

SITE = "default"
"""The site's name where nothing else is said."""


class Message(NamedTuple):
    topic: str
    """The whole MQTT topic."""
    payload: Json
    retain: bool = False


class Actor(Protocol):
    """`now` is in seconds since the epoch."""

    @property
    def subscriptions(self) -> Sequence[str]:
        """MQTT topic filters."""

    @property
    def next_wake(self) -> float:
        """When `wake` is next due; infinity for never. Read again after every call."""

    def receive(self, message: Message, now: float) -> Sequence[Message]: ...

    def wake(self, now: float) -> Sequence[Message]: ...


class Subscriptions:
    """Which actors hear a topic."""

    def __init__(self) -> None:
        self._exact: dict[str, list[Actor]] = {}
        self._wild: list[tuple[str, Actor]] = []

    @property
    def filters(self) -> list[str]:
        return list(dict.fromkeys([*self._exact, *(pattern for pattern, _ in self._wild)]))

    def add(self, actor: Actor) -> None:
        for pattern in actor.subscriptions:
            if "+" in pattern or "#" in pattern:
                self._wild.append((pattern, actor))
            else:
                self._exact.setdefault(pattern, []).append(actor)

    def listeners(self, topic: str) -> Sequence[Actor]:
        found = self._exact.get(topic, [])
        for pattern, actor in self._wild:
            if matches(pattern, topic) and all(actor is not other for other in found):
                found = [*found, actor]
        return found


def matches(pattern: str, topic: str) -> bool:
    return _expression(pattern).fullmatch(topic) is not None


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    levels = [
        "[^/]*" if level == "+" else re.escape(level) for level in pattern.removesuffix("/#").split("/")
    ]
    return re.compile(
        ".*" if pattern == "#" else "/".join(levels) + ("(/.*)?" if pattern.endswith("#") else "")
    )


class Script:
    """An actor that publishes given messages at given times."""

    subscriptions: Sequence[str] = ()

    def __init__(self, timed: Iterable[tuple[float, Message]]) -> None:
        """In order of time. `timed` may be endless."""
        self._rest = iter(timed)
        self._next = next(self._rest, None)

    @property
    def next_wake(self) -> float:
        return self._next[0] if self._next else math.inf

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        return ()

    def wake(self, now: float) -> Sequence[Message]:
        due = []
        while self._next and self._next[0] <= now:
            due.append(self._next[1])
            self._next = next(self._rest, None)
        return due
