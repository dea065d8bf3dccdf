"""One round of traffic control: mend, plan, improve, release, and say why anyone waits."""

import math
from collections.abc import Mapping

import numpy as np

from daemon.core.effects import Outbox
from daemon.core.traffic import overlaps
from daemon.core.traffic.crowding import top_up_seconds, wants_window
from daemon.core.traffic.improvement import Improver
from daemon.core.traffic.planning import make_room, mend, plan
from daemon.core.traffic.reasons import why_standing
from daemon.core.traffic.spreading import spread
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.windowing import Windowing
from schemas.settings.traffic import TrafficSettings
from solvers.routing.graph import NONE

# Work is counted in the search's labels. Planning beyond this much is left to a round that follows at once.
_PLANNING_WORK, _FOLLOW_UP_SECONDS = 10_000, 0.02
_IMPROVING_WORK, _IMPROVING_WORK_PER_VEHICLE, _TRIES = 12_000, 4_000, 8
# Reviews get this much work a second for each pair of vehicles that might meet, and at most.
# Where driving has a price few changes pay, so the limit is lower, which keeps a large site responsive.
_WORK_PER_PAIR, _MOST_WORK, _MOST_THRIFTY_WORK = 250, 200_000, 20_000
_REVIEWED_AT_ONCE = 24
# Seconds behind or ahead of the plan that call for a new look at it, and the most time between two looks.
_DRIFT, _REVIEW_SECONDS = 2.0, 5.0
# Only the order of the times matters for safety, so a large timetable may be a little out of date.
_RETIMING_SECONDS_PER_STEP, _ALWAYS_RETIMED = 3e-5, 3_000
_WORK_PER_PLAN = 1_000  # for storing and publishing it; its distance tables count by the size of the floor


class Rounds:
    def __init__(self, state: State, settings: TrafficSettings, out: Outbox) -> None:
        self._state, self._settings, self._out = state, settings, out
        self.clock = state.clock
        self._waiting: set[str] = set()
        self._overlapping: set[str] = set()
        self._limits: Mapping[str, int] = {}
        self._windowing: Windowing | None = None

    def resume(self) -> None:
        """After the state was restored."""
        vehicles = self._state.vehicles.values()
        self._waiting = {vehicle.name for vehicle in vehicles if vehicle.waiting or vehicle.trouble}
        self._overlapping = {vehicle.name for vehicle in vehicles if vehicle.overlaps}

    def start_time(self, now: float) -> float:
        """The earliest time at which a move can still begin."""
        return self._state.model.start_time(now)

    def note_delay(self, seconds: float) -> None:
        self.clock.drifted = self.clock.drifted or abs(seconds) > _DRIFT

    def retry_troubled(self) -> None:
        """The floor has changed, so what could not be planned may now be, and what was may be bettered."""
        self.clock.drifted = True
        for vehicle in self._state.in_order(self._waiting):
            if vehicle.trouble:
                self._state.plan_soon(vehicle)

    def next_wake(self, now: float) -> float:
        state, router = self._state, self._state.router
        wake = self._windowing.next_wake() if self._windowing else min(state.due.values(), default=math.inf)
        if state.model.headway and (router.count > router.released + 1).any():
            wake = now
        standing = np.flatnonzero(
            (router.released == 0) & (router.count > 1) & (router.table.vehicles["frozen"] == 0)
        )
        if len(standing):
            not_before = router.table.steps["not_before"][standing, 1]
            wake = min(wake, not_before.min(where=not_before > now, initial=math.inf))
            if not self._windowing and (router.blocker[standing] != NONE).any():
                wake = min(wake, self.clock.reviewed + self._review_seconds())
        return state.model.decision_time(float(wake), now, _FOLLOW_UP_SECONDS)

    def run(self, now: float, release: bool, longest_base: Mapping[str, int]) -> set[str]:
        state, clock = self._state, self.clock
        state.now = clock.now = self.start_time(now)
        deciding, before = state.model.decides(now), clock.reviewed
        self._limit_bases(longest_base)
        self._choose_method()
        if self._overlapping or state.rerouted:
            self._separate(release and deciding)
        if self._windowing:
            state.touched |= self._windowing.run() if deciding else set()
            if reviewed := state.now >= clock.reviewed + _REVIEW_SECONDS:
                clock.reviewed = state.now
        else:
            reviewed = self._replan(deciding)
        reviewed = reviewed and int(state.now) > int(before)
        released = self._release() if release and deciding else []
        if release != clock.releasing:
            clock.releasing, reviewed = release, True
        names = {*state.rerouted, *state.touched, *released}
        changed = self._explain(names | self._waiting if reviewed or self._overlapping else names)
        return changed.union(released, state.rerouted).intersection(state.vehicles)

    def _choose_method(self) -> None:
        state = self._state
        if wants_window(state, self._settings) != state.windowed:
            state.windowed = not state.windowed
            self._windowing = Windowing(state, self._settings) if state.windowed else None
            state.broken.clear()
            for vehicle in state.vehicles.values():
                state.drop_tail(vehicle)
                state.plan_soon(vehicle)
                state.rerouted.add(vehicle.name)

    def _review_seconds(self) -> float:
        most = _MOST_WORK + (_MOST_THRIFTY_WORK - _MOST_WORK) * self._state.thrift
        work = min(_WORK_PER_PAIR * len(self._state.vehicles) ** 2, most)
        return min(_IMPROVING_WORK / max(work, 1), _REVIEW_SECONDS)

    def _limit_bases(self, limits: Mapping[str, int]) -> None:
        state = self._state
        names = state.rerouted.intersection(limits) if limits == self._limits else {*limits, *self._limits}
        for vehicle in state.in_order(names):
            state.router.table.vehicles["longest_base"][vehicle.slot] = max(
                1, limits.get(vehicle.name, 2**31)
            )
        if names:
            self._limits = dict(limits)

    def _separate(self, release: bool) -> None:
        state = self._state
        vehicles = [
            vehicle for vehicle in state.in_order(self._overlapping | state.rerouted) if vehicle.overlaps
        ]
        self._overlapping = {vehicle.name for vehicle in vehicles}
        for vehicle in vehicles if release else ():
            overlaps.move_apart(state, vehicle)
        if release and state.now >= self.clock.reviewed + _REVIEW_SECONDS:
            for vehicle in vehicles:
                if vehicle.waiting and vehicle.waiting.stuck and not vehicle.immobile:
                    make_room(state, vehicle)

    def _replan(self, deciding: bool) -> bool:
        """True if it has looked at the whole fleet."""
        state, clock = self._state, self.clock
        due = [name for name, time in state.due.items() if time <= state.now] if deciding else []
        reviews = (
            min(state.now - clock.reviewed, max(state.model.step, self._review_seconds()))
            / self._review_seconds()
        )
        review = (
            deciding and reviews > 0.999 and (clock.drifted or bool(self._waiting) or state.model.step > 0)
        )
        # A review reads every vehicle's distance tables, which an update of the map is still repairing.
        review = review and not state.map_updates.under_way
        if not (due or review or state.broken):
            return False
        steps = state.router.count.sum() - _ALWAYS_RETIMED
        recent = state.now - clock.timed < _RETIMING_SECONDS_PER_STEP * steps
        if state.broken or not recent:
            state.retime()
        mend(state)
        planned = self._plan_due() if deciding else []
        if review:
            clock.reviewed, clock.drifted = state.now, False
        vehicles = self._whose_turn(round(_REVIEWED_AT_ONCE * reviews)) if review else []
        vehicles = [*dict.fromkeys(planned + vehicles)]
        self._improve(vehicles, _IMPROVING_WORK * (reviews if review else 1.0))
        spread(state, vehicles)
        return review

    def _whose_turn(self, count: int) -> list[Vehicle]:
        """A large fleet is reviewed in parts, so that no round takes long."""
        state, clock = self._state, self.clock
        names = sorted(state.vehicles)
        if len(names) <= count:
            return state.in_order(names)
        first, clock.turn = clock.turn % len(names), clock.turn % len(names) + count
        clock.drifted = clock.turn < len(names)
        return state.in_order((names + names)[first : first + count])

    def _plan_due(self) -> list[Vehicle]:
        state, planned = self._state, []
        due = state.in_order(name for name, time in state.due.items() if time <= state.now)
        limit = state.router.work + _PLANNING_WORK * max(1.0, state.model.step / _FOLLOW_UP_SECONDS)
        for vehicle in sorted(due, key=lambda each: (not each.stops, each.sent_at, -each.priority)):
            if state.router.work < limit:
                plan(state, vehicle)
                planned.append(vehicle)
                state.router.work += _WORK_PER_PLAN + (state.floor.size if vehicle.stops else 0) // 2
        return planned

    def _improve(self, vehicles: list[Vehicle], most: float) -> None:
        state, effort = self._state, self._settings.effort
        vehicles = [vehicle for vehicle in vehicles if vehicle.planned]
        if not vehicles or not effort:
            return
        work = min(most, _IMPROVING_WORK_PER_VEHICLE * len(vehicles))
        self.clock.seed += 1
        Improver(state, self.clock.seed, _TRIES * effort).run(vehicles, work * effort)

    def _release(self) -> list[str]:
        state, router, names = self._state, self._state.router, []
        for slot in router.release(
            state.now, self._settings.base_seconds, state.gates.shut, top_up_seconds(state)
        ):
            vehicle, last = state.slots[slot], router.released.item(slot)
            state.touched.add(vehicle.name)
            if last == 0:
                continue
            names.append(vehicle.name)
            if state.windowed:
                state.rerouted.add(vehicle.name)
            if (
                router.lanes[slot, last] == NONE
                and (number := router.first.item(slot) + last) not in vehicle.purposes
            ):
                stop = vehicle.stops[0]
                vehicle.stops, vehicle.planned = vehicle.stops[1:], vehicle.planned - 1
                picks = stop.loaded_after and not vehicle.loaded
                vehicle.loaded, vehicle.staying = stop.loaded_after, stop.stay
                vehicle.purposes = {at: each for at, each in vehicle.purposes.items() if at == number - last}
                vehicle.purposes[number] = stop.purpose
                if state.windowed:
                    state.plan_soon(vehicle)
                if picks and state.demand.pays(len(state.vehicles)):
                    self.clock.drifted = True
        return names

    def _explain(self, names: set[str]) -> set[str]:
        """Brings the waits up to date, and returns the vehicles for which they have changed."""
        state, changed = self._state, set()
        self._waiting -= names
        for vehicle in state.in_order(names):
            old, new = vehicle.waiting, why_standing(state, vehicle)
            if old and new:
                new = new._replace(since=old.since)
            if old and not new:
                self._out.sample("traffic_wait_seconds", state.now - old.since)
            if new != old:
                vehicle.waiting = new
                changed.add(vehicle.name)
            if new or vehicle.trouble:
                self._waiting.add(vehicle.name)
        state.touched |= changed
        return changed
