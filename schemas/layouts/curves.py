"""Curved lanes as short straight pieces."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]

_PIECES_PER_SPAN = 12
_MAX_PIECES = 240
_MAX_DEGREE = 10
_STRAIGHT_ENOUGH = 0.02


def length(points: Sequence[Point]) -> float:
    return sum(math.dist(one, other) for one, other in pairwise(points))


def bezier(points: Sequence[Point]) -> list[Point]:
    count = len(points)
    return nurbs(count - 1, [0.0] * count + [1.0] * count, points, [1.0] * count)


def nurbs(
    degree: int, knots: Sequence[float], points: Sequence[Point], weights: Sequence[float]
) -> list[Point]:
    """Samples from end to end. Raises ValueError if the parts make no curve."""
    count = len(points)
    if not 1 <= degree <= min(count - 1, _MAX_DEGREE) or len(knots) != count + degree + 1:
        raise ValueError("degree, knots and control points do not fit")
    first, last = knots[degree], knots[count]
    if any(one > other for one, other in pairwise(knots)) or first >= last or min(weights) <= 0:
        raise ValueError("knots must rise, and weights be positive")
    lifted = [(x * weight, y * weight, weight) for (x, y), weight in zip(points, weights, strict=True)]
    corners = sorted(set(knots[degree : count + 1]))
    pieces = 1 if degree == 1 else max(2, min(_PIECES_PER_SPAN, _MAX_PIECES // len(corners)))
    places = [low + (high - low) * step / pieces for low, high in pairwise(corners) for step in range(pieces)]
    final_span = max(span for span in range(degree, count) if knots[span] < last)
    return [
        _de_boor(degree, knots, lifted, min(bisect_right(knots, place) - 1, final_span), place)
        for place in (*places, last)
    ]


def bends(points: Sequence[Point]) -> tuple[Point, ...]:
    """The inner points that keep the line within 2 cm of the curve (Douglas and Peucker)."""
    kept = []
    stretches = [(0, len(points) - 1)]
    while stretches:
        first, last = stretches.pop()
        gaps = [(_gap(points[inner], points[first], points[last]), inner) for inner in range(first + 1, last)]
        widest, inner = max(gaps, default=(0.0, 0))
        if widest > _STRAIGHT_ENOUGH:
            kept.append(inner)
            stretches += [(first, inner), (inner, last)]
    return tuple(points[inner] for inner in sorted(kept))


def _de_boor(
    degree: int, knots: Sequence[float], lifted: Sequence[tuple[float, ...]], span: int, place: float
) -> Point:
    near = list(lifted[span - degree : span + 1])
    for level in range(1, degree + 1):
        for index in range(degree, level - 1, -1):
            low, high = knots[span - degree + index], knots[span + 1 + index - level]
            share = (place - low) / (high - low)
            pairs = zip(near[index - 1], near[index], strict=True)
            near[index] = tuple((1 - share) * before + share * after for before, after in pairs)
    x, y, weight = near[degree]
    if not (weight > 0 and math.isfinite(x / weight + y / weight)):
        raise ValueError("the numbers are out of range")
    return x / weight, y / weight


def _gap(point: Point, start: Point, end: Point) -> float:
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(max((offset / along).real, 0.0), 1.0) if along else 0.0
    return abs(offset - share * along)
