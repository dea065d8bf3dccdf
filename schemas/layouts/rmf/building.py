"""A building as a layout: levels are maps, graphs are vehicle types, and named vertices are stations."""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from schemas.errors import InputError
from schemas.files.pictures import read_picture
from schemas.files.text import shown
from schemas.layout import Block, FloorPlan, Lane, LaneRule, Lift
from schemas.layouts.draft import Draft, check_id
from schemas.layouts.record import Record
from schemas.layouts.rmf.devices import add_doors, cabins
from schemas.layouts.rmf.frames import Frame, ImageFrame, frames, level_named
from schemas.layouts.rmf.levels import Edge, Level, named, read_level
from schemas.layouts.rmf.places import Place, add_nodes, add_stations, add_uses

_ORIENTATIONS = {"forward": (0.0, math.pi), "backward": (math.pi, 0.0)}
"""A vehicle's angle to the lane, along it and against it. Either way it faces the same wall."""
# These only place a level in the editor's window or in a simulator's world.
_IDLE = ("elevation", "flattened_x_offset", "flattened_y_offset", "x_meters", "y_meters", "drawing")
_Places = dict[tuple[str, int], Place]


def is_building(text: str) -> bool:
    """Also one that is written as JSON, which is YAML too."""
    if text.lstrip().startswith("{"):
        return '"levels"' in text and '"vertices"' in text and '"layouts"' not in text
    return bool(re.search(r"""^ *["']?levels["']? *:""", text, re.MULTILINE))


def read_building(data: object, folder: Path, draft: Draft) -> None:
    building = Record(data, "")
    draft.name = building.text("building_name", "name") or draft.name
    levels = {name: read_level(name, level) for name, level in named(building, "levels").items()}
    if not any(level.lanes for level in levels.values()):
        raise InputError("expected an Open-RMF building with lanes under `levels`, and found no lane")
    for name in levels:
        check_id(name, "level")
    first = building.text("reference_level_name") or next(iter(levels))
    reference = level_named(levels, first, "reference_level_name")
    to_metres = frames(building, levels, reference, draft)
    graphs = _Graphs(building)
    places = _places(levels, to_metres, graphs)
    vertices = list(places.values())
    lifts = {
        name: _join(name, cabins(name, lift, levels, reference, to_metres, vertices, draft), places, draft)
        for name, lift in named(building, "lifts").items()
    }
    nodes = list(dict.fromkeys(places.values()))
    add_nodes(draft, nodes)
    for place in vertices:
        place.id = places[place.level, place.number].id
        add_uses(draft, place)
    add_stations(draft, vertices)
    _add_lanes(draft, levels, places, graphs, vertices)
    draft.lifts |= {
        name: Lift(name, tuple(each.id for each in stops)) for name, stops in lifts.items() if stops
    }
    add_doors(draft, levels, to_metres)
    for level in (level for level in levels.values() if level.lanes):
        _add_plan(draft, level, to_metres[level.name], folder)
    _note_unused(draft, building, levels, places)


class _Graphs:
    """Names the vehicle type of each graph."""

    def __init__(self, building: Record) -> None:
        given = {
            number: (Record(graph or {}, f"graph {number}").text("name") or "").strip()
            for number, graph in named(building, "graphs").items()
        }
        names = list(given.values())
        self._names = {number: name for number, name in given.items() if name and names.count(name) == 1}

    def type_of(self, lane: Edge) -> str:
        number = f"{lane.parameters.number('graph_idx') or 0:g}"
        check_id(name := self._names.get(number, f"graph{number}"), "graph")
        return name


def _places(levels: Mapping[str, Level], to_metres: Mapping[str, Frame], graphs: _Graphs) -> _Places:
    places: _Places = {}
    for name, level in levels.items():
        types = defaultdict(set)
        for lane in level.lanes:
            for number in (lane.start, lane.end):
                types[number].add(graphs.type_of(lane))
        for number in sorted(types):
            vertex = level.vertices[number]
            places[name, number] = Place(name, number, vertex, to_metres[name](vertex.point), types[number])
    return places


def _join(lift: str, floors: list[list[Place]], places: _Places, draft: Draft) -> list[Place]:
    """The cabin's one node on each floor, which from here on stands for its other vertices too."""
    if len(floors) < 2:
        draft.note("lifts that lanes enter on fewer than two floors are left out", lift)
        return []
    for cabin, *others in floors:
        cabin.in_lift = True
        for other in others:
            draft.note("the vertices in one cabin are joined at its most central", f"{lift} on {cabin.level}")
            cabin.types |= other.types
            other.in_lift, places[other.level, other.number] = True, cabin
    return [cabin for cabin, *_ in floors]


def _add_lanes(
    draft: Draft, levels: Mapping[str, Level], places: _Places, graphs: _Graphs, vertices: list[Place]
) -> None:
    """Graphs that share a lane share one `Lane`. Each mutex group becomes a block."""
    rules: dict[tuple[str, str], dict[str, LaneRule]] = defaultdict(dict)
    mutexes: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for place in vertices:
        if group := place.vertex.parameters.text("mutex"):
            mutexes[group][0].append(place.id)
    for level in levels.values():
        for lane in level.lanes:
            start, end = places[level.name, lane.start], places[level.name, lane.end]
            if start is end and lane.start != lane.end:
                continue
            kind, group = graphs.type_of(lane), lane.parameters.text("mutex")
            for ends, rule in zip(((start.id, end.id), (end.id, start.id)), _rules(lane), strict=False):
                if rules[ends].setdefault(kind, rule) != rule:
                    draft.note("of a lane that one graph has twice, the first counts", _lane_id(*ends))
                if group and start is not end:
                    mutexes[group][1].append(_lane_id(*ends))
            for key in lane.parameters.unread():
                draft.note("lane parameters that are not used", key)
    for ends, by_type in rules.items():
        draft.add_lane(Lane(_lane_id(*ends), *ends, 0.0, by_type))
    for group, members in mutexes.items():
        check_id(group, "mutex")
        draft.blocks[group] = Block(group, "exclusive", *(tuple(dict.fromkeys(each)) for each in members))


def _lane_id(start: str, end: str) -> str:
    return f"{start}>{end}"


def _rules(lane: Edge) -> list[LaneRule]:
    """Along the lane, and against it if it is two-way."""
    parameters = lane.parameters
    if (limit := parameters.number("speed_limit") or 0) < 0:
        raise parameters.error("speed_limit", "is negative; 0 is no limit")
    rules = [LaneRule(limit or math.inf)] * 2
    if orientation := (parameters.text("orientation") or "").strip().lower():
        if orientation not in _ORIENTATIONS:
            raise parameters.error("orientation", f"must be forward or backward, not {shown(orientation)}")
        held = {"orientationType": "TANGENTIAL", "rotationAllowed": False}
        rules = [
            replace(rules[0], order_fields={"orientation": angle, **held})
            for angle in _ORIENTATIONS[orientation]
        ]
    return rules if parameters.flag("bidirectional") else rules[:1]


def _add_plan(draft: Draft, level: Level, frame: Frame, folder: Path) -> None:
    if not (name := level.record.child("drawing").text("filename")):
        return
    if not isinstance(frame, ImageFrame):
        draft.note("floor plans are drawn only where positions are their pixels", name)
        return
    file = folder.absolute() / name.replace("\\", "/").replace("\0", "")
    try:
        read_picture(file)
    except InputError as error:
        draft.note(f"floor plans are not drawn ({error.cause})", name)
        return
    corner, (scale, turn) = frame.corner, cmath.polar(frame.pixel)
    draft.plans.append(FloorPlan(level.name, str(file), corner.real, corner.imag, scale, turn))


def _note_unused(draft: Draft, building: Record, levels: Mapping[str, Level], places: _Places) -> None:
    for name, level in levels.items():
        if not level.lanes:
            draft.note("levels without lanes are left out", name)
        for number, vertex in enumerate(level.vertices):
            if vertex.name and (name, number) not in places:
                draft.note("named vertices that are on no lane are left out", vertex.name)
    parts = [key for level in levels.values() for key in level.record.unread() if key not in _IDLE]
    for key in (*building.unread(), *parts):
        draft.note("parts of the building that are not used", key)
    if draft.map_id is not None:
        draft.note("floor.map_id is not used, since each level is a map", draft.map_id)
