"""The distance from a point to a straight piece of line."""

import math
from typing import NamedTuple

from schemas.outlines import Point


class Foot(NamedTuple):
    """The nearest point of something."""

    gap: float
    point: Point


def to_segment(point: Point, start: Point, end: Point) -> Foot:
    dx, dy = end[0] - start[0], end[1] - start[1]
    along = ((point[0] - start[0]) * dx + (point[1] - start[1]) * dy) / max(dx * dx + dy * dy, 1e-12)
    along = min(1.0, max(0.0, along))
    nearest = (start[0] + along * dx, start[1] + along * dy)
    return Foot(math.dist(point, nearest), nearest)
