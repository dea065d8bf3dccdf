"""MQTT 3.1.1's packets, as far as a broker reads and writes them."""

import re
from enum import IntEnum
from typing import NamedTuple

_MOST_LEVELS = 200
_FILTER = re.compile(r"(?:(?:\+|[^/+#]*)/)*(?:\+|#|[^/+#]*)")


class Kind(IntEnum):
    """A packet's first byte. That of a PUBLISH also holds its flags."""

    CONNECT = 0x10
    CONNACK = 0x20
    PUBLISH = 0x30
    PUBACK = 0x40
    PUBREC = 0x50
    PUBREL = 0x62
    PUBCOMP = 0x70
    SUBSCRIBE = 0x82
    SUBACK = 0x90
    UNSUBSCRIBE = 0xA2
    UNSUBACK = 0xB0
    PINGREQ = 0xC0
    PINGRESP = 0xD0
    DISCONNECT = 0xE0


class Verdict(IntEnum):
    ACCEPTED = 0
    WRONG_VERSION = 1
    WRONG_ID = 2
    NOT_AUTHORISED = 5


class ProtocolError(Exception):
    """The standard has the broker close the connection."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool

    @property
    def size(self) -> int:
        return len(self.topic) + len(self.payload)


class Connect(NamedTuple):
    client_id: str
    clean: bool
    keepalive: int
    will: Message | None
    username: str | None
    password: bytes | None


class Fields:
    """Reads a packet's body from front to back."""

    def __init__(self, body: bytes) -> None:
        self._body, self._place = body, 0

    @property
    def left(self) -> int:
        return len(self._body) - self._place

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise ProtocolError("a packet is shorter than its fields")
        self._place += count
        return self._body[self._place - count : self._place]

    def byte(self) -> int:
        return self.take(1)[0]

    def number(self) -> int:
        return int.from_bytes(self.take(2))

    def binary(self) -> bytes:
        return self.take(self.number())

    def text(self) -> str:
        raw = self.binary()
        try:
            if 0 not in raw:
                return raw.decode()
        except UnicodeError:
            pass
        raise ProtocolError("a topic or name is not UTF-8 text")

    def topic(self) -> str:
        topic = self.text()
        if not topic or "+" in topic or "#" in topic:
            raise ProtocolError("a message's topic is empty or has a wildcard")
        return topic


def body_span(buffer: bytearray, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends; None while its length has not arrived."""
    length, digits = 0, buffer[start + 1 : start + 5]
    for place, digit in enumerate(digits):
        length |= (digit & 127) << 7 * place
        if digit < 128:
            return start + place + 2, start + place + 2 + length
    if len(digits) == 4:
        raise ProtocolError("a packet's length is malformed")
    return None


def read_connect(fields: Fields) -> Connect | None:
    """None for another version of MQTT."""
    if (fields.binary(), fields.byte()) != (b"MQTT", 4):
        return None
    flags, keepalive, client_id = fields.byte(), fields.number(), fields.text()
    will_qos = flags >> 3 & 3
    if flags & 1 or will_qos == 3:
        raise ProtocolError("a CONNECT has reserved flags")
    will = Message(fields.topic(), fields.binary(), will_qos, bool(flags & 0x20)) if flags & 4 else None
    username = fields.text() if flags & 0x80 else None
    password = fields.binary() if flags & 0x40 else None
    return Connect(client_id, bool(flags & 2), keepalive, will, username, password)


def read_publish(first: int, fields: Fields) -> tuple[Message, int]:
    """With its packet id, which is 0 at QoS 0."""
    qos, topic = first >> 1 & 3, fields.topic()
    if qos == 3:
        raise ProtocolError("there is no QoS 3")
    packet_id = fields.number() if qos else 0
    return Message(topic, fields.take(fields.left), qos, bool(first & 1)), packet_id


def is_filter(text: str) -> bool:
    return bool(text) and text.count("/") < _MOST_LEVELS and _FILTER.fullmatch(text) is not None


def packet(first: int, body: bytes = b"") -> bytes:
    head, length = bytearray([first]), len(body)
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes([*head, length]) + body


def answer(kind: Kind, packet_id: int, rest: bytes = b"") -> bytes:
    return packet(kind, packet_id.to_bytes(2) + rest)


def publication(message: Message, packet_id: int = 0, *, again: bool = False) -> bytes:
    topic = message.topic.encode()
    head = len(topic).to_bytes(2) + topic + (packet_id.to_bytes(2) if message.qos else b"")
    return packet(Kind.PUBLISH | again << 3 | message.qos << 1 | message.retain, head + message.payload)
