"""What the core and a vehicle say to each other, whatever the protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from schemas.base import Id, Model
from schemas.outlines import Polygon


@dataclass(frozen=True, slots=True)
class Fault:
    type: str
    text: str = ""
    fatal: bool = False
    """The vehicle can neither drive on nor take an order."""
    refusal: bool = False
    """It refused an order."""
    order: str | None = None
    update: int | None = None
    action: str | None = None
    level: str = ""
    """As VDA 5050 spells it."""
    node: str | None = None


@dataclass(slots=True)
class VehicleState:
    """A snapshot of one vehicle. It is never changed, and not frozen only because those are slow to make."""

    vehicle: str
    address: str
    """Its VDA 5050 topic without the last level; empty for a plain JSON vehicle."""
    version: str = ""
    node: str = ""
    """The last node that it passed; empty when it does not know."""
    position: tuple[float, float] | None = None
    theta: float | None = None
    map: str = ""
    order: str = ""
    update: int = 0
    sequence: int = 0
    """Of `node` in the order. Just after a new order it may still be the previous order's."""
    ahead: int | None = None
    """The lowest sequence number among the nodes still to pass; None when there are none."""
    actions: Mapping[str, str] = field(default_factory=dict)
    """Status by action id, as VDA 5050 spells it; instant actions included."""
    driving: bool = False
    paused: bool = False
    halted: bool = False
    """By an emergency stop or a protective field."""
    mode: str = "AUTOMATIC"
    """AUTOMATIC for every mode in which it takes our orders, otherwise the vehicle's own word."""
    loaded: bool | None = None
    battery: float | None = None
    charging: bool = False
    faults: tuple[Fault, ...] = ()
    stamp: float | None = None
    """By the vehicle's own clock, which may be wrong."""
    header: int | None = None
    """Counts its states, from 0 again after a reboot."""
    position_unsure: bool = False
    """It gives its own position a low score or a wide range."""
    distance: float | None = None
    """Metres driven since `node`."""
    base: tuple[str, ...] = ()
    """The released nodes still to pass."""
    instant: tuple[str, ...] = ()
    """Those of `actions` that have not ended, and do not keep it from taking an order."""
    maps: tuple[tuple[str, str], ...] = ()
    """The id and version of each stored map; an enabled version comes after the others."""
    disabled_maps: tuple[tuple[str, str], ...] = ()
    """The id and version of each stored map of which no version is enabled."""
    loads: tuple[str, ...] = ()
    """The id of each load that it lists; empty for one that has none."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """A position that a vehicle gives between its states."""

    vehicle: str
    address: str
    position: tuple[float, float]
    map: str = ""
    stamp: float | None = None


@dataclass(frozen=True, slots=True)
class Connection:
    vehicle: str
    address: str
    state: Literal["online", "offline", "broken", "hibernating"]
    version: str = ""


@dataclass(frozen=True, slots=True)
class Parameter:
    key: str
    type: str = ""
    optional: bool | None = None


@dataclass(frozen=True, slots=True)
class ActionSpec:
    """How a vehicle takes one type of action. An empty list sets no limit."""

    type: str
    scopes: tuple[str, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    blocking: tuple[str, ...] = ()


Span = tuple[float | None, float | None]


@dataclass(frozen=True, slots=True)
class LoadSet:
    name: str
    type: str = ""
    weight: float = 0.0
    height: Span = (None, None)
    depth: Span = (None, None)


@dataclass(frozen=True, slots=True)
class Factsheet:
    """Zero and None mean that the vehicle states no limit."""

    vehicle: str
    address: str
    series: str = ""
    speed: float = 0.0
    radius: float = 0.0
    order_nodes: int = 0
    base_nodes: int = 0
    order_interval: float = 0.0
    state_interval: float = 0.0
    id_length: int = 0
    numeric_ids: bool = False
    actions: tuple[str, ...] | None = None
    optional_fields: tuple[str, ...] | None = None
    required_fields: tuple[str, ...] = ()
    maker: str = ""
    turn_speed: float = 0.0
    height: Span = (None, None)
    action_specs: tuple[ActionSpec, ...] = ()
    load_sets: tuple[LoadSet, ...] = ()
    load_positions: tuple[str, ...] = ()
    load_weight: float = 0.0
    charge: Span = (None, None)
    """The battery levels between which it wants to be kept."""
    array_limits: tuple[tuple[str, int], ...] = ()
    """Further ones, by the standard's names."""
    outline: Polygon = ()
    loaded_outline: Polygon = ()
    """These two are empty for a vehicle that is taken for a disc."""


@dataclass(frozen=True, slots=True)
class OrderAction:
    id: str
    type: str
    blocking: str = "HARD"
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Waypoint:
    """Like a state, it is never changed once made."""

    node: str
    sequence: int
    released: bool
    lane: str | None = None
    """The lane that leads here. None on the first waypoint, and for a way that is no lane."""
    actions: tuple[OrderAction, ...] = ()
    lane_actions: tuple[OrderAction, ...] = ()
    temporary: tuple[float, float, str] | None = None
    """x, y and map of a first waypoint that is no node, for a vehicle that stands between nodes."""
    theta: float | None = None
    """For a vehicle that requires a heading where the layout gives none."""
    lane_fields: Mapping[str, Any] = field(default_factory=dict)
    """How it is to face on the way here. They override the lane's `order_fields`, and are named alike."""

    def as_stitch(self) -> "Waypoint":
        """As the first of an update, without the lane that led here."""
        return Waypoint(
            self.node,
            self.sequence,
            self.released,
            None,
            self.actions,
            (),
            self.temporary,
            self.theta,
            self.lane_fields,
        )


@dataclass(frozen=True, slots=True)
class Order:
    """In an update the first waypoint is the stitching node, with its actions; the driver may drop them."""

    id: str
    update: int
    waypoints: tuple[Waypoint, ...]


InstructionType = Literal[
    "cancelOrder",
    "startPause",
    "stopPause",
    "stateRequest",
    "factsheetRequest",
    "startCharging",
    "stopCharging",
    "clearInstantActions",
    "skipRetry",
    "initPosition",
    "stopHibernation",
    "enableMap",
]
"""Those that the daemon sends by itself."""
ONLY_IN_3 = ("clearInstantActions", "skipRetry", "stopHibernation")


@dataclass(frozen=True, slots=True)
class Instruction:
    """An instant action."""

    id: str
    type: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    blocking: str = "NONE"


class Position(Model):
    """From a vehicle that does not speak VDA 5050."""

    node: Id
    """The last node that it reached."""
    step: int | None = Field(None, ge=0, le=10**15)
    """That node's `step` in the path, which tells visits to one node apart.

    An earlier step than the last is taken for a late copy, unless the vehicle keeps to it for 30 s. Without
    `step`, a node that it has just left is believed the second time.
    """
    x: float | None = None
    """With `y`, its position in metres. They are not used while they lie over 2 m from `node`."""
    y: float | None = None
    loaded: bool | None = None
    """A change confirms a pick or a drop. Left out, both count as done on arrival."""
    loads: list[Id] | None = Field(None, max_length=1000)
    """In place of `loaded`, from a vehicle with room for several: the ids on board, as its path gave them.

    Without it, such a vehicle confirms a pick or a drop by reporting its `step`.
    """
    battery: float | None = Field(None, ge=0, le=100)
    """Per cent."""
    charging: bool = False
    manual: bool = False
    """A person drives it."""
    error: str | None = Field(None, max_length=1000)
    """Why it cannot drive on."""
