"""Quickest ways on an empty floor, one goal at a time: there is no table of all pairs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Floats, Ints
from solvers.routing.graph import Rows, grouped
from solvers.routing.heap import ENTRY, pop, push, zero


class _Links(NamedTuple):
    """The lanes into and out of each node, and a search's scratch arrays."""

    lanes: Rows
    first_in: Ints
    into: Ints
    first_out: Ints
    out: Ints
    heap: Rows
    lost: Ints


class Distances:
    """Dijkstra's algorithm, backwards from the goals. Of equally quick ways the shortest counts."""

    def __init__(self, nodes: int, lanes: Rows) -> None:
        self._nodes = nodes
        heap, lost = np.zeros(nodes + 2 * len(lanes) + 1, ENTRY), np.zeros(nodes, np.int64)
        self._links = _Links(
            lanes, *grouped(lanes["end"], nodes), *grouped(lanes["start"], nodes), heap, lost
        )

    def to_nodes(self, goals: Sequence[int], lane_seconds: Floats) -> tuple[Floats, Floats]:
        """Seconds and metres from every node to the nearest goal; infinite where there is no way."""
        prices = np.full(self._nodes, math.inf)
        prices[list(goals)] = 0.0
        return self.to_cheapest(prices, lane_seconds)

    def to_cheapest(self, prices: Floats, lane_seconds: Floats) -> tuple[Floats, Floats]:
        """The same where any node is a goal, and ending on it costs its price in seconds."""
        seconds, metres = prices.copy(), np.where(prices < math.inf, 0.0, math.inf)
        _settle(self._links, lane_seconds, seconds, metres)
        return seconds, metres

    def repaired(
        self, known: tuple[Floats, Floats], changed: Ints, lane_seconds: Floats
    ) -> tuple[Floats, Floats]:
        """What `to_nodes` would answer now, from its answer before these lanes changed their seconds.

        Only nodes whose way changes are visited (Ramalingam and Reps, 1996). No lane may take 0 seconds.
        """
        seconds, metres = known[0].copy(), known[1].copy()
        _repair(self._links, lane_seconds, seconds, metres, changed)
        return seconds, metres


@inlined
def _relax(links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats, lane: int) -> bool:
    """Routes the lane's start node over this lane, if that is quicker, or as quick and shorter."""
    way = links.lanes[lane]
    time = seconds[way.end] + lane_seconds[lane]
    if time > seconds[way.start] or time == math.inf:
        return False
    if time == seconds[way.start] and metres[way.end] + way.metres >= metres[way.start]:
        return False
    seconds[way.start], metres[way.start] = time, metres[way.end] + way.metres
    return True


@part
def _propagate(
    links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats, size: int, repairing: int
) -> None:
    """Dijkstra's main loop. A repair also pushes a node whose metres alone fall, as it may not be queued."""
    while size:
        size -= 1
        key = links.heap[0].key
        node = pop(links.heap, size)
        if key > seconds[node]:
            continue
        for at in range(links.first_in[node], links.first_in[node + 1]):
            lane = links.into[at]
            start = links.lanes[lane].start
            before = seconds[start]
            if _relax(links, lane_seconds, seconds, metres, lane) and (repairing or seconds[start] < before):
                push(links.heap, size, seconds[start], start)
                size += 1


@lean_kernel
def _settle(links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats) -> None:
    size = zero()
    for goal in range(len(seconds)):
        if seconds[goal] < math.inf:
            push(links.heap, size, seconds[goal], goal)
            size += 1
    _propagate(links, lane_seconds, seconds, metres, size, zero())


@inlined
def _has_lost_way(links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats, node: int) -> bool:
    """Whether no lane out of the node still gives the seconds and metres that it has."""
    if seconds[node] == 0 or seconds[node] == math.inf:
        return False
    for at in range(links.first_out[node], links.first_out[node + 1]):
        lane = links.out[at]
        way = links.lanes[lane]
        if (
            seconds[way.end] + lane_seconds[lane] == seconds[node]
            and metres[way.end] + way.metres == metres[node]
        ):
            return False
    return True


@inlined
def _invalidate(links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats, changed: Ints) -> int:
    """Makes the nodes that have lost their way infinitely far, lists them in `lost`, and counts them."""
    count, done, suspects = 0, 0, changed
    while True:
        for lane in suspects:
            node = links.lanes[lane].start
            if _has_lost_way(links, lane_seconds, seconds, metres, node):
                seconds[node] = metres[node] = math.inf
                links.lost[count] = node
                count += 1
        if done == count:
            return count
        node = links.lost[done]
        suspects = links.into[links.first_in[node] : links.first_in[node + 1]]
        done += 1


@lean_kernel
def _repair(links: _Links, lane_seconds: Floats, seconds: Floats, metres: Floats, changed: Ints) -> None:
    size = zero()
    lost = links.lost[: _invalidate(links, lane_seconds, seconds, metres, changed)]
    # Going backwards keeps the heap small: a node whose neighbours are all still lost stays off it.
    for node in lost[::-1]:
        for at in range(links.first_out[node], links.first_out[node + 1]):
            _relax(links, lane_seconds, seconds, metres, links.out[at])
        if seconds[node] < math.inf:
            push(links.heap, size, seconds[node], node)
            size += 1
    for lane in changed:
        if _relax(links, lane_seconds, seconds, metres, lane):
            start = links.lanes[lane].start
            push(links.heap, size, seconds[start], start)
            size += 1
    _propagate(links, lane_seconds, seconds, metres, size, zero() + 1)
