"""Turns demand, and stock that runs low, into whole carrier loads and those into calls."""

import math
from collections import Counter, defaultdict
from itertools import count

from daemon.core.fleet.verbs import CallRecord, Fleet
from daemon.core.supply.stock import DemandRecord, Lot, Stock
from schemas.calls import Call
from schemas.reasons.reason import Reason, Refused, because
from schemas.supply import Demand

_MOST_LOADS = 500
_PRIORITY, _STARVED_PRIORITY = 3, 4
_PAUSE_SECONDS = 60.0


class Ordering:
    def __init__(self, stock: Stock, fleet: Fleet) -> None:
        self._stock = stock
        self._settings = stock.settings
        self._fleet = fleet

    def demand(self, message: Demand, _: str, now: float) -> str:
        stock = self._stock
        if answer := stock.demands.answer_repeat(message.id, message, "demand"):
            return answer
        demand = DemandRecord(message.id)
        try:
            for lot in self._lots(message):
                seconds = self._trip_seconds(lot.material, message.station)
                due = None if message.needed_by is None else message.needed_by - seconds
                demand.calls.append(self._call(message.id, lot, message.station, message.priority, due, now))
        except Refused as refusal:
            demand.state, demand.reason, demand.ended = "rejected", refusal.reason, now
            raise
        finally:
            stock.demands.enter(demand)
            stock.save_demand(demand)
        return f"demand {message.id} takes {len(demand.calls)} loads"

    def replenish(self, now: float) -> None:
        calls, loads = self._fleet.open_calls, Counter[tuple[str, str]]()
        coming = defaultdict[tuple[str, str], float](float)
        for name, lot in self._stock.lots.items():
            call = calls[name]
            coming[call.target, lot.material] += lot.quantity
            loads[call.target, lot.material] += 1
            starved = self._stock.station(call.target).pile(lot.material).starved_since is not None
            if starved and call.priority < _STARVED_PRIORITY:
                self._fleet.set_priority(name, _STARVED_PRIORITY)
        for station, slots in self._settings.stations.items():
            for material, room in slots.material_slots.items():
                pile, key = self._stock.station(station).pile(material), (station, material)
                # One load more than there is room for may wait in the buffer, which is nearer.
                if len(pile.carriers) + loads[key] <= room and now >= pile.paused_until:
                    timed = len(pile.carriers) + loads[key] < room
                    self._top_up(
                        station, Lot(material, self.capacity(material), timed=timed), coming[key], now
                    )

    def catch_up(self, now: float) -> None:
        """With calls that ended while the site file had no `[supply]` section."""
        for name, lot in list(self._stock.lots.items()):
            if (call := self._fleet.call(name)) is None:
                self._close(name, lot, because("delivery_forgotten", name), now)
            elif call.ended is not None:
                self.ended(call, lot, now)

    def ended(self, call: CallRecord, lot: Lot, now: float) -> None:
        station = self._stock.station(call.target)
        pile = station.pile(lot.material)
        if call.state == "done":
            pile.add(lot.quantity)
            if lot.timed:
                pile.lead = 0.8 * pile.lead + 0.2 * (now - call.received)
        else:
            pile.paused_until = now + _PAUSE_SECONDS
        self._stock.save(station)
        causes = filter(None, [call.reason])
        failure = because(
            "delivery_failed" if call.state == "failed" else "delivery_cancelled", call.id, *causes
        )
        self._close(call.id, lot, None if call.state == "done" else failure, now)

    def capacity(self, material: str, carrier: str | None = None) -> float:
        carriers = self._settings.carriers
        if material not in self._settings.sources:
            raise Refused(because("unknown_material", material), "materials")
        if carrier is None:
            return max(each.get(material, 0.0) for each in carriers.values())
        if carrier not in carriers:
            raise Refused(because("unknown_carrier", carrier), "carrier")
        if material not in carriers[carrier]:
            raise Refused(because("wrong_carrier", carrier, material), "carrier")
        return carriers[carrier][material]

    def _lots(self, message: Demand) -> list[Lot]:
        if message.station not in self._fleet.layout.stations:
            raise Refused(because("unknown_station", message.station), "station")
        sizes = {material: self.capacity(material, message.carrier) for material in message.materials}
        loads = {
            name: max(1, math.ceil(quantity / sizes[name] - 1e-9))
            for name, quantity in message.materials.items()
        }
        room = min(_MOST_LOADS, self._fleet.room())
        if sum(loads.values()) > room:
            raise Refused(because("too_many_loads", sum(loads.values()), room), "materials")
        for material in loads:
            if not self._fleet.ever_possible(source := self._settings.sources[material], message.station):
                raise Refused(because("no_lane", source, message.station), "to")
        # In turns, so that shared slots get some of each.
        turns = range(max(loads.values()))
        return [Lot(name, sizes[name], message.id) for turn in turns for name in loads if turn < loads[name]]

    def _top_up(self, station: str, lot: Lot, coming: float, now: float) -> None:
        material, pile = lot.material, self._stock.station(station).pile(lot.material)
        rate, trip = pile.used / pile.seconds if pile.seconds else 0.0, self._trip_seconds(material, station)
        # Until deliveries have been timed, a vehicle is taken to come from as far as it then goes.
        lead = max(pile.lead, 2 * trip) * self._settings.safety
        level = rate * lead if self._settings.replenish == "ahead" else 0.0
        if (spare := pile.stock + coming - level) > 0:
            # The stock is as it was last counted, so the time to the next order runs from then.
            seconds = pile.counted + spare / rate - now if rate and pile.counted is not None else -1.0
            if seconds >= 0:
                source = self._settings.sources[material]
                self._fleet.announce(f"{station}/{material}", source, station, _PRIORITY, seconds, now)
        elif self._fleet.room() > 0:
            self._call(f"{station}.{material}.{int(now)}", lot, station, _PRIORITY, None, now)

    def _call(self, prefix: str, lot: Lot, station: str, priority: int, due: float | None, now: float) -> str:
        names = (f"{prefix[:180]}.{number}" for number in count(1))
        name = next(name for name in names if not self._fleet.call(name))
        origin = self._settings.sources[lot.material]
        self._stock.set_lot(name, lot)
        self._fleet.submit(
            Call(id=name, origin=origin, target=station, priority=priority, latest_pickup=due), now, "supply"
        )
        return name

    def _close(self, call: str, lot: Lot, failure: Reason | None, now: float) -> None:
        self._stock.set_lot(call, None)
        if lot.demand is None:
            return
        demand = self._stock.demands.open[lot.demand]
        demand.delivered += failure is None
        demand.reason = failure or demand.reason
        if not any(each.demand == demand.id for each in self._stock.lots.values()):
            demand.state = "done" if demand.delivered == len(demand.calls) else "failed"
            self._stock.demands.close(demand, now)
        self._stock.save_demand(demand)

    def _trip_seconds(self, material: str, station: str) -> float:
        fleet, stations = self._fleet, self._fleet.layout.stations
        picks, drops = stations[self._settings.sources[material]].pick_nodes, stations[station].drop_nodes
        return min(
            fleet.open_seconds(body, picks, drops) + 2 * fleet.handling_seconds(body.type)
            for body in fleet.bodies()
        )
