"""Wakes hibernating vehicles when they are needed."""

from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.traffic.control import Traffic

_WAKE_EARLY = 60.0  # seconds before a load is ready


class Waking:
    def __init__(
        self,
        controls: Controls,
        calls: CallBook,
        tracker: Tracker,
        sender: Sender,
        availability: Availability,
        traffic: Traffic,
    ) -> None:
        self._controls, self._calls, self._tracker, self._sender = controls, calls, tracker, sender
        self._conditions, self._traffic = availability.conditions, traffic

    def tick(self, now: float) -> None:
        """One for each call that has no vehicle to itself, and any that holds work or is in the way."""
        vehicles, controls = self._tracker.vehicles, self._controls
        for stranger in self._tracker.arrivals.hibernating.values():
            self._sender.ask_stranger(stranger, now)
        asleep = [each for each in vehicles.values() if each.hibernating is not None]
        if not asleep or controls.paused:
            return
        calls = [
            call
            for call in self._calls.open.values()
            if call.release <= now + _WAKE_EARLY and not controls.why_held(call)
        ]
        # A call that stays queued may be one that only a certain vehicle can do.
        awake = sum(not self._conditions[name].unfit for name in vehicles)
        wanted = (
            len(vehicles) if awake and any(call.state == "queued" for call in calls) else len(calls) - awake
        )
        waits = filter(None, map(self._traffic.wait, vehicles))
        needed = {name for wait in waits for name in wait.blockers} | {call.vehicle for call in calls}
        for vehicle in asleep:
            link = self._sender.links[vehicle.id]
            spare = vehicle.id not in (*controls.out_of_service, *controls.paused_vehicles)
            if vehicle.id in needed or link.order or (spare and wanted > 0):
                self._sender.repeat(vehicle, "stopHibernation", now)
                wanted -= not self._sender.is_unanswered(vehicle, "stopHibernation")
