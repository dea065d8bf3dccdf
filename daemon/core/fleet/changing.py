"""Empties the floor that a reload is about to change, while the rest of the fleet works on."""

from daemon.core.fleet.parts import Parts
from schemas.layouts.changes import FloorChange
from schemas.reasons.reason import because


class Changing:
    def __init__(self, parts: Parts) -> None:
        self._layout, self._traffic, self._vehicles = (
            parts.specs.layout,
            parts.traffic,
            parts.tracker.vehicles,
        )
        self._lanes = self._nodes = self._vacated = frozenset[str]()

    def keep_clear(self, change: FloorChange) -> None:
        """Lanes that begin on a vacated node stay open: only those who have to leave can get to them."""
        lanes, nodes = self._layout.lanes, self._layout.nodes
        self._lanes = frozenset(name for name in change.lanes if name in lanes)
        self._nodes = frozenset(change.nodes)
        self._vacated = frozenset(name for name in change.vacated if name in nodes)
        entries = [name for name in sorted(self._lanes) if lanes[name].start not in self._vacated]
        self._traffic.set_blocked("reload", dict.fromkeys(entries, because("floor_changing")))
        self._traffic.set_no_standing(self._vacated)

    def in_the_way(self) -> dict[str, str]:
        places = {name: self._place(name) for name in sorted(self._vehicles) if name in self._traffic}
        return {name: place for name, place in places.items() if place}

    def has_vehicles(self) -> bool:
        return any(name in self._traffic for name in self._vehicles)

    def _place(self, vehicle: str) -> str | None:
        here, *ahead = self._traffic.base(vehicle)
        for step in ahead:
            if step.lane in self._lanes:
                return f"lane {step.lane}"
            if step.lane is None and step.node in self._nodes:
                return f"node {step.node}"
        held = (here.node, *self._traffic.also(vehicle))
        return next((f"node {node}" for node in held if node in self._vacated), None)
