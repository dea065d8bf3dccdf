"""Tries every placement of a fleet and every single move, on a floor that is small enough for that.

Unlike the cells, this knows all that traffic control does: overlapping blocks, blocks of lanes, footprints.
A set of nodes is an integer with a bit for each.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from daemon.layout_check.area import WorkArea, graph, usable_lanes, working_nodes
from schemas.layout import Layout
from solvers.routing.network import Network, barred

_MOST_NODES = 64
_MOST_STATES = 50_000
"""Placements, whole or begun, times their vehicles."""


class Placements:
    def __init__(self, layout: Layout, areas: Sequence[WorkArea], radius: float) -> None:
        self._stations = layout.stations
        names = working_nodes(areas)
        self._number = {name: at for at, name in enumerate(names)} if len(names) <= _MOST_NODES else {}
        self._trips = [trip for area in areas if self._number for trip in permutations(area.stations, 2)]
        self._bars: list[int] = []
        """By node: the nodes on which no other vehicle can stand meanwhile."""
        self._moves: list[list[tuple[int, int]]] = [[] for _ in self._number]
        """By node: the end of each lane out of it, and the nodes that have to be free for that move."""
        if self._trips:
            self._read_conflicts(Network(layout), areas, radius)

    def impossible_trip(self, vehicles: int) -> tuple[str, str] | None:
        """Two stations between which no vehicle can get, wherever the others begin. None if unknown, too."""
        placements = self._all(vehicles) if self._trips else None
        if placements is None:
            return None
        # A state is a placement, and the node of the one vehicle that is followed.
        states = [(taken, node) for taken in placements for node in _members(taken)]
        if not states:
            return self._trips[0]
        arcs = graph(self._arcs(placements, {state: at for at, state in enumerate(states)}), len(states))
        followed = np.array([node for _, node in states])
        reached: dict[str, set[int]] = {}
        for origin, target in self._trips:
            if origin not in reached:
                starts = np.flatnonzero(np.isin(followed, self._numbers(self._stations[origin].pick_nodes)))
                steps = dijkstra(arcs, indices=starts, min_only=True)
                reached[origin] = set(followed[steps < np.inf].tolist())
            if reached[origin].isdisjoint(self._numbers(self._stations[target].drop_nodes)):
                return origin, target
        return None

    def _numbers(self, names: Sequence[str]) -> list[int]:
        return [self._number[name] for name in names if name in self._number]

    def _read_conflicts(self, network: Network, areas: Sequence[WorkArea], radius: float) -> None:
        conflicts, size = network.graph(radius), len(network.node_ids)

        def nodes_barred(place: int) -> int:
            names = {network.node_ids[each] for each in barred(conflicts, place, 2 * radius) if each < size}
            return sum(1 << node for node in self._numbers(list(names)))

        self._bars = [nodes_barred(network.node_number[name]) for name in self._number]
        for lane in usable_lanes(network.layout, areas):
            start, end = self._number[lane.start], self._number[lane.end]
            needed = self._bars[end] | nodes_barred(size + network.lane_number[lane.id])
            self._moves[start].append((end, needed & ~(1 << start)))

    def _all(self, vehicles: int) -> list[int] | None:
        """Every set of nodes on which so many vehicles can stand at once. None if they are too many."""
        found: list[int] = []
        todo = [(0, (1 << len(self._bars)) - 1)]
        for _ in range(_MOST_STATES // vehicles):
            if not todo:
                return found
            taken, free = todo.pop()
            if taken.bit_count() == vehicles:
                found.append(taken)
                continue
            for node in _members(free):
                free &= ~(1 << node)
                if taken.bit_count() + 1 + (left := free & ~self._bars[node]).bit_count() >= vehicles:
                    todo.append((taken | 1 << node, left))
        return None

    def _arcs(self, placements: list[int], number: dict[tuple[int, int], int]) -> list[tuple[int, int]]:
        arcs = []
        for taken in placements:
            nodes = _members(taken)
            for start, end in ((a, b) for a in nodes for b, needed in self._moves[a] if not needed & taken):
                after = taken & ~(1 << start) | 1 << end
                arcs += [
                    (number[taken, each], number[after, end if each == start else each]) for each in nodes
                ]
        return arcs


def _members(nodes: int) -> list[int]:
    return [node for node in range(nodes.bit_length()) if nodes >> node & 1]
