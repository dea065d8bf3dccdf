"""Quickest ways on an empty floor, one goal at a time: there is no table of all pairs."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.evolution.lean import lean_kernel
from solvers.kernel import Floats, Ints
from solvers.routing.graph import Rows, grouped
from solvers.routing.heap import ENTRY, pop, push, zero


class Distances:
    """Dijkstra's algorithm, backwards from the goals."""

    def __init__(self, nodes: int, lanes: Rows) -> None:
        self._nodes, self._lanes = nodes, lanes
        self._first_in, self._into = grouped(lanes["end"], nodes)
        self._heap = np.zeros(nodes + len(lanes) + 1, ENTRY)

    def to_nodes(self, goals: Sequence[int], lane_seconds: Floats) -> tuple[Floats, Floats]:
        """Seconds and metres from every node to the nearest goal; infinite where there is no way."""
        prices = np.full(self._nodes, math.inf)
        prices[list(goals)] = 0.0
        return self.to_cheapest(prices, lane_seconds)

    def to_cheapest(self, prices: Floats, lane_seconds: Floats) -> tuple[Floats, Floats]:
        """The same where any node is a goal, and ending on it costs its price in seconds."""
        seconds, metres = prices.copy(), np.where(prices < math.inf, 0.0, math.inf)
        _settle(self._lanes, self._first_in, self._into, lane_seconds, self._heap, seconds, metres)
        return seconds, metres


@lean_kernel
def _settle(
    lanes: Rows, first_in: Ints, into: Ints, lane_seconds: Floats, heap: Rows, seconds: Floats, metres: Floats
) -> None:
    size = zero()
    for goal in range(len(seconds)):
        if seconds[goal] < math.inf:
            push(heap, size, seconds[goal], goal)
            size += 1
    while size:
        size -= 1
        key = heap[0].key
        node = pop(heap, size)
        if key > seconds[node]:
            continue
        for lane in into[first_in[node] : first_in[node + 1]]:
            start = lanes[lane].start
            if key + lane_seconds[lane] < seconds[start]:
                seconds[start], metres[start] = key + lane_seconds[lane], metres[node] + lanes[lane].metres
                push(heap, size, seconds[start], start)
                size += 1
