"""The `[floor]` section: what a layout's format lacks."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Id, Section
from schemas.layout import DOOR_SECONDS, FLOOR_SECONDS, WIDEST_TOLERANCE

_Positive = Annotated[float, Field(gt=0, le=1e6)]
_Nodes = Annotated[list[Id], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class StationSettings(Section):
    nodes: _Nodes = []
    """The nodes on which loads are both picked and dropped."""
    pick: _Nodes = []
    """The nodes on which loads are only picked."""
    drop: _Nodes = []
    """The nodes on which loads are only dropped."""

    @model_validator(mode="before")
    @classmethod
    def _nodes_alone(cls, value: object) -> object:
        return {"nodes": value} if isinstance(value, str | list) else value

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not (self.nodes or self.pick or self.drop):
            raise ValueError("a station needs at least one node")
        return self


class BlockSettings(Section):
    kind: Literal["exclusive", "same_direction"] = "exclusive"
    """`exclusive` admits one vehicle at a time, and `same_direction` one direction at a time."""
    nodes: _Nodes = []
    """The nodes in the block."""
    lanes: list[Id] = []
    """The lanes in the block."""


class DoorSettings(Section):
    """For a door of the file, what is left out stays as the file has it."""

    lanes: _Nodes = []
    """The door has to be open for the whole of each of these lanes."""
    stations: _Nodes = []
    """No stop is made at these before it says "open", and it is held until the stop is done.

    Use this for a conveyor that has to be ready.
    """
    seconds: float = Field(DOOR_SECONDS, ge=0, le=600)
    """The time that it takes to open. It is asked so much earlier."""


class LiftSettings(Section):
    """For a lift of the file, what is left out stays as the file has it."""

    nodes: list[Id] = []
    """The cabin's node on each map, from the lowest floor up.

    The rides between them are added as lanes, such as `cabin1~cabin2`.
    """
    floor_seconds: float = Field(FLOOR_SECONDS, ge=0, le=600)
    """The time from one floor to the next."""
    door_seconds: float = Field(DOOR_SECONDS, ge=0, le=600)
    """The time that its doors take to open or to close."""


class Tolerance(Section):
    """How exactly a vehicle has to reach a node. What is left out is the vehicle's own choice."""

    xy: float | None = Field(None, ge=0, le=WIDEST_TOLERANCE)
    """The distance from the node, in metres."""
    theta: float | None = Field(None, ge=0, le=math.pi)
    """The error of the heading in radians, on nodes that have a heading."""


class FloorSettings(Section):
    """A lane is named by its id, as "A -> B", or in both directions as "A <-> B"."""

    map_id: str | None = None
    """The map id of nodes to which the layout gives none."""
    stations: dict[Id, StationSettings] = {}
    """A station that is added, or replaces the layout's of the same id.

    Every type of vehicle may pick and drop there. `name = "N1"` is short for `name = { nodes = ["N1"] }`.
    """
    ignore_stations: list[Id] = []
    """Stations of the layout that are to take no calls."""
    parking: _Nodes | None = None
    """The parking nodes, in place of the layout's."""
    chargers: _Nodes | None = None
    """The charging nodes, in place of the layout's."""
    closed_lanes: list[Id] = []
    """Lanes that are closed at the start. An operator can open them."""
    blocks: dict[Id, BlockSettings] = {}
    """A part of the floor that vehicles may not share freely, such as a bridge."""
    groups: dict[Id, Annotated[list[Id], Field(min_length=1)]] = {}
    """Groups of stations by name. A call that names a group is served at any one member."""
    doors: dict[Id, DoorSettings] = {}
    """An automatic door. For a door that the layout has, what is left out stays as it is there."""
    lifts: dict[Id, LiftSettings] = {}
    """A lift. For a lift that the layout has, what is left out stays as it is there."""
    ignore_doors: list[Id] = []
    """Doors of the layout that open by themselves."""
    speed_limit: _Positive | None = None
    """A limit for every lane, in metres a second. Lower limits stay."""
    speed_limits: dict[Id, _Positive] = {}
    """Metres a second, by lane. A lower limit in the file stays."""
    lane_lengths: dict[Id, _Positive] = {}
    """Metres, by lane: for lanes that take longer than they look."""
    tolerances: dict[Id, Tolerance] = {}
    """How exactly each of these nodes has to be reached. This overrides the layout and the type."""
    waypoint_spacing: Annotated[float, Field(ge=0.5, le=1e6)] | None = None
    """Metres between nodes added along long straight lanes, so that vehicles can follow each other there."""
    ignore_vehicle_types: bool = False
    """Lets every vehicle use every node and lane, whatever types the file lists."""
