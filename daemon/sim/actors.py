"""A simulated party that knows the daemon only by its topics, so it runs over MQTT or in virtual time."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from schemas.base import Json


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
