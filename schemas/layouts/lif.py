"""The VDMA Layout Interchange Format, 1.0 and the 2.0 draft: layouts, nodes and stations."""

import re

from schemas.errors import InputError
from schemas.layout import ANY_TYPE, Node, NodeRule
from schemas.layouts import words
from schemas.layouts.draft import DEFAULT_MAP, MAX_LANES, MAX_NODES, Draft, check_size
from schemas.layouts.lif_edges import EdgeReader
from schemas.layouts.lif_properties import EDGE_PROPERTIES, NODE_PROPERTIES, Angles, actions, by_type
from schemas.layouts.record import Record

_ROLES = {"OUTPUT", "INPUT"}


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
    node_entries = [by_type(node, "nodeId", "node", NODE_PROPERTIES) for _, node in nodes]
    edge_entries = [by_type(edge, "edgeId", "edge", EDGE_PROPERTIES) for edge in edges]
    angles = Angles(entry for entries in (*node_entries, *edge_entries) for entry in entries.values())
    if angles.in_degrees:
        draft.note("angles beyond a full turn show that the file uses degrees", "all angles")

    for (layout, node), entries in zip(nodes, node_entries, strict=True):
        _add_node(draft, layout, node, entries, angles)
    reader = EdgeReader(draft, angles, dict(zip(draft.nodes, node_entries, strict=True)))
    for edge, entries in zip(edges, edge_entries, strict=True):
        reader.add(edge, entries)
    for layout in layouts:
        for station in layout.children("stations"):
            _add_station(draft, station)


def _add_node(
    draft: Draft, layout: Record, record: Record, entries: dict[str, Record], angles: Angles
) -> None:
    name = record.required_text("nodeId")
    position = record.child("nodePosition")
    rules = {
        vehicle_type: NodeRule(angles.radians(entry.number("theta")), actions(entry))
        for vehicle_type, entry in entries.items()
    }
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

    offered = _offered(draft.nodes[name])
    # A node named "before charger" is no charger, so a name counts only if it starts with the word.
    labels = [re.split(r"[\s_.-]", label)[0] for label in (name, record.text("nodeName") or "")]
    if "startcharging" in offered or any(map(words.means_charging, labels)):
        draft.chargers.append(name)
    elif any(map(words.means_parking, (*labels, *offered))):
        draft.parking.append(name)


def _offered(node: Node) -> set[str]:
    return {action.type.lower() for rule in node.rules.values() for action in rule.actions}


def _add_station(draft: Draft, record: Record) -> None:
    name = record.identify("stationId", "station")
    draft.listed_stations.add(name)
    nodes = [draft.node(node, record.where) for node in record.texts("interactionNodeIds")]
    ids = [node.id for node in nodes]
    if not nodes:
        draft.note("stations without a node are left out", name)
        return
    pick = [node.id for node in nodes if "pick" in _offered(node)]
    drop = [node.id for node in nodes if "drop" in _offered(node)]
    purpose = record.text("stationType") or f"{name} {record.text('stationName') or ''}"
    for means, places, what in (
        (words.means_charging, draft.chargers, "chargers"),
        (words.means_parking, draft.parking, "parking places"),
    ):
        if means(purpose):
            places += ids
            if not (pick or drop):
                if not record.text("stationType"):
                    draft.note(f"stations taken for {what} by their names take no calls", name)
                return
    roles = re.split(
        r"\s*[;,]\s*", (record.text("stationDescription", "stationDescriptor") or "").strip().upper()
    )
    if len(roles) == len(ids) and set(roles) <= _ROLES:
        pick = [node for node, role in zip(ids, roles, strict=True) if role == "OUTPUT"]
        drop = [node for node, role in zip(ids, roles, strict=True) if role == "INPUT"]
    elif pick or drop:
        # A node that lists neither action is still one of the station's ways in.
        plain = [node for node in ids if node not in pick and node not in drop]
        pick, drop = pick + plain, drop + plain
    else:
        pick = drop = ids
    draft.add_station(name, pick, drop, record.number("stationHeight"))
