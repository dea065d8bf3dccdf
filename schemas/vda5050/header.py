"""What all messages have, and the `connection` message."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, ConfigDict, Field, StringConstraints
from pydantic.alias_generators import to_camel

from schemas.base import MAX_ID_LENGTH, Model

MAX_ITEMS = 10_000

Name = Annotated[str, StringConstraints(max_length=MAX_ID_LENGTH, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
"""An id that may be empty."""
Counter = Annotated[int, Field(ge=0, lt=2**32)]


class Lenient(Model):
    """Null is as good as absent. NaN passes, so that one broken sensor does not silence a vehicle."""

    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=True, populate_by_name=False)


def spelt(*names: str, default: Any = None) -> Any:
    """A field that the versions name differently."""
    return Field(default, validation_alias=AliasChoices(*names))


class Header(Lenient):
    version: Name | None = None
    timestamp: Any = None


class ConnectionMessage(Header):
    connection_state: Literal["ONLINE", "OFFLINE", "HIBERNATING", "CONNECTIONBROKEN", "CONNECTION_BROKEN"]
