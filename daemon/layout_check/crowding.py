"""Checks that a fleet has the room to get round.

The floor is seen as cells that hold one vehicle each, so that this is pebble motion on a graph (Kornhauser,
Miller and Spirakis, 1984). One-way lanes change nothing where every node can be reached from every other.
Whatever the cells leave out can only hinder vehicles further, so they give an upper bound on the fleet.
On a small floor, `placements` then lowers that to the exact figure.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daemon.layout_check.area import WorkArea
from daemon.layout_check.cells import Cells, cells_of
from daemon.layout_check.findings import Finding
from daemon.layout_check.placements import Placements
from schemas.layout import Layout
from schemas.layouts.draft import some
from solvers.kernel import Ints


class _Bottleneck(NamedTuple):
    free: int
    """The cells that have to be free for a vehicle to get through it, from one station to the other."""
    cells: list[int]
    stations: tuple[str, ...]


class _Cause(NamedTuple):
    text: str
    nodes: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()


class _Tree:
    """A depth-first search of one connected part. Each cell's subtree has the ranks from its own to `end`."""

    def __init__(self, neighbours: Sequence[Sequence[int]], root: int) -> None:
        self._neighbours = neighbours
        self.rank = {root: 0}
        self._end: dict[int, int] = {}
        self._parent: dict[int, int] = {}
        self._low = {root: 0}
        """The least rank that a cell's subtree touches, other than by the lane to its parent."""
        stack = [(root, iter(neighbours[root]))]
        while stack:
            cell, ahead = stack[-1]
            other = next(ahead, None)
            if other is None:
                self._end[stack.pop()[0]] = len(self.rank)
                if stack:
                    self._low[stack[-1][0]] = min(self._low[stack[-1][0]], self._low[cell])
            elif other not in self.rank:
                self.rank[other] = self._low[other] = len(self.rank)
                self._parent[other] = cell
                stack.append((other, iter(neighbours[other])))
            elif other != self._parent.get(cell):
                self._low[cell] = min(self._low[cell], self.rank[other])

    def single_files(self) -> Iterator[tuple[list[int], int]]:
        """Each run of cells with no way round and no turning, and the first cell past its start.

        A cell that alone joins two loops is such a run too.
        """
        for cell, parent in self._parent.items():
            if self._low[cell] == self.rank[parent]:
                yield [parent], cell
            elif self._low[cell] > self.rank[parent] and len(self._neighbours[parent]) != 2:
                run = [parent, cell]
                while len(self._neighbours[run[-1]]) == 2:
                    run += [other for other in self._neighbours[run[-1]] if other != run[-2]]
                yield run, cell

    def places_along(self, run: list[int], first: int, ranks: Ints) -> Ints:
        """Each cell's place in the run. All that lies off either end is one place further."""
        beyond = (ranks >= self.rank[first]) & (ranks < self._end[first])
        off_the_start = np.where(ranks == self.rank[run[0]], 0, -1)
        return np.where(beyond, np.minimum(ranks - self.rank[first] + 1, len(run)), off_the_start)


def check_crowding(layout: Layout, areas: Sequence[WorkArea], radius: float, vehicles: int) -> list[Finding]:
    """`radius` is that of the smallest vehicles. Separate parts of the floor may share the fleet freely."""
    if vehicles < 2:
        return []
    cells, bound, bottlenecks = cells_of(layout, areas, radius), 0, []
    for tree in _trees(cells):
        found = (_bottleneck(tree, _station_ranks(layout, area, cells, tree)) for area in areas)
        bottlenecks.append(max(found, key=lambda each: each.free))
        bound += max(1, len(tree.rank) - bottlenecks[-1].free)
    placements, most, trips = Placements(layout, areas, radius), min(vehicles, bound), []
    while most > 1 and (trip := placements.impossible_trip(most)):
        trips.append(trip)
        most -= 1
    if most == vehicles or not bottlenecks:
        return []
    if vehicles > bound:
        cause = _lack_of_cells(cells, max(bottlenecks, key=lambda each: each.free), vehicles)
    else:
        text = f"cannot get from the station {trips[0][0]} to {trips[0][1]}, however its vehicles make way"
        cause = _Cause(text, stations=trips[0])
    message = f"a fleet of {vehicles} {cause.text}; there is room for at most {most}"
    return [Finding("too_many_vehicles", message, cause.nodes, cause.stations, stops_operation=True)]


def _lack_of_cells(cells: Cells, worst: _Bottleneck, vehicles: int) -> _Cause:
    room = f"{len(cells.number)} usable nodes"
    if shared := tuple(name for nodes in cells.nodes if len(nodes) > 1 for name in nodes):
        room += f", which hold {len(cells.nodes)} because of blocks or close nodes ({some(shared)})"
    if vehicles >= len(cells.nodes) or not worst.cells:
        return _Cause(f"cannot move on {room}", shared)
    nodes = tuple(name for cell in worst.cells for name in cells.nodes[cell])
    text = (
        f"cannot get between the stations {' and '.join(worst.stations)}: vehicles cannot pass at "
        f"{some(nodes)}, and clearing that takes {worst.free} free places on {room}"
    )
    return _Cause(text, nodes, worst.stations)


def _trees(cells: Cells) -> Iterator[_Tree]:
    """No root lies within a run of cells, so that every run leads away from it."""
    seen: set[int] = set()
    for root in sorted(range(len(cells.nodes)), key=lambda cell: len(cells.neighbours[cell]) == 2):
        if root not in seen:
            tree = _Tree(cells.neighbours, root)
            seen.update(tree.rank)
            yield tree


def _station_ranks(layout: Layout, area: WorkArea, cells: Cells, tree: _Tree) -> dict[str, list[int]]:
    ranks = {}
    for name in area.stations:
        nodes = (*layout.stations[name].pick_nodes, *layout.stations[name].drop_nodes)
        own = (cells.number.get(node) for node in nodes)
        if inside := [tree.rank[cell] for cell in own if cell in tree.rank]:
            ranks[name] = inside
    return ranks


def _bottleneck(tree: _Tree, stations: dict[str, list[int]]) -> _Bottleneck:
    """Within a run nobody gets out of the way, so each step along it uses up one free cell ahead."""
    worst, names = _Bottleneck(1, [], ()), list(stations)
    if len(names) < 2:
        return worst
    ranks = np.concatenate(list(stations.values()))
    starts = np.cumsum([0, *map(len, stations.values())])[:-1]
    for run, first in sorted(tree.single_files(), key=lambda each: -len(each[0])):
        if len(run) + 1 <= worst.free:
            break
        # Any of a station's nodes will do, so the nearest two count.
        places = tree.places_along(run, first, ranks)
        highest, lowest = np.maximum.reduceat(places, starts), np.minimum.reduceat(places, starts)
        if (free := int(lowest.max() - highest.min())) > worst.free:
            passed = run[max(0, highest.min()) : lowest.max() + 1]
            worst = _Bottleneck(free, passed, (names[highest.argmin()], names[lowest.argmax()]))
    return worst
