"""A kind of vehicle's outline and way of turning, from the site file, its factsheet and the layout."""

from dataclasses import replace

from daemon.core.traffic.body import Body
from schemas.layout import LaneRule, Layout
from schemas.outlines import Polygon, hull, reach
from schemas.settings.shape import Shape
from schemas.vda5050.fields import field_names
from schemas.vehicles import Factsheet
from solvers.routing.poses import Steering

_USUAL_RADIUS = 0.4
# Without these in its orders, a vehicle may face any way and turn anywhere.
_TELLING = frozenset(("orientation", "rotationallowed", "theta"))


def radius(shape: Shape, sheet: Factsheet, layout: Layout) -> float:
    """Of the disc that covers it."""
    if shape.radius is not None:
        return shape.radius
    return reach(*_polygons(shape, sheet, layout)) or sheet.radius or _USUAL_RADIUS


def steering(shape: Shape, sheet: Factsheet, layout: Layout, rules: list[LaneRule]) -> Steering | None:
    """`rules` are those of the lanes that it may use. None if its headings need no planning."""
    told = _TELLING if sheet.optional_fields is None else field_names(sheet.optional_fields)
    empty, loaded = _polygons(shape, sheet, layout) if told >= _TELLING else ((), ())
    outline, loaded = (hull([(0.0, 0.0), *each]) for each in (empty, (*empty, *loaded)))
    key, reverse = shape.envelope_key, shape.reverse if "orientation" in told else False
    areas = layout.envelopes
    keys = areas.keys if key is None else (key,) * (key in areas.nodes or key in areas.lanes)
    if not (outline or keys or reverse or any(rule.turns != ("BOTH", "BOTH") for rule in rules)):
        return None
    return Steering(
        outline, () if loaded == outline else loaded, shape.margin, reverse, shape.reverse_speed, keys
    )


def untold(body: Body) -> Body:
    """For a vehicle whose orders cannot say how it is to face: a disc that drives forwards."""
    if body.steering is None:
        return body
    return replace(body, steering=replace(body.steering, outline=(), loaded=(), reverse=False))


def _polygons(shape: Shape, sheet: Factsheet, layout: Layout) -> tuple[Polygon, Polygon]:
    if shape.stated_radius is not None:
        return shape.polygons
    if sheet.outline or sheet.radius:
        return sheet.outline, sheet.loaded_outline
    return layout.envelopes.outline, ()
