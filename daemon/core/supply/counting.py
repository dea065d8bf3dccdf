"""Keeps the books in step with what stations report and with what vehicles bring and take."""

from daemon.core.clocks import is_late, too_late
from daemon.core.fleet.verbs import CallRecord, CallStop, Fleet
from daemon.core.supply.ordering import Ordering
from daemon.core.supply.stock import MOST_CARRIERS, Pile, StationRecord, Stock
from schemas.errors import InputError
from schemas.supply import StationState

_MEMORY_SECONDS = 1800.0


class Counting:
    def __init__(self, stock: Stock, ordering: Ordering, fleet: Fleet) -> None:
        self._stock = stock
        self._ordering = ordering
        self._fleet = fleet

    def report(self, message: StationState, name: str, now: float) -> None:
        if name not in self._fleet.layout.stations:
            raise InputError(f"unknown station {name!r}")
        station = self._stock.stations.get(name) or StationRecord(name)
        if is_late(message.at, station.stamp, now):
            raise too_late()
        self._check(message, station)
        self._stock.stations[name], station.stamp = station, message.at or station.stamp
        arriving = [
            call
            for call in self._fleet.open_calls.values()
            if call.state == "carrying" and call.owner != "production"
            for stop in call.stops_ahead
            if stop[:2] == ("drop", name)
        ]
        lots = [self._stock.lots.get(call.id) for call in arriving]
        for material, total in message.consumed.items():
            expected = any(lot and lot.material == material for lot in lots)
            _consume(station.pile(material), total, expected, now)
        for material, quantity in message.stock.items():
            full, rest = divmod(quantity, size := self._ordering.capacity(material))
            station.pile(material).carriers, station.pile(material).owed = (
                [rest] * (rest > 0) + [size] * int(full),
                0.0,
            )
        if message.taken is not None:
            station.inputs = max(station.inputs - (message.taken - station.taken), -lots.count(None))
            station.taken = message.taken
        station.inputs = station.inputs if message.inputs is None else message.inputs
        station.outputs = station.outputs if message.outputs is None else message.outputs
        self._stock.save(station)

    def moved(self, call: CallRecord) -> None:
        """For each change of a call's state."""
        stock, buffer = self._stock, self._stock.settings.buffer
        if call.is_round:
            return
        if call.state == "carrying":
            self._take_output(call.lies_at)
        if call.ended is None or call.picked is None:
            return
        if call.origin == buffer:
            stock.add_inputs(call.origin, -1)
        counted_apart = call.state == "done" and call.id in stock.lots
        counted_apart |= call.owner == "production" and call.lies_at != buffer
        if call.state != "failed" and not counted_apart and call.lies_at in (call.target, buffer):
            stock.add_inputs(call.lies_at, 1)

    def stop_done(self, stop: CallStop) -> None:
        """For each stop of a round."""
        self._stock.changed = True
        if stop.kind == "pick":
            self._take_output(stop.station)
        if stop.kind == "pick" and stop.station == self._stock.settings.buffer:
            self._stock.add_inputs(stop.station, -1)
        elif stop.kind == "drop" and stop.station:
            self._stock.add_inputs(stop.station, 1)

    def _take_output(self, name: str) -> None:
        if station := self._stock.stations.get(name):
            station.outputs = max(0, station.outputs - 1)
            self._stock.save(station)

    def _check(self, message: StationState, station: StationRecord) -> None:
        for field, quantities in (("consumed", message.consumed), ("stock", message.stock)):
            if unknown := [name for name in quantities if name not in self._stock.settings.sources]:
                raise InputError(f"unknown material {unknown[0]!r}", field)
        for material, quantity in message.stock.items():
            if quantity > MOST_CARRIERS * self._ordering.capacity(material):
                raise InputError(f"that is more than {MOST_CARRIERS} carriers of {material!r}", "stock")
        for material, total in message.consumed.items():
            before = station.piles[material].total if material in station.piles else 0.0
            if total < before and material not in message.stock:
                raise InputError(
                    f"the total of {material!r} fell from {before:g}; send `stock` with it", "consumed"
                )
        if message.taken is not None and message.taken < station.taken and message.inputs is None:
            raise InputError(f"the total fell from {station.taken}; send `inputs` with it", "taken")


def _consume(pile: Pile, total: float, expected: bool, now: float) -> None:
    used, pile.total = total - pile.total, total
    if used < 0:
        return
    # Time without stock says nothing about how fast the station would have used it.
    if pile.counted is not None and pile.carriers:
        pile.used, pile.seconds = pile.used + min(used, pile.stock), pile.seconds + now - pile.counted
        if pile.seconds > _MEMORY_SECONDS:
            pile.used, pile.seconds = pile.used * _MEMORY_SECONDS / pile.seconds, _MEMORY_SECONDS
    missing = pile.consume(used)
    pile.owed += missing * expected
    pile.counted = now if pile.carriers else None
