"""What the HTTP API answers, beside the payloads of the topics."""

from typing import Literal

from pydantic import Field

from schemas.base import Instant, Model
from schemas.fleet_view import FleetView
from schemas.layout import Layout
from schemas.pair_view import PairView
from schemas.production_view import ProductionView
from schemas.reasons.reason import Cause
from schemas.repair_view import RepairView
from schemas.supply_view import SupplyView
from schemas.unknown_fields import Ignored

Role = Literal["viewer", "operator"]


class Answer(Model):
    """To a message, and to any request that fails."""

    ok: bool
    message: str
    field: str = ""
    """The field at fault, if there is one."""
    warnings: list[Ignored] = Field([], exclude_if=lambda warnings: not warnings)
    """What was ignored in a message that was accepted."""


class Site(Model):
    site: str
    timezone: str
    user: str | None
    """The name of the request's token; null where the site has none."""
    role: Role


class CrewLink(Model):
    crew: str
    token: str
    url: str
    qr: list[str]
    """The rows of the url's QR code, with 1 for a dark square."""


class AlertView(Model):
    kind: str
    text: str
    subjects: list[str]
    """The ids that it is about."""
    cause: Cause | None = None
    """What `text` says, as a code."""


class Views(Model):
    """Only those that the site uses are present."""

    fleet: FleetView | None = None
    repair: RepairView | None = None
    production: ProductionView | None = None
    supply: SupplyView | None = None


class State(Model):
    now: Instant
    problem: str
    """Why no work is taken; empty while it is."""
    pair: PairView | None = None
    """Null unless the store is in PostgreSQL."""
    reloads: int = 0
    """When it changes, `site` and `layout` may have."""
    alerts: list[AlertView]
    views: Views


class MapNode(Model):
    id: str
    x: float
    y: float
    map: str


class MapLane(Model):
    """One direction only."""

    id: str
    start: str
    end: str
    bends: list[tuple[float, float]]


class MapStation(Model):
    id: str
    nodes: list[str]


class MapPlan(Model):
    """Where the picture from `layout/plan` lies."""

    map: str
    x: float
    y: float
    """Of its top left corner."""
    scale: float
    """Metres for one pixel."""
    turn: float
    """Radians about that corner, anticlockwise."""


class MapDevice(Model):
    """A door's lanes and the nodes that it guards, or a lift's cabin on each map."""

    id: str
    nodes: list[str]
    lanes: list[str] = []
    line: list[tuple[float, float]] | None = None
    """A door's two ends, where the layout draws it."""


class FloorMap(Model):
    """The layout as far as it is drawn, in metres."""

    name: str
    nodes: list[MapNode]
    lanes: list[MapLane]
    stations: list[MapStation]
    parking: list[str]
    chargers: list[str]
    plans: list[MapPlan] = []
    doors: list[MapDevice] = []
    lifts: list[MapDevice] = []


def floor_map(layout: Layout) -> dict[str, object]:
    """A `FloorMap` as plain data, since a large floor's models would hold up the event loop."""
    return {
        "name": layout.name,
        "nodes": [
            {"id": node.id, "x": node.x, "y": node.y, "map": node.map} for node in layout.nodes.values()
        ],
        "lanes": [
            {"id": lane.id, "start": lane.start, "end": lane.end, "bends": lane.bends}
            for lane in layout.lanes.values()
        ],
        "stations": [
            {"id": station.id, "nodes": list(dict.fromkeys(station.pick_nodes + station.drop_nodes))}
            for station in layout.stations.values()
        ],
        "parking": layout.parking,
        "chargers": layout.chargers,
        "plans": [{name: getattr(plan, name) for name in MapPlan.model_fields} for plan in layout.plans],
        "doors": [
            {"id": door.id, "nodes": layout.guarded_nodes(door), "lanes": door.lanes, "line": door.line}
            for door in layout.doors.values()
        ],
        "lifts": [{"id": lift.id, "nodes": lift.nodes} for lift in layout.lifts.values()],
    }
