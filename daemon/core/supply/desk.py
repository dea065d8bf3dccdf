"""The supply desk."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from daemon.core.desk import Alert, Desk, Handler
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.fleet.verbs import CallRecord, Fleet
from daemon.core.supply.counting import Counting
from daemon.core.supply.gate import Gate
from daemon.core.supply.ordering import Ordering
from daemon.core.supply.slots import Slots
from daemon.core.supply.stock import Stock
from schemas.errors import InputError
from schemas.reasons.reason import because, explained
from schemas.settings.supply import SupplySettings
from schemas.supply import Demand, DemandStatus, MaterialStatus, SlotUse, StationState, StationStatus
from schemas.supply_view import DemandView, StationView, SupplyView

_OPEN_SHOWN, _ENDED_SHOWN = 200, 30
_URGENT = 4
_REVIEW_SECONDS = 10.0


class SupplyDesk(Desk):
    name = "supply"

    def __init__(self, settings: SupplySettings, fleet: Fleet, out: Outbox) -> None:
        super().__init__(out)
        _check(settings, fleet)
        self._settings = settings
        self._fleet = fleet
        self._stock = stock = Stock(settings, out)
        self._gate = Gate(stock, fleet)
        self.slots = Slots(stock, self._gate)
        self._ordering = Ordering(stock, fleet)
        self._counting = Counting(stock, self._ordering, fleet)
        self._statuses: dict[str, StationStatus] = {}
        self._reviewed = 0.0
        fleet.serve(self.name, self._watch)
        fleet.keep_slots(self._gate, self._counting.stop_done)

    def topics(self) -> Mapping[str, Handler]:
        return {
            "materials": Handler(Demand, self._ordering.demand),
            "stations/+/state": Handler(StationState, self._counting.report),
        }

    def restore(self, records: Records) -> None:
        self._stock.restore(records)

    def started(self, now: float) -> None:
        self._ordering.catch_up(now)

    def tick(self, now: float) -> None:
        self._stock.demands.forget(now - self._settings.keep_seconds)
        self._stock.changed |= now // _REVIEW_SECONDS > self._reviewed // _REVIEW_SECONDS

    def settle(self, now: float) -> None:
        stock = self._stock
        if stock.changed:
            self._note_starvation(now)
            self._ordering.replenish(now)
            self._clear_full_outputs()
            self._gate.admit(now)
            self._publish_stations()
            stock.changed, self._reviewed = False, now
        for demand in stock.demands.changed.values():
            status = DemandStatus(
                state=demand.state, calls=demand.calls, delivered=demand.delivered, **explained(demand.reason)
            )
            self.out.retain(("materials", demand.id, "status"), status)
        stock.demands.changed.clear()

    def next_wake(self, now: float) -> float:
        return now if self._stock.changed else math.inf

    def view(self, now: float) -> SupplyView:
        book = self._stock.demands
        demands = [
            *islice(book.open.values(), _OPEN_SHOWN),
            *islice(reversed(book.ended.values()), _ENDED_SHOWN),
        ]
        return SupplyView(
            stations=[
                StationView(id=name, buffer=name == self._settings.buffer, **dict(status))
                for name, status in self._statuses.items()
            ],
            open_demands=len(self._stock.demands.open),
            held_calls=sum(call.held is not None for call in self._fleet.open_calls.values()),
            demands=[
                DemandView(
                    id=each.id,
                    state=each.state,
                    calls=each.calls,
                    delivered=each.delivered,
                    **explained(each.reason),
                )
                for each in demands
            ],
            materials=list(self._settings.sources),
            carriers=list(self._settings.carriers),
        )

    def gauges(self, now: float) -> Iterator[Sample]:
        yield Sample(
            "calls_waiting_for_slot", sum(call.held is not None for call in self._fleet.open_calls.values())
        )
        for name, status in self._statuses.items():
            station = ("station", name)
            yield Sample("station_starved", status.starved, (station,))
            own = sum(each.slots.used for each in status.materials.values() if each.slots)
            for kind, used in (
                ("input", status.inputs.used),
                ("output", status.outputs.used),
                ("material", own),
            ):
                yield Sample("station_slots_used", used, (station, ("kind", kind)))
            for material, each in status.materials.items():
                yield Sample("station_stock", each.stock, (station, ("material", material)))

    def alerts(self, now: float) -> Iterator[Alert]:
        for name, status in self._statuses.items():
            if lacking := [material for material, each in status.materials.items() if each.starved_since]:
                yield Alert.of("starved", because("run_out", name, ", ".join(lacking)), name)

    def _watch(self, call: CallRecord, now: float) -> None:
        self._stock.changed = True
        self._counting.moved(call)
        if call.state == "queued":
            self._gate.stop(call)
        elif call.ended is not None and (lot := self._stock.lots.get(call.id)):
            self._ordering.ended(call, lot, now)

    def _note_starvation(self, now: float) -> None:
        for name, slots in self._settings.stations.items():
            station = self._stock.station(name)
            for pile in map(station.pile, slots.material_slots):
                if pile.starved_since is not None and self._reviewed:
                    self.out.sample("station_starved_seconds_total", now - self._reviewed, station=name)
                if bool(pile.carriers) == (pile.starved_since is not None):
                    pile.starved_since = None if pile.carriers else now
                    self._stock.save(station)

    def _clear_full_outputs(self) -> None:
        """The oldest call away from a full output becomes urgent."""
        full = set(self._stock.full_outputs())
        for call in self._fleet.open_calls.values() if full else ():
            if call.lies_at in full and call.picked is None and not call.after:
                full.remove(call.lies_at)
                if call.priority < _URGENT:
                    self._fleet.set_priority(call.id, _URGENT)

    def _publish_stations(self) -> None:
        stocked = (name for name, station in self._stock.stations.items() if station.piles)
        names = {*self._settings.stations, *stocked, *filter(None, [self._settings.buffer])}
        before, self._statuses = self._statuses, {name: self._status(name) for name in sorted(names)}
        for name, status in self._statuses.items():
            if status != before.get(name):
                self.out.retain(("stations", name, "status"), status)

    def _status(self, name: str) -> StationStatus:
        station, slots = self._stock.station(name), self._stock.slots(name)
        materials = {
            material: MaterialStatus(
                stock=pile.stock,
                slots=self._gate.use((name, material)) if material in slots.material_slots else None,
                starved_since=pile.starved_since if material in slots.material_slots else None,
            )
            for material, pile in sorted(station.piles.items())
        }
        return StationStatus(
            inputs=self._gate.use((name, "")),
            outputs=SlotUse(used=station.outputs, capacity=slots.output_slots),
            materials=materials,
            starved=any(each.starved_since for each in materials.values()),
        )


def _check(settings: SupplySettings, fleet: Fleet) -> None:
    for name in (*settings.stations, *settings.sources.values(), *filter(None, [settings.buffer])):
        if name not in fleet.layout.stations:
            raise InputError(f"{name!r} is not a station of the layout", "supply")
    for name, slots in settings.stations.items():
        for material in slots.material_slots:
            if not fleet.ever_possible(settings.sources[material], name):
                raise InputError(f"no lane lets a loaded vehicle bring {material!r} to {name!r}", "supply")
