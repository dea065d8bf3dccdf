"""The lane graph as arrays. A place is a node, or a lane numbered after the nodes."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel import Floats, Ints

Rows = NDArray[Any]
"""An array of records."""

NONE = -1
LANE = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("metres", "f8"),
        ("heading_out", "f8"),  # NaN where the lane has no direction, as in a lift
        ("heading_in", "f8"),
        ("twin", "i8"),  # the lane whose place it takes: itself, or an earlier one that covers the same floor
    ]
)
NEAR = np.dtype([("place", "i8"), ("gap", "f8")])


class Conflicts(NamedTuple):
    """Whoever is on `source` bars `target`, if their two radii together exceed `gap`."""

    source: Ints
    target: Ints
    gap: Floats


class Graph(NamedTuple):
    lanes: Rows
    first_out: Ints
    """Node n is left by the lanes `out[first_out[n]:first_out[n + 1]]`."""
    out: Ints
    first_near: Ints
    """Likewise for the places that each place bars."""
    near: Rows
    headway: float
    """0 is the safe model: a move holds both its nodes from departure to arrival. Above 0, vehicles
    follow each other, and one may arrive on a node this long after another has left it."""


def lanes_of(starts: Sequence[int], ends: Sequence[int], metres: Sequence[float]) -> Rows:
    lanes = np.zeros(len(starts), LANE)
    lanes["start"], lanes["end"], lanes["metres"] = starts, ends, metres
    lanes["heading_out"] = lanes["heading_in"] = math.nan
    lanes["twin"] = np.arange(len(starts))
    return lanes


def grouped(keys: NDArray[Any], size: int) -> tuple[Ints, Ints]:
    """Where each key's run starts, and the order that sorts the keys."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(size + 1)).astype(np.int64), order.astype(np.int64)


def own_place(graph: Graph, place: int) -> int:
    """Where the conflicts and marks of a place are kept."""
    nodes = len(graph.first_out) - 1
    return place if place < nodes else nodes + int(graph.lanes["twin"][place - nodes])


def always(source: Sequence[int] | Ints, target: Sequence[int] | Ints) -> Conflicts:
    """Conflicts that hold for vehicles of any size."""
    return Conflicts(np.array(source, np.int64), np.array(target, np.int64), np.full(len(source), -math.inf))


def graph_of(nodes: int, lanes: Rows, conflicts: Sequence[Conflicts], headway: float) -> Graph:
    source, target, gap = (np.concatenate(column) for column in zip(*conflicts, strict=True))
    first_near, order = grouped(source, nodes + len(lanes))
    near = np.zeros(len(order), NEAR)
    near["place"], near["gap"] = target[order], gap[order]
    return Graph(lanes, *grouped(lanes["start"], nodes), first_near, near, headway)


def safe_graph(nodes: int, lanes: Rows, conflicts: Sequence[Conflicts] = ()) -> Graph:
    """For real vehicles. Lanes that share a node exclude each other through that node."""
    every = np.arange(nodes)
    return graph_of(nodes, lanes, [always(every, every), *conflicts], 0.0)


def following_graph(nodes: int, lanes: Rows, headway: float = 1.0, shared: Collection[int] = ()) -> Graph:
    """The benchmarks' model: one vehicle on a node unless it is `shared`, and no meeting on a lane."""
    single = [node for node in range(nodes) if node not in shared]
    between: dict[tuple[int, int], list[int]] = {}
    for place, ends in enumerate(zip(lanes["start"].tolist(), lanes["end"].tolist(), strict=True), nodes):
        between.setdefault(ends, []).append(place)
    pairs = [
        (place, opposite)
        for (start, end), places in between.items()
        for place in places
        for opposite in between.get((end, start), ())
    ]
    head_on = always([pair[0] for pair in pairs], [pair[1] for pair in pairs])
    return graph_of(nodes, lanes, [always(single, single), head_on], float(headway))
