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
    """For both picking and dropping."""
    pick: _Nodes = []
    drop: _Nodes = []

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
    nodes: _Nodes = []
    lanes: list[Id] = []


class DoorSettings(Section):
    """For a door of the file, what is left out stays as the file has it."""

    lanes: _Nodes = []
    stations: _Nodes = []
    """No stop is made at these before it says "open": for a conveyor that has to be ready."""
    seconds: float = Field(DOOR_SECONDS, ge=0, le=600)
    """That it takes to open. It is asked so much earlier."""


class LiftSettings(Section):
    """For a lift of the file, what is left out stays as the file has it."""

    nodes: list[Id] = []
    """The cabin's node on each map, in the order of the floors."""
    floor_seconds: float = Field(FLOOR_SECONDS, ge=0, le=600)
    """From one floor to the next."""
    door_seconds: float = Field(DOOR_SECONDS, ge=0, le=600)
    """To open or to close."""


class Tolerance(Section):
    """How exactly a vehicle has to reach a node. What is left out is the vehicle's own choice."""

    xy: float | None = Field(None, ge=0, le=WIDEST_TOLERANCE)
    """Metres."""
    theta: float | None = Field(None, ge=0, le=math.pi)
    """Radians, on nodes that have a heading."""


class FloorSettings(Section):
    """A lane is named by its id, as "A -> B", or in both directions as "A <-> B"."""

    map_id: str | None = None
    """For nodes to which the file gives none."""
    stations: dict[Id, StationSettings] = {}
    """Added to the file's stations, or in place of those with the same id."""
    ignore_stations: list[Id] = []
    """Stations of the file that take no calls."""
    parking: _Nodes | None = None
    """In place of the file's parking nodes."""
    chargers: _Nodes | None = None
    """In place of the file's charging nodes."""
    closed_lanes: list[Id] = []
    """Closed at the start; an operator can open them."""
    blocks: dict[Id, BlockSettings] = {}
    groups: dict[Id, Annotated[list[Id], Field(min_length=1)]] = {}
    """Stations of which a call may name any one."""
    doors: dict[Id, DoorSettings] = {}
    lifts: dict[Id, LiftSettings] = {}
    ignore_doors: list[Id] = []
    """Doors of the file that open by themselves."""
    speed_limit: _Positive | None = None
    """Metres a second, on every lane."""
    speed_limits: dict[Id, _Positive] = {}
    """Metres a second, by lane. A lower limit in the file stays."""
    lane_lengths: dict[Id, _Positive] = {}
    """Metres, by lane: for lanes that take longer than they look."""
    tolerances: dict[Id, Tolerance] = {}
    """By node. They override the file's, and those of the vehicle's type."""
    waypoint_spacing: Annotated[float, Field(ge=0.5, le=1e6)] | None = None
    """Metres between nodes added along long straight lanes, so that vehicles can follow each other there."""
    ignore_vehicle_types: bool = False
    """Lets every vehicle use every node and lane, whatever types the file lists."""
