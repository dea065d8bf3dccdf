"""Reads the one packet that a large fleet sends a thousand times a second, at a fraction of paho's cost."""

from typing import NamedTuple

_PUBLISH_AT_QOS_0 = 0x30
_LENGTH_BYTES = 4


class Plain(NamedTuple):
    topic: bytes
    payload: bytes
    end: int
    """Where the next packet begins."""


def plain_publication(buffer: bytes, start: int, *, mqtt5: bool) -> Plain | None:
    """A whole PUBLISH at QoS 0, neither retained nor with properties. Anything else is left to paho."""
    if start >= len(buffer) or buffer[start] != _PUBLISH_AT_QOS_0:
        return None
    length = 0
    for place, byte in enumerate(buffer[start + 1 : start + 1 + _LENGTH_BYTES]):
        length |= (byte & 127) << 7 * place
        if byte < 128:
            break
    else:
        return None
    body = start + 2 + place
    topic_end, end = body + 2 + int.from_bytes(buffer[body : body + 2]), body + length
    # MQTT 5 has the length of the properties after the topic.
    payload = topic_end + mqtt5
    if not body + 2 < topic_end <= payload <= end <= len(buffer) or (mqtt5 and buffer[topic_end]):
        return None
    return Plain(buffer[body + 2 : topic_end], buffer[payload:end], end)
