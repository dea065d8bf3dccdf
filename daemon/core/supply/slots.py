"""All that the production desk may ask of the slots, and tell them."""

from collections import Counter

from daemon.core.supply.gate import Gate
from daemon.core.supply.stock import Stock


class Slots:
    def __init__(self, stock: Stock, gate: Gate) -> None:
        self._stock, self._gate = stock, gate
        self._full: list[str] = []

    @property
    def changed(self) -> bool:
        return self._stock.changed

    def share(self, parts: Counter[str]) -> dict[str, int]:
        """Takes the count of jobs' parts by station. Returns the input slots that other loads leave them."""
        stock = self._stock
        stock.changed |= parts != stock.parts
        stock.parts = parts
        others = self._gate.other_loads()
        limits = ((name, slots.input_slots) for name, slots in stock.settings.stations.items())
        return {name: max(0, limit - others[name]) for name, limit in limits if limit}

    def leave(self, station: str) -> None:
        """A part has become an ordinary load. In the buffer it was counted as one from the start."""
        if station != self._stock.settings.buffer:
            self._stock.add_inputs(station, 1)

    def outputs_changed(self) -> bool:
        """Whether other outputs are full than when this was last asked."""
        before, self._full = self._full, self._stock.full_outputs()
        return before != self._full

    def relief(self, station: str) -> str | None:
        return self._stock.settings.buffer if station in self._stock.full_outputs() else None
