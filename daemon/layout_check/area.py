"""Where vehicles of one type can work for good, taking and leaving loads."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from schemas.layout import Lane, Layout

Mask = NDArray[np.bool_]
Arc = tuple[int, int]


def graph(arcs: Sequence[Arc], size: int) -> csr_array:
    ends = np.array(arcs, dtype=np.int32).reshape(-1, 2)
    return csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size))


def reached(arcs: csr_array, start: int) -> Mask:
    mask = np.zeros(arcs.shape[0], dtype=bool)
    mask[breadth_first_order(arcs, start, return_predecessors=False)] = True
    return mask


class WorkArea:
    """The strongly connected part, with most stations, of the graph whose states are (node, loaded).

    Node n is state n while empty, and n + size while loaded. Masks are by node number.
    """

    def __init__(self, layout: Layout, vehicle_type: str) -> None:
        self.type = vehicle_type
        self._layout = layout
        self._number = {name: number for number, name in enumerate(layout.nodes)}
        self._size = size = len(layout.nodes)
        self.allowed = np.array([node.rule(vehicle_type) is not None for node in layout.nodes.values()])
        empty, loaded = self._moves()
        self._loaded = graph(loaded, size)
        self._picks = {
            name: self._usable(layout.handling_nodes(name, "pick", vehicle_type)) for name in layout.stations
        }
        self._drops = {
            name: self._usable(layout.handling_nodes(name, "drop", vehicle_type)) for name in layout.stations
        }
        arcs = empty + [(start + size, end + size) for start, end in loaded]
        arcs += [(node, node + size) for nodes in self._picks.values() for node in nodes]
        arcs += [(node + size, node) for nodes in self._drops.values() for node in nodes]
        states = graph(arcs, 2 * size)
        labels = connected_components(states, connection="strong")[1]
        seed = self._seed(labels)
        self._entered, self._left = reached(states, seed), reached(states.T.tocsr(), seed)
        inside = self._entered & self._left
        self._both = inside[:size] & inside[size:]
        self.has_loop = bool(self._either(inside).sum() > 1)
        inside &= self.has_loop
        self.inside: Mask = self._either(inside) & self.allowed
        self.open_when_empty: Mask = inside[:size] & self.allowed
        self.traps: Mask = self._either(self._entered) & ~self._either(self._left) & self.has_loop
        self.stations = [name for name in layout.stations if not self.why_not_served(name)]

    def why_not_served(self, station: str) -> str | None:
        """Why these vehicles cannot keep serving the station; the sentence's subject is left out."""
        by_actions = self._layout.stations[station].by_actions
        if by_actions and not (self._picks[station] or self._drops[station]):
            return "are offered no pick or drop there"
        for nodes, verb, arriving in ((self._picks[station], "pick", 0), (self._drops[station], "drop", 1)):
            if not nodes and by_actions:
                continue
            if not nodes:
                return f"may not use its {verb} node"
            if not self.has_loop:
                return "have no loop to drive"
            if self._both[nodes].any():
                continue
            if not self._either(self._entered)[nodes].any():
                return "cannot get there"
            if not self._entered[np.add(nodes, arriving * self._size)].any():
                return f"cannot get there {'loaded' if arriving else 'empty'}"
            if not self._either(self._left)[nodes].any():
                return "cannot get back from there"
            return f"cannot leave it {'empty' if arriving else 'loaded'}"
        return None

    def unreachable_targets(self) -> dict[str, frozenset[str]]:
        """By station of the area: the other stations that a loaded vehicle cannot reach from it."""
        labels = connected_components(self._loaded, connection="strong")[1]
        by_parts: dict[frozenset[int], frozenset[str]] = {}
        targets = {}
        for origin in self.stations:
            starts = {labels[node]: node for node in self._picks[origin] if self._both[node]}
            parts = frozenset(starts)
            if parts not in by_parts:
                ahead = np.any([reached(self._loaded, node) for node in starts.values()], axis=0) & self._both
                by_parts[parts] = frozenset(
                    name for name in self.stations if not ahead[self._drops[name]].any()
                )
            targets[origin] = by_parts[parts] - {origin}
        return targets

    def names(self, mask: Mask) -> list[str]:
        return [name for name, chosen in zip(self._layout.nodes, mask, strict=True) if chosen]

    def _either(self, states: Mask) -> Mask:
        return states[: self._size] | states[self._size :]

    def _usable(self, names: Iterable[str]) -> list[int]:
        return [self._number[name] for name in names if self.allowed[self._number[name]]]

    def _moves(self) -> tuple[list[Arc], list[Arc]]:
        empty, loaded = [], []
        for lane in self._layout.lanes.values():
            arc = self._number[lane.start], self._number[lane.end]
            rule = lane.rule(self.type)
            if rule and not lane.closed and self.allowed[arc[0]] and self.allowed[arc[1]]:
                if rule.unloaded:
                    empty.append(arc)
                if rule.loaded:
                    loaded.append(arc)
        return empty, loaded

    def _seed(self, labels: NDArray[np.int32]) -> int:
        """A state of the part with most stations, and among equals the largest."""
        size = self._size
        stations = Counter(
            label
            for nodes in self._picks.values()
            for label in {labels[node] for node in nodes if labels[node] == labels[node + size]}
        )
        twice = labels[size:] == labels[:size]
        sizes = np.bincount(np.concatenate([labels[:size], labels[size:][~twice]]))
        # A part with one station has no calls to do, so it counts no more than a part with none.
        merit = [(sizes[label] > 1, max(stations[label], 1), sizes[label]) for label in labels[:size]]
        return int(max(np.flatnonzero(self.allowed), key=lambda node: merit[node], default=0))


def working_nodes(areas: Sequence[WorkArea]) -> list[str]:
    """The nodes on which some type of vehicle can work."""
    return areas[0].names(np.any([area.inside for area in areas], axis=0))


def usable_lanes(layout: Layout, areas: Sequence[WorkArea]) -> list[Lane]:
    """The open lanes between working nodes that some type of vehicle may drive."""
    working = set(working_nodes(areas))
    return [
        lane
        for lane in layout.lanes.values()
        if not lane.closed and {lane.start, lane.end} <= working and any(lane.rule(a.type) for a in areas)
    ]
