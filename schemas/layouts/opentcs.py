"""Plant models of openTCS, from format 0.0.2 to 7."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.files.text import shown
from schemas.layout import ANY_TYPE, Action, Block, Door, Lane, LaneRule, Node, NodeRule
from schemas.layouts import curves, words
from schemas.layouts import opentcs_properties as vda
from schemas.layouts.draft import DEFAULT_MAP, Draft, check_id
from schemas.layouts.opentcs_drawing import Drawing
from schemas.layouts.opentcs_envelopes import read_envelopes
from schemas.layouts.record import Record

_MILLI = 1000
_IDLE_OPERATIONS = {"NOP", "MOVE"}


def read_opentcs(model: Element, draft: Draft) -> None:
    if model.tag != "model":
        raise InputError(
            f"this XML is not an openTCS plant model: its root is {shown(model.tag)}, not 'model'"
        )
    draft.name = model.get("name") or draft.name
    default_map = _default_map(model, draft)
    for point in model.iterfind("point"):
        _add_point(draft, point, default_map)
    drawing = Drawing(model)
    lanes = {path.get("name"): _add_path(draft, path, drawing) for path in model.iterfind("path")}
    for path in model.iterfind("path"):
        _add_doors(draft, path, lanes[path.get("name")])
    draft.envelopes = read_envelopes(model, draft, lanes)
    types = {element.get("name"): element for element in model.iterfind("locationType")}
    links = {
        location.get("name"): _add_location(draft, location, types.get(location.get("type")))
        for location in model.iterfind("location")
    }
    for block in model.iterfind("block"):
        _add_block(draft, block, lanes, links)
    for vehicle in model.iterfind("vehicle"):
        if (start := vda.properties(vehicle).get("loopback:initialPosition")) in draft.nodes:
            draft.starts.append(str(start))


def _attributes(element: Element) -> tuple[str, Record]:
    record = Record(element.attrib, f"a {element.tag}")
    return record.identify("name", element.tag), record


def _default_map(model: Element, draft: Draft) -> str:
    """openTCS keeps the map id on each vehicle, unless a point has its own."""
    if draft.map_id is not None:
        return draft.map_id
    named = [vda.properties(element).get(vda.MAP_ID) for element in model.iterfind("vehicle")]
    maps = list(dict.fromkeys(name for name in named if name is not None))
    if len(maps) != 1:
        draft.note("the vehicles name no single map id (set floor.map_id), so it is", (*maps, DEFAULT_MAP)[0])
    return maps[0] if maps else DEFAULT_MAP


def _add_point(draft: Draft, point: Element, default_map: str) -> None:
    name, record = _attributes(point)
    properties = vda.properties(point)
    angle = record.number("vehicleOrientationAngle")
    rule = NodeRule(
        None if angle is None else vda.radians(angle),
        vda.actions(properties, record.where),
        *draft.tolerances(name, *vda.deviations(properties, record.where)),
    )
    x = record.required_number("positionX", "xPosition") / _MILLI
    y = record.required_number("positionY", "yPosition") / _MILLI
    draft.add_node(Node(name, x, y, properties.get(vda.MAP_ID, default_map), {ANY_TYPE: rule}))
    kind = (record.text("type") or "").upper()
    if kind == "PARK_POSITION":
        draft.parking.append(name)
    elif kind == "REPORT_POSITION":
        draft.note("vehicles may be made to wait on report points", name)


def _add_path(draft: Draft, path: Element, drawing: Drawing) -> list[str]:
    """The ids of its lanes: one for each direction with a speed."""
    name, record = _attributes(path)
    start = draft.node(record.required_text("sourcePoint"), record.where)
    end = draft.node(record.required_text("destinationPoint"), record.where)
    length = (record.number("length") or 0) / _MILLI
    shape = drawing.shape(path, start, end, length)
    if length < 0.9 * math.hypot(end.x - start.x, end.y - start.y):
        draft.note("paths shorter than the straight line get their drawn length", name)
        length = curves.length(shape)
    bends = curves.bends(shape)
    properties = vda.properties(path)
    forward = record.number("maxVelocity")
    backward = abs(record.number("maxReverseVelocity") or 0)
    locked = bool(record.flag("locked"))
    added = []
    for direction, speed, lane in (
        (
            "forward",
            math.inf if forward is None else forward,
            Lane(name, start.id, end.id, length, bends=bends),
        ),
        ("reverse", backward, Lane(f"{name} (reverse)", end.id, start.id, length, bends=bends[::-1])),
    ):
        if speed / _MILLI > 0:
            rule = LaneRule(
                max_speed=speed / _MILLI,
                actions=vda.actions(properties, record.where),
                order_fields=vda.order_fields(properties, direction, record.where),
            )
            draft.add_lane(replace(lane, rules={ANY_TYPE: rule}, closed=locked))
            added.append(lane.id)
    if not added:
        draft.note("paths with no speed in either direction are left out", name)
    return [lane for lane in added if lane in draft.lanes]


def _add_doors(draft: Draft, path: Element, lanes: list[str]) -> None:
    """Each device that the path operates is a door, which is asked before the path and let go after it."""
    before: dict[str, bool] = {}
    for operation in path.iterfind("peripheralOperation"):
        record = Record(operation.attrib, f"path {shown(path.get('name'))}, peripheralOperation")
        check_id(device := record.required_text("locationName"), "door")
        early = (record.text("executionTrigger") or "").upper() != "AFTER_MOVEMENT"
        before[device] = before.get(device, False) or early
        if early and "open" not in (name := record.text("name") or "").lower():
            draft.note("peripheral operations of any name ask for `open`", f"{name} of {device}")
    for device, early in before.items():
        if not early and device not in draft.doors:
            draft.note("a device that is operated only after a path is asked before it too", device)
        if lanes:
            door = draft.doors.get(device, Door(device))
            draft.doors[device] = replace(door, lanes=(*door.lanes, *lanes))


def _operations(element: Element | None) -> list[str]:
    return [] if element is None else [item.get("name", "") for item in element.iterfind("allowedOperation")]


def _add_location(draft: Draft, location: Element, kind: Element | None) -> list[str]:
    """The nodes that it is linked to."""
    name, record = _attributes(location)
    draft.listed_stations.add(name)
    links = {
        draft.node(link.get("point", ""), record.where).id: _operations(link) or _operations(kind)
        for link in location.iterfind("link")
    }
    is_device = kind is not None and kind.find("allowedPeripheralOperation") is not None
    if not links or record.flag("locked") or (is_device and not any(links.values())):
        if name not in draft.doors:
            draft.note("locations that are unlinked, locked or only a peripheral device are left out", name)
        return list(links)
    pick, drop = [], []
    properties = vda.properties(kind) | vda.properties(location)
    for node, operations in links.items():
        # Without a telling operation, the type's name says what the place is for.
        purposes = [item for item in operations if item.upper() not in _IDLE_OPERATIONS]
        purposes = purposes or [record.text("type") or ""]
        if any(map(words.means_charging, purposes)):
            draft.chargers.append(node)
        elif any(map(words.means_parking, purposes)):
            draft.parking.append(node)
        work = [item for item in purposes if not (words.means_charging(item) or words.means_parking(item))]
        picks, drops = any(map(words.means_picking, work)), any(map(words.means_dropping, work))
        if work and (picks or not drops):
            pick.append(node)
        if work and (drops or not picks):
            drop.append(node)
        _offer(draft, node, vda.destination_actions(properties, record.where))
    if pick or drop:
        draft.add_station(name, pick, drop)
    return list(links)


def _offer(draft: Draft, name: str, actions: tuple[Action, ...]) -> None:
    node = draft.nodes[name]
    rule = node.rules[ANY_TYPE]
    draft.nodes[name] = replace(node, rules={ANY_TYPE: replace(rule, actions=rule.actions + actions)})


def _add_block(
    draft: Draft, block: Element, lanes: dict[str | None, list[str]], links: dict[str | None, list[str]]
) -> None:
    name, record = _attributes(block)
    block_nodes, block_lanes = [], []
    for member in (element.get("name", "") for element in block.iterfind("member")):
        if member in draft.nodes:
            block_nodes.append(member)
        elif member in lanes or member in links:
            block_lanes += lanes.get(member, [])
            block_nodes += links.get(member, [])
        else:
            raise record.error("member", f"{shown(member)} is no point, path or location")
    if block_nodes or block_lanes:
        one_way = (record.text("type") or "").upper() == "SAME_DIRECTION_ONLY"
        members = tuple(dict.fromkeys(block_nodes)), tuple(dict.fromkeys(block_lanes))
        draft.blocks[name] = Block(name, "same_direction" if one_way else "exclusive", *members)
