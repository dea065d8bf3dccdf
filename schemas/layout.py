"""A floor, whatever file it came from. Metres, seconds and radians."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from schemas.outlines import Envelopes

ANY_TYPE = "*"
R = TypeVar("R")
WORK_ACTIONS = ("pick", "drop", "startCharging", "stopCharging")
"""A layout may mark these as required, but only a call or the battery says when they are due."""
WIDEST_TOLERANCE = 0.4
"""Metres. A vehicle that stops further from a node no longer counts as standing on it."""
DOOR_SECONDS, FLOOR_SECONDS = 4.0, 5.0


@dataclass(frozen=True, slots=True)
class Action:
    """Something that a vehicle does at a node or on a lane."""

    type: str
    blocking: str = "HARD"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    required: bool = False
    """It goes into every order that passes here."""


@dataclass(frozen=True, slots=True)
class NodeRule:
    theta: float | None = None
    actions: tuple[Action, ...] = ()
    tolerance: float | None = None
    theta_tolerance: float | None = None

    def offers(self, kind: str) -> bool:
        return any(action.type == kind for action in self.actions)


@dataclass(frozen=True, slots=True)
class LaneRule:
    max_speed: float = math.inf
    loaded: bool = True
    unloaded: bool = True
    actions: tuple[Action, ...] = ()
    order_fields: Mapping[str, Any] = field(default_factory=dict)
    """Further edge fields for orders, such as orientation and trajectory, under their VDA 5050 2.x names."""
    load_sets: tuple[str, ...] = ()
    """The only ones that may be carried here, by their names in factsheets. Empty for all."""
    reentry: bool = True
    """Whether a vehicle may come under our control while it is on this lane."""
    turns: tuple[str, str] = ("BOTH", "BOTH")
    """How a vehicle may turn on the start node, and on the end node: BOTH, CW, CCW or NONE."""


def _for_type(rules: Mapping[str, R], vehicle_type: str) -> R | None:
    return rules.get(vehicle_type) or rules.get(ANY_TYPE)


_ANY_NODE = {ANY_TYPE: NodeRule()}
_ANY_LANE = {ANY_TYPE: LaneRule()}


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    x: float
    y: float
    map: str = "floor"
    rules: Mapping[str, NodeRule] = field(default_factory=lambda: _ANY_NODE)

    def rule(self, vehicle_type: str) -> NodeRule | None:
        """None where that type may not go."""
        return _for_type(self.rules, vehicle_type)

    def offers(self, kind: str) -> bool:
        """To any type."""
        return any(rule.offers(kind) for rule in self.rules.values())


@dataclass(frozen=True, slots=True)
class Lane:
    """One direction only: a two-way lane is two of these."""

    id: str
    start: str
    end: str
    length: float
    rules: Mapping[str, LaneRule] = field(default_factory=lambda: _ANY_LANE)
    bends: tuple[tuple[float, float], ...] = ()
    """Points between the two ends of a lane that is not straight."""
    closed: bool = False
    delay: float = 0.0
    """Seconds that it takes beyond the driving: the wait for a lift, or the ride."""
    lift: str = ""
    """For a ride between two of that lift's floors. The vehicle stands, and only its map changes."""

    def rule(self, vehicle_type: str) -> LaneRule | None:
        """None where that type may not go."""
        return _for_type(self.rules, vehicle_type)


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    pick_nodes: tuple[str, ...]
    drop_nodes: tuple[str, ...]
    height: float | None = None
    """Of the place where the load stands, if the file gives it."""
    by_actions: bool = False
    """A vehicle type may pick or drop here only on a node that offers it that action."""


@dataclass(frozen=True, slots=True)
class Block:
    """Nodes and lanes that one vehicle, or one direction, uses at a time."""

    id: str
    kind: Literal["exclusive", "same_direction"]
    nodes: tuple[str, ...] = ()
    lanes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Door:
    """Anything that has to say "open" before a vehicle may drive its lanes or stop at its stations."""

    id: str
    lanes: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    seconds: float = DOOR_SECONDS
    """That it takes to open."""
    line: tuple[tuple[float, float], tuple[float, float]] | None = None
    """Its two ends, if the file draws it."""
    gaps: tuple[tuple[str, float], ...] = ()
    """The nodes near it, with their metres from it. `with_doorways` fills them in."""


@dataclass(frozen=True, slots=True)
class Lift:
    id: str
    nodes: tuple[str, ...]
    """The cabin's node on each map, in the order of the floors."""
    floor_seconds: float = FLOOR_SECONDS
    door_seconds: float = DOOR_SECONDS

    def ride_seconds(self, start: str, end: str) -> float:
        floors = abs(self.nodes.index(start) - self.nodes.index(end))
        return 2 * self.door_seconds + floors * self.floor_seconds

    def usual_wait(self, node: str) -> float:
        """For a cabin that may be on any floor, and is called ahead of the vehicle for half of its way."""
        return (
            sum(self.ride_seconds(other, node) for other in self.nodes if other != node) / len(self.nodes) / 2
        )


@dataclass(frozen=True, slots=True)
class FloorPlan:
    """A picture to draw behind one map."""

    map: str
    file: str
    x: float
    y: float
    """Of its top left corner."""
    scale: float
    """Metres for one pixel."""
    turn: float = 0.0
    """About that corner, anticlockwise."""


@dataclass(frozen=True)
class Layout:
    """Everything is keyed by id. A node's number, wherever arrays are used, is its place in `nodes`."""

    name: str
    nodes: Mapping[str, Node]
    lanes: Mapping[str, Lane]
    stations: Mapping[str, Station]
    blocks: tuple[Block, ...] = ()
    doors: Mapping[str, Door] = field(default_factory=dict)
    lifts: Mapping[str, Lift] = field(default_factory=dict)
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Stations of which a call may name any one, by the group's name."""
    parking: tuple[str, ...] = ()
    """Nodes named for parking. With none, traffic control infers places."""
    chargers: tuple[str, ...] = ()
    starts: tuple[str, ...] = ()
    """Nodes where the file puts vehicles."""
    other_stations: tuple[str, ...] = ()
    """Those in the file that take no calls: chargers, parking places, doors."""
    other_doors: tuple[str, ...] = ()
    """Those in the file that no lane crosses."""
    plans: tuple[FloorPlan, ...] = ()
    vehicle_types: tuple[str, ...] = ()
    grid: bool = False
    """A benchmark grid: unit lanes, free turns and instant handling."""
    notes: tuple[str, ...] = ()
    """What the reader had to assume or leave out."""
    envelopes: Envelopes = field(default_factory=Envelopes)

    def handling_nodes(self, station: str, kind: str, vehicle_type: str) -> tuple[str, ...]:
        """Where that type may `pick` or `drop` at the station. Empty if it may not."""
        found = self.stations[station]
        nodes = found.pick_nodes if kind == "pick" else found.drop_nodes
        if not found.by_actions:
            return nodes
        return tuple(
            node for node in nodes if (rule := self.nodes[node].rule(vehicle_type)) and rule.offers(kind)
        )

    def guarded_nodes(self, door: Door) -> list[str]:
        stations = map(self.stations.__getitem__, door.stations)
        return list(dict.fromkeys(node for each in stations for node in each.pick_nodes + each.drop_nodes))

    def chargers_for(self, vehicle_type: str) -> tuple[str, ...]:
        """A node that offers charging to some types charges no other."""
        return tuple(
            node.id
            for node in map(self.nodes.__getitem__, self.chargers)
            if (rule := node.rule(vehicle_type))
            and (rule.offers("startCharging") or not node.offers("startCharging"))
        )
