"""Sends to vehicles. Instant actions can be lost, so they are repeated, ever more rarely, until they work."""

from dataclasses import dataclass
from typing import Any

from daemon.core.effects import Outbox, Send
from daemon.core.fleet.orders.evidence import TRIES, backoff
from daemon.core.fleet.orders.link import Link, Request, latest
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.vehicles import Connection, Instruction, InstructionType, Order, VehicleState

_ASK_AFTER = 5.0
_MOST_RESULTS = 20


@dataclass
class Ids:
    last: int = 0


class Sender:
    def __init__(self, specs: Specs, archive: Archive, out: Outbox) -> None:
        self._specs, self._out = specs, out
        self.links = archive.per_vehicle("vehicle_orders", Link)
        self._ids = archive.single("ids", Ids())

    def new_id(self, vehicle: Vehicle, now: float) -> str:
        """Digits, which every vehicle takes. Starting from the clock keeps them new after a lost store."""
        self._ids.last = max(self._ids.last + 1, int(now * 1000))
        return self.spell(vehicle, self._ids.last)

    @property
    def last_id(self) -> int:
        return self._ids.last

    def spell(self, vehicle: Vehicle, number: int) -> str:
        return str(number)[-(vehicle.factsheet.id_length if vehicle.factsheet else 0) :]

    def send(self, vehicle: Vehicle, message: Order | Instruction) -> None:
        state = vehicle.state
        self._out.send(
            Send(vehicle.id, state.address, state.version, vehicle.type, vehicle.factsheet, message)
        )

    def may_send(self, vehicle: Vehicle, kind: str) -> bool:
        """The standard forbids orders and actions under manual control, but for a cancel while INTERVENED."""
        allowed = vehicle.automatic or (kind == "cancelOrder" and vehicle.state.mode == "INTERVENED")
        allowed &= vehicle.hibernating is None or kind == "stopHibernation"
        return allowed and not vehicle.plain and self._specs.admits(vehicle.id)

    def once(self, vehicle: Vehicle, kind: InstructionType, now: float, /, **parameters: Any) -> str | None:
        """Returns its id, if the vehicle may be sent it."""
        if not self.may_send(vehicle, kind):
            return None
        instruction = Instruction(self.new_id(vehicle, now), kind, parameters)
        self.send(vehicle, instruction)
        return instruction.id

    def is_due(self, vehicle: Vehicle, kind: str, now: float) -> bool:
        """Whether something that is repeated should be sent now. If so, it counts as sent."""
        requests = self.links[vehicle.id].requests
        last = requests.get(kind)
        if not self.may_send(vehicle, kind) or (last and now - last.sent < backoff(self._specs, last.tries)):
            return False
        requests[kind] = Request(now, last.tries + 1 if last else 1)
        self.links.save(vehicle.id)
        return True

    def repeat(self, vehicle: Vehicle, kind: InstructionType, now: float, /, **parameters: Any) -> str | None:
        """Sends it unless that was done a moment ago. Returns its id if it was sent."""
        return self.once(vehicle, kind, now, **parameters) if self.is_due(vehicle, kind, now) else None

    def is_unanswered(self, vehicle: Vehicle, kind: str) -> bool:
        request = self.links[vehicle.id].requests.get(kind)
        return request is not None and request.tries > TRIES

    def stop_repeating(self, vehicle: Vehicle, *kinds: str) -> None:
        requests = self.links[vehicle.id].requests
        for kind in kinds if requests else ():
            if requests.pop(kind, None):
                self.links.save(vehicle.id)

    def cancel_order(self, vehicle: Vehicle, now: float) -> None:
        link = self.links[vehicle.id]
        if name := self.repeat(vehicle, "cancelOrder", now):
            link.cancels = dict(latest(link.cancels.items(), (name, now)))

    def hear(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        """Ends the requests that its new state has answered."""
        state, link = vehicle.state, self.links[vehicle.id]
        if link.requests or link.map_changes:
            self.links.changed.add(vehicle.id)
            link.requests.pop("stateRequest", None)
            self.stop_repeating(vehicle, *["stopHibernation"] * (vehicle.hibernating is None))
            self.stop_repeating(vehicle, *["stopCharging"] * (not state.charging))
        if link.pauses:
            # A 2.x vehicle forgets its instant actions with each new order, and then obeys a late copy again.
            shown = before.actions if state.order == before.order or state.version.startswith("3") else {}
            if any(name in state.actions and name not in shown for name in link.pauses):
                link.paused_by_us = True
                self.links.save(vehicle.id)
        if state.disabled_maps or link.requests:
            self._enable_map(vehicle, now)
        if link.requests or ((len(state.actions) > 1 or state.faults) and state.version.startswith("3")):
            self._clear_results(vehicle, now)

    def keep_paused(self, vehicle: Vehicle, paused: bool, now: float) -> None:
        """Never resumes a vehicle that someone else has paused."""
        link, state = self.links[vehicle.id], vehicle.state
        if paused:
            self.stop_repeating(vehicle, "stopPause", *["startPause"] * state.paused)
            if not state.paused and (name := self.repeat(vehicle, "startPause", now)):
                link.paused_by_us, link.pauses = True, latest(link.pauses, name)
        elif link.paused_by_us:
            if link.requests.pop("startPause", None) or state.paused:
                self.repeat(vehicle, "stopPause", now)
            elif (asked := link.requests.get("stopPause")) is None or vehicle.composed >= asked.sent:
                link.paused_by_us = False
                link.requests.pop("stopPause", None)
                self.links.save(vehicle.id)

    def tick(self, vehicle: Vehicle, wanted: bool, now: float) -> None:
        """Asks for a state if one is `wanted` or something waits for an answer."""
        link, quiet, patience = (
            self.links[vehicle.id],
            now - vehicle.heard,
            self._specs.settings.resend_seconds,
        )
        if quiet >= patience and now - link.ordered >= patience:
            awaited = link.order and (link.order.unacknowledged or quiet >= _ASK_AFTER)
            if wanted or awaited or link.requests or link.map_changes or not vehicle.fresh:
                self.repeat(vehicle, "stateRequest", now)
        if vehicle.factsheet and vehicle.factsheet.order_interval:
            self.links.changed.add(vehicle.id)  # an order may have been waiting for its turn

    def ask_stranger(self, event: Connection, now: float) -> None:
        """For a vehicle that has sent no state yet."""
        if self._specs.admits(event.vehicle):
            ask = Instruction(
                str(int(now)), "stopHibernation" if event.state == "hibernating" else "stateRequest"
            )
            self._out.send(Send(event.vehicle, event.address, event.version, "", None, ask))

    def _clear_results(self, vehicle: Vehicle, now: float) -> None:
        """A 3.0 vehicle lists the results of instant actions until it is told to forget them."""
        state, link = vehicle.state, self.links[vehicle.id]
        limits = dict(vehicle.factsheet.array_limits) if vehicle.factsheet else {}
        most = min(_MOST_RESULTS, limits.get("state.instantActionStates", 2 * _MOST_RESULTS) // 2 + 1)
        if len(state.actions) <= most and all(
            each.type != "INSTANT_ACTION_STATES_FULL" for each in state.faults
        ):
            self.stop_repeating(vehicle, "clearInstantActions")
        elif state.version.startswith("3") and link.requests.keys() <= {"clearInstantActions"}:
            self.repeat(vehicle, "clearInstantActions", now)

    def _enable_map(self, vehicle: Vehicle, now: float) -> None:
        """Only one of the layout's, of which it has a single version. Otherwise a person chooses."""
        stored = vehicle.state.disabled_maps
        ids = [name for name, _ in stored]
        # A vehicle that changes floors by enabling their maps has only that of its own floor enabled.
        if stored and self._specs.model(vehicle.type).map_change == "enableMap":
            unplaced = len(stored) == len(vehicle.state.maps) and vehicle.claim
            own = self._specs.layout.nodes[vehicle.claim.node].map if unplaced and vehicle.claim else None
            stored = tuple(each for each in stored if each[0] == own)
        for name, version in stored:
            if name in self._specs.maps and ids.count(name) == 1:
                self.repeat(vehicle, "enableMap", now, mapId=name, mapVersion=version)
                return
        self.stop_repeating(vehicle, "enableMap")
