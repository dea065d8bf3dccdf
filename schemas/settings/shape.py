"""The floor that a type of vehicle covers."""

from pydantic import Field

from schemas.base import Section


class Shape(Section):
    radius: float | None = Field(None, ge=0)
    """Metres from the centre that cover the vehicle and its load (0.4)."""
