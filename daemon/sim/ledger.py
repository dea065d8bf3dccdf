"""Follows the calls' statuses, and holds each "done" against what the vehicle really picked and dropped."""

import math
from bisect import insort
from collections.abc import Callable, Sequence

from daemon.core.effects import Effects
from daemon.core.events import Event, Received
from daemon.sim.figures import Delivery, ready
from daemon.sim.vehicles.base import Vehicle
from daemon.sim.vehicles.chassis import Handling
from schemas.base import Json
from schemas.call_log import LoggedCall
from schemas.layout import Layout

_ENDED = ("done", "cancelled", "failed", "rejected")
# Longer than it takes to charge a whole fleet.
_STALL_SECONDS = 7200.0
_STALL_CALLS = 200
_RECENT = 20_000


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
        self._seen = dict.fromkeys(self._vehicles, 0)
        self._unaccounted: dict[str, list[Handling]] = {name: [] for name in self._vehicles}
        self._dropped: dict[str, float] = {}
        self._begun: dict[str, float] = {}
        """When each open round's first stop was reported done."""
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

    def add(self, call: LoggedCall) -> None:
        self.calls[call.id] = call
        self.open.add(call.id)
        insort(self._ready, ready(call))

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
        if status.get("stops_done") or status["state"] == "done":
            self._begun.setdefault(name, now)
        if status["state"] in _ENDED:
            self.open.remove(name)
            self._progress = self._clock(now)
        if status["state"] == "done":
            self._confirm(self.calls[name], status["vehicle"])
            del self._begun[name]

    def _confirm(self, call: LoggedCall, name: str) -> None:
        vehicle = self._vehicles[name]
        handlings = vehicle.chassis.history.handlings
        self._unaccounted[name] += handlings[self._seen[name] :]
        self._seen[name] = len(handlings)
        if not (deeds := (self._round if "stops" in call.terms else self._trip)(call, vehicle)):
            return
        pickup, drop = self._clock(deeds[0].began), self._clock(deeds[-1].time)
        if pickup < ready(call) - 1e-3:
            self.breaches.append(f"{name} picked up {call.id} at {pickup:g} s, before it was ready")
        if call.terms.get("vehicle", name) != name:
            self.breaches.append(f"{name} did {call.id}, which is for {call.terms['vehicle']}")
        for earlier in map(str, call.terms.get("after", ())):
            if self._dropped.get(earlier, math.inf) > pickup:
                self.breaches.append(f"{name} began {call.id} before {earlier} was done")
        self._dropped[call.id] = drop
        self.deliveries.append(Delivery(id=call.id, vehicle=name, pickup=pickup, drop=drop))

    def _trip(self, call: LoggedCall, vehicle: Vehicle) -> list[Handling]:
        """The pick and the drop of its load, which goes by its id where loads share the vehicle."""
        ids, fresh = vehicle.load_ids, self._unaccounted[vehicle.name]
        name = str(call.terms.get("load", {}).get("id") or call.id)
        own = [each for each in fresh if ids.get(each) == name] or [each for each in fresh if each not in ids]
        picks = [each for each in own if each.action == "pick"]
        if not picks or own[-1].action != "drop":
            self.breaches.append(f"call {call.id} is reported done, but {vehicle.name} has delivered nothing")
            return []
        origins = self._nodes(call.origin)
        pick, drop = next((each for each in reversed(picks) if each.node in origins), picks[-1]), own[-1]
        self._unaccounted[vehicle.name] = (
            [each for each in fresh if each not in (pick, drop)] if vehicle.loads else []
        )
        if pick.node not in self._nodes(call.origin, "pick") or drop.node not in self._nodes(
            call.target, "drop"
        ):
            self.breaches.append(f"{vehicle.name} took the load of {call.id} from {pick.node} to {drop.node}")
        return [pick, drop]

    def _round(self, call: LoggedCall, vehicle: Vehicle) -> list[Handling]:
        """What the vehicle did for each stop. It has to be the end of all that it has done, in this order."""
        visits = vehicle.chassis.history.visits
        stays = [Handling(came, "", node, came, "") for node, came, _ in visits[-_RECENT:]]
        done = [*self._unaccounted[vehicle.name], *getattr(vehicle, "actions", ())[-_RECENT:], *stays]
        # A pick and a drop that take no time keep the order in which they were done.
        deeds = sorted(done, key=lambda deed: (deed.time, bool(deed.action)))
        self._unaccounted[vehicle.name] = []
        found: list[Handling] = []
        for stop in reversed(call.terms["stops"]):
            action = stop.get("action") or ""
            nodes = {str(stop["node"])} if "node" in stop else self._nodes(str(stop["station"]), action)
            while deeds and not (deeds[-1].node in nodes and action in ("", deeds[-1].action)):
                deeds.pop()
            if not deeds:
                self.breaches.append(
                    f"call {call.id} is reported done, but {vehicle.name} has skipped {stop}"
                )
                return []
            found.insert(0, deeds.pop() if action else deeds[-1])
        # A vehicle may have stood on the node of a bare stop since long before the call.
        since = found[0].began if call.terms["stops"][0].get("action") else self._begun[call.id]
        return [found[0]._replace(began=since), found[-1]._replace(time=max(since, found[-1].time))]

    def _nodes(self, place: str, action: str = "") -> set[str]:
        stations = [self._layout.stations[name] for name in self._layout.groups.get(place, (place,))]
        picks, drops = action != "drop", action != "pick"
        return {node for each in stations for node in each.pick_nodes * picks + each.drop_nodes * drops}
