"""Turns what happens to a load into the fate of its call."""

from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord, trip
from daemon.core.fleet.orders.link import Outcome
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose
from schemas.reasons.reason import Reason, because

_RETRY_SECONDS = 5.0
_SENSOR_LAG = 5.0


class Handling:
    def __init__(
        self, specs: Specs, calls: CallBook, tracker: Tracker, plan: Plan, traffic: Traffic, out: Outbox
    ) -> None:
        self._specs, self._calls, self._tracker, self._plan = specs, calls, tracker, plan
        self._traffic, self._out = traffic, out

    def stop_ended(self, vehicle: Vehicle, stop: Purpose, outcome: Outcome, detail: str, now: float) -> None:
        self._plan.redirect(vehicle.id)
        call = self._plan.call_in_hand(vehicle.id)
        if not stop.moves_load:
            self._plan.work[vehicle.id].reached = stop
        if not stop.moves_load or call is None:
            return
        station = call.lies_at if stop.kind == "pick" else call.destination
        if outcome == "unknown":
            self.give_up(vehicle, call, because(f"{stop.kind}_unconfirmed", vehicle.id, station), now)
        elif outcome == "failed":
            cause = because("vehicle_says", detail) if detail else because("no_cause_given")
            self._failed(vehicle, call, because(f"{stop.kind}_failed", station, cause), now)
        elif stop.kind == "pick":
            self._picked(vehicle, call, now)
        else:
            self._dropped(vehicle, call, now)
        self._traffic.set_loaded(vehicle.id, self._plan.is_loaded(vehicle))

    def put_back(self, vehicle: Vehicle, now: float) -> None:
        """Its base is void. A call in hand that it had not picked up is open to all again."""
        call = self._plan.call_in_hand(vehicle.id)
        if call and call.state != "carrying":
            self._plan.let_go(vehicle.id)
            self._calls.move(call, "cancelled" if call.withdrawn else "queued", now, None)

    def start_afresh(self, vehicle: Vehicle, now: float) -> None:
        """Its route is gone."""
        self.put_back(vehicle, now)
        self._plan.work[vehicle.id].reached = None
        self._plan.redirect(vehicle.id)
        self._plan.invalidate()

    def give_up(self, vehicle: Vehicle, call: CallRecord, why: Reason, now: float) -> None:
        self._plan.let_go(vehicle.id)
        self._tracker.set_stray_load(vehicle, because("may_hold_load", vehicle.id, call.id))
        self._calls.move(call, "failed", now, vehicle.id, why)

    def check_sensor(self, vehicle: Vehicle, at_work: bool, first_state: bool, now: float) -> None:
        """A load that came or went outside a pick or a drop was moved by hand.

        A sensor may flicker and may lag behind the action, so it has to say so in states some seconds apart.
        """
        work, loaded = self._plan.work[vehicle.id], vehicle.state.loaded
        if loaded is None or at_work or loaded == self._plan.is_loaded(vehicle):
            work.load_doubted = None
            return
        work.load_doubted = work.load_doubted or vehicle.composed
        if first_state or vehicle.composed >= work.load_doubted + _SENSOR_LAG:
            self.settle(vehicle, loaded, now)

    def settle(self, vehicle: Vehicle, loaded: bool, now: float) -> None:
        """It has a load that no call explains, or none at all."""
        call = self._plan.call_in_hand(vehicle.id)
        if call and call.state == "carrying":
            self.give_up(vehicle, call, because("load_taken_off", vehicle.id, vehicle.state.node), now)
        self._plan.work[vehicle.id].load_doubted = None
        self._tracker.set_stray_load(vehicle, because("stray_load", vehicle.id) if loaded else None)
        self._traffic.set_loaded(vehicle.id, loaded)
        self._plan.redirect(vehicle.id)

    def adopt_load(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        """Makes a stray load that of a new call, which has only a drop."""
        self.settle(vehicle, True, now)
        self._tracker.set_stray_load(vehicle, None)
        call.state, call.vehicle, call.picked = "carrying", vehicle.id, now
        self._calls.add(call, now)
        self._plan.take_in_hand(vehicle.id, call.id)
        self._plan.invalidate()

    def _picked(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        if call.picked is None:
            call.picked = now
            arrived = now - self._specs.handling(vehicle.type)
            self._out.sample("call_wait_seconds", max(0.0, arrived - max(call.received, call.release)))
            self._out.sample("call_lateness_seconds", max(0.0, arrived - call.due))
        call.attempts = 0
        self._calls.move(call, "carrying", now, vehicle.id)

    def _dropped(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        self._plan.let_go(vehicle.id)
        call.stops, call.attempts = trip(call.destination, call.target), 0
        if call.lies_at == call.target:
            self._calls.move(call, "done", now, vehicle.id)
        elif call.withdrawn:
            self._calls.move(call, "cancelled", now, vehicle.id, because("load_set_down", call.lies_at))
        else:
            self._calls.move(call, "queued", now, None)

    def _failed(self, vehicle: Vehicle, call: CallRecord, why: Reason, now: float) -> None:
        call.attempts += 1
        self._calls.touch(call)
        self._out.note(why.english(), warning=True, call=call.id, vehicle=vehicle.id, attempt=call.attempts)
        carrying, sensed = call.state == "carrying", vehicle.state.loaded
        # A load that changed hands although the action failed may lie anyhow, so a person has to look.
        if call.attempts < self._specs.settings.attempts and sensed in (None, carrying):
            if not carrying:
                call.release = now + _RETRY_SECONDS
                self.put_back(vehicle, now)
        elif carrying if sensed is None else sensed:
            self.give_up(vehicle, call, because("load_still_on", vehicle.id, why), now)
        else:
            self._plan.let_go(vehicle.id)
            self._calls.move(call, "failed", now, vehicle.id, why)
