"""A change to a few vehicles' unreleased steps that takes effect whole or not at all."""

import math
from collections import deque
from typing import NamedTuple

from daemon.core.traffic import errands
from daemon.core.traffic.state import State, Vehicle
from solvers.routing.graph import NONE, Rows
from solvers.routing.router import Errand

_MOST_PUSHES = 24


class Before(NamedTuple):
    tail: Rows
    planned: int
    last_stop: int
    toll: float
    grace: float


def lift(state: State, vehicle: Vehicle, grace: float = 1.0) -> None:
    """Leaves it its base, and `grace` times what it needs to get away from the end of that.

    Until it is routed again, others may be planned through the node that it holds.
    """
    state.drop_tail(vehicle)
    state.router.toll[vehicle.slot] = 0.0
    exit_seconds = vehicle.profile.exit_seconds[state.base_node(vehicle)]
    state.router.grace[vehicle.slot] = exit_seconds * grace


class Transaction:
    def __init__(self, state: State, salt: int = 0) -> None:
        self._state, self._salt = state, salt
        self.before: dict[Vehicle, Before] = {}
        self.failed: Vehicle | None = None
        """The vehicle for which there was no route."""
        self._in_the_way: deque[Vehicle] = deque()

    def save(self, vehicle: Vehicle) -> None:
        if vehicle not in self.before:
            router, slot = self._state.router, vehicle.slot
            tail = router.copy_of(slot, router.released.item(slot) + 1)
            self.before[vehicle] = Before(
                tail, vehicle.planned, vehicle.last_stop, router.toll[slot], router.grace[slot]
            )

    def lift(self, vehicle: Vehicle, grace: float = 1.0) -> None:
        self.save(vehicle)
        lift(self._state, vehicle, grace)

    def route(self, vehicle: Vehicle, errand: Errand) -> bool:
        """An errand with stops starts at the end of the base; one without, after the last stop."""
        state, stops = self._state, len(errand.stages) - 1
        keep = int(state.router.released[vehicle.slot]) if stops else state.work_end(vehicle)
        tail = state.router.find(vehicle.slot, keep, errand, state.now, salt=self._salt)
        if tail is None:
            self.failed = vehicle
            return False
        self.save(vehicle)
        if stops:
            last = int((tail["lane"] == NONE).nonzero()[0][-1])
            vehicle.planned, vehicle.last_stop = (
                stops,
                int(state.router.first[vehicle.slot]) + keep + 1 + last,
            )
        state.reroute(vehicle, keep, tail)
        if vehicle in self._in_the_way:
            self._in_the_way.remove(vehicle)
        met = state.clashing(vehicle, keep)
        self._in_the_way.extend([other for other in met if other not in self._in_the_way])
        return True

    def clear_the_way(self) -> bool:
        """Moves aside those that stand where the new routes lead, and those in their way in turn."""
        for _ in range(_MOST_PUSHES + len(self._in_the_way)):
            if not self._in_the_way:
                return True
            self.failed = vehicle = self._in_the_way[0]
            movable = self._state.router.toll[vehicle.slot] < math.inf
            if not movable or not self.route(vehicle, errands.out_of_the_way(self._state, vehicle)):
                return False
        return not self._in_the_way

    def finish(self, routed: bool) -> bool:
        """Commits if the routes were found and the way can be cleared for them, and else undoes."""
        done = routed and self.clear_the_way()
        (self.commit if done else self.undo)()
        return done

    def undo(self) -> None:
        router = self._state.router
        for vehicle, before in self.before.items():
            vehicle.planned, vehicle.last_stop = before.planned, before.last_stop
            router.rewrite(vehicle.slot, router.released[vehicle.slot], before.tail)
            router.toll[vehicle.slot], router.grace[vehicle.slot] = before.toll, before.grace
        self.before.clear()
        self._in_the_way.clear()

    def commit(self) -> None:
        for vehicle, before in self.before.items():
            if self._state.router.tail(vehicle.slot).tobytes() != before.tail.tobytes():
                self._state.rerouted.add(vehicle.name)
