"""Checks for things that are allowed, but seldom meant."""

from collections.abc import Sequence
from statistics import median

from scipy.spatial import KDTree

from daemon.core.traffic.body import Body
from daemon.layout_check.findings import Finding, about_nodes
from schemas.layout import ANY_TYPE, Layout, Node
from schemas.layouts.draft import some

_LONGEST_USUAL_LANE = 200
# A lane is named if it takes a minute at a crawl, five and far longer than most, or half an hour in any case.
_CRAWL, _CRAWLING_SECONDS = 0.05, 60.0
_ODD_FACTOR, _ODD_SECONDS = 20.0, 300.0
_ABSURD_SECONDS = 1800.0


def check_spacing(layout: Layout, radius: float) -> list[Finding]:
    by_map: dict[str, list[Node]] = {}
    for node in layout.nodes.values():
        by_map.setdefault(node.map, []).append(node)
    close = []
    for nodes in by_map.values():
        points = [(node.x, node.y) for node in nodes]
        gaps = KDTree(points).query(points, k=2)[0][:, 1]
        close += [node.id for node, gap in zip(nodes, gaps, strict=True) if gap < 2 * radius - 1e-9]
    message = f"nodes less than a vehicle's width ({2 * radius:g} m) from another, so a vehicle blocks both"
    return about_nodes("close_nodes", message, close)


def check_scale(layout: Layout) -> list[Finding]:
    usual = median([lane.length for lane in layout.lanes.values()] or [0])
    if usual <= _LONGEST_USUAL_LANE:
        return []
    return [Finding("scale", f"a typical lane is {usual:.0f} m long; are the positions in millimetres?")]


def check_lane_times(layout: Layout, bodies: Sequence[Body]) -> list[Finding]:
    """A speed limit or a length in the wrong unit makes a lane that vehicles seem never to leave."""
    speeds = {}
    for lane in layout.lanes.values():
        own = (min(body.speed, rule.max_speed) for body in bodies if (rule := lane.rule(body.type)))
        if speed := min((speed for speed in own if speed > 0), default=0.0):
            speeds[lane.id] = speed
    seconds = {name: layout.lanes[name].length / speed for name, speed in speeds.items()}
    usual = median(seconds.values() or [0.0])
    longest = min(_ABSURD_SECONDS, max(_ODD_SECONDS, _ODD_FACTOR * usual))
    slow = [
        layout.lanes[name]
        for name in sorted(seconds, key=lambda name: -seconds[name])
        if seconds[name] > (_CRAWLING_SECONDS if speeds[name] < _CRAWL else longest)
    ]
    described = [
        f"{lane.id} ({lane.start} to {lane.end}, {lane.length:g} m at {speeds[lane.id]:g} m/s: "
        f"{seconds[lane.id]:,.0f} s)"
        for lane in slow
    ]
    message = f"lanes take very long to drive; check their speed limits and lengths: {some(described)}"
    nodes = dict.fromkeys(node for lane in slow for node in (lane.start, lane.end))
    return [Finding("slow_lane", message, tuple(nodes))] if slow else []


def check_lane_types(layout: Layout) -> list[Finding]:
    mismatched = [
        lane.id
        for lane in layout.lanes.values()
        for kind in lane.rules
        if kind != ANY_TYPE
        and not (layout.nodes[lane.start].rule(kind) and layout.nodes[lane.end].rule(kind))
    ]
    message = f"lanes list a vehicle type that one of their ends does not allow: {some(mismatched)}"
    return [Finding("type_mismatch", message)] if mismatched else []


def check_closed_lanes(layout: Layout) -> list[Finding]:
    closed = [lane.id for lane in layout.lanes.values() if lane.closed]
    return (
        [Finding("closed_lane", f"lanes that start closed count as absent: {some(closed)}")] if closed else []
    )


def check_required_handling(layout: Layout) -> list[Finding]:
    nodes = [
        node.id
        for node in layout.nodes.values()
        if any(
            action.required and action.type in ("pick", "drop")
            for rule in node.rules.values()
            for action in rule.actions
        )
    ]
    return about_nodes(
        "required_handling", "the file requires a pick or a drop of every passing vehicle", nodes
    )
