"""Where a vehicle can stand for good: it can get away again, and it cuts nobody off."""

import math
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from schemas.layout import Block, Layout
from solvers.kernel import Flags, Floats, Ints
from solvers.routing.graph import Graph
from solvers.routing.network import Network, barred

_SAMPLED_GOALS = 32
# Nodes to visit in all while looking for ways round candidates.
_DETOUR_EFFORT = 200_000


class Regions(NamedTuple):
    label: Ints
    """By node. Within a region, every node can be reached from every other."""
    home: Flags
    """By node: in the region with the most stations of its part of the floor."""


def _matrix(network: Network, seconds: Floats) -> Any:
    size, lanes = len(network.node_ids), network.lanes
    usable = np.flatnonzero(seconds < math.inf)
    usable = usable[np.argsort(seconds[usable], kind="stable")]
    # Of parallel lanes only the quickest counts; the matrix would add them up.
    usable = usable[np.unique(lanes["start"][usable] * size + lanes["end"][usable], return_index=True)[1]]
    return csr_matrix((seconds[usable], (lanes["start"][usable], lanes["end"][usable])), (size, size))


def regions(network: Network, seconds: Floats) -> Regions:
    matrix = _matrix(network, seconds)
    count, label = connected_components(matrix, connection="strong")
    part = connected_components(matrix, connection="weak")[1]
    stations = np.bincount(label[network.station_nodes], minlength=count)
    sizes = np.bincount(label, minlength=count)
    merit = np.where(sizes > 1, stations * (len(label) + 1) + sizes, 0)[label]
    best = np.zeros(len(label), np.int64)
    np.maximum.at(best, part, merit)
    return Regions(label.astype(np.int64), (merit == best[part]) & (merit > 0))


def through_traffic(network: Network, graph: Graph, seconds: Floats, radius: float) -> Floats:
    """By node: the share of quickest ways between other stations that a vehicle standing there is in."""
    size = len(network.node_ids)
    ends = network.station_nodes if len(network.station_nodes) > 1 else list(range(size))
    goals = ends[:: len(ends) // _SAMPLED_GOALS + 1]
    sources, passing = np.zeros(size), np.zeros(size)
    sources[ends] = 1
    found = dijkstra(_matrix(network, seconds).T, indices=goals, return_predecessors=True)
    for goal, togo, after in zip(goals, *found, strict=True):
        flow, following = sources.tolist(), after.tolist()
        for node in np.argsort(-togo, kind="stable").tolist():
            if following[node] >= 0:
                flow[following[node]] += flow[node]
        flow[goal] = sources[goal]
        passing += np.array(flow) - sources
    by_place = np.concatenate(
        [passing, np.minimum(passing[graph.lanes["start"]], passing[graph.lanes["end"]])]
    )
    source = np.repeat(np.arange(len(by_place)), np.diff(graph.first_near))
    close = (source < size) & (graph.near["gap"] < 2 * radius)
    np.maximum.at(passing, source[close], by_place[graph.near["place"][close]])
    return passing / max(len(goals) * len(ends), 1)


def in_blocks(layout: Layout) -> set[str]:
    """The nodes where an idle vehicle would hold a one-vehicle block, and so must not stand.

    Named parking is left out where its block is a dead end that nobody else has a use for.
    """
    used = {node for each in layout.stations.values() for node in (*each.pick_nodes, *each.drop_nodes)}
    used.update(layout.chargers)
    found: set[str] = set()
    for block in (block for block in layout.blocks if block.kind == "exclusive"):
        nodes = set(block.nodes)
        if not nodes.isdisjoint(layout.parking) and nodes.isdisjoint(used) and _is_dead_end(layout, block):
            nodes.difference_update(layout.parking)
        found |= nodes
    return found


def _is_dead_end(layout: Layout, block: Block) -> bool:
    """At most one node outside it is touched by its lanes, or by those of its nodes."""
    nodes, lanes = set(block.nodes), set(block.lanes)
    touched = {
        node
        for lane in layout.lanes.values()
        if lane.id in lanes or lane.start in nodes or lane.end in nodes
        for node in (lane.start, lane.end)
    }
    return len(touched - nodes) <= 1


class _Remainder:
    """What is left of the home regions while every refuge chosen so far is taken."""

    def __init__(self, graph: Graph, seconds: Floats, home: Flags, most_visited: int) -> None:
        self._size, self._most_visited = len(home), most_visited
        self._ends = list(zip(graph.lanes["start"].tolist(), graph.lanes["end"].tolist(), strict=True))
        self._out: list[list[tuple[int, int]]] = [[] for _ in home]
        self._into: list[list[tuple[int, int]]] = [[] for _ in home]
        for lane in np.flatnonzero(seconds < math.inf).tolist():
            start, end = self._ends[lane]
            self._out[start].append((self._size + lane, end))
            self._into[end].append((self._size + lane, start))
        self._gone = set(np.flatnonzero(~home).tolist())
        self._accesses: dict[int, list[set[int]]] = {}
        """An access is the set of nodes that lead into a refuge, or out of it. By node: those it is in."""

    def take(self, node: int, zone: set[int]) -> bool:
        """Removes the places that a vehicle on the node bars, unless that cuts anything off."""
        if node in self._gone:
            return False
        zone = zone - self._gone
        nodes = [place for place in zone if place < self._size]
        ins, outs = self._border(nodes, zone, self._into), self._border(nodes, zone, self._out)
        cuts_off_refuge = any(access <= zone for each in nodes for access in self._accesses.get(each, ()))
        if not ins or not outs or cuts_off_refuge:
            return False
        cut = [self._ends[place - self._size] for place in zone if place >= self._size]
        starts = ins | ({start for start, _ in cut} - zone - self._gone)
        targets = outs | ({end for _, end in cut} - zone - self._gone)
        if not all(self._reaches(start, targets, zone) for start in starts):
            return False
        self._gone |= zone
        for each in nodes:
            for access in self._accesses.pop(each, ()):
                access.discard(each)
        for access in (ins, outs):
            for each in access:
                self._accesses.setdefault(each, []).append(access)
        return True

    def _border(self, nodes: list[int], zone: set[int], links: list[list[tuple[int, int]]]) -> set[int]:
        return (
            {other for node in nodes for lane, other in links[node] if lane not in self._gone}
            - zone
            - self._gone
        )

    def _reaches(self, start: int, targets: set[int], zone: set[int]) -> bool:
        seen, todo, missing = {start}, deque([start]), targets - {start}
        while todo and missing and len(seen) < self._most_visited:
            for step in self._out[todo.popleft()]:
                if step[1] not in seen and self._gone.isdisjoint(step) and zone.isdisjoint(step):
                    seen.add(step[1])
                    missing.discard(step[1])
                    todo.append(step[1])
        return not missing


def choose_refuges(
    network: Network, graph: Graph, seconds: Floats, radius: float, traffic: Floats, tries: int | None = None
) -> list[int]:
    """Nodes that can all be taken at once, while every station and each of them stays within reach.

    Named parking comes first, then the nodes with the least traffic, and chargers last.
    None is in a one-vehicle block.
    """
    home, stations = regions(network, seconds).home, set(network.station_nodes)
    parking, chargers, blocked = (
        _numbers(network, names)
        for names in (network.layout.parking, network.layout.chargers, in_blocks(network.layout))
    )
    ways = np.diff(graph.first_out)
    candidates = sorted(
        (node for node in np.flatnonzero(home).tolist() if node not in stations and node not in blocked),
        key=lambda node: (node not in parking, node in chargers, traffic[node], ways[node], node),
    )[:tries]
    remainder = _Remainder(graph, seconds, home, max(100, _DETOUR_EFFORT // (len(candidates) + 1)))
    zones = ((node, set(barred(graph, node, 2 * radius))) for node in candidates)
    return [node for node, zone in zones if stations.isdisjoint(zone) and remainder.take(node, zone)]


def _numbers(network: Network, names: Collection[str]) -> set[int]:
    return {network.node_number[name] for name in names}


def refuges(layout: Layout, radius: float = 0.4, vehicle_type: str | None = None) -> tuple[str, ...]:
    """Where so many empty vehicles can stand at once and cut nobody off. None is any type."""
    if not layout.lanes:
        return ()
    network = Network(layout)
    graph, seconds = network.graph(radius), network.lane_seconds(vehicle_type, 1.0)[0]
    seconds[[lane.closed for lane in layout.lanes.values()]] = math.inf
    chosen = choose_refuges(network, graph, seconds, radius, through_traffic(network, graph, seconds, radius))
    return tuple(network.node_ids[node] for node in chosen)
