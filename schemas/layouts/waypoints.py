"""Adds nodes along long lanes. Vehicles are released from node to node, so more can then follow closely."""

import math
from dataclasses import replace
from itertools import pairwise

from schemas.errors import InputError
from schemas.layout import Lane, Layout, Node

_MOST_NODES = 200_000


def _divisible(layout: Layout, lane: Lane) -> bool:
    """Not where a curve, an action, a door or a block belongs to the lane as a whole."""
    whole = any(rule.actions or "trajectory" in rule.order_fields for rule in lane.rules.values())
    whole = whole or any(lane.id in door.lanes for door in layout.doors.values())
    whole = whole or any(lane.id in areas for areas in layout.envelopes.lanes.values())
    in_block = any(
        lane.id in block.lanes or {lane.start, lane.end} <= {*block.nodes} for block in layout.blocks
    )
    return (
        not (whole or in_block or lane.bends) and layout.nodes[lane.start].map == layout.nodes[lane.end].map
    )


def _between(one: Node, other: Node, spacing: float) -> list[Node]:
    """The same nodes for both directions."""
    if one.id > other.id:
        return _between(other, one, spacing)[::-1]
    pieces = min(int(math.dist((one.x, one.y), (other.x, other.y)) / spacing), 2 * _MOST_NODES)
    along_x, along_y = other.x - one.x, other.y - one.y
    return [
        Node(
            f"{one.id}~{other.id}~{nth}",
            one.x + along_x * nth / pieces,
            one.y + along_y * nth / pieces,
            one.map,
        )
        for nth in range(1, pieces)
    ]


def with_waypoints(layout: Layout, spacing: float) -> Layout:
    """No piece is shorter than `spacing`. The first keeps the lane's id, so closing that bars the entry."""
    nodes, lanes = dict(layout.nodes), {}
    for lane in layout.lanes.values():
        added = _between(nodes[lane.start], nodes[lane.end], spacing) if _divisible(layout, lane) else []
        nodes.update((node.id, node) for node in added)
        for nth, (start, end) in enumerate(pairwise([lane.start, *(node.id for node in added), lane.end])):
            name = f"{lane.id}~{nth}" if nth else lane.id
            if (nth and name in layout.lanes) or (nth < len(added) and end in layout.nodes):
                raise InputError(
                    f"the ids for the pieces of lane {lane.id!r} are taken", "floor.waypoint_spacing"
                )
            length, closed = lane.length / (len(added) + 1), lane.closed and not nth
            lanes[name] = replace(lane, id=name, start=start, end=end, length=length, closed=closed)
        if len(nodes) > len(layout.nodes) + _MOST_NODES:
            raise InputError(f"it would add more than {_MOST_NODES:,} nodes", "floor.waypoint_spacing")
    return replace(layout, nodes=nodes, lanes=lanes)
