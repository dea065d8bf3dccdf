"""A layout as numbered nodes and lanes, from which its graphs are made."""

import math
from itertools import pairwise

import numpy as np

from schemas.layout import Block, Lane, Layout
from solvers.kernel import Floats
from solvers.routing import footprints
from solvers.routing.footprints import Point, Shape
from solvers.routing.graph import Conflicts, Graph, lanes_of, own_place, safe_graph

# Every move takes some time, or the queues could not tell who is ahead.
_SHORTEST_MOVE = 0.01


def _headings(points: tuple[Point, ...]) -> tuple[float, float]:
    angles = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(points) if math.dist(a, b) > 1e-6]
    return (angles[0], angles[-1]) if angles else (math.nan, math.nan)


class Network:
    """Nodes and lanes are numbered in the layout's order."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.node_ids, self.lane_ids = list(layout.nodes), list(layout.lanes)
        self.node_number = {name: number for number, name in enumerate(self.node_ids)}
        self.lane_number = {name: number for number, name in enumerate(self.lane_ids)}
        floors: dict[str, int] = {}
        self.points = [
            Shape(((node.x, node.y),), (floors.setdefault(node.map, len(floors)),))
            for node in layout.nodes.values()
        ]
        lanes = layout.lanes.values()
        self.lines = [self._line(lane) for lane in lanes]
        self.lanes = lanes_of(
            [self.node_number[lane.start] for lane in lanes],
            [self.node_number[lane.end] for lane in lanes],
            [lane.length for lane in lanes],
        )
        headings = np.array([_headings(line.points) for line in self.lines]).reshape(-1, 2)
        self.lanes["heading_out"], self.lanes["heading_in"] = headings.T
        stations = layout.stations.values()
        self.station_nodes = sorted(
            {self.node_number[node] for each in stations for node in (*each.pick_nodes, *each.drop_nodes)}
        )

    def _line(self, lane: Lane) -> Shape:
        start, end = self.points[self.node_number[lane.start]], self.points[self.node_number[lane.end]]
        if lane.lift:
            return start  # the maps of two floors need not line up
        return Shape((*start.points, *lane.bends, *end.points), tuple(sorted({*start.floors, *end.floors})))

    def lanes_between(self, one: int, other: int) -> list[int]:
        """In either direction."""
        start, end = self.lanes["start"], self.lanes["end"]
        found: list[int] = np.flatnonzero(
            (start == one) & (end == other) | (start == other) & (end == one)
        ).tolist()
        return found

    def graph(self, radius: float) -> Graph:
        """The safe model, for vehicles of up to this radius."""
        sized = footprints.footprint_conflicts(self.points, self.lanes, self.lines, radius)
        return safe_graph(len(self.points), self.lanes, [sized, *self.block_conflicts()])

    def block_conflicts(self) -> list[Conflicts]:
        return [each for block in self.layout.blocks for each in self._block_conflicts(block)]

    def _block_conflicts(self, block: Block) -> list[Conflicts]:
        size, nodes = len(self.points), [self.node_number[node] for node in block.nodes]
        lanes = {self.lane_number[lane] for lane in block.lanes}
        for lane in sorted(lanes):
            lanes.update(self.lanes_between(self.lanes["start"][lane], self.lanes["end"][lane]))
        if block.kind == "exclusive":
            return footprints.exclusive_block([*nodes, *(size + lane for lane in sorted(lanes))])
        inside = np.isin(self.lanes["start"], nodes) & np.isin(self.lanes["end"], nodes)
        members = sorted(lanes.union(np.flatnonzero(inside).tolist()))
        return footprints.same_direction_block(size, self.lanes, members)

    def lane_seconds(
        self, vehicle_type: str | None, speed: float, height: float = 0.0, load_sets: tuple[str, ...] = ()
    ) -> Floats:
        """By load (0 or 1) and lane, with every lane open; infinite where forbidden. None is any type."""
        seconds = np.full((2, len(self.lanes)), math.inf)
        for number, lane in enumerate(self.layout.lanes.values()):
            if lane.start == lane.end:
                continue
            if vehicle_type is None:
                seconds[:, number] = lane.length / speed
            elif (rule := lane.rule(vehicle_type)) and self.layout.nodes[lane.end].rule(vehicle_type):
                limited = lane.length / min(speed, rule.max_speed) if rule.max_speed > 0 else math.inf
                if height and 0 < rule.order_fields.get("maxHeight", 0) < height:
                    continue
                carries = not (load_sets and rule.load_sets) or any(
                    each in rule.load_sets for each in load_sets
                )
                seconds[0, number] = limited if rule.unloaded else math.inf
                seconds[1, number] = limited if rule.loaded and carries else math.inf
        seconds += [lane.delay for lane in self.layout.lanes.values()]
        return seconds.clip(min=_SHORTEST_MOVE)


def barred(graph: Graph, place: int, reach: float) -> list[int]:
    """The places that a vehicle on `place` bars, where `reach` is the two radii together."""
    place = own_place(graph, place)
    near = graph.near[graph.first_near[place] : graph.first_near[place + 1]]
    return [other for other, gap in near.tolist() if gap < reach]
