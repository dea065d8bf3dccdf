"""Publishes each vehicle's timed path."""

import math
from collections.abc import Iterable
from itertools import islice

from daemon.core.fleet.eligibility import next_load
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.base import Json, iso

_BURST, _PER_SECOND = 8, 50


class Paths:
    """A plain JSON vehicle drives by its path, so that goes out at once.

    The others' are only for onlookers. They are long and change at every node, so a large fleet's take turns.
    """

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._stale: dict[str, None] = {}
        self._allowance, self._counted = float(_BURST), 0.0

    def publish(self, changed: Iterable[Vehicle], now: float) -> None:
        for vehicle in changed:
            if vehicle.plain:
                self._publish(vehicle.id)
            elif self._parts.specs.settings.publish_paths:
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
        vehicle = self._parts.tracker.vehicles.get(name)
        if vehicle and (vehicle.claim or ("vehicles", name, "path") in self._parts.out.retained):
            self._parts.out.retain(("vehicles", name, "path"), _path(self._parts, vehicle))


def _path(parts: Parts, vehicle: Vehicle) -> Json:
    if vehicle.claim is None:
        return {"nodes": [], "released": 0}
    steps, released = parts.traffic.steps(vehicle.id), parts.traffic.released(vehicle.id)
    nodes, first_step = [], parts.plain.records[vehicle.id].first_step if vehicle.plain else 0
    for step in steps:
        arrive = iso(step.arrive)
        node = {
            "step": step.number + first_step,
            "node": step.node,
            "arrive": arrive,
            "released": step.number <= released,
        }
        if step.leave < math.inf:
            node["leave"] = arrive if step.leave == step.arrive else iso(step.leave)
        if step.stop and step is not steps[0] and step.stop.kind in ("pick", "drop", "charge"):
            node["action"], call = step.stop.kind, parts.calls.open.get(step.stop.call)
            due = call and call.stops_ahead and call.purpose(call.done) == step.stop
            if call and due and (name := next_load(parts.specs, vehicle, call).id):
                node["load"] = name
        nodes.append(node)
    if parts.charging.charges[vehicle.id].charger == steps[-1].node and len(steps) == 1:
        nodes[0]["action"] = "charge"
    return {"nodes": nodes, "released": released - steps[0].number + 1}
