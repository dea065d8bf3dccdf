"""Lets a call go only when a slot is kept for its load: at its target, or else in the buffer."""

from collections import Counter

from daemon.core.fleet.verbs import CallRecord, Fleet
from daemon.core.supply.stock import Stock
from schemas.reasons.reason import Reason, because
from schemas.supply import SlotUse

Pool = tuple[str, str]
"""A station, and a material with slots of its own there or else ""."""
_AHEAD_SECONDS = 120.0


class Gate:
    def __init__(self, stock: Stock, fleet: Fleet) -> None:
        self._stock = stock
        self._buffer = stock.settings.buffer
        self._fleet = fleet
        self._coming: Counter[Pool] = Counter()
        self._passing = 0
        self._staged = 0

    def stop(self, call: CallRecord) -> None:
        """For a call that is new, or queued again."""
        for station in _drops(call) if call.is_round else [call.target]:
            if self._limit(self._pool(call, station)) is not None:
                self._fleet.hold(call.id, call.held or because("waiting_for_slot", station))

    def has_room(self, station: str) -> bool:
        return self._has_room((station, ""))

    def recount(self) -> None:
        self._count()
        self._stock.changed = True

    def admit(self, now: float) -> None:
        self._count()
        self._take_back()
        # One that is still to fetch for the buffer goes straight to its target if a slot has come free.
        waiting = [
            call
            for call in self._fleet.open_calls.values()
            if call.held or (call.destination != call.target and not self._fleet.in_hand(call))
        ]
        for call in sorted(
            waiting, key=lambda call: (call.lies_at != self._buffer, -call.priority, call.number)
        ):
            if call.grouped and not call.after:
                self._fleet.find_room(call)
            if call.after:
                self._hold(call, because("awaits_call", call.after[0]))  # which may need the same slot
            elif call.release > now + _AHEAD_SECONDS:
                self._hold(call, because("load_not_ready"))
            elif self._fleet.is_closed(call.lies_at):
                self._hold(call, because("station_closed", call.lies_at))
            elif call.is_round:
                self._admit_round(call)
            elif self._has_room(self._pool(call, call.target)):
                self._send(call, call.target)
            elif call.held and (why := self._why_not_buffered(call)):
                self._fleet.hold(call.id, why)
            elif call.held and self._buffer:
                self._send(call, self._buffer)

    def use(self, pool: Pool) -> SlotUse:
        return SlotUse(used=self._used(pool), coming=self._coming[pool], capacity=self._limit(pool))

    def other_loads(self) -> Counter[str]:
        """By station: the input slots that are taken by, or kept for, loads other than jobs' parts."""
        stock = self._stock
        limited = (name for name, slots in stock.settings.stations.items() if slots.input_slots)
        loads = Counter({name: self._used((name, "")) - stock.parts[name] for name in limited})
        for call in self._fleet.open_calls.values():
            if call.owner != "production" and not call.held and not self._pool(call, call.destination)[1]:
                loads.update(_drops(call))
        return loads

    def _admit_round(self, call: CallRecord) -> None:
        """It cannot wait half way, so it needs a slot for each drop, or all that a station has."""
        for station, count in Counter(_drops(call)).items():
            if not self._has_room((station, ""), count):
                self._fleet.hold(call.id, because("input_full", station))
                return
        self._send(call, call.target)

    def _take_back(self) -> None:
        """A slot is kept neither for a load that cannot be fetched, nor once a count shows it to be taken."""
        for call in reversed([*self._fleet.open_calls.values()]):
            for station, count in Counter(_drops(call)).items() if call.is_round else [(call.destination, 1)]:
                pool = self._pool(call, station)
                if call.held or (limit := self._limit(pool)) is None or self._fleet.has_carrier(call):
                    continue
                if self._fleet.is_closed(call.lies_at) or self._used(pool) + self._coming[pool] > (
                    max(limit, count) if count > 1 else limit
                ):
                    self._hold(call, because("waiting_for_slot", station if call.is_round else call.target))

    def _hold(self, call: CallRecord, reason: Reason) -> None:
        self._tally(call, -1)
        self._fleet.hold(call.id, reason)
        self._tally(call, 1)

    def _why_not_buffered(self, call: CallRecord) -> Reason | None:
        buffer = self._buffer
        # A part in the buffer would be out of the schedule's hands, and could take a slot out of turn.
        if buffer is None or buffer in (call.target, call.lies_at) or call.owner == "production":
            return because("buffer_full") if call.target == buffer else because("input_full", call.target)
        if not (
            self._fleet.ever_possible(call.lies_at, buffer) and self._fleet.ever_possible(buffer, call.target)
        ):
            return because("no_lane_by_buffer", call.target)
        if not self._has_room((buffer, "")):
            return because("input_and_buffer_full", call.target)
        # Materials can wait at their source, but a part that cannot leave stops its station.
        if call.id in self._stock.lots and self._staged >= self._stock.settings.buffer_slots // 2:
            return because("buffer_share_full", call.target)
        return None

    def _send(self, call: CallRecord, destination: str) -> None:
        self._tally(call, -1)
        self._fleet.let_go(call.id, destination)
        self._tally(call, 1)

    def _count(self) -> None:
        self._coming.clear()
        self._passing = self._staged = 0
        for call in self._fleet.open_calls.values():
            self._tally(call, 1)

    def _tally(self, call: CallRecord, sign: int) -> None:
        """A load keeps its buffer slot until it is set down elsewhere, since it may be brought back."""
        if call.is_round:
            for station in () if call.held else _drops(call):
                self._coming[station, ""] += sign
            return
        passing = call.lies_at == self._buffer != call.origin
        going = not call.held and (call.destination != call.lies_at or call.destination == call.target)
        self._passing += sign * passing
        if going:
            self._coming[self._pool(call, call.destination)] += sign
        if call.id in self._stock.lots and (passing or (going and call.destination == self._buffer)):
            self._staged += sign

    def _pool(self, call: CallRecord, station: str) -> Pool:
        lot = self._stock.lots.get(call.id)
        own = lot is not None and lot.material in self._stock.slots(station).material_slots
        return station, lot.material if lot and own else ""

    def _limit(self, pool: Pool) -> int | None:
        slots = self._stock.slots(pool[0])
        return slots.material_slots[pool[1]] if pool[1] else slots.input_slots

    def _used(self, pool: Pool) -> int:
        name, material = pool
        station, own = self._stock.station(name), self._stock.slots(name).material_slots
        if material:
            return len(station.pile(material).carriers)
        # A material that the site file no longer names cannot be reported as used, so it takes no slot.
        shared = (station.piles.keys() & self._stock.settings.sources.keys()) - own.keys()
        carriers = sum(len(station.piles[each].carriers) for each in shared)
        more = self._passing if name == self._buffer else self._stock.parts[name] * bool(self._limit(pool))
        return max(0, station.inputs) + carriers + more

    def _has_room(self, pool: Pool, count: int = 1) -> bool:
        limit = self._limit(pool)
        return limit is None or self._used(pool) + self._coming[pool] + max(1, min(count, limit)) <= limit


def _drops(call: CallRecord) -> list[str]:
    return [stop.station for stop in call.stops_ahead if stop.kind == "drop" and stop.station]
