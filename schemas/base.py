"""Base classes and field types for everything that crosses the boundary."""

import hashlib
import json
import re
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)

from schemas.errors import InputError

Json = dict[str, Any]
M = TypeVar("M", bound=BaseModel)

MAX_ID_LENGTH = 200
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")


class Model(BaseModel):
    """Unknown fields are ignored, so that senders may add their own. `unknown_fields` names them."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        serialize_by_alias=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Section(Model):
    """Part of the site file, where an unknown key is a misspelt setting."""

    model_config = ConfigDict(extra="forbid")


def _printable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("an id may not hold control characters")
    return text


Id = Annotated[str, StringConstraints(min_length=1, max_length=MAX_ID_LENGTH), AfterValidator(_printable)]


def iso(seconds: float) -> str:
    """Seconds since the epoch as ISO 8601 in UTC."""
    minute, micros = divmod(seconds, 60)
    more, micros = divmod(round(micros * 1e6), 60_000_000)
    return "%s%02d.%03dZ" % (_minute(minute + more), *divmod(micros // 1000, 1000))  # noqa: UP031


@lru_cache(256)
def _minute(minute: float) -> str:
    """A large fleet's paths have thousands of times a second, nearly all within a few minutes."""
    return datetime.fromtimestamp(60 * minute, UTC).isoformat(timespec="seconds")[: -len("00+00:00")]


def _seconds(value: object, info: ValidationInfo) -> float:
    context = info.context or {}
    if isinstance(value, int | float) and not isinstance(value, bool) and not context.get("outside"):
        return value
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError("expected an ISO 8601 instant, such as 2030-01-31T08:00:00Z") from None
    if not 1970 <= moment.year < 3000:
        raise ValueError("the year must lie between 1970 and 2999")
    return (moment if moment.tzinfo else moment.replace(tzinfo=context.get("zone", UTC))).timestamp()


# ISO 8601 on the wire, seconds since the epoch inside.
Instant = Annotated[
    float,
    BeforeValidator(_seconds),
    PlainSerializer(iso, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


def parse(model: type[M], data: object, zone: tzinfo = UTC) -> M:
    """Validates outside data. An instant without a zone is read in `zone`."""
    try:
        return model.model_validate(data, context={"outside": True, "zone": zone})
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(cause, ".".join(map(str, first["loc"]))) from None


def digest(message: object) -> str:
    """The same for messages that say the same, however they spell it. It outlives new optional fields."""
    body = (
        message.model_dump(mode="json", exclude_defaults=True) if isinstance(message, BaseModel) else message
    )
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()[:16]
