"""Lets a call go only when a slot is kept for its load: at its target, or else in the buffer."""

from collections import Counter

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.desk import FleetDesk
from daemon.core.supply.stock import Stock
from schemas.supply import SlotUse

Pool = tuple[str, str]
"""A station, and a material with slots of its own there or else ""."""
_AHEAD_SECONDS = 120.0


class Gate:
    def __init__(self, stock: Stock, fleet: FleetDesk) -> None:
        self._stock = stock
        self._buffer = stock.settings.buffer
        self._fleet, self._calls = fleet.fleet, fleet.fleet.calls
        self._intake = fleet.intake
        self._travel = fleet.travel
        self._coming: Counter[Pool] = Counter()
        self._passing = 0
        self._staged = 0

    def stop(self, call: CallRecord) -> None:
        """For a call that is new, or queued again."""
        if self._limit(self._pool(call, call.target)) is not None:
            self._intake.hold(call.id, call.held or f"waiting for a slot at {call.target}")

    def admit(self, now: float) -> None:
        self._count()
        self._take_back()
        # One that is still to fetch for the buffer goes straight to its target if a slot has come free.
        waiting = [
            call
            for call in self._calls.open.values()
            if call.held or (call.heading != call.target and not self._intake.in_hand(call))
        ]
        for call in sorted(
            waiting, key=lambda call: (call.lies_at != self._buffer, -call.priority, call.number)
        ):
            if call.release > now + _AHEAD_SECONDS:
                self._hold(call, "the load is not ready yet")
            elif call.lies_at in self._fleet.switches.closed_stations:
                self._hold(call, f"station {call.lies_at} is closed")
            elif self._has_room(self._pool(call, call.target)):
                self._send(call, call.target)
            elif call.held and (why := self._why_not_buffered(call)):
                self._intake.hold(call.id, why)
            elif call.held and self._buffer:
                self._send(call, self._buffer)

    def use(self, pool: Pool) -> SlotUse:
        return SlotUse(used=self._used(pool), coming=self._coming[pool], capacity=self._limit(pool))

    def _take_back(self) -> None:
        """A slot is kept neither for a load that cannot be fetched, nor once a count shows it to be taken."""
        closed = self._fleet.switches.closed_stations
        for call in reversed(self._calls.open.values()):
            pool = self._pool(call, call.heading)
            if call.held or (limit := self._limit(pool)) is None or self._intake.has_carrier(call):
                continue
            if call.lies_at in closed or self._used(pool) + self._coming[pool] > limit:
                self._hold(call, f"waiting for a slot at {call.target}")

    def _hold(self, call: CallRecord, reason: str) -> None:
        self._tally(call, -1)
        self._intake.hold(call.id, reason)
        self._tally(call, 1)

    def _why_not_buffered(self, call: CallRecord) -> str | None:
        buffer, full = self._buffer, f"the input of {call.target} is full"
        if buffer is None or buffer in (call.target, call.lies_at):
            return "the buffer is full" if call.target == buffer else full
        if not (
            self._travel.ever_possible(call.lies_at, buffer)
            and self._travel.ever_possible(buffer, call.target)
        ):
            return f"{full}, and no lane leads by the buffer"
        if not self._has_room((buffer, "")):
            return f"{full}, and the buffer is full"
        # Materials can wait at their source, but a part that cannot leave stops its station.
        if call.id in self._stock.lots and self._staged >= self._stock.settings.buffer_slots // 2:
            return f"{full}, and the buffer's share for materials is full"
        return None

    def _send(self, call: CallRecord, heading: str) -> None:
        self._tally(call, -1)
        self._intake.let_go(call.id, heading)
        self._tally(call, 1)

    def _count(self) -> None:
        self._coming.clear()
        self._passing = self._staged = 0
        for call in self._calls.open.values():
            self._tally(call, 1)

    def _tally(self, call: CallRecord, sign: int) -> None:
        """A load keeps its buffer slot until it is set down elsewhere, since it may be brought back."""
        passing = call.lies_at == self._buffer != call.origin
        going = not call.held and (call.heading != call.lies_at or call.heading == call.target)
        self._passing += sign * passing
        if going:
            self._coming[self._pool(call, call.heading)] += sign
        if call.id in self._stock.lots and (passing or (going and call.heading == self._buffer)):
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
        return max(0, station.inputs) + carriers + self._passing * (name == self._buffer)

    def _has_room(self, pool: Pool) -> bool:
        limit = self._limit(pool)
        return limit is None or self._used(pool) + self._coming[pool] < limit
