"""Distances between the ways that vehicles' centres take. Nothing here is shared with the router."""

from itertools import pairwise


def lane_points(layout, lane):
    start, end = layout.nodes[lane.start], layout.nodes[lane.end]
    return [complex(start.x, start.y), *(complex(*bend) for bend in lane.bends), complex(end.x, end.y)]


def gap(one, other):
    """Between two lines of points. A line may be a single point."""
    return min(_between(*first, *second) for first in _pieces(one) for second in _pieces(other))


def rest_of(line, point):
    """The line from the point on, which lies on it or beside it."""
    distances = [_to_piece(point, *piece) for piece in _pieces(line)]
    return [point, *line[distances.index(min(distances)) + 1 :]]


def _pieces(line):
    return pairwise(line) if len(line) > 1 else [(line[0], line[0])]


def _between(a, b, c, d):
    if _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0:
        return 0.0
    return min(_to_piece(a, c, d), _to_piece(b, c, d), _to_piece(c, a, b), _to_piece(d, a, b))


def _side(a, b, point):
    return ((b - a).conjugate() * (point - a)).imag


def _to_piece(point, a, b):
    share = min(1.0, max(0.0, ((point - a) / (b - a)).real)) if a != b else 0.0
    return abs(point - a - share * (b - a))
