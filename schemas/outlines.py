"""The floor that vehicles cover, as polygons. A vehicle's own has x ahead and y to its left, in metres."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]
Polygon = tuple[Point, ...]
LARGEST_VEHICLE = 50.0
MOST_CORNERS = 200


@dataclass(frozen=True)
class Envelopes:
    """What a layout file itself says of the floor that its vehicles take."""

    outline: Polygon = ()
    """Points whose hull covers each of the file's vehicles."""
    keys: tuple[str, ...] = ()
    """Of the areas that those vehicles use."""
    nodes: Mapping[str, Mapping[str, Polygon]] = field(default_factory=dict)
    """By key and node: the area that a vehicle takes there, in the layout's coordinates."""
    lanes: Mapping[str, Mapping[str, Polygon]] = field(default_factory=dict)


def rectangle(length: float, width: float, centre: Point = (0.0, 0.0), angle: float = 0.0) -> Polygon:
    cos, sin = math.cos(angle), math.sin(angle)
    corners = ((a * length / 2, b * width / 2) for a, b in ((1, 1), (-1, 1), (-1, -1), (1, -1)))
    return tuple((centre[0] + x * cos - y * sin, centre[1] + x * sin + y * cos) for x, y in corners)


def reach(*polygons: Polygon) -> float:
    """The radius about the reference point that covers them."""
    return max((math.hypot(*point) for polygon in polygons for point in polygon), default=0.0)


def hull(points: Sequence[Point]) -> Polygon:
    """Counter-clockwise, by Andrew's monotone chain. Empty if the points enclose no area."""

    def half(ordered: Sequence[Point]) -> list[Point]:
        chain: list[Point] = []
        for point in ordered:
            while len(chain) > 1 and _left_turn(chain[-2], chain[-1], point) <= 1e-12:
                chain.pop()
            chain.append(point)
        return chain[:-1]

    ordered = sorted(set(points))
    corners = half(ordered) + half(ordered[::-1])
    return tuple(corners) if len(corners) > 2 else ()


def _left_turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
