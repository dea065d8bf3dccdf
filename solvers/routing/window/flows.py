"""Lane costs that follow the traffic, after Chen et al. (2024).

A lane is dear where many come the other way, and a node where many pass or one is parked. Each way that is
looked up adds to the flow, so the next ones avoid meeting it. A full floor sorts itself into one-way streets.
"""

import numpy as np

from solvers.evolution.lean import lean_kernel
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Graph
from solvers.routing.window import dead_ends
from solvers.routing.window.moves import Moves, Numbers
from solvers.routing.window.togo import NEVER, Costs

# In ticks: for a flow of one vehicle a tick, for a parked vehicle, and at most.
_ONCOMING, _PASSING, _PARKED, _DEAREST = 8.0, 0.5, 4.0, 12.0
# The flow remembers about so many ways for each vehicle.
_MEMORY = 10.0


class Flows:
    """Lanes and nodes are the layout's own, which all poses on them share."""

    def __init__(self, graph: Graph, moves: Moves, base_lane: Ints) -> None:
        self._own = own = graph.lanes[: base_lane.max(initial=NONE) + 1]
        size, self._ends = len(graph.first_out) - 1, own["end"].copy()
        self._base_node = np.arange(size)
        for side in ("start", "end"):
            self._base_node[graph.lanes[side]] = own[side][base_lane]
        keys, wanted = own["start"] * size + own["end"], own["end"] * size + own["start"]
        order = np.argsort(keys, kind="stable")
        found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        self._opposite = np.where(keys[found] == wanted, found, NONE)
        self._moves, self._lane = moves, np.append(base_lane, NONE)[moves.actions["lane"]]
        self._use = np.zeros(len(own) + 1)
        """By lane. The last entry stands for NONE, and stays 0."""
        self._parked = np.zeros(size)
        self.ways = 0
        """Those that were added since the last `fade`."""

    def add(self, costs: Costs, togo: Costs, state: int) -> None:
        """The cheapest way from a state."""
        _add(self._moves, self._lane, self._use, costs, togo, state)
        self.ways += 1

    def note_parked(self, nodes: Numbers) -> None:
        self._parked[:] = 0.0
        self._parked[self._base_node[nodes]] = 1.0

    def fade(self, vehicles: int) -> None:
        self._use *= np.exp(-self.ways / (_MEMORY * max(1, vehicles)))
        self.ways = 0

    def extra_ticks(self, vehicles: int) -> tuple[Floats, float]:
        """What the traffic of so many vehicles adds to each action, and to the mean move that they make."""
        flow = self._flow(vehicles)
        at_nodes = _PASSING * self._through(flow) + _PARKED * self._parked
        extra = np.append((_ONCOMING * flow[self._opposite] + at_nodes[self._ends]).clip(max=_DEAREST), 0.0)
        return extra[self._lane], float((extra * flow).sum() / max(flow.sum(), 1e-9))

    def through_nodes(self, vehicles: int) -> Floats:
        """Vehicles a tick, by the graph's nodes."""
        return self._through(self._flow(vehicles))[self._base_node]

    def dead_end_depths(self) -> Ints:
        return dead_ends.depths(len(self._base_node), self._own)[self._base_node]

    def _flow(self, vehicles: int) -> Floats:
        """A few ways say little about a large floor, so they do not stand for the whole fleet."""
        return np.asarray(self._use * (vehicles / max(self._use.sum(), len(self._use) / 4)))

    def _through(self, flow: Floats) -> Floats:
        return np.bincount(self._ends, flow[:-1], len(self._base_node)).astype(np.float64)


@lean_kernel
def _add(moves: Moves, lanes: Ints, use: Floats, costs: Costs, togo: Costs, state: int) -> None:
    while 0 < togo[state] < NEVER:
        best, least = 0, NEVER
        for action in range(moves.first[state], moves.first[state + 1]):
            end = moves.actions[action].end
            cost = int(np.int64(costs[action]) + np.int64(togo[end]))
            # The table may be older than the costs, so only ways downhill are sure to end.
            if cost < least and togo[end] < togo[state]:
                best, least = action, cost
        if least == NEVER:
            return
        state = moves.actions[best].end
        if lanes[best] != NONE:
            use[lanes[best]] += 1
