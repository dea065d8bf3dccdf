"""What lies at each station, and what is on order. All of it is stored."""

from collections import Counter
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from daemon.core.book import Book
from daemon.core.effects import Outbox, Records
from schemas.reasons.reason import Reason
from schemas.settings.supply import StationSlots, SupplySettings
from schemas.supply import DemandState

MOST_CARRIERS = 1000
_EMPTY = 1e-9
_UNLIMITED = StationSlots()


@dataclass(slots=True)
class Pile:
    """One material at one station."""

    carriers: list[float] = field(default_factory=list)
    """What is left in each, oldest first. One that is used up frees its slot."""
    total: float = 0.0
    owed: float = 0.0
    """Used from a carrier whose drop has not been reported yet."""
    counted: float | None = None
    used: float = 0.0
    seconds: float = 0.0
    """With `used`, the recent rate of consumption."""
    lead: float = 0.0
    """Seconds from call to delivery, lately."""
    paused_until: float = 0.0
    starved_since: float | None = None

    @property
    def stock(self) -> float:
        return sum(self.carriers)

    def add(self, quantity: float) -> None:
        self.carriers.append(quantity)
        self.consume(self.owed)
        self.owed = 0.0
        # At a station that never reports consumption, the list would grow for ever.
        if len(self.carriers) > MOST_CARRIERS:
            self.carriers[:2] = [sum(self.carriers[:2])]

    def consume(self, quantity: float) -> float:
        """Returns what was not there."""
        while self.carriers and quantity > _EMPTY:
            taken = min(quantity, self.carriers[0])
            quantity, self.carriers[0] = quantity - taken, self.carriers[0] - taken
            if self.carriers[0] <= _EMPTY:
                del self.carriers[0]
        return quantity


@dataclass(slots=True)
class StationRecord:
    id: str
    piles: dict[str, Pile] = field(default_factory=dict)
    inputs: int = 0
    """Loads other than materials and jobs' parts. Below zero if one was taken before its reported drop."""
    outputs: int = 0
    taken: int = 0
    stamp: float | None = None

    def pile(self, material: str) -> Pile:
        return self.piles.setdefault(material, Pile())


@dataclass(frozen=True, slots=True)
class Lot:
    """What a call of ours carries."""

    material: str
    quantity: float
    demand: str | None = None
    timed: bool = False
    """It had a slot from the start, so its delivery shows how long one takes."""


@dataclass(slots=True)
class DemandRecord:
    id: str
    calls: list[str] = field(default_factory=list)
    delivered: int = 0
    state: DemandState = "open"
    reason: Reason | None = None
    number: int = 0
    ended: float | None = None


_STATION, _LOT = TypeAdapter(StationRecord), TypeAdapter(Lot)


class Stock:
    def __init__(self, settings: SupplySettings, out: Outbox) -> None:
        self.settings = settings
        self.out = out
        self.stations: dict[str, StationRecord] = {}
        self.lots: dict[str, Lot] = {}
        """By call, while that is open."""
        self.demands = Book(out, "material", DemandRecord)
        self.parts: Counter[str] = Counter()
        """Open jobs' parts in each station's input. The production desk keeps that count."""
        self.changed = True

    def slots(self, station: str) -> StationSlots:
        if station == self.settings.buffer:
            return StationSlots(input_slots=self.settings.buffer_slots)
        return self.settings.stations.get(station, _UNLIMITED)

    def station(self, name: str) -> StationRecord:
        return self.stations.setdefault(name, StationRecord(name))

    def save(self, station: StationRecord) -> None:
        self.changed = True
        self.out.store("station", station.id, _STATION.dump_python(station, mode="json"))

    def add_inputs(self, name: str, loads: int) -> None:
        if self.slots(name).input_slots:
            station = self.station(name)
            station.inputs = max(0, station.inputs + loads)
            self.save(station)

    def full_outputs(self) -> list[str]:
        stations = self.settings.stations.items()
        return [
            name for name, slots in stations if 0 < (slots.output_slots or 0) <= self.station(name).outputs
        ]

    def save_demand(self, demand: DemandRecord) -> None:
        self.demands.touch(demand)
        self.demands.store(demand)

    def set_lot(self, call: str, lot: Lot | None) -> None:
        if lot:
            self.lots[call] = lot
        else:
            del self.lots[call]
        self.out.store("lot", call, _LOT.dump_python(lot, mode="json") if lot else None)

    def restore(self, records: Records) -> None:
        self.stations = {
            name: _STATION.validate_python(each) for name, each in records.get("station", {}).items()
        }
        self.lots = {call: _LOT.validate_python(each) for call, each in records.get("lot", {}).items()}
        self.demands.restore(records)
        for demand in self.demands:
            self.demands.touch(demand)
