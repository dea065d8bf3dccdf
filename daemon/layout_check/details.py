"""Checks for things that are allowed, but seldom meant."""

from statistics import median

from scipy.spatial import KDTree

from daemon.layout_check.findings import Finding, about_nodes
from schemas.layout import ANY_TYPE, Layout, Node
from schemas.layouts.draft import some

_LONGEST_USUAL_LANE = 200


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
