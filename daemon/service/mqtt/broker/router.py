"""Who gets which message: sessions, subscriptions and retained messages."""

import uuid
from collections.abc import Callable, Collection
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

from daemon.service.logs import warn_throttled
from daemon.service.mqtt.broker.sessions import ClientSession
from daemon.service.mqtt.broker.wire import Message

_MOST_ABSENT = 10_000
_MOST_RETAINED_BYTES = 256_000_000


class Receipt:
    """The answer to a sender. It is due once the daemon has acknowledged the message, if it is for it."""

    def __init__(self, packet: bytes, size: int, on_due: Callable[[], None]) -> None:
        self.packet, self.size, self._on_due = packet, size, on_due
        self.awaited = 0

    def confirm(self) -> None:
        self.awaited -= 1
        self._on_due()


class Router:
    """`daemon_ids` are the daemon's client ids, whose sessions are never discarded."""

    def __init__(self, daemon_ids: Collection[str]) -> None:
        self._sessions = {name: ClientSession(name, clean=False) for name in daemon_ids}
        self._daemons = set(self._sessions.values())
        self._absent: dict[str, ClientSession] = {}
        self._subscribers: dict[str, dict[ClientSession, int]] = {}
        self._matcher = _matcher()
        self._retained: dict[str, Message] = {}
        self._retained_bytes = 0

    def takes_from(self, sender: ClientSession) -> bool:
        """Others' messages wait while the daemon does not listen, since it would never get them."""
        return sender in self._daemons or all(daemon.peer and daemon.filters for daemon in self._daemons)

    def wake_senders(self, listener: ClientSession) -> None:
        if listener in self._daemons:
            for peer in [each.peer for each in self._sessions.values() if each.peer]:
                peer.read_on()

    def join(self, client_id: str, *, clean: bool) -> tuple[ClientSession, bool]:
        """The session, and whether it existed. An earlier connection with the id is ended first."""
        client_id = client_id or uuid.uuid4().hex
        if (earlier := self._sessions.get(client_id)) and earlier.peer:
            earlier.peer.close()
        self._absent.pop(client_id, None)
        if session := self._sessions.get(client_id):
            if not clean or session in self._daemons:
                return session, not clean and (session not in self._daemons or bool(session.filters))
            self._discard(session)
        self._sessions[client_id] = ClientSession(client_id, clean=clean)
        return self._sessions[client_id], False

    def leave(self, session: ClientSession) -> None:
        session.peer = None
        if session.clean:
            self._discard(session)
        elif session not in self._daemons:
            self._absent[session.client_id] = session
            if len(self._absent) > _MOST_ABSENT:
                self._discard(self._absent.pop(next(iter(self._absent))))

    def subscribe(self, session: ClientSession, topic_filter: str, qos: int) -> None:
        if topic_filter not in self._subscribers:
            self._matcher[topic_filter] = self._subscribers[topic_filter] = {}
        self._subscribers[topic_filter][session] = qos
        session.filters.add(topic_filter)
        for message in self._retained_under(topic_filter):
            session.deliver(message._replace(qos=min(qos, message.qos)))

    def unsubscribe(self, session: ClientSession, topic_filter: str) -> None:
        if topic_filter in session.filters:
            session.filters.remove(topic_filter)
            del self._subscribers[topic_filter][session]
            if not self._subscribers[topic_filter]:
                del self._subscribers[topic_filter], self._matcher[topic_filter]

    def publish(self, message: Message, receipt: Receipt | None = None) -> None:
        if message.retain:
            self._retain(message)
        granted: dict[ClientSession, int] = {}
        for subscribers in self._matcher.iter_match(message.topic):
            for session, qos in subscribers.items():
                granted[session] = max(qos, granted.get(session, 0))
        for session, qos in granted.items():
            copy = Message(message.topic, message.payload, min(qos, message.qos), retain=False)
            if receipt and copy.qos and session in self._daemons:
                receipt.awaited += 1
                session.deliver(copy, receipt.confirm)
            else:
                session.deliver(copy)

    def _retain(self, message: Message) -> None:
        if earlier := self._retained.pop(message.topic, None):
            self._retained_bytes -= earlier.size
        if self._retained_bytes + message.size > _MOST_RETAINED_BYTES:
            warn_throttled("the embedded broker has no room to retain a message", topic=message.topic[:200])
        elif message.payload:
            self._retained[message.topic] = message
            self._retained_bytes += message.size

    def _retained_under(self, topic_filter: str) -> list[Message]:
        fixed = topic_filter.partition("+")[0].removesuffix("#")
        if fixed == topic_filter:
            return [self._retained[fixed]] if fixed in self._retained else []
        matcher, fixed = _matcher(), fixed.removesuffix("/")
        matcher[topic_filter] = True
        near = (message for topic, message in self._retained.items() if topic.startswith(fixed))
        return [message for message in near if any(matcher.iter_match(message.topic))]

    def _discard(self, session: ClientSession) -> None:
        for topic_filter in list(session.filters):
            self.unsubscribe(session, topic_filter)
        del self._sessions[session.client_id]


def _matcher() -> Any:
    """A tree from topic filters to values."""
    return MQTTMatcher()  # type: ignore[no-untyped-call]
