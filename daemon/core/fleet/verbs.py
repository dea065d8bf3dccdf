"""All that other desks may do with the fleet, and ask of it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from daemon.core.fleet.assignment.groups import Room
from daemon.core.fleet.calls.book import Watcher
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.forecast.series import Template
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.stops import CallStop
from daemon.core.traffic.body import Body

__all__ = ["Body", "CallRecord", "CallStop", "Fleet", "FreeVehicle"]


class FreeVehicle(NamedTuple):
    id: str
    body: Body
    node: str
    seconds: float
    """Where, and how soon, it has done its call in hand."""
    queue: list[CallRecord]
    """Without rounds."""


class Fleet:
    """A `CallRecord` is only to be read. The verbs raise InputError to refuse."""

    def __init__(self, parts: Parts) -> None:
        self._parts, intake = parts, parts.intake
        self.layout = parts.specs.layout
        self.open_calls: Mapping[str, CallRecord] = parts.calls.open
        self.call = parts.calls.get
        self.submit, self.cancel, self.amend = intake.submit, intake.cancel, intake.amend
        self.set_priority, self.hold, self.let_go = intake.set_priority, intake.hold, intake.let_go
        self.check_trip, self.ever_possible = parts.vetting.check_trip, parts.travel.ever_possible
        self.open_seconds, self.handling_seconds = parts.travel.open_seconds, parts.specs.handling
        self.served: set[str] = set()

    def serve(self, desk: str, watcher: Watcher) -> None:
        """The watcher is notified of each new call, each change of state and each new target."""
        self.served.add(desk)
        self._parts.calls.watchers.append(watcher)

    def keep_slots(self, room: Room, stop_done: Callable[[CallStop], None]) -> None:
        """`room` is asked when a group's member is chosen, and `stop_done` told of each stop of a round."""
        self._parts.groups.room = room
        self._parts.calls.stop_watchers.append(stop_done)

    def announce(
        self, name: str, origin: str, target: str, priority: int, seconds: float, now: float
    ) -> None:
        """The desk expects to make such a call in so many seconds, or with infinity no longer does."""
        self._parts.ahead.announce(name, Template(origin, target, priority), seconds, now)

    def find_room(self, call: CallRecord) -> None:
        """Moves a waiting call's drops from full members of their groups to any that have room."""
        self._parts.groups.find_room(call)

    def has_carrier(self, call: CallRecord) -> bool:
        """Its first stop is released, or done."""
        return self._parts.plan.carrier(call) is not None

    def in_hand(self, call: CallRecord) -> bool:
        """As `has_carrier`, but also while its load lies in a buffer. It can no longer be amended."""
        return call.picked is not None or self.has_carrier(call)

    def is_closed(self, station: str) -> bool:
        return station in self._parts.controls.closed_stations

    def room(self) -> int:
        """How many more calls may be open."""
        return self._parts.specs.settings.max_open_calls - len(self.open_calls)

    def bodies(self) -> list[Body]:
        """One for each type of the layout."""
        return [self._parts.specs.body(each) for each in self._parts.specs.types]

    def free_vehicles(self, now: float) -> list[FreeVehicle]:
        """Those that take calls for loads."""
        parts, calls = self._parts, self.open_calls
        return [
            FreeVehicle(
                row.name,
                parts.specs.body(row.vehicle.type, row.vehicle.factsheet),
                parts.specs.node_ids[row.node],
                max(0.0, row.time - min(now, row.overdue)),
                [calls[name] for name in parts.plan.work[row.name].queue if not calls[name].is_round],
            )
            for row in parts.roster.fit(now)
            if row.abilities.handles_loads
        ]
