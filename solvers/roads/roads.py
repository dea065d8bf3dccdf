"""Travel by road. One search for each target gives the time and the way to it from everywhere."""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from schemas.repair import Position
from solvers.kernel import Flags, Floats, Ints
from solvers.roads.closures import Closure, OpenRoads
from solvers.roads.geometry import Line, distance, distances, east_north
from solvers.roads.search import Queue, descend, queue_for, spread

if TYPE_CHECKING:
    from solvers.roads.network import Network

_LINES_KEPT = 16


class Tree:
    """The seconds from every junction to one target, over the roads that were open when it was begun."""

    def __init__(self, roads: OpenRoads, target: Position) -> None:
        network = roads.network
        self.roads, self.target, self.spot = roads, target, network.spot(target)
        self.seconds = np.full(network.junctions, math.inf, dtype=np.float32)
        self.lines: dict[Position, Line | None] = {}
        self.entries = roads.ends(np.array([self.spot.link]), np.array([self.spot.along]), arriving=True)
        np.minimum.at(self.seconds, self.entries.junctions.ravel(), self.entries.seconds.ravel())
        seeds = [
            each for each in set(self.entries.junctions.ravel().tolist()) if self.seconds[each] < math.inf
        ]
        self._queue: Queue | None = queue_for(self.seconds, seeds, len(roads.entering))

    @property
    def grown(self) -> bool:
        return self._queue is None

    def grow(self, most: int = 2**62) -> int:
        """By up to `most` junctions; returns how many."""
        if self._queue is None:
            return 0
        arcs, bits = self.roads.network.entering, self.seconds.view(np.int32)
        count = spread(arcs.first, arcs.other, self.roads.entering, self.seconds, bits, self._queue, most)
        if not self._queue.size[0]:
            self._queue = None
        return count


class Roads:
    """A target with no tree gets one when it is first asked about. A unit of time has `unit` seconds."""

    def __init__(self, network: "Network", unit: float = 1.0) -> None:
        self.network, self._unit = network, unit
        self.open = OpenRoads(network)
        self.trees: dict[Position, Tree] = {}

    def close(self, closures: Iterable[Closure]) -> None:
        """These are now all that is closed. Trees stay as they are until they are replaced."""
        self.open = OpenRoads(self.network, closures)

    def snapshot(self) -> "Roads":
        """For another thread."""
        other = copy.copy(self)
        other.trees = dict(self.trees)
        return other

    def gap(self, at: Position) -> float:
        return self.network.spot(at).gap

    def travels(self, origins: Sequence[Position], targets: Sequence[Position], pace: float) -> Floats:
        trees = [self.tree(target) for target in targets]
        links, along, gaps = map(np.array, zip(*map(self.network.spot, origins), strict=True))
        target_links, target_along, target_gaps = map(
            np.array, zip(*(tree.spot for tree in trees), strict=True)
        )
        ends = self.open.ends(links, along, arriving=False)
        seconds = (np.array([tree.seconds[ends.junctions] for tree in trees]) + ends.seconds).min(axis=1)
        rows, columns = np.nonzero(target_links[:, None] == links)
        direct = self.open.on_one_link(links[columns], along[columns], target_along[rows])
        seconds[rows, columns] = np.minimum(seconds[rows, columns], direct)
        # Between places that are nearer to each other than the way to the road and back, no road is used.
        off_road, straight = target_gaps[:, None] + gaps, distances(origins, targets)
        return np.where(straight <= off_road, straight * pace, seconds / self._unit + off_road * pace)

    def line(self, origin: Position, target: Position, pace: float) -> Line | None:
        tree = self.tree(target)
        # The table is replaced and never changed, for other threads read it too.
        if origin not in (lines := tree.lines):
            latest = dict(list(lines.items())[1 - _LINES_KEPT :])
            lines = tree.lines = latest | {origin: self._line(origin, tree, pace * self._unit)}
        return lines[origin]

    def tree(self, target: Position) -> Tree:
        if (tree := self.trees.get(target)) is None:
            tree = self.trees[target] = Tree(self.open, target)
            tree.grow()
        return tree

    def _line(self, origin: Position, tree: Tree, pace: float) -> Line | None:
        spot, ends = self.network.spot(origin), np.array([east_north(origin), east_north(tree.target)])
        if distance(origin, tree.target) <= spot.gap + tree.spot.gap:
            return Line(ends, np.array([0.0, 1.0]))
        if not (pieces := self._pieces(spot.link, spot.along, tree)):
            return None
        points = np.vstack((ends[:1], *(piece for piece, _ in pieces), ends[1:]))
        steps = np.concatenate(
            ([0.0, spot.gap * pace], *(each for _, each in pieces), [tree.spot.gap * pace])
        )
        times = np.cumsum(np.delete(steps, 2))
        moved = np.append(True, np.abs(np.diff(points, axis=0)).sum(axis=1) > 1e-7)
        moved[-1] |= moved.sum() < 2
        return Line(points[moved], times[moved] / max(times[-1], 1e-9))

    def _pieces(self, link: int, along: float, tree: Tree) -> list[tuple[Floats, Floats]]:
        """Stretches of road: their points, and the seconds to each from the one before."""
        network, goal = self.network, tree.spot
        links, here = np.array([link]), np.array([along])
        ends = tree.roads.ends(links, here, arriving=False)
        junctions, leaving = ends.junctions.ravel(), ends.seconds.ravel()
        totals = leaving + tree.seconds[junctions]
        direct = (
            tree.roads.on_one_link(links, here, np.array([goal.along]))[0] if link == goal.link else math.inf
        )
        if direct <= totals.min():
            return [network.stretch(link, along, goal.along)] if direct < math.inf else []
        side, arcs = int(np.argmin(totals)), network.leaving
        way = np.empty(network.junctions, dtype=np.int64)
        way = way[: descend(arcs.first, arcs.other, tree.roads.leaving, tree.seconds, junctions[side], way)]
        last = arcs.other[way[-1]] if len(way) else junctions[side]
        entry = int(np.argmin(np.where(tree.entries.junctions == last, tree.entries.seconds, math.inf)))
        bounds = network.start_km, network.end_km
        return [
            network.stretch(link, along, bounds[side][link]),
            self._whole_links(arcs.link[way], arcs.forward[way]),
            network.stretch(goal.link, bounds[entry][goal.link], goal.along),
        ]

    def _whole_links(self, links: Ints, forward: Flags) -> tuple[Floats, Floats]:
        network = self.network
        counts = network.last_point[links] - network.first_point[links]
        number = 1 + np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        step = np.repeat(np.where(forward, 1, -1), counts)
        points = np.repeat(np.where(forward, network.first_point[links], network.last_point[links]), counts)
        points += step * number
        km = np.abs(network.along[points] - network.along[points - step])
        return network.degrees[points], km * np.repeat(network.pace[links], counts)
