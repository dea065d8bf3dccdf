"""Takes calls in, and changes them. Workstations, operators and other desks all come through here."""

from daemon.core.fleet.assignment.groups import Groups
from daemon.core.fleet.assignment.handling import Handling
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.calls.reading import record_of
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.supervisor import Supervisor
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.vetting import Vetting
from daemon.core.traffic.control import Traffic
from schemas.calls import Call
from schemas.errors import InputError
from schemas.reasons.reason import Reason, Refused, because


class Intake:
    def __init__(
        self,
        specs: Specs,
        calls: CallBook,
        tracker: Tracker,
        sender: Sender,
        plan: Plan,
        vetting: Vetting,
        groups: Groups,
        handling: Handling,
        supervisor: Supervisor,
        traffic: Traffic,
    ) -> None:
        self._specs, self._calls, self._vehicles, self._links = specs, calls, tracker.vehicles, sender.links
        self._plan, self._vetting, self._groups, self._handling = plan, vetting, groups, handling
        self._supervisor, self._traffic = supervisor, traffic

    def submit(self, call: Call, now: float, owner: str = "", *, ready: bool = True) -> str:
        if known := self._calls.get(call.id):
            return f"call {call.id} is already {known.state}"
        record = record_of(call, self._specs.layout, self._specs.settings.patience_seconds, now)
        record.owner, record.ready = owner, ready
        try:
            self._vetting.admit(record, listed=call.stops is not None)
        except Refused as refusal:
            record.state, record.reason, record.ended = "rejected", refusal.reason, now
            self._calls.add(record, now)
            raise
        if record.grouped:
            self._groups.choose(record)
        self._calls.add(record, now)
        self._plan.invalidate()
        if record.ended is not None and record.reason:
            return f"call {call.id} has failed: {record.reason.english()}"
        return f"call {call.id} is accepted"

    def cancel(self, name: str, now: float, by: str = "") -> str:
        """Each load that is on board goes back to where it was picked up."""
        call = self._calls.require_open(name)
        if call.owner == "production" != by:
            raise InputError(f"call {name!r} carries a production job; cancel the job instead", "call")
        if not (call.lies_at or call.is_round):
            raise InputError(f"the load of call {name!r} has no place to go back to; use settle_load", "call")
        vehicle = self._plan.carrier(call)
        if vehicle is None:
            self._plan.let_go(call)
            self._calls.move(
                call, "cancelled", now, None, because("load_lies_at", call.lies_at) if call.picked else None
            )
            return f"call {name} is cancelled"
        stop, carrier = self._traffic.released_stop(vehicle), self._vehicles[vehicle]
        stop = stop if stop and stop.call == name and stop.of_call else None
        dropping, last = bool(stop and stop.kind == "drop"), call.done == len(call.stops) - 1
        if dropping and last and (not call.withdrawn if call.is_round else call.destination == call.target):
            raise InputError(f"too late: {vehicle} is setting the load down at {call.target}", "call")
        order = self._links[vehicle].order
        picking = bool(stop and stop.kind == "pick" and order and order.stop and order.stop.begun)
        why = self._handling.why_no_return(carrier, call, picking or not call.begun)
        if why and (picking or call.state == "carrying") and not (dropping and last):
            raise InputError(f"too late: the load cannot go back, since {why.english()}", "call")
        if not (call.is_round or call.withdrawn or dropping or why):
            call.stops = [call.stops[0], call.stops[0]._replace(kind="drop", group="")]
        call.withdrawn = True
        self._changed(call)
        if stop and not (picking or dropping):
            self._supervisor.halt(carrier, f"call {name} is cancelled", now)
        elif call.is_round and not stop:
            self._handling.go_on(carrier, call, now)
        if call.ended is not None and not stop:
            return f"call {name} is cancelled"
        if not (picking or call.state == "carrying"):
            return f"call {name} ends once {vehicle} has stopped"
        if call.is_round:
            return f"{vehicle} takes the loads back; then call {name} is cancelled"
        return f"{vehicle} takes the load to {call.destination}; then call {name} is cancelled"

    def confirm(self, name: str, now: float) -> str:
        call = self._calls.require_open(name)
        if not (call.unconfirmed and call.vehicle):
            ahead = next((stop.place for stop in call.stops_ahead if stop.confirm), None)
            later = f"is not yet waiting at {ahead}" if ahead else "has no stop to confirm"
            raise InputError(f"call {name!r} {later}", "call")
        call.unconfirmed, place = False, call.stops[call.done - 1].place
        self._changed(call)
        self._handling.go_on(self._vehicles[call.vehicle], call, now)
        return f"the stop of call {name} at {place} is confirmed"

    def set_priority(self, name: str, priority: int) -> None:
        call = self._calls.require_open(name)
        call.priority = priority
        self._changed(call)

    def amend(self, name: str, now: float, *, target: str, release: float, due: float, ready: bool) -> None:
        """For a call that is not in hand."""
        call = self._calls.require_open(name)
        if target != call.target:
            self._vetting.check_trip(call.lies_at, target)
            call.target, call.held = target, None
            call.send_to(target)
            self._plan.let_go(call)
            self._calls.requeue(call, now)
        call.release, call.due, call.ready = release, due, ready
        self._changed(call)

    def redirect_load(self, call: CallRecord, target: str) -> None:
        """For the call of a load that was found on board."""
        call.target = target
        call.send_to(target)
        self._changed(call)

    def hold(self, name: str, reason: Reason) -> None:
        """Keeps a call from every vehicle. A call in hand goes on, unless it is put back."""
        call = self._calls.require_open(name)
        if call.held != reason:
            call.held = reason
            self._changed(call)

    def let_go(self, name: str, destination: str | None = None) -> None:
        """Ends a hold. With a `destination` short of its target, the call is queued again from there."""
        call = self._calls.require_open(name)
        call.held = None
        if self._plan.carrier(call) is None and not call.is_round:
            call.send_to(destination or call.target)
        self._changed(call)

    def _changed(self, call: CallRecord) -> None:
        self._calls.touch(call)
        self._plan.invalidate()
        if call.vehicle in self._vehicles and call.vehicle:
            self._plan.redirect(call.vehicle)
