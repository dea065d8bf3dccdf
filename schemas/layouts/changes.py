"""Where two layouts differ under a vehicle's wheels."""

import math
from dataclasses import dataclass, replace

from schemas.layout import WIDEST_TOLERANCE, Layout, Node


@dataclass(frozen=True, slots=True)
class FloorChange:
    """By the ids of the old layout. What is only added is in nobody's way, and is not listed."""

    lanes: tuple[str, ...] = ()
    """No released move may be on these."""
    nodes: tuple[str, ...] = ()
    """No released stop may be on these."""
    vacated: tuple[str, ...] = ()
    """Nobody may even stand on these: they go, move, come into a block, or stop being a cabin."""

    def __bool__(self) -> bool:
        return bool(self.lanes or self.nodes)


def floor_change(old: Layout, new: Layout) -> FloorChange:
    lanes = {name for name, lane in old.lanes.items() if new.lanes.get(name) != lane}
    nodes, moved, vacated = set[str](), set[str](), set[str]()
    for name, node in old.nodes.items():
        other = new.nodes.get(name)
        if other == node:
            continue
        if other is None or _gap(node, other) > WIDEST_TOLERANCE or _loses_a_type(old, node, other):
            vacated.add(name)
        elif _gap(node, other) > 0:
            moved.add(name)
        elif _for_passing(node) != _for_passing(other):
            nodes.add(name)
    for block in set(new.blocks).difference(old.blocks):
        lanes.update(block.lanes)
        (vacated if block.kind == "exclusive" else nodes).update(block.nodes)
    for name, lift in old.lifts.items():
        if name not in new.lifts or new.lifts[name].nodes != lift.nodes:
            vacated.update(lift.nodes)
    stations = {name for name, station in old.stations.items() if new.stations.get(name) != station}
    for one, another in ((old, new), (new, old)):
        for door in (door for name, door in one.doors.items() if another.doors.get(name) != door):
            lanes.update(door.lanes)
            stations.update(door.stations)
    for station in (old.stations[name] for name in stations if name in old.stations):
        nodes.update(station.pick_nodes + station.drop_nodes)
    moved |= vacated
    nodes |= moved
    return FloorChange(
        tuple(
            name
            for name, lane in old.lanes.items()
            if name in lanes or lane.end in nodes or lane.start in moved
        ),
        tuple(name for name in old.nodes if name in nodes),
        tuple(name for name in old.nodes if name in vacated),
    )


def _gap(one: Node, other: Node) -> float:
    return math.dist((one.x, one.y), (other.x, other.y)) if one.map == other.map else math.inf


def _loses_a_type(layout: Layout, node: Node, other: Node) -> bool:
    return any(node.rule(kind) and not other.rule(kind) for kind in (*layout.vehicle_types, *node.rules))


def _for_passing(node: Node) -> dict[str, object]:
    """Its rules, without the actions that it only offers."""
    return {
        kind: replace(rule, actions=tuple(action for action in rule.actions if action.required))
        for kind, rule in node.rules.items()
    }
