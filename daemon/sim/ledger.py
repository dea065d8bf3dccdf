"""Follows the calls' statuses, and holds each "done" against what the vehicle really picked and dropped."""

from collections.abc import Callable, Sequence

from daemon.core.effects import Effects
from daemon.core.events import Event, Received
from daemon.sim.figures import Delivery, ready
from daemon.sim.vehicles.base import Vehicle
from schemas.base import Json
from schemas.call_log import LoggedCall
from schemas.layout import Layout

_ENDED = ("done", "cancelled", "failed", "rejected")
# Longer than it takes to charge a whole fleet.
_STALL_SECONDS = 7200.0
_STALL_CALLS = 200


class Ledger:
    """An observer of the loop. `clock` turns the loop's time into the log's."""

    def __init__(
        self,
        layout: Layout,
        calls: Sequence[LoggedCall],
        vehicles: Sequence[Vehicle],
        clock: Callable[[float], float],
    ) -> None:
        self.calls = {call.id: call for call in calls}
        self.deliveries: list[Delivery] = []
        self.breaches: list[str] = []
        self.open = set(self.calls)
        self._layout, self._clock = layout, clock
        self._vehicles = {vehicle.name: vehicle for vehicle in vehicles}
        self._statuses: dict[str, Json] = {}
        self._accounted = dict.fromkeys(self._vehicles, 0)
        self._ready = sorted(map(ready, calls))
        self._progress = 0.0

    def __call__(self, events: list[Event], effects: Effects, now: float) -> None:
        for place, reply in effects.replies.items():
            event = events[place]
            if not reply.ok and isinstance(event, Received) and event.topic == "calls":
                self._note(event.data["id"], {"state": "rejected", "reason": reply.message}, now)
        for topic, payload, _ in effects.publications:
            if topic[0] == "calls" and payload:
                self._note(topic[1], payload, now)

    def over(self, elapsed: float) -> bool:
        """All calls have ended, or none has for hours, although there is work."""
        if not self.open:
            return True
        ended = len(self.calls) - len(self.open)
        piled_up = self._ready[min(ended + _STALL_CALLS, len(self._ready) - 1)]
        return elapsed > max(self._progress, piled_up) + _STALL_SECONDS

    def undone(self) -> dict[str, str]:
        unsent = {"state": "not sent", "reason": "the run had stalled"}
        statuses = ((name, self._statuses.get(name, unsent)) for name in self.calls)
        return {
            name: f"{status['state']}: {status.get('reason', 'no reason given')}"
            for name, status in statuses
            if status["state"] != "done"
        }

    def _note(self, name: str, status: Json, now: float) -> None:
        if name not in self.open:
            return
        self._statuses[name] = status
        if status["state"] in _ENDED:
            self.open.remove(name)
            self._progress = self._clock(now)
        if status["state"] == "done":
            self._confirm(self.calls[name], status["vehicle"])

    def _confirm(self, call: LoggedCall, vehicle: str) -> None:
        handlings = self._vehicles[vehicle].chassis.history.handlings
        fresh, self._accounted[vehicle] = handlings[self._accounted[vehicle] :], len(handlings)
        origin, target = self._layout.stations[call.origin], self._layout.stations[call.target]
        if len(fresh) < 2 or fresh[-1].action != "drop":
            self.breaches.append(f"call {call.id} is reported done, but {vehicle} has delivered nothing")
            return
        pick, drop = fresh[-2:]
        pickup = self._clock(pick.began)
        if pick.node not in origin.pick_nodes or drop.node not in target.drop_nodes:
            self.breaches.append(f"{vehicle} took the load of {call.id} from {pick.node} to {drop.node}")
        elif pickup < ready(call) - 1e-3:
            self.breaches.append(f"{vehicle} picked up {call.id} at {pickup:g} s, before it was ready")
        self.deliveries.append(
            Delivery(id=call.id, vehicle=vehicle, pickup=pickup, drop=self._clock(drop.time))
        )
