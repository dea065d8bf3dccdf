"""Which places bar each other because vehicles have a size, or because a block says so."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from solvers.kernel import Floats, Ints
from solvers.routing.graph import Conflicts, Rows, always, grouped

Point = tuple[float, float]

# Discs that just touch do not overlap, whatever the rounding. Points that meet do.
TOUCHING = 1e-5


class Shape(NamedTuple):
    """A node's point or a lane's line. A lane between two floors is on both."""

    points: tuple[Point, ...]
    floors: tuple[int, ...]


def _segments(shape: Shape) -> list[tuple[Point, Point]]:
    return list(pairwise(shape.points)) or [(shape.points[0], shape.points[0])]


def _point_to_segment(points: Floats, segments: Floats) -> Floats:
    along, offset = segments[:, 1] - segments[:, 0], points - segments[:, 0]
    share = np.clip((offset * along).sum(1) / np.maximum((along * along).sum(1), 1e-18), 0, 1)
    return np.asarray(np.hypot(*(offset - share[:, None] * along).T))


def _straddles(one: Floats, other: Floats) -> Floats:
    along = one[:, 1] - one[:, 0]
    sides = [np.subtract(*(along * (other[:, end] - one[:, 0])[:, ::-1]).T) for end in (0, 1)]
    return np.asarray(sides[0] * sides[1] < -1e-12)


def segment_gaps(one: Floats, other: Floats) -> Floats:
    """The distance within each pair of segments, which are indexed by pair, end and axis."""
    ends = [_point_to_segment(a[:, end], b) for a, b in ((one, other), (other, one)) for end in (0, 1)]
    return np.where(np.logical_and(_straddles(one, other), _straddles(other, one)), 0.0, np.min(ends, axis=0))


def distance(point: Point, shape: Shape) -> float:
    segments = np.array(_segments(shape))
    return float(_point_to_segment(np.array([point]), segments).min())


def _pieces(shapes: Sequence[Shape], reach: float) -> tuple[Floats, Ints, Ints, float]:
    """The shapes cut into short segments, each with its shape and floor, and the greatest length."""
    rows = np.array(
        [
            (*start, *end, number, floor)
            for number, shape in enumerate(shapes)
            for start, end in _segments(shape)
            for floor in shape.floors
        ]
    )
    along = rows[:, 2:4] - rows[:, :2]
    lengths = np.hypot(*along.T)
    usual = float(np.median(lengths[lengths > 0])) if lengths.any() else 0.0
    longest = max(reach, usual, float(lengths.sum()) / (4 * len(rows)), 1e-3)
    cuts = np.maximum(np.ceil(lengths / longest), 1).astype(np.int64)
    source = np.repeat(np.arange(len(rows)), cuts)
    nth, piece = np.arange(len(source)) - (np.cumsum(cuts) - cuts)[source], (along / cuts[:, None])[source]
    starts = rows[source, :2] + nth[:, None] * piece
    segments = np.stack([starts, starts + piece], axis=1)
    return segments, rows[source, 4].astype(np.int64), rows[source, 5].astype(np.int64), longest


def _close_pairs(shapes: Sequence[Shape], reach: float) -> tuple[Ints, Floats]:
    """Sorted keys `low * len(shapes) + high` of the shapes within reach of each other, and their gaps."""
    segments, owner, floor, longest = _pieces(shapes, reach)
    middles = np.column_stack([segments.mean(axis=1), floor * 2 * (longest + reach)])
    pairs = cKDTree(middles).query_pairs(longest + reach, output_type="ndarray")
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    chunks = np.array_split(pairs, len(pairs) // 100_000 + 1)
    gaps = np.concatenate([segment_gaps(segments[chunk[:, 0]], segments[chunk[:, 1]]) for chunk in chunks])
    ends, gaps = np.sort(owner[pairs[gaps < reach]], axis=1), gaps[gaps < reach]
    keys = ends[:, 0] * len(shapes) + ends[:, 1]
    order = np.lexsort((gaps, keys))
    keys, first = np.unique(keys[order], return_index=True)
    return keys, gaps[order][first]


def _needed(keys: Ints, gaps: Floats, ends: Ints) -> tuple[Ints, Ints, Floats]:
    """Leaves out the pairs that follow from a lane's own nodes, which a move holds anyway."""
    size = len(ends)
    low, high = np.divmod(keys, size)
    needed = np.ones(len(keys), bool)
    for lane, other in ((low, high), (high, low)):
        for node in ends[lane].T:
            key = np.minimum(node, other) * size + np.maximum(node, other)
            at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
            implied = (node == other) | ((keys[at] == key) & (gaps[at] <= gaps + 1e-9))
            needed &= (node == lane) | ~implied
    return low[needed], high[needed], gaps[needed]


def footprint_conflicts(
    nodes: Sequence[Shape], lanes: Rows, lines: Sequence[Shape], radius: float
) -> Conflicts:
    """For vehicles of up to this radius. `lines` are the shapes of `lanes`."""
    ways: dict[tuple[tuple[int, int], Shape], int] = {}
    shape_of = list(range(len(nodes)))
    for start, end, line in zip(lanes["start"].tolist(), lanes["end"].tolist(), lines, strict=True):
        # Both directions of a lane are measured once.
        way = ((start, end), line) if start < end else ((end, start), Shape(line.points[::-1], line.floors))
        shape_of.append(len(nodes) + ways.setdefault(way, len(ways)))
    shapes = [*nodes, *(line for _, line in ways)]
    if not shapes or radius <= 0:
        return always([], [])
    ends = np.array([(node, node) for node in range(len(nodes))] + [pair for pair, _ in ways])
    low, high, gaps = _needed(*_close_pairs(shapes, 2 * radius), ends)
    first, places = grouped(np.array(shape_of), len(shapes))
    gaps = np.where(gaps < TOUCHING, -TOUCHING, gaps + TOUCHING)
    conflicts = Conflicts(np.concatenate([low, high]), np.concatenate([high, low]), np.tile(gaps, 2))
    return turned_to_members(turned_to_members(conflicts, first, places), first, places)


def turned_to_members(conflicts: Conflicts, first: Ints, members: Ints) -> Conflicts:
    """Swaps both sides, and puts each member of a source in its place. Done twice, it does that for both."""
    source, target, gaps = conflicts
    counts = np.diff(first)[source]
    pair = np.repeat(np.arange(len(source)), counts)
    nth = np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair]
    return Conflicts(target[pair], members[first[source[pair]] + nth], gaps[pair])


def _between(one: Iterable[int], other: Iterable[int]) -> Conflicts:
    pairs = [pair for pair in product(one, other) if pair[0] != pair[1]]
    return always([pair[0] for pair in pairs], [pair[1] for pair in pairs])


def exclusive_block(places: Sequence[int]) -> list[Conflicts]:
    return [_between(places, places)]


def same_direction_block(nodes: int, lanes: Rows, members: Sequence[int]) -> list[Conflicts]:
    """Lanes that lead away from one end of the block bar those that lead towards it."""
    ends = {lane: (int(lanes["start"][lane]), int(lanes["end"][lane])) for lane in members}
    neighbours: dict[int, set[int]] = {}
    for start, end in ends.values():
        neighbours.setdefault(start, set()).add(end)
        neighbours.setdefault(end, set()).add(start)
    depth: dict[int, int] = {}
    for root in sorted(neighbours, key=lambda node: (len(neighbours[node]), node)):
        todo = deque([(root, 0)])
        while todo:
            node, steps = todo.popleft()
            if node not in depth:
                depth[node] = steps
                todo.extend((other, steps + 1) for other in sorted(neighbours[node]))
    away = {lane for lane, (start, end) in ends.items() if (depth[start], start) < (depth[end], end)}
    out, back = (
        [nodes + lane for lane in sorted(away)],
        [nodes + lane for lane in members if lane not in away],
    )
    return [_between(out, back), _between(back, out)]
