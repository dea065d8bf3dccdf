"""Planning by windows: once a second, everybody's next steps are planned anew from their bases."""

import math

import numpy as np

from daemon.core.traffic.crowding import top_up_seconds
from daemon.core.traffic.escorts import Escorts
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.window_errands import WindowErrands
from schemas.settings.traffic import TrafficSettings
from solvers.kernel import Flags
from solvers.routing.graph import NONE
from solvers.routing.window import handover
from solvers.routing.window.planner import Rest, WindowPlanner
from solvers.routing.window.plans import LINGER, MOST_STOPS, PARK, STOP

_ROUND_SECONDS = 1.0
_PARKING_SECONDS = 2.0
# A vehicle gets an escort once it is so many ticks behind, and more while many others are getting on.
_BEHIND, _BEHIND_FOR_EACH, _BEHIND_AT_MOST = 3.0, 0.5, 60.0
_ESCORT_SECONDS = 2.0


class Windowing:
    def __init__(self, state: State, settings: TrafficSettings) -> None:
        self._state, self._settings, self._escorts = state, settings, Escorts(state)
        self._errands: WindowErrands | None = None
        self._cursor = np.zeros(0, handover.CURSOR)
        self._stands: Flags = np.zeros(0, bool)
        self._ran = self._parked = self._escorted = -math.inf
        self._wake = -math.inf
        self._refused: set[str] = set()
        """Those for which an escort has found no way either."""

    def next_wake(self) -> float:
        due = min(self._state.due.values(), default=math.inf)
        return max(min(self._wake, due), self._ran + _ROUND_SECONDS)

    def run(self) -> set[str]:
        """Returns the vehicles that have begun or ceased to stand with nothing planned."""
        state = self._state
        if not state.broken and state.now < self.next_wake() - 1e-3:
            return set()
        seconds, self._ran = min(state.now - self._ran, 1.0), state.now
        self._escorts.review()
        state.broken.clear()
        errands = self._direct()
        planner = errands.planner
        self._escort(errands)
        free = self._free()
        planner.clear(state.now)
        clock = (state.now, planner.tick)
        # Tables go by where the vehicles are, and which steps can be kept goes by the tables.
        handover.locate(state.router.table, planner.window, free, clock)
        guided = planner.guide(seconds)
        if state.now >= self._parked + _PARKING_SECONDS or not planner.has_parking:
            self._parked = state.now
            errands.price_parking()
        handover.keep_plans(state.router.table, planner.window, self._cursor, clock)
        unfinished = planner.improve(seconds, self._settings.effort, not state.clock.releasing)
        self._write(planner, free)
        self._wake = self._next_round(planner, unfinished or not guided)
        stands = state.router.count == 1
        changed, self._stands = np.flatnonzero(stands != self._stands), stands
        return {state.slots[slot].name for slot in changed.tolist() if slot in state.slots}

    def _direct(self) -> WindowErrands:
        state, errands = self._state, self._errands
        vehicles = state.in_order(name for name, time in state.due.items() if time <= state.now)
        if errands is None or not errands.fits(vehicles):
            errands = self._errands = WindowErrands(
                state, self._settings.base_seconds + top_up_seconds(state)
            )
            self._cursor = np.zeros(len(state.router.count), handover.CURSOR)
            self._stands, vehicles = np.zeros(len(self._cursor), bool), state.in_order(state.vehicles)
        elif errands.follow_floor():
            vehicles = state.in_order(state.vehicles)
        for vehicle in vehicles:
            state.due.pop(vehicle.name, None)
            state.touched.add(vehicle.name)
            errands.direct(vehicle)
            if vehicle.failures:
                errands.planner.urgency.behind[vehicle.slot] = _BEHIND
            self._cursor["stops"][vehicle.slot] = NONE
        for slot in np.flatnonzero((state.router.count == 0) & (errands.planner.kinds != LINGER)):
            errands.planner.send(int(slot), (), Rest())
        return errands

    def _escort(self, errands: WindowErrands) -> None:
        state, planner = self._state, errands.planner
        if self._escorts.full or state.now < self._escorted + _ESCORT_SECONDS or not state.clock.releasing:
            return
        self._escorted, behind = state.now, planner.urgency.behind
        self._refused = {each.name for each in state.in_order(self._refused) if each.failures}
        for vehicle in state.in_order(self._refused):
            if planner.kinds[vehicle.slot] == STOP and behind[vehicle.slot] < 1:
                vehicle.failures = 0
                state.plan_soon(vehicle)
        limit = min(_BEHIND + _BEHIND_FOR_EACH * np.count_nonzero(state.router.released), _BEHIND_AT_MOST)
        if lead := self._furthest_behind(planner, limit):
            self._escorts.begin(lead)
            self._cursor["stops"], behind[lead.slot] = NONE, 0.0
            if lead.failures:
                self._refused.add(lead.name)
                errands.direct(lead, held_back=True)

    def _furthest_behind(self, planner: WindowPlanner, limit: float) -> Vehicle | None:
        state, late = self._state, np.flatnonzero(planner.urgency.behind > limit)
        vehicles = (
            state.slots[slot]
            for slot in late[np.argsort(-planner.urgency.behind[late], kind="stable")].tolist()
        )
        return next((each for each in vehicles if each.name not in self._escorts.vehicles), None)

    def _free(self) -> Flags:
        router = self._state.router
        free: Flags = (router.count > 0) & (router.table.vehicles["frozen"] == 0)
        free[[each.slot for each in self._state.in_order(self._escorts.vehicles)]] = False
        return free

    def _write(self, planner: WindowPlanner, free: Flags) -> None:
        state, router, cursor = self._state, self._state.router, self._cursor
        before, clock = cursor.copy(), (state.now, planner.tick)
        router.make_room(steps=int(router.released.max()) + planner.ticks + MOST_STOPS + 2)
        while not handover.write(router.table, planner.window, free, planner.guidance.seconds, cursor, clock):
            router.more_marks()
        changed = (cursor["stops"] != before["stops"]) | (cursor["last_stop"] != before["last_stop"])
        for slot in np.flatnonzero(changed & free).tolist():
            vehicle, (*_, stops, last_stop) = state.slots[slot], cursor.item(slot)
            vehicle.planned, vehicle.last_stop = stops, max((last_stop, *vehicle.purposes))
        state.retime()

    def _next_round(self, planner: WindowPlanner, unfinished: bool) -> float:
        """A floor on which all stand where they should needs no rounds."""
        state, kinds = self._state, planner.kinds
        if unfinished:
            return state.now
        moving = (kinds == STOP) | (state.router.count > 1)
        if moving.any() or self._parked < state.now:
            return state.now + min(planner.tick, 1.0)
        return (
            state.now + _PARKING_SECONDS if (planner.members["regret"][kinds == PARK] > 0).any() else math.inf
        )
