"""Applies the site file's `[floor]` section to a layout."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from schemas.errors import InputError
from schemas.layout import ANY_TYPE, WORK_ACTIONS, Block, Door, Lift, Node
from schemas.layouts.draft import Draft, unknown
from schemas.settings.floor import FloorSettings

R = TypeVar("R")


class _Names:
    """Resolves what settings name, or says which setting is wrong."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    @cached_property
    def _between(self) -> dict[tuple[str, str], list[str]]:
        between: dict[tuple[str, str], list[str]] = {}
        for lane in self._draft.lanes.values():
            between.setdefault((lane.start, lane.end), []).append(lane.id)
        return between

    def nodes(self, names: list[str], setting: str) -> list[str]:
        return [self._draft.node(name, f"floor.{setting}").id for name in names]

    def stations(self, names: list[str], setting: str) -> tuple[str, ...]:
        if missing := next((name for name in names if name not in self._draft.stations), None):
            raise InputError(unknown("station", missing, self._draft.stations), f"floor.{setting}")
        return tuple(dict.fromkeys(names))

    def lanes(self, names: list[str], setting: str) -> list[str]:
        return [lane for name in names for lane in self._lanes(name, setting)]

    def _lanes(self, name: str, setting: str) -> list[str]:
        if name in self._draft.lanes:
            return [name]
        found = []
        if ends := re.fullmatch(r"(.+?) *(<?)-> *(.+)", name):
            found += self._between.get((ends[1], ends[3]), [])
            found += self._between.get((ends[3], ends[1]), []) if ends[2] else []
        if not found:
            raise InputError(unknown("lane", name, self._draft.lanes), f"floor.{setting}")
        return found


def apply_floor(draft: Draft, floor: FloorSettings) -> None:
    names = _Names(draft)
    _change_stations(draft, floor, names)
    _change_lanes(draft, floor, names)
    _change_tolerances(draft, floor, names)
    _change_devices(draft, floor, names)
    for name, members in floor.groups.items():
        if name in draft.stations:
            raise InputError("a station has this id too", f"floor.groups.{name}")
        draft.groups[name] = names.stations(members, f"groups.{name}")
    if floor.parking is not None:
        draft.parking = names.nodes(floor.parking, "parking")
    if floor.chargers is not None:
        draft.chargers = names.nodes(floor.chargers, "chargers")
    for name, block in floor.blocks.items():
        nodes = names.nodes(block.nodes, f"blocks.{name}.nodes")
        lanes = names.lanes(block.lanes, f"blocks.{name}.lanes")
        draft.blocks[name] = Block(name, block.kind, tuple(nodes), tuple(lanes))
    if floor.ignore_vehicle_types:
        draft.nodes = {name: _open_to_all(node) for name, node in draft.nodes.items()}
        draft.lanes = {name: replace(lane, rules=_for_all(lane.rules)) for name, lane in draft.lanes.items()}


def _for_all(rules: Mapping[str, R]) -> dict[str, R]:
    return {ANY_TYPE: next(iter(rules.values()))}


def _open_to_all(node: Node) -> Node:
    """With the first type's rule, and the actions that only others are offered."""
    rule, *others = node.rules.values()
    for other in others:
        more = (each for each in other.actions if each.type in WORK_ACTIONS and not rule.offers(each.type))
        rule = replace(rule, actions=(*rule.actions, *more))
    return replace(node, rules={ANY_TYPE: rule})


def _change_tolerances(draft: Draft, floor: FloorSettings, names: _Names) -> None:
    for name in names.nodes(list(floor.tolerances), "tolerances"):
        node, given = draft.nodes[name], floor.tolerances[name]
        rules = {
            kind: replace(
                rule,
                tolerance=rule.tolerance if given.xy is None else given.xy,
                theta_tolerance=rule.theta_tolerance if given.theta is None else given.theta,
            )
            for kind, rule in node.rules.items()
        }
        draft.nodes[name] = replace(node, rules=rules)


def _change_stations(draft: Draft, floor: FloorSettings, names: _Names) -> None:
    for name in dict.fromkeys(floor.ignore_stations):
        if draft.stations.pop(name, None) is None:
            raise InputError(unknown("station", name, draft.stations), "floor.ignore_stations")
    for name, station in floor.stations.items():
        pick = names.nodes(station.nodes + station.pick, f"stations.{name}")
        drop = names.nodes(station.nodes + station.drop, f"stations.{name}")
        replaced = draft.stations.pop(name, None)
        draft.add_station(name, pick, drop, replaced.height if replaced else None)


def _change_devices(draft: Draft, floor: FloorSettings, names: _Names) -> None:
    for name in dict.fromkeys(floor.ignore_doors):
        if draft.doors.pop(name, None) is None:
            raise InputError(unknown("door", name, draft.doors), "floor.ignore_doors")
    for name, given in floor.doors.items():
        door = draft.doors.get(name, Door(name))
        door = draft.doors[name] = replace(
            door,
            lanes=tuple(dict.fromkeys(names.lanes(given.lanes, f"doors.{name}.lanes"))) or door.lanes,
            stations=names.stations(given.stations, f"doors.{name}.stations") or door.stations,
            seconds=given.seconds if "seconds" in given.model_fields_set else door.seconds,
        )
        if not (door.lanes or door.stations):
            raise InputError("a door needs lanes or stations", f"floor.doors.{name}")
    for name, cabin in floor.lifts.items():
        lift = replace(draft.lifts.get(name, Lift(name, ())), **cabin.model_dump(exclude_unset=True))
        nodes = names.nodes(list(lift.nodes), f"lifts.{name}.nodes")
        draft.lifts[name] = replace(lift, nodes=tuple(dict.fromkeys(nodes)))


def _change_lanes(draft: Draft, floor: FloorSettings, names: _Names) -> None:
    for lane in names.lanes(floor.closed_lanes, "closed_lanes"):
        draft.lanes[lane] = replace(draft.lanes[lane], closed=True)
    for name, length in floor.lane_lengths.items():
        for lane in names.lanes([name], "lane_lengths"):
            draft.lanes[lane] = replace(draft.lanes[lane], length=length)
    for name, speed in floor.speed_limits.items():
        for lane in names.lanes([name], "speed_limits"):
            _limit_speed(draft, lane, speed)
    if floor.speed_limit:
        for lane in draft.lanes:
            _limit_speed(draft, lane, floor.speed_limit)


def _limit_speed(draft: Draft, name: str, speed: float) -> None:
    lane = draft.lanes[name]
    rules = {kind: replace(rule, max_speed=min(rule.max_speed, speed)) for kind, rule in lane.rules.items()}
    draft.lanes[name] = replace(lane, rules=rules)
