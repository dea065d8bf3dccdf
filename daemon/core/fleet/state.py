"""The state that the parts of the fleet desk share."""

import math
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from daemon.core.effects import Outbox, Records, Send
from daemon.core.fleet.calls import CallBook
from daemon.core.fleet.vehicles import CODEC, Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Body, Step
from schemas.layout import Layout
from schemas.settings.fleet import FleetSettings, Prices, VehicleType
from schemas.vehicles import Factsheet, Instruction, Order

DEFAULT_TYPE = "default"
_PLAIN_TYPE = VehicleType()
_SLOWEST = 0.01  # metres a second; a factsheet that says less is wrong


@dataclass(slots=True)
class Switches:
    """What concerns the whole fleet."""

    paused: bool = False
    closed_stations: list[str] = field(default_factory=list)
    prices: dict[str, float] = field(default_factory=dict)
    """An operator's changes to the site file's prices."""
    last_id: int = 0
    listen_until: float | None = None
    """Nothing is released before this time, while vehicles make themselves known."""
    expected: dict[str, float] = field(default_factory=dict)
    """Addresses that said they are online but have sent no state, and how long to wait for one."""
    factsheets: dict[str, Factsheet] = field(default_factory=dict)
    """By address: those that came before the vehicle's first state."""


_SWITCHES = TypeAdapter(Switches)


class Fleet:
    def __init__(self, layout: Layout, settings: FleetSettings, traffic: Traffic, out: Outbox) -> None:
        self.layout = layout
        self.settings = settings
        self.traffic = traffic
        self.out = out
        self.node_number = {node: number for number, node in enumerate(layout.nodes)}
        self.calls = CallBook(out)
        self.vehicles: dict[str, Vehicle] = {}
        """In the order of their ids."""
        self.switches = Switches()
        self.touched: set[str] = set()
        """Vehicles to look at again in this batch."""
        self.redirected: set[str] = set()
        """Vehicles whose stops may have changed."""
        self.advanced: set[str] = set()
        """Vehicles that have passed a step in this batch."""
        self.unsaved: set[str] = set()
        self.replan = False
        """Some call needs a place in the plan, or some place no longer holds."""
        self.changes = 0
        """Counts what the optimiser should hear of."""
        self.wake = math.inf
        """When a tick is wanted, sooner than the regular one."""
        self._bodies: dict[tuple[str, float, float], Body] = {}
        self._saved_switches: Switches | None = None

    @property
    def prices(self) -> Prices:
        return self.settings.prices.model_copy(update=self.switches.prices)

    def unsettle(self) -> None:
        self.replan = True
        self.changes += 1

    def save(self, vehicle: Vehicle) -> None:
        self.touched.add(vehicle.id)
        self.unsaved.add(vehicle.id)

    def redirect(self, vehicle: Vehicle) -> None:
        self.redirected.add(vehicle.id)
        self.save(vehicle)

    def admits(self, vehicle: Vehicle) -> bool:
        return self.settings.admit is None or vehicle.id in self.settings.admit

    def model(self, vehicle_type: str) -> VehicleType:
        types = self.settings.types
        return types.get(vehicle_type) or types.get(DEFAULT_TYPE) or _PLAIN_TYPE

    def body(self, vehicle_type: str, factsheet: Factsheet | None = None) -> Body:
        key = (vehicle_type, factsheet.speed, factsheet.radius) if factsheet else (vehicle_type, 0.0, 0.0)
        if (body := self._bodies.get(key)) is None:
            model, (_, speed, radius) = self.model(vehicle_type), key
            radius = model.radius if model.radius is not None else radius or 0.4
            speed = model.speed or (speed if speed >= _SLOWEST else 1.0)
            body = Body(vehicle_type, speed, model.turn_speed or math.inf, radius)
            self._bodies[key] = body
        return body

    def handling(self, vehicle_type: str) -> float:
        seconds = self.model(vehicle_type).handling_seconds
        return seconds if seconds is not None else 0.0 if self.layout.grid else 6.0

    def base_end(self, vehicle: Vehicle) -> Step:
        steps = self.traffic.steps(vehicle.id)
        return steps[self.traffic.released(vehicle.id) - steps[0].number]

    def new_id(self, vehicle: Vehicle, now: float) -> str:
        """Digits, which every vehicle takes. Starting from the clock keeps them new after a lost store."""
        self.switches.last_id = max(self.switches.last_id + 1, int(now * 1000))
        longest = vehicle.factsheet.id_length if vehicle.factsheet else 0
        return str(self.switches.last_id)[-longest:]

    def send(self, vehicle: Vehicle, message: Order | Instruction) -> None:
        report = vehicle.report
        self.out.send(
            Send(vehicle.id, report.address, report.version, vehicle.type, vehicle.factsheet, message)
        )

    def store(self) -> None:
        for name in sorted(self.unsaved):
            vehicle = self.vehicles.get(name)
            self.out.store("vehicle", name, CODEC.dump_python(vehicle, mode="json") if vehicle else None)
        self.unsaved.clear()
        if self.switches != self._saved_switches:
            record = _SWITCHES.dump_python(self.switches, mode="json")
            self._saved_switches = _SWITCHES.validate_python(record)
            self.out.store("fleet", "switches", record)

    def restore(self, records: Records) -> None:
        self.traffic.restore(records)
        self.calls.restore(records)
        stored = records.get("vehicle", {})
        self.vehicles = {name: CODEC.validate_python(stored[name]) for name in sorted(stored)}
        self.switches = _SWITCHES.validate_python(records.get("fleet", {}).get("switches", {}))
