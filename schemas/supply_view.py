"""Slots and stock as the dashboard sees them."""

from schemas.base import Model
from schemas.supply import DemandStatus, StationStatus


class StationView(StationStatus):
    id: str
    buffer: bool


class DemandView(DemandStatus):
    id: str


class SupplyView(Model):
    stations: list[StationView]
    open_demands: int
    held_calls: int
    """Calls that wait for a slot."""
    demands: list[DemandView] = []
    """The oldest open demands, then those that ended last."""
    materials: list[str] = []
    carriers: list[str] = []
