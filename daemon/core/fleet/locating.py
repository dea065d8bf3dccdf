"""From a vehicle's report to a place on the layout."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from schemas.layout import Lane, Layout
from schemas.vehicles import VehicleState
from solvers.kernel import Floats

_ON_NODE = 0.45  # metres; vehicles commonly take an order that starts within 0.5
_EXACTLY = 0.05
_NEAR_LANE = 2.0


class Spot(NamedTuple):
    node: str
    behind: str | None = None
    """The other end of the lane, for a vehicle that stands short of `node`."""


class Locator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def is_on(self, report: VehicleState, node: str, within: float = _ON_NODE) -> bool:
        if report.position is None:
            return report.node == node
        place = self._layout.nodes[node]
        close = math.dist(report.position, (place.x, place.y)) <= within
        return close and (report.node == node or report.node not in self._layout.nodes)

    def locate(self, report: VehicleState, under_way: bool = False) -> Spot | None:
        """The position decides where there is one, since a vehicle that is pushed keeps its last node.

        One that parked near its node is on it. One that stopped `under_way`, or near another node than it
        names, may stick out into the lane, and so holds that too.
        """
        named = Spot(report.node) if report.node in self._layout.nodes else None
        within = _EXACTLY if under_way else _ON_NODE
        if report.position is None or (named and self.is_on(report, named.node, within)):
            return named
        lane = self._nearest_lane(report, report.position)
        if lane is None:
            return named
        for end in (self._layout.nodes[lane.start], self._layout.nodes[lane.end]):
            if math.dist(report.position, (end.x, end.y)) <= (_EXACTLY if named else within):
                return Spot(end.id)
        return Spot(lane.end, lane.start)

    def _nearest_lane(self, report: VehicleState, position: tuple[float, float]) -> Lane | None:
        lanes, starts, spans = self._segments
        if not lanes:
            return None
        offsets = np.asarray(position) - starts
        along = (offsets * spans).sum(axis=1) / np.maximum((spans * spans).sum(axis=1), 1e-12)
        gaps = np.linalg.norm(offsets - np.clip(along, 0, 1)[:, None] * spans, axis=1)
        nodes = self._layout.nodes
        floor = (
            nodes[report.node].map if report.node in nodes and report.map not in self._maps else report.map
        )
        near = [
            # Among equals, it is on a lane that leaves the node which it passed last.
            (gaps[index] + 0.3 * (lanes[index].start != report.node), int(index))
            for index in np.flatnonzero(gaps <= _NEAR_LANE)
            if floor not in self._maps or nodes[lanes[index].start].map == floor
        ]
        return lanes[min(near)[1]] if near else None

    @cached_property
    def _maps(self) -> set[str]:
        return {node.map for node in self._layout.nodes.values()}

    @cached_property
    def _segments(self) -> tuple[list[Lane], Floats, Floats]:
        lanes, ends, nodes = [], [], self._layout.nodes
        for lane in self._layout.lanes.values():
            start, end = nodes[lane.start], nodes[lane.end]
            for segment in pairwise([(start.x, start.y), *lane.bends, (end.x, end.y)]):
                lanes.append(lane)
                ends.append(segment)
        points = np.array(ends, dtype=np.float64).reshape(-1, 2, 2)
        return lanes, points[:, 0], points[:, 1] - points[:, 0]
