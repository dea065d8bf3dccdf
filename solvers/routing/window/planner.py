"""The Python interface to the window: stops go in, and everybody's next actions come out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.evolution.random import generator, shuffle
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Graph
from solvers.routing.window.chains import Effort, chain_of, improve
from solvers.routing.window.guidance import GO, HOME, STAY, Driver, Goal, Guidance
from solvers.routing.window.moves import Turning, moves_of, states_on
from solvers.routing.window.plans import HOLD, LEG, LINGER, MEMBER, MOST_STOPS, PARK, STOP, Window
from solvers.routing.window.search import scratch
from solvers.routing.window.urgency import Urgency

# The window has this many ticks, and more by a share of the driving time that is released ahead.
_TICKS, _BASE_SHARE = 6, 0.6
# The allowance for each second: labels of the search, attempts on one vehicle, and actions of the tables.
_LABELS, _LABELS_FOR_EACH_PAIR, _ATTEMPTS = 3_000_000, 200, 200
_CROWDED = 0.15  # vehicles for each node; a roomier floor needs fewer labels
_TABLE_WORK, _LEARNING_WORK = 60_000_000, 2_000_000
# At first nothing is known of the flow, so it is learnt this much faster for so many seconds.
_FIRST_LEARNING, _FIRST_SECONDS = 20.0, 10.0
_HOT, _COLD = 2.0, 0.02
_PUSH = 1.5
# A second stop gets its table once the first is this many windows away.
_NEAR = 3.0


class Visit(NamedTuple):
    goal: Goal
    seconds: float = 0.0
    not_before: float = 0.0


class Rest(NamedTuple):
    """What a vehicle does once it has no stop."""

    kind: int = LINGER
    row: int = 0


class WindowPlanner:
    def __init__(
        self,
        graph: Graph,
        base_lane: Ints,
        turning: Turning,
        drivers: Sequence[Driver],
        fleet: int,
        *,
        tick: float = 1.0,
        base_seconds: float = 0.0,
        seed: int = 0,
    ) -> None:
        """`tick` is the seconds of a usual move. `base_lane` names the layout's own lane for each lane."""
        self.tick, self.ticks = tick, _TICKS + min(round(_BASE_SHARE * base_seconds / tick), _TICKS)
        self.moves = moves = moves_of(graph, turning)
        self.guidance = guidance = Guidance(graph, moves, base_lane, drivers, tick, fleet)
        self.members, self.legs = np.zeros(fleet, MEMBER), np.zeros((fleet, MOST_STOPS + 1), LEG)
        self.members["ready"], self.legs["kind"], self.legs["table"] = self.ticks, LINGER, NONE
        self.urgency = Urgency(guidance.flows.dead_end_depths()[moves.node], fleet, seed)
        self.window = Window(
            graph,
            moves,
            guidance.charges,
            guidance.ticks,
            guidance.tables.togo,
            self.members,
            self.legs,
            np.full((fleet, self.ticks), NONE, np.int32),
            np.full((len(graph.first_near) - 1, self.ticks), NONE, np.int32),
            guidance.wait,
        )
        self._now = self._learnt = 0.0
        self._visits: list[Sequence[Visit]] = [()] * fleet
        self._wanted, self._taken = np.zeros((2, fleet), np.int64)
        """How many stops each has, and how many of those have their table."""
        self._space, self._chain, self._rng = scratch(), chain_of(self.ticks), generator(seed)
        self._space.query["push"] = _PUSH

    @property
    def kinds(self) -> Ints:
        """By vehicle: what it does first."""
        return np.asarray(self.legs["kind"][:, 0])

    @property
    def has_parking(self) -> bool:
        """Each vehicle that is to park has prices to go by."""
        return bool(self.guidance.has_parking[self.legs["row"][self.kinds == PARK, 0]].all())

    def clear(self, now: float) -> None:
        """Empties the window, and has it begin at this time."""
        self.window.holder.fill(NONE)
        self.window.actions.fill(NONE)
        self._now = now
        self.legs["not_before"] = self._tick_of(self.legs["opens"])

    def send(self, vehicle: int, visits: Sequence[Visit], rest: Rest, priority: float = 1.0) -> None:
        """Replaces its stops, which are at most MOST_STOPS."""
        before, legs, tables = self._visits[vehicle], self.legs[vehicle], self.guidance.tables
        numbers, taken = legs["table"][: self._taken[vehicle]].tolist(), 0
        known, resting = {visit.goal for visit in before[: len(numbers)]}, self.guidance.resting[rest.row]
        legs[:] = (rest.kind, rest.row, resting[GO if rest.kind == PARK else HOME], resting[STAY], 0, 0, 0, 0)
        for number, visit in enumerate(visits):
            if number == taken and visit.goal in known:
                legs[number], taken = self._leg(visit, tables.take(visit.goal)), taken + 1
            else:
                legs[number] = (LINGER, visit.goal.row, NONE, NONE, 0, 0, 0, 0)  # until it has its table
        for number in numbers:
            tables.give_back(number)
        if [*before[:1]] != [*visits[:1]]:
            self.urgency.reset(vehicle)
        self.urgency.priority[vehicle] = priority
        self._visits[vehicle], self._wanted[vehicle], self._taken[vehicle] = visits, len(visits), taken

    def guide(self, seconds: float) -> bool:
        """Gives stops their tables, and learns from the flow. False if some are still waiting."""
        guidance, legs, states = self.guidance, self.legs, self.members["state"]
        guidance.busy, limit = int(np.count_nonzero(self._wanted)), guidance.work + _TABLE_WORK * seconds
        guidance.flows.note_parked(self.moves.node[states[np.isin(self.kinds, (PARK, HOLD))]])
        for table in guidance.outdated(legs["table"][legs["kind"] == STOP]).tolist():
            if guidance.work < limit:
                guidance.renew(table)
        for number in range(MOST_STOPS):
            due = np.flatnonzero((self._taken == number) & (self._wanted > number))
            if number:
                due = due[
                    self.window.togo[legs["table"][due, 0], states[due]] < _NEAR * self.ticks * guidance.wait
                ]
            for vehicle in due.tolist():
                first, visit = self._visits[vehicle][0], self._visits[vehicle][number]
                if guidance.work < limit or visit.goal in guidance.tables:
                    start = states_on(self.moves, first.goal.nodes)[-1] if number else states[vehicle]
                    legs[vehicle, number] = self._leg(visit, guidance.take(visit.goal, int(start)))
                    self._taken[vehicle] += 1
        if guided := guidance.work < limit:
            self._learn(seconds, limit)
        return guided

    def improve(self, seconds: float, effort: float = 1.0, standstill: bool = False) -> bool:
        """So many seconds have passed, and their allowance is spent. True if more would have been of use.

        In a `standstill` nobody may drive, so nobody falls behind.
        """
        self.window = window = self.window._replace(wait=self.guidance.wait)
        self.urgency.weigh(window, self.guidance.unit, 0.0 if standstill else seconds / self.tick)
        vehicles, share = np.flatnonzero(self.members["ready"] < self.ticks), seconds * effort
        shuffle(self._rng, vehicles)
        crowding = len(vehicles) / (_CROWDED * (len(self.moves.first_state) - 1))
        labels = min(_LABELS * min(1.0, crowding), _LABELS_FOR_EACH_PAIR * (len(vehicles) + 5) ** 2)
        allowed = Effort(max(1, int(labels * share)), max(2, int(_ATTEMPTS * share)), _HOT, _COLD)
        return improve(window, self._space, self._chain, vehicles, allowed, self._rng)

    def _learn(self, seconds: float, limit: float) -> None:
        """Looks up the ways with the oldest tables again, by the newest costs, and adds them to the flow."""
        guidance, going = self.guidance, np.flatnonzero(self._taken)
        pace = _FIRST_LEARNING if self._learnt < _FIRST_SECONDS else 1.0
        self._learnt += seconds * bool(len(going))
        tables, limit = (
            self.legs["table"][going, 0],
            min(limit, guidance.work + _LEARNING_WORK * pace * seconds),
        )
        order = guidance.by_age(tables)
        ways = [*zip(tables[order].tolist(), self.members["state"][going[order]].tolist(), strict=True)]
        for table, state in ways * int(pace):
            if guidance.work >= limit:
                break
            guidance.renew(table, state)

    def _leg(self, visit: Visit, table: int) -> tuple[float, ...]:
        dwell, opens = round(visit.seconds / self.tick), self._tick_of(np.array(visit.not_before))
        return (STOP, visit.goal.row, table, NONE, dwell, int(opens), visit.seconds, visit.not_before)

    def _tick_of(self, times: Floats) -> Floats:
        return np.asarray(np.rint((times - self._now) / self.tick).clip(0, self.ticks))
