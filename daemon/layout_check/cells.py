"""The working floor as cells, each of which holds one vehicle."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from daemon.layout_check.area import WorkArea, usable_lanes, working_nodes
from schemas.layout import Layout


class Cells(NamedTuple):
    nodes: list[list[str]]
    """By cell: one node, or some that all exclude each other through a block or their closeness."""
    neighbours: list[list[int]]
    """By cell: those that a lane joins it to, in either direction."""
    number: dict[str, int]
    """By node: its cell."""


def cells_of(layout: Layout, areas: Sequence[WorkArea], radius: float) -> Cells:
    nodes = list(_groups(layout, working_nodes(areas), radius))
    number = {name: cell for cell, names in enumerate(nodes) for name in names}
    neighbours: list[set[int]] = [set() for _ in nodes]
    for lane in usable_lanes(layout, areas):
        start, end = number[lane.start], number[lane.end]
        if start != end:
            neighbours[start].add(end)
            neighbours[end].add(start)
    return Cells(nodes, [sorted(each) for each in neighbours], number)


def _groups(layout: Layout, working: list[str], radius: float) -> Iterator[list[str]]:
    """Where blocks overlap, a node goes to the largest."""
    left = dict.fromkeys(working)
    for block in sorted(layout.blocks, key=lambda block: -len(block.nodes)):
        group = [name for name in dict.fromkeys(block.nodes) if name in left]
        if block.kind == "exclusive" and len(group) > 1:
            for name in group:
                del left[name]
            yield group
    close = _close_nodes(layout, list(left), radius)
    for name in close:
        if name in left:
            group = [name]
            for other in close[name]:
                if other in left and all(member in close[other] for member in group):
                    group.append(other)
            for member in group:
                del left[member]
            yield group


def _close_nodes(layout: Layout, names: list[str], radius: float) -> dict[str, list[str]]:
    close: dict[str, list[str]] = {name: [] for name in names}
    nodes = [layout.nodes[name] for name in names]
    points = np.array([(node.x, node.y) for node in nodes]).reshape(-1, 2)
    # Discs that just touch do not overlap.
    for one, other in sorted(KDTree(points).query_pairs(max(0.0, 2 * radius - 1e-4))):
        if nodes[one].map == nodes[other].map:
            close[names[one]].append(names[other])
            close[names[other]].append(names[one])
    return close
