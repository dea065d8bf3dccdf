"""Notices a store that has gone back in time, as a stale replica or a backup has.

Every order is stored before it is sent. So a vehicle that names a newer one than the store has proves that
commits are missing, and with them perhaps the end of work that would now be done twice.
"""

from dataclasses import dataclass

from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.records import Archive
from daemon.core.fleet.supervisor import Supervisor
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.reasons.reason import Reason, because
from schemas.vehicles import VehicleState

# The daemon that sent the order may have had a clock ahead of ours.
_SKEW_SECONDS = 60.0


@dataclass(slots=True)
class Unheard:
    last_id: int | None = None
    """The newest id that the store had at the start, kept until the vehicle's first state after it."""


class RewindWatch:
    def __init__(
        self,
        controls: Controls,
        tracker: Tracker,
        sender: Sender,
        plan: Plan,
        supervisor: Supervisor,
        archive: Archive,
        out: Outbox,
    ) -> None:
        self._controls, self._tracker, self._sender, self._plan = controls, tracker, sender, plan
        self._supervisor, self._out = supervisor, out
        self._unheard = archive.per_vehicle("vehicle_unheard", Unheard)

    def started(self) -> None:
        """Before any new id is made."""
        for name, vehicle in self._tracker.vehicles.items():
            if not vehicle.plain and self._unheard[name].last_id is None:
                self._unheard[name].last_id = self._sender.last_id
                self._unheard.save(name)

    def hear(self, state: VehicleState, now: float) -> None:
        """Before the other parts do, so that they trust no base that the store knows only part of."""
        name = self._tracker.name_of(state)
        record = self._unheard.get(name)
        if record is None or record.last_id is None or state.mode == "STARTUP":
            return
        vehicle, last_id, record.last_id = self._tracker.vehicles[name], record.last_id, None
        self._unheard.save(name)
        if self._is_newer(vehicle, state, last_id, now):
            self.pause(because("store_behind_vehicle", name, state.order))
            if self._sender.links[name].order:
                self._supervisor.halt(vehicle, "the store lacks part of its order", now)

    def pause(self, why: Reason) -> None:
        if self._controls.rewound is None:
            self._out.note(why.english(), warning=True)
            self._controls.paused, self._controls.rewound = True, why
            for name in self._tracker.vehicles:
                self._plan.redirect(name)
            self._plan.invalidate()

    def _is_newer(self, vehicle: Vehicle, state: VehicleState, last_id: int, now: float) -> bool:
        order, named = self._sender.links[vehicle.id].order, state.order
        if order and named == order.id:
            return state.update > order.update
        if named == vehicle.state.order or (order and named in (order.previous, order.fence)):
            return False
        # An id is a time in milliseconds, of which a vehicle may take only the last digits.
        newest = max(last_id, int((now + _SKEW_SECONDS) * 1000))
        if not (
            named.isascii() and named.isdigit() and len(named) == len(self._sender.spell(vehicle, newest))
        ):
            return False
        return bool(0 < (int(named) - last_id) % 10 ** len(named) <= newest - last_id)
