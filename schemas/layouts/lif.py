"""The VDMA Layout Interchange Format, 1.0 and the 2.0 draft: layouts and nodes."""

from schemas.errors import InputError
from schemas.layout import ANY_TYPE, WORK_ACTIONS, Node, NodeRule
from schemas.layouts.draft import DEFAULT_MAP, MAX_LANES, MAX_NODES, Draft, check_size
from schemas.layouts.lif_edges import EdgeReader
from schemas.layouts.lif_places import add_places
from schemas.layouts.lif_properties import (
    EDGE_PROPERTIES,
    NODE_PROPERTIES,
    Angles,
    actions,
    by_type,
    note_unread,
)
from schemas.layouts.record import Record


def read_lif(document: object, draft: Draft) -> None:
    root = Record(document if isinstance(document, dict) else {}, "")
    layouts = root.children("layouts")
    layouts += [layout for origin in root.children("origins") for layout in origin.children("layouts")]
    if not layouts:
        raise InputError("this JSON is not a LIF layout: it has no entries under 'layouts' or 'origins'")
    check_size(sum(len(layout.items("nodes")) for layout in layouts), MAX_NODES, "nodes")
    check_size(sum(len(layout.items("edges")) for layout in layouts), MAX_LANES, "lanes")
    draft.name = layouts[0].text("layoutName") or layouts[0].text("layoutId") or draft.name

    nodes = [(layout, node) for layout in layouts for node in layout.children("nodes")]
    edges = [edge for layout in layouts for edge in layout.children("edges")]
    node_entries = [by_type(draft, node, "nodeId", "node", NODE_PROPERTIES) for _, node in nodes]
    edge_entries = [by_type(draft, edge, "edgeId", "edge", EDGE_PROPERTIES) for edge in edges]
    angles = Angles(entry for entries in (*node_entries, *edge_entries) for entry in entries.values())
    if angles.in_degrees:
        draft.note("angles beyond a full turn show that the file uses degrees", "all angles")

    for (layout, node), entries in zip(nodes, node_entries, strict=True):
        _add_node(draft, layout, node, entries, angles)
    reader = EdgeReader(draft, angles, dict(zip(draft.nodes, node_entries, strict=True)))
    for edge, entries in zip(edges, edge_entries, strict=True):
        reader.add(edge, entries)
    names = {name: node.text("nodeName") or "" for name, (_, node) in zip(draft.nodes, nodes, strict=True)}
    add_places(draft, [station for layout in layouts for station in layout.children("stations")], names)


def _add_node(
    draft: Draft, layout: Record, record: Record, entries: dict[str, Record], angles: Angles
) -> None:
    name = record.required_text("nodeId")
    position = record.child("nodePosition")
    rules = {kind: _rule(draft, name, entry, position, angles) for kind, entry in entries.items()}
    if not rules:
        draft.note("nodes that list no vehicle type are open to all", name)
        rules = {ANY_TYPE: NodeRule()}
    map_id = record.text("mapId")
    map_id = position.text("mapId") if map_id is None else map_id
    if not map_id and draft.map_id is not None:
        map_id = draft.map_id
    elif map_id is None:
        map_id = layout.text("layoutId") or DEFAULT_MAP
        draft.note("nodes without a map id take their layout's id (set floor.map_id)", name)
    draft.add_node(Node(name, position.required_number("x"), position.required_number("y"), map_id, rules))
    note_unread(draft, name, record, position, *entries.values())


def _rule(draft: Draft, name: str, entry: Record, position: Record, angles: Angles) -> NodeRule:
    """The format has no tolerances, but exports borrow those of VDA 5050, here or in the position."""

    def stated(key: str) -> Record:
        return position if position.raw(key) is not None and entry.raw(key) is None else entry

    holder = stated("allowedDeviationXY")
    if isinstance(holder.raw("allowedDeviationXY"), dict):
        ellipse = holder.child("allowedDeviationXY")
        metres: float | None = min(ellipse.required_number("a"), ellipse.required_number("b"))
    else:
        metres = holder.number("allowedDeviationXY")
    if (most := entry.number("maximumAllowedDeviation")) is not None:
        metres = min(metres or 0.0, most)
    turn = stated("allowedDeviationTheta").number("allowedDeviationTheta")
    entry.raw("loadRestriction")  # it is read with the edges that touch the node
    return NodeRule(
        angles.radians(entry.number("theta")),
        actions(draft, name, entry, WORK_ACTIONS),
        *draft.tolerances(name, metres, angles.radians(turn) if angles.in_degrees else turn),
    )
