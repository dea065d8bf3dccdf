"""Takes calls in, and changes them. Workstations, operators and other desks all come through here."""

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.missions import Missions
from daemon.core.fleet.roster import Roster
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from schemas.calls import Call
from schemas.errors import InputError


class Intake:
    def __init__(self, fleet: Fleet, travel: Travel, missions: Missions, roster: Roster) -> None:
        self._fleet = fleet
        self._travel = travel
        self._missions = missions
        self._roster = roster

    def submit(self, call: Call, now: float, owner: str = "", *, ready: bool = True) -> str:
        fleet = self._fleet
        if known := fleet.calls.get(call.id):
            return f"call {call.id} is already {known.state}"
        release = now if call.release is None else call.release
        # So that a clock which is wrong by hours or years does not outweigh every other call.
        earliest = max(now, release) - fleet.settings.patience_seconds
        record = CallRecord(
            call.id,
            call.origin,
            call.target,
            call.priority,
            received=now,
            due=max(earliest, now if call.latest_pickup is None else call.latest_pickup),
            release=release,
            lies_at=call.origin,
            heading=call.target,
            owner=owner,
            ready=ready,
        )
        try:
            self._check(call)
        except InputError as error:
            record.state, record.reason, record.ended = "rejected", error.cause, now
            fleet.calls.add(record, now)
            raise
        fleet.calls.add(record, now)
        fleet.unsettle()
        return f"call {call.id} is accepted"

    def check_trip(self, origin: str, target: str) -> None:
        for field, station in (("from", origin), ("to", target)):
            if station not in self._fleet.layout.stations:
                raise InputError(f"unknown station {station!r}", field)
        if not self._travel.ever_possible(origin, target):
            raise InputError(f"no lane lets a loaded vehicle get from {origin!r} to {target!r}", "to")

    def cancel(self, name: str, now: float, by: str = "") -> str:
        """A load that is on board goes back to where it was picked up."""
        fleet, call = self._fleet, self._fleet.calls.require_open(name)
        if call.owner == "production" != by:
            raise InputError(f"call {name!r} carries a production job; cancel the job instead", "call")
        vehicle = self._carrier(call)
        fleet.unsettle()
        if vehicle is None:
            self._unqueue(call)
            moved = f"the load lies at {call.lies_at}" if call.picked else None
            fleet.calls.move(call, "cancelled", now, None, moved)
            return f"call {name} is cancelled"
        if self._missions.released_stop(vehicle) == f"drop:{name}" and call.heading == call.target:
            raise InputError(f"too late: {vehicle.id} is setting the load down at {call.target}", "call")
        if not call.withdrawn and self._missions.released_stop(vehicle) != f"drop:{name}":
            call.heading = call.lies_at
        call.withdrawn = True
        fleet.calls.touch(call)
        fleet.redirect(vehicle)
        if call.state != "carrying" and not (
            vehicle.order and vehicle.order.stop and vehicle.order.stop.begun
        ):
            self._roster.stop(vehicle, f"call {name} is cancelled", now)
            return f"call {name} ends once {vehicle.id} has stopped"
        return f"{vehicle.id} takes the load to {call.heading}; then call {name} is cancelled"

    def set_priority(self, name: str, priority: int) -> None:
        call = self._fleet.calls.require_open(name)
        call.priority = priority
        self._changed(call)

    def in_hand(self, call: CallRecord) -> bool:
        """Its pick is released or done, so it can no longer be amended."""
        return call.picked is not None or self._carrier(call) is not None

    def has_carrier(self, call: CallRecord) -> bool:
        """As `in_hand`, but not while its load lies in a buffer."""
        return self._carrier(call) is not None

    def amend(self, name: str, now: float, *, target: str, release: float, due: float, ready: bool) -> None:
        """For a call that is not in hand."""
        call = self._fleet.calls.require_open(name)
        if target != call.target:
            self.check_trip(call.lies_at, target)
            call.target, call.heading, call.held = target, target, None
            self._unqueue(call)
            self._fleet.calls.requeue(call, now)
        call.release, call.due, call.ready = release, due, ready
        self._changed(call)

    def hold(self, name: str, reason: str) -> None:
        """Keeps a call from every vehicle. A call in hand goes on, unless it is put back."""
        call = self._fleet.calls.require_open(name)
        if call.held != reason:
            call.held = reason
            self._changed(call)

    def let_go(self, name: str, heading: str | None = None) -> None:
        """Ends a hold. With a `heading` short of its target, the call is queued again from there."""
        call = self._fleet.calls.require_open(name)
        call.held = None
        if self._carrier(call) is None:
            call.heading = heading or call.target
        self._changed(call)

    def _check(self, call: Call) -> None:
        if len(self._fleet.calls.open) >= self._fleet.settings.max_open_calls:
            raise InputError(f"{self._fleet.settings.max_open_calls} calls are open, which is the limit")
        self.check_trip(call.origin, call.target)

    def _carrier(self, call: CallRecord) -> Vehicle | None:
        vehicle = self._fleet.vehicles.get(call.vehicle or "")
        return vehicle if vehicle and vehicle.call == call.id else None

    def _unqueue(self, call: CallRecord) -> None:
        vehicle = self._fleet.vehicles.get(call.vehicle or "")
        if vehicle and call.id in vehicle.queue:
            vehicle.queue.remove(call.id)
            self._fleet.redirect(vehicle)

    def _changed(self, call: CallRecord) -> None:
        fleet = self._fleet
        fleet.calls.touch(call)
        fleet.unsettle()
        if vehicle := fleet.vehicles.get(call.vehicle or ""):
            fleet.redirect(vehicle)
