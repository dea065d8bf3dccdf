"""Distances from a position to the layout's lanes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

from schemas.layout import Lane, Layout
from schemas.segments import Foot, to_segment

Point = tuple[float, float]
_Line = tuple[str | None, complex, complex, float]
"""A straight lane's map and start, the turn that lays it along the x axis, and its length."""
_SMALLEST_CELL = 4.0


class Pose(NamedTuple):
    point: Point
    map: str | None
    """None if the layout does not tell which map is meant."""


class Geometry:
    def __init__(self, layout: Layout) -> None:
        self.nodes, self.lanes = layout.nodes, layout.lanes
        self._driven = [lane for lane in layout.lanes.values() if not lane.lift]
        self._straight: dict[str, _Line] = {}
        self._maps = {node.map for node in layout.nodes.values()}

    def pose(self, point: Point, map_id: str, last_node: str) -> Pose:
        """Vehicles often name their map differently from the layout. The last node's map then counts."""
        if map_id in self._maps:
            return Pose(point, map_id)
        return Pose(point, self.nodes[last_node].map if last_node in self.nodes else None)

    def point(self, node: str) -> Point:
        return self.nodes[node].x, self.nodes[node].y

    def to_node(self, pose: Pose, node: str) -> Foot:
        point = self.point(node)
        return Foot(
            math.dist(pose.point, point) if pose.map in (None, self.nodes[node].map) else math.inf, point
        )

    def to_lane(self, pose: Pose, lane: Lane) -> Foot:
        if lane.lift:
            return min(self.to_node(pose, lane.start), self.to_node(pose, lane.end))
        if pose.map not in (None, self.nodes[lane.start].map, self.nodes[lane.end].map):
            return Foot(math.inf, pose.point)
        return min(to_segment(pose.point, *segment) for segment in self._segments(lane))

    def is_on_lane(self, point: Point, map_id: str, name: str, tolerance: float) -> bool:
        """A quick look at a straight lane on that very map. False proves nothing: ask `to_lane`."""
        if (line := self._straight.get(name)) is None:
            line = self._straight[name] = self._line(self.lanes[name])
        floor, start, direction, length = line
        offset = (complex(*point) - start) * direction
        return floor == map_id and -tolerance < offset.imag < tolerance and -1e-9 <= offset.real <= length

    def lanes_near(self, pose: Pose, reach: float) -> list[tuple[Lane, Foot]]:
        size, cells = self._cells
        spans = (range(int((at - reach) // size) - 1, int((at + reach) // size) + 2) for at in pose.point)
        names = sorted({name for cell in product(*spans) for name in cells.get(cell, ())})
        found = ((self.lanes[name], self.to_lane(pose, self.lanes[name])) for name in names)
        return [(lane, foot) for lane, foot in found if foot.gap < reach]

    def lanes_at(self, node: str) -> list[Lane]:
        """In either direction."""
        return self._incident.get(node, [])

    def lane(self, start: str, end: str) -> Lane | None:
        return next((lane for lane in self.lanes_at(start) if (lane.start, lane.end) == (start, end)), None)

    def lanes_among(self, nodes: Iterable[str]) -> list[Lane]:
        held = dict.fromkeys(nodes)
        return [
            lane for node in held for lane in self.lanes_at(node) if lane.start == node and lane.end in held
        ]

    def _line(self, lane: Lane) -> _Line:
        start, end = complex(*self.point(lane.start)), complex(*self.point(lane.end))
        if lane.bends or lane.lift or start == end:
            return None, 0j, 0j, 0.0
        length = abs(end - start)
        return self.nodes[lane.start].map, start, (end - start).conjugate() / length, length + 1e-9

    def _segments(self, lane: Lane) -> Iterator[tuple[Point, Point]]:
        return pairwise([self.point(lane.start), *lane.bends, self.point(lane.end)])

    @cached_property
    def _incident(self) -> dict[str, list[Lane]]:
        incident = defaultdict(list)
        for lane in self._driven:
            incident[lane.start].append(lane)
            incident[lane.end].append(lane)
        return incident

    @cached_property
    def _cells(self) -> tuple[float, dict[tuple[int, ...], set[str]]]:
        """A square grid, with the lanes that pass through or next to each cell."""
        segments = [(lane.id, *ends) for lane in self._driven for ends in self._segments(lane)]
        size = max(_SMALLEST_CELL, sum(math.dist(a, b) for _, a, b in segments) / (4 * len(segments) + 1))
        cells: dict[tuple[int, ...], set[str]] = defaultdict(set)
        for name, (x, y), (to_x, to_y) in segments:
            pieces = int(math.hypot(to_x - x, to_y - y) // size) + 1
            for share in ((piece + 0.5) / pieces for piece in range(pieces)):
                cells[int((x + share * (to_x - x)) // size), int((y + share * (to_y - y)) // size)].add(name)
        return size, cells
