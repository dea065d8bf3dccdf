"""Whole routes for the few vehicles that the window cannot get past each other, as in a long dead end.

The window sees only some ticks ahead. A route, with the joint search behind it, finds any way that there
is, or says why there is none. The window keeps the others off such routes until they are driven.
"""

from daemon.core.traffic.planning import plan
from daemon.core.traffic.state import State, Vehicle

_MOST_LEADS = 8


class Escorts:
    def __init__(self, state: State) -> None:
        self._state = state
        self.vehicles: set[str] = set()
        """Those with such a route: the leads, and the ones that make room for them."""
        self._leads: dict[str, int] = {}
        """With the number of the step at which each makes its first stop."""

    @property
    def full(self) -> bool:
        return len(self._leads) >= _MOST_LEADS

    def begin(self, lead: Vehicle) -> None:
        state = self._state
        for vehicle in state.vehicles.values():
            if vehicle.name not in self.vehicles:
                state.drop_tail(vehicle)
        state.retime()
        plan(state, lead)
        self.vehicles = {name for name, vehicle in state.vehicles.items() if self._has_tail(vehicle)}
        if lead.name in self.vehicles:
            self._leads[lead.name] = state.next_stop(lead)

    def review(self) -> None:
        """Ends all of them at once, since their routes depend on each other. Bases alone always fit."""
        state, router = self._state, self._state.router
        members = [each for each in state.in_order(self.vehicles) if self._has_tail(each)]
        self._leads = {
            name: stop
            for name, stop in self._leads.items()
            if name in state.vehicles and router.first[state.vehicles[name].slot] < stop
        }
        moved = max((router.table.vehicles["moved_at"][each.slot] for each in members), default=0.0)
        overdue = state.now > max(moved, *(each.sent_at for each in members), 0.0) + 2 * state.stuck_seconds
        if not members or not self._leads or overdue or not state.broken.isdisjoint(self.vehicles):
            for vehicle in members:
                state.drop_tail(vehicle)
            members, self._leads = [], {}
        self.vehicles = {each.name for each in members}

    def _has_tail(self, vehicle: Vehicle) -> bool:
        return len(self._state.router.tail(vehicle.slot)) > 0
