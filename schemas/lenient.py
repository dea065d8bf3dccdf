"""Models that took over field names which senders could once use for anything."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from pydantic import ValidationInfo, model_validator

from schemas.base import Json, Model


class Shape(NamedTuple):
    description: str
    fits: Callable[[Any], bool]


class Lenient(Model):
    """In outside data, a field of `shapes` with a value of another shape is passed over, not refused."""

    shapes: ClassVar[dict[str, Shape]] = {}

    @classmethod
    def is_lenient_with(cls, data: Json) -> bool:
        """Whether the data could be from a sender that does not know the fields."""
        return True

    @model_validator(mode="before")
    @classmethod
    def _without_other_shapes(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or cls.shapes.keys().isdisjoint(data):
            return data
        if not ((info.context or {}).get("outside") and cls.is_lenient_with(data)):
            return data
        return {
            key: value
            for key, value in data.items()
            if key not in cls.shapes or value is None or cls.shapes[key].fits(value)
        }
