"""Takes calls in, and changes them. Workstations, operators and other desks all come through here."""

from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord, CallStop, trip
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.supervisor import Supervisor
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from schemas.calls import Call
from schemas.errors import InputError
from schemas.reasons.reason import Reason, because


class Intake:
    def __init__(
        self,
        specs: Specs,
        calls: CallBook,
        tracker: Tracker,
        sender: Sender,
        plan: Plan,
        supervisor: Supervisor,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._calls, self._vehicles, self._links = specs, calls, tracker.vehicles, sender.links
        self._plan, self._supervisor, self._travel, self._traffic = plan, supervisor, travel, traffic

    def submit(self, call: Call, now: float, owner: str = "", *, ready: bool = True) -> str:
        if known := self._calls.get(call.id):
            return f"call {call.id} is already {known.state}"
        settings, release = self._specs.settings, now if call.release is None else call.release
        # So that a clock which is wrong by hours or years does not outweigh every other call.
        earliest = max(now, release) - settings.patience_seconds
        due = max(earliest, now if call.latest_pickup is None else call.latest_pickup)
        stops = trip(call.origin, call.target)
        record = CallRecord(
            call.id,
            call.origin,
            call.target,
            call.priority,
            now,
            due,
            release,
            stops,
            owner=owner,
            ready=ready,
        )
        full = len(self._calls.open) >= settings.max_open_calls
        fault = ("", because("too_many_calls", settings.max_open_calls)) if full else None
        if fault := fault or self._why_impossible(call.origin, call.target):
            record.state, record.reason, record.ended = "rejected", fault[1], now
        self._calls.add(record, now)
        if fault:
            raise InputError(fault[1].english(), fault[0])
        self._plan.invalidate()
        return f"call {call.id} is accepted"

    def check_trip(self, origin: str, target: str) -> None:
        if fault := self._why_impossible(origin, target):
            raise InputError(fault[1].english(), fault[0])

    def cancel(self, name: str, now: float, by: str = "") -> str:
        """A load that is on board goes back to where it was picked up."""
        call = self._calls.require_open(name)
        if call.owner == "production" != by:
            raise InputError(f"call {name!r} carries a production job; cancel the job instead", "call")
        if not call.lies_at:
            raise InputError(f"the load of call {name!r} has no place to go back to; use settle_load", "call")
        vehicle = self._plan.carrier(call)
        if vehicle is None:
            self._plan.unqueue(call)
            self._plan.invalidate()
            self._calls.move(
                call, "cancelled", now, None, because("load_lies_at", call.lies_at) if call.picked else None
            )
            return f"call {name} is cancelled"
        dropping = self._traffic.released_stop(vehicle) == ("drop", name)
        if dropping and call.destination == call.target:
            raise InputError(f"too late: {vehicle} is setting the load down at {call.target}", "call")
        order, carrier = self._links[vehicle].order, self._vehicles[vehicle]
        begun = call.state == "carrying" or bool(order and order.stop and order.stop.begun)
        why = self._specs.abilities(carrier.type, carrier.factsheet).why_not(
            vehicle, call.lies_at, call.lies_at
        )
        if why and begun and not dropping:
            raise InputError(f"too late: the load cannot go back, since {why.english()}", "call")
        if not (call.withdrawn or dropping or why):
            call.stops = trip(call.lies_at, call.lies_at)
        call.withdrawn = True
        self._changed(call)
        if not begun:
            self._supervisor.halt(carrier, f"call {name} is cancelled", now)
            return f"call {name} ends once {vehicle} has stopped"
        return f"{vehicle} takes the load to {call.destination}; then call {name} is cancelled"

    def set_priority(self, name: str, priority: int) -> None:
        call = self._calls.require_open(name)
        call.priority = priority
        self._changed(call)

    def amend(self, name: str, now: float, *, target: str, release: float, due: float, ready: bool) -> None:
        """For a call that is not in hand."""
        call = self._calls.require_open(name)
        if target != call.target:
            self.check_trip(call.lies_at, target)
            call.target, call.stops, call.held = target, trip(call.lies_at, target), None
            self._plan.unqueue(call)
            self._calls.requeue(call, now)
        call.release, call.due, call.ready = release, due, ready
        self._changed(call)

    def redirect_load(self, call: CallRecord, target: str) -> None:
        """For the call of a load that was found on board."""
        call.target, call.stops = target, [CallStop("drop", target)]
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
        if self._plan.carrier(call) is None:
            call.stops = trip(call.lies_at, destination or call.target)
        self._changed(call)

    def _why_impossible(self, origin: str, target: str) -> tuple[str, Reason] | None:
        """With the field that is at fault."""
        layout = self._specs.layout
        for field, kind, station in (("from", "pick", origin), ("to", "drop", target)):
            if station not in layout.stations:
                return field, because("unknown_station", station)
            if not any(layout.handling_nodes(station, kind, each) for each in self._specs.types):
                return field, because(f"offers_no_{kind}", station)
        return (
            None if self._travel.ever_possible(origin, target) else ("to", because("no_lane", origin, target))
        )

    def _changed(self, call: CallRecord) -> None:
        self._calls.touch(call)
        self._plan.invalidate()
        if call.vehicle in self._vehicles and call.vehicle:
            self._plan.redirect(call.vehicle)
