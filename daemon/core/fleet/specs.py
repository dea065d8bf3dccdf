"""What the site file, the layout and the factsheets say of vehicles. Nothing here changes."""

import math

from daemon.core.traffic.model import Body
from schemas.layout import Layout
from schemas.settings.fleet import FleetSettings, VehicleSettings, VehicleType
from schemas.vehicles import Factsheet

DEFAULT_TYPE = "default"
_NO_TYPE, _NO_SETTINGS = VehicleType(), VehicleSettings()
_SLOWEST = 0.01  # metres a second; a factsheet that says less is wrong


class Specs:
    def __init__(self, layout: Layout, settings: FleetSettings) -> None:
        self.layout = layout
        self.settings = settings
        self.node_number = {node: number for number, node in enumerate(layout.nodes)}
        self.types = layout.vehicle_types or (DEFAULT_TYPE,)
        self._bodies: dict[tuple[str, float, float], Body] = {}

    def admits(self, vehicle: str) -> bool:
        return self.settings.admit is None or vehicle in self.settings.admit

    def model(self, vehicle_type: str) -> VehicleType:
        types = self.settings.types
        return types.get(vehicle_type) or types.get(DEFAULT_TYPE) or _NO_TYPE

    def stated_type(self, vehicle: str, factsheet: Factsheet | None) -> str | None:
        series = factsheet.series if factsheet else ""
        known = series in self.layout.vehicle_types or series in self.settings.types
        return self._own(vehicle).type or (series if known else None)

    def type_at(self, node: str) -> str:
        """For a vehicle whose type nobody has stated."""
        return next((each for each in self.types if self.layout.nodes[node].rule(each)), DEFAULT_TYPE)

    def body(self, vehicle_type: str, factsheet: Factsheet | None = None) -> Body:
        key = (vehicle_type, factsheet.speed, factsheet.radius) if factsheet else (vehicle_type, 0.0, 0.0)
        if (body := self._bodies.get(key)) is None:
            model, (_, speed, radius) = self.model(vehicle_type), key
            radius = model.radius if model.radius is not None else radius or 0.4
            speed = model.speed or (speed if speed >= _SLOWEST else 1.0)
            body = self._bodies[key] = Body(vehicle_type, speed, model.turn_speed or math.inf, radius)
        return body

    def handling(self, vehicle_type: str) -> float:
        seconds = self.model(vehicle_type).handling_seconds
        return seconds if seconds is not None else 0.0 if self.layout.grid else 6.0

    def takes_horizon(self, vehicle: str, vehicle_type: str) -> bool:
        own = self._own(vehicle).horizon
        return self.model(vehicle_type).horizon if own is None else own

    def ignores_position(self, vehicle: str, vehicle_type: str) -> bool:
        own = self._own(vehicle).ignore_position
        return self.model(self._own(vehicle).type or vehicle_type).ignore_position if own is None else own

    def _own(self, vehicle: str) -> VehicleSettings:
        return self.settings.vehicles.get(vehicle, _NO_SETTINGS)
