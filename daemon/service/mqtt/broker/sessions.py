"""What the broker keeps for one client id: its subscriptions, and the messages on their way to it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from daemon.service.logs import warn_throttled
from daemon.service.mqtt.broker.wire import Message, publication

_WINDOW = 1000
_MOST_MESSAGES, _MOST_BYTES = 200_000, 64_000_000


class Peer(Protocol):
    """The connection that a session has at the moment."""

    congested: bool

    def write(self, packet: bytes) -> None: ...

    def close(self) -> None: ...

    def read_on(self) -> None: ...


class _Delivery(NamedTuple):
    message: Message
    confirmed: Callable[[], None] | None


class ClientSession:
    """Delivers in order, at QoS 0 or 1."""

    def __init__(self, client_id: str, *, clean: bool) -> None:
        self.client_id, self.clean = client_id, clean
        self.peer: Peer | None = None
        self.filters: set[str] = set()
        self.unreleased: set[int] = set()
        """Packet ids of messages that came at QoS 2, by which a repeat is known."""
        self._waiting: deque[_Delivery] = deque()
        self._in_flight: dict[int, _Delivery] = {}
        self._bytes = self._last_id = 0

    def attach(self, peer: Peer) -> None:
        self.peer = peer
        for packet_id, delivery in self._in_flight.items():
            peer.write(publication(delivery.message, packet_id, again=True))
        self.send_on()

    def deliver(self, message: Message, confirmed: Callable[[], None] | None = None) -> None:
        """A message with `confirmed` is never dropped: its sender is slowed down instead."""
        if not (message.qos or self.peer):
            return
        if not confirmed and (len(self._waiting) >= _MOST_MESSAGES or self._bytes >= _MOST_BYTES):
            warn_throttled(
                "the embedded broker drops messages that a client does not read", id=self.client_id
            )
            return
        self._waiting.append(_Delivery(message, confirmed))
        self._bytes += message.size
        self.send_on()

    def acknowledged(self, packet_id: int) -> None:
        if delivery := self._in_flight.pop(packet_id, None):
            self._bytes -= delivery.message.size
            if delivery.confirmed:
                delivery.confirmed()
            self.send_on()

    def send_on(self) -> None:
        while self._waiting and self.peer and not self.peer.congested and len(self._in_flight) < _WINDOW:
            delivery = self._waiting.popleft()
            if delivery.message.qos:
                self._in_flight[self._next_id()] = delivery
            else:
                self._bytes -= delivery.message.size
            self.peer.write(publication(delivery.message, self._last_id))

    def _next_id(self) -> int:
        while True:
            self._last_id = self._last_id % 0xFFFF + 1
            if self._last_id not in self._in_flight:
                return self._last_id
