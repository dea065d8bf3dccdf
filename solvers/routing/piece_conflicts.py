"""Which pieces of swept area meet each other, and how near they come to the nodes and lanes of discs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from schemas.outlines import Point
from solvers.kernel import Floats, Ints
from solvers.routing.footprints import TOUCHING
from solvers.routing.graph import Conflicts
from solvers.routing.network import Network
from solvers.routing.place_conflicts import share
from solvers.routing.sweeps import Area, Sweeps, local, moved

_PIECES_AT_ONCE = 4000
_STEPS_IN_A_METRE = 1e5  # finer than the slack that outlines which just touch are given


class _Shapes(NamedTuple):
    """The layout's nodes and lanes, and then each kind's pieces."""

    forms: Area
    form: Ints
    origin: Floats
    nodes: Ints
    """By end, then shape."""
    covered: Floats
    """The radius of the disc that an envelope covers already, and which must not count again."""


def piece_conflicts(plain: Network, kinds: Sequence[tuple[Sweeps, float]], radius: float) -> list[Conflicts]:
    """Between shapes, of which at least one is a piece. Each kind comes with what its envelopes cover."""
    if not any(sweeps.pieces for sweeps, _ in kinds):
        return []
    shapes, first = _shapes(plain, kinds), len(plain.points) + len(plain.lines)
    floors = np.array([point.floors[0] for point in plain.points])[shapes.nodes]
    rides = len(plain.points) + np.flatnonzero([bool(each.lift) for each in plain.layout.lanes.values()])
    floors[1, rides] = floors[0, rides]
    bounds = shapely.bounds(shapes.forms)[shapes.form] + np.tile(shapes.origin, 2)
    bounds[:first] += np.array([-1, -1, 1, 1]) * (radius + 1e-3)
    boxes = shapely.box(*bounds.T)
    found, tree = [], shapely.STRtree(boxes)
    for low in range(first, len(boxes), _PIECES_AT_ONCE):
        one, other = tree.query(boxes[low : low + _PIECES_AT_ONCE])
        one, other = (each[one + low > other] for each in (one + low, other))
        needed = ~share(shapes.nodes, one, other)
        if floors.any():
            needed &= share(floors, one, other)
        one, other = one[needed], other[needed]
        samples, alike = _alike(shapes, one, other)
        gaps = _gaps(shapes, one[samples], other[samples], first)[alike]
        near = gaps < np.where(other < first, radius, 0.0)
        one, other = one[near], other[near]
        gaps = gaps[near] + shapes.covered[one] + shapes.covered[other]
        found += [Conflicts(one, other, gaps), Conflicts(other, one, gaps)]
    return found


def _shapes(plain: Network, kinds: Sequence[tuple[Sweeps, float]]) -> _Shapes:
    lines: dict[tuple[Point, ...], int] = {}
    form = [
        lines.setdefault(local(points, points[0]), len(lines)) for points, _ in (*plain.points, *plain.lines)
    ]
    forms = [shapely.linestrings(line) if len(line) > 1 else shapely.points(line[0]) for line in lines]
    ends = [(node, node) for node in range(len(plain.points))] + plain.lanes[["start", "end"]].tolist()
    covered = [0.0] * len(form)
    for sweeps, radius in kinds:
        form += [len(forms) + piece.form for piece in sweeps.pieces]
        ends += [piece.nodes for piece in sweeps.pieces]
        covered += [radius * piece.is_envelope for piece in sweeps.pieces]
        forms += sweeps.forms
    nodes = np.array(ends, np.int64).T.copy()
    origin = np.array([point.points[0] for point in plain.points], float)[nodes[0]]
    return _Shapes(np.array(forms, object), np.array(form), origin, nodes, np.array(covered))


def _alike(shapes: _Shapes, one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """A sample of each set of pairs with the same forms at the same offset, and the set of each pair."""
    offsets = shapes.origin.take(other, axis=0) - shapes.origin.take(one, axis=0)
    x, y = np.rint(offsets * _STEPS_IN_A_METRE).astype(np.int64).T
    distinct, offset = np.unique((x << 32) + y, return_inverse=True)
    forms = shapes.form[one] * len(shapes.forms) + shapes.form[other]
    sets, alike = np.unique(forms * len(distinct) + offset, return_inverse=True)
    samples = np.full(len(sets), len(alike))
    np.minimum.at(samples, alike, np.arange(len(alike)))
    return samples, alike


def _gaps(shapes: _Shapes, one: Ints, other: Ints, first_piece: int) -> Floats:
    """Negative where they meet. Other distances matter only where a disc's radius is to be added."""
    used, at = np.unique(np.concatenate([one, other]), return_inverse=True)
    areas = moved(shapes.forms[shapes.form[used]], shapes.origin[used])[at].reshape(2, -1)
    shapely.prepare(areas[0])
    gaps = np.where(shapely.intersects(*areas), -TOUCHING, math.inf)
    apart = np.flatnonzero((other < first_piece) & (gaps > 0))
    gaps[apart] = shapely.distance(*areas[:, apart]) + TOUCHING
    return gaps
