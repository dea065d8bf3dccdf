"""How near a doorway each node is. One that the layout does not draw lies halfway along its lane."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from schemas.layout import Door, Lane, Layout, Lift
from schemas.outlines import Point
from schemas.segments import to_segment


def landings(layout: Layout, lift: Lift) -> dict[str, float]:
    """The nodes before its doors, each with the metres to the threshold."""
    gaps = {}
    for lane in layout.lanes.values():
        if (lane.start in lift.nodes) != (lane.end in lift.nodes):
            gaps[lane.end if lane.start in lift.nodes else lane.start] = lane.length / 2
    return gaps


def with_doorways(layout: Layout, reach: float) -> Layout:
    """A door also has to be open for the lanes to and from each node on which a body reaches into it."""
    if not layout.doors:
        return layout
    lanes_at: dict[str, list[Lane]] = defaultdict(list)
    for lane in (lane for lane in layout.lanes.values() if not lane.lift):
        lanes_at[lane.start].append(lane)
        lanes_at[lane.end].append(lane)
    doors = {name: _widened(layout, door, lanes_at, reach) for name, door in layout.doors.items()}
    return replace(layout, doors=doors)


def _widened(layout: Layout, door: Door, lanes_at: dict[str, list[Lane]], reach: float) -> Door:
    lanes = {name: layout.lanes[name] for name in door.lanes}
    leaves = [door.line] if door.line else [(_middle(layout, lane),) * 2 for lane in lanes.values()]
    gaps: dict[str, float] = {}
    todo = _ends(lanes.values())
    while todo:
        if (node := layout.nodes[todo.pop()]).id in gaps:
            continue
        gaps[node.id] = min(to_segment((node.x, node.y), *leaf).gap for leaf in leaves)
        if gaps[node.id] < reach:
            lanes |= {lane.id: lane for lane in lanes_at[node.id]}
            todo += _ends(lanes_at[node.id])
    return replace(door, lanes=tuple(lanes), gaps=tuple(sorted(gaps.items())))


def _ends(lanes: Iterable[Lane]) -> list[str]:
    return [end for lane in lanes for end in (lane.start, lane.end)]


def _middle(layout: Layout, lane: Lane) -> Point:
    start, end = layout.nodes[lane.start], layout.nodes[lane.end]
    points = [(start.x, start.y), *lane.bends, (end.x, end.y)]
    (x, y), (to_x, to_y) = points[(len(points) - 1) // 2], points[len(points) // 2]
    return (x + to_x) / 2, (y + to_y) / 2
