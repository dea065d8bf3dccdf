"""A kind of vehicle's outline and way of turning, from the site file, its factsheet and the layout."""

from schemas.layout import LaneRule, Layout
from schemas.outlines import Polygon, hull, reach
from schemas.settings.fleet import USUAL_RADIUS
from schemas.settings.shape import Shape
from schemas.vda5050.fields import field_names
from schemas.vehicles import Factsheet
from solvers.routing.poses import Steering

MOST_LANES_FOR_FACTSHEETS = 1000
"""A factsheet's outline is prepared when it comes. The whole site waits, the longer the larger its floor.

The bound is a size and not a time, so that a run repeats exactly.
"""
# Without these in its orders, a vehicle may face any way and turn anywhere.
_TELLING = frozenset(("orientation", "rotationallowed", "theta"))


def radius(shape: Shape, sheet: Factsheet, layout: Layout) -> float:
    """Of the disc that covers it."""
    if shape.radius is not None:
        return shape.radius
    return reach(*_polygons(shape, sheet, layout)) or sheet.radius or USUAL_RADIUS


def steering(
    shape: Shape, sheet: Factsheet, layout: Layout, rules: list[LaneRule], plain: bool = False
) -> Steering | None:
    """`rules` are those of the lanes that it may use. None if its headings need no planning.

    A `plain` vehicle's orders cannot say how it is to face, so it is a disc that drives forwards.
    """
    told = frozenset[str]() if plain else _told(sheet)
    outlined = told >= _TELLING and not comes_too_late(shape, sheet, layout)
    empty, loaded = _polygons(shape, sheet, layout) if outlined else ((), ())
    outline, loaded = (hull([(0.0, 0.0), *each]) for each in (empty, (*empty, *loaded)))
    key, reverse = shape.envelope_key, shape.reverse if "orientation" in told else False
    areas = layout.envelopes
    keys = areas.keys if key is None else (key,) * (key in areas.nodes or key in areas.lanes)
    if not (outline or keys or reverse or any(rule.turns != ("BOTH", "BOTH") for rule in rules)):
        return None
    return Steering(
        outline, () if loaded == outline else loaded, shape.margin, reverse, shape.reverse_speed, keys
    )


def comes_too_late(shape: Shape, sheet: Factsheet, layout: Layout) -> bool:
    """It has an outline that would count if the site file stated it, but only its factsheet does."""
    is_large = len(layout.lanes) > MOST_LANES_FOR_FACTSHEETS
    return is_large and shape.stated_radius is None and bool(sheet.outline) and _told(sheet) >= _TELLING


def _told(sheet: Factsheet) -> frozenset[str]:
    return _TELLING if sheet.optional_fields is None else field_names(sheet.optional_fields)


def _polygons(shape: Shape, sheet: Factsheet, layout: Layout) -> tuple[Polygon, Polygon]:
    if shape.stated_radius is not None:
        return shape.polygons
    if sheet.outline or sheet.radius:
        return sheet.outline, sheet.loaded_outline
    return layout.envelopes.outline, ()
