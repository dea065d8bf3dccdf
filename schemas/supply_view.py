"""Slots and stock as the dashboard sees them."""

from schemas.base import Model
from schemas.supply import StationStatus


class StationView(StationStatus):
    id: str
    buffer: bool


class SupplyView(Model):
    stations: list[StationView]
    open_demands: int
    held_calls: int
    """Calls that wait for a slot."""
