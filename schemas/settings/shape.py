"""The floor that a type of vehicle covers, and whether it drives backwards."""

from typing import Self

from pydantic import Field, model_validator

from schemas.base import Section
from schemas.outlines import LARGEST_VEHICLE, MOST_CORNERS, Point, Polygon, hull, reach, rectangle


class Shape(Section):
    radius: float | None = Field(None, ge=0)
    """Metres from the centre that cover the vehicle and its load. Default: 0.4."""
    length: float | None = Field(None, gt=0, le=LARGEST_VEHICLE)
    """Metres. With `width` it gives a rectangle about the reference point, in place of `radius`."""
    width: float | None = Field(None, gt=0, le=LARGEST_VEHICLE)
    """That rectangle's width in metres."""
    outline: list[Point] | None = Field(None, max_length=MOST_CORNERS)
    """Corners as `[x, y]` in metres from the reference point, with x ahead and y to the left.

    It stands in place of `radius`, `length` and `width`.
    """
    loaded_length: float | None = Field(None, gt=0, le=LARGEST_VEHICLE)
    """The length with a load on board. Default: as when empty."""
    loaded_width: float | None = Field(None, gt=0, le=LARGEST_VEHICLE)
    """The width with a load on board. Default: as when empty."""
    loaded_outline: list[Point] | None = Field(None, max_length=MOST_CORNERS)
    """The outline with a load on board. Default: as when empty."""
    margin: float = Field(0.1, ge=0.01, le=2)
    """Metres that are kept clear round an outline. A vehicle may be this far from where it is planned."""
    envelope_key: str | None = None
    """Which of an openTCS model's envelopes it takes, or `""` for none.

    Default: those that the model's vehicles name.
    """
    reverse: bool | None = None
    """Whether it drives backwards on lanes that state no orientation. Default: only where it may not turn."""
    reverse_speed: float | None = Field(None, gt=0)
    """Metres a second when it drives backwards. Default: as forwards."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.length is None) != (self.width is None):
            raise ValueError("length and width go together")
        if sum(each is not None for each in (self.radius, self.length, self.outline)) > 1:
            raise ValueError("give only one of radius, length with width, and outline")
        sized = self.loaded_length or self.loaded_width
        if sized and (self.length is None or self.loaded_outline is not None):
            raise ValueError("loaded_length and loaded_width go with length and width, and no loaded_outline")
        if self.loaded_outline is not None and self.length is None and self.outline is None:
            raise ValueError("loaded_outline needs an outline, or length and width")
        for name, corners in (("outline", self.outline), ("loaded_outline", self.loaded_outline)):
            if corners is not None and not hull(corners):
                raise ValueError(f"{name} needs three corners that are not on one line")
            if reach(tuple(corners or ())) > LARGEST_VEHICLE:
                raise ValueError(f"{name} reaches further than {LARGEST_VEHICLE:g} m; it is in metres")
        return self

    @property
    def polygons(self) -> tuple[Polygon, Polygon]:
        """Empty and loaded. Neither has corners if no outline is stated."""
        if not (self.length and self.width):
            return tuple(self.outline or ()), tuple(self.loaded_outline or self.outline or ())
        loaded = rectangle(self.loaded_length or self.length, self.loaded_width or self.width)
        return rectangle(self.length, self.width), tuple(self.loaded_outline or loaded)

    @property
    def stated_radius(self) -> float | None:
        """That of the disc which covers whatever shape is stated."""
        return reach(*self.polygons) or self.radius
