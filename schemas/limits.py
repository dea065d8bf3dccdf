"""The limits on a message, the same over MQTT and HTTP. `Limits` is the `[limits]` section."""

import json
import math
from typing import Any

import pydantic_core
from pydantic import Field

from schemas.base import Section
from schemas.errors import InputError

_DIGITS = bytes.maketrans(b"123456789E", b"000000000e")
_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NO_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'{}[]"\\')


class Limits(Section):
    message_bytes: int = Field(1_048_576, ge=1024)
    """The size of a message."""
    nesting: int = Field(32, ge=8, le=100)
    """The depth of objects and arrays."""
    messages_per_second: float = Field(1000, gt=0)
    """The rate on each inbound topic pattern. Vehicles' positions and states have no limit."""
    burst: int = Field(25_000, ge=1)
    """How many messages may come at once, as after an outage."""


def decode(payload: bytes, limits: Limits | None = None) -> Any:
    """The JSON value in a payload, or InputError."""
    limits = limits or _DEFAULTS
    if len(payload) > limits.message_bytes:
        raise InputError(f"the message has {len(payload):,} bytes; the limit is {limits.message_bytes:,}")
    try:
        value = pydantic_core.from_json(payload, allow_inf_nan=False)
    except ValueError as error:
        value = _decode_slowly(payload, str(error), limits)
    else:
        if is_plainly_within(payload, limits):
            return value
    _inspect([value], limits)
    return value


def is_plainly_within(payload: bytes, limits: Limits) -> bool:
    """Whether JSON text is within the limits, judged without parsing it. False proves nothing."""
    if len(payload) > limits.message_bytes or not (payload.isascii() or _is_utf8(payload)):
        return False
    # A string that holds a bracket or an escape leaves something that the loop cannot remove.
    brackets = payload.translate(_BRACKETS, _NO_STRUCTURE).replace(b'""', b"")
    for _ in range(limits.nesting):
        if not (brackets := brackets.replace(b"[]", b"")):
            return not _maybe_huge(payload)
    return False


def refuse_contradictions(payload: bytes) -> None:
    """For a payload that `decode` took, which keeps only the last value of a key that comes twice."""

    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        for key, value in pairs if len(members) < len(pairs) else ():
            if members[key] != value:
                raise InputError("the key comes twice, with different values", key[:200])
        return members

    json.loads(payload, object_pairs_hook=checked)


def _is_utf8(payload: bytes) -> bool:
    try:
        payload.decode()
    except UnicodeError:
        return False
    return True


def _maybe_huge(payload: bytes) -> bool:
    """Whether a number could be too large for a float. Most payloads have none, and skip the search."""
    shape = payload.translate(_DIGITS, b"+")
    return b"0e000" in shape or b"0" * 200 in shape


def _decode_slowly(payload: bytes, complaint: str, limits: Limits) -> Any:
    """Takes byte-order marks and UTF-16, and lets NaN through so that its field can be named."""
    if not payload.strip():
        raise InputError("the message is empty")
    if "recursion limit" in complaint:
        raise _too_deep(limits)
    try:
        text = payload.decode(json.detect_encoding(payload))
        return pydantic_core.from_json(text, allow_inf_nan=True)
    except UnicodeError:
        raise InputError("the message is not UTF-8 text") from None
    except ValueError as error:
        raise InputError(f"the message is not valid JSON: {error}") from None


def _inspect(values: Any, limits: Limits, path: tuple[object, ...] = ()) -> None:
    if len(path) > limits.nesting:
        raise _too_deep(limits)
    for key, value in values.items() if type(values) is dict else enumerate(values):
        kind = type(value)
        if kind is dict or kind is list:
            _inspect(value, limits, (*path, key))
        elif (kind is float and not math.isfinite(value)) or (kind is int and value.bit_length() > 1023):
            field = ".".join(map(str, (*path, key)[1:]))
            raise InputError("expected a finite number, not NaN or infinity", field[:200])


def _too_deep(limits: Limits) -> InputError:
    return InputError(f"the message is nested more than {limits.nesting} levels deep")


class RateLimit:
    """A token bucket for each key. The keys must be few."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second = per_second
        self._burst = burst
        self._buckets: dict[str, tuple[float, float]] = {}

    def allows(self, key: str, now: float) -> bool:
        tokens, then = self._buckets.get(key, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._per_second)
        self._buckets[key] = (tokens - 1 if tokens >= 1 else tokens, now)
        return tokens >= 1

    def require(self, key: str, now: float) -> None:
        if not self.allows(key, now):
            raise InputError(f"more than {self._per_second:g} such messages a second; send it again later")


_DEFAULTS = Limits.model_construct()
