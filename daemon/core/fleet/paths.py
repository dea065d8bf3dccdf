"""Publishes each vehicle's timed path."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

from daemon.core.fleet.missions import APPROACH, stop_kind
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.base import Json, iso

_iso = lru_cache(maxsize=4096)(iso)
_BURST, _PER_SECOND = 8, 50


class Paths:
    """A plain JSON vehicle drives by its path, so that goes out at once.

    The others' are only for onlookers. They are long and change at every node, so a large fleet's take turns.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._stale: dict[str, None] = {}
        self._allowance, self._counted = float(_BURST), 0.0

    def publish(self, changed: Iterable[Vehicle], now: float) -> None:
        fleet = self._fleet
        for vehicle in changed:
            if vehicle.plain:
                self._publish(vehicle.id)
            elif fleet.settings.publish_paths:
                self._stale[vehicle.id] = None
        if self._stale:
            self._allowance = min(_BURST, self._allowance + (now - self._counted) * _PER_SECOND)
            self._counted = now
            for name in list(islice(self._stale, int(self._allowance))):
                self._allowance -= 1
                del self._stale[name]
                self._publish(name)

    def next_wake(self, now: float) -> float:
        return now + _BURST / _PER_SECOND if self._stale else math.inf

    def _publish(self, name: str) -> None:
        vehicle = self._fleet.vehicles.get(name)
        if vehicle and vehicle.placed:
            self._fleet.out.retain(("vehicles", name, "path"), _path(self._fleet, vehicle))


def _path(fleet: Fleet, vehicle: Vehicle) -> Json:
    steps, released = fleet.traffic.steps(vehicle.id), fleet.traffic.released(vehicle.id)
    nodes = []
    for step in steps:
        node = {
            "step": step.number + vehicle.first_step,
            "node": step.node,
            "arrive": _iso(step.arrive),
            "released": step.number <= released,
        }
        if step.leave < math.inf:
            node["leave"] = _iso(step.leave)
        if step.stop and step is not steps[0] and stop_kind(step.stop) != APPROACH:
            node["action"] = stop_kind(step.stop)
        nodes.append(node)
    if vehicle.battery.charger == steps[-1].node and len(steps) == 1:
        nodes[0]["action"] = "charge"
    return {"nodes": nodes, "released": released - steps[0].number + 1}
