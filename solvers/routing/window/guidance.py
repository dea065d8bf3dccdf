"""Where each vehicle is heading, and by which costs: the tables in use, kept in step with the flow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernel import Flags, Floats, Ints
from solvers.routing.graph import NONE, Graph
from solvers.routing.window.flows import Flows
from solvers.routing.window.moves import Moves, states_on
from solvers.routing.window.togo import NEVER, Tables

_UNIT = 16.0
_LONGEST_ACTION = 3
_IMPATIENCE, _LEAST_IMPATIENCE = 2.0, 0.2
# The costs are worked out again after each such share of the fleet has added a way.
_REPRICE = 0.08
_DEAREST_PARKING = 30_000
_WALK_WORK = 2_000
HOME, GO, STAY = range(3)


class Driver(NamedTuple):
    """A type of vehicle with one load."""

    lane_seconds: Floats
    """Infinite where it may not go."""
    turn_speed: float
    driving_price: float = 0.0
    """What a tick of driving costs beyond one of waiting. It keeps vehicles from milling about."""


class Goal(NamedTuple):
    row: int
    """Its driver's."""
    nodes: tuple[int, ...]


class Guidance:
    def __init__(
        self, graph: Graph, moves: Moves, base_lane: Ints, drivers: Sequence[Driver], tick: float, fleet: int
    ) -> None:
        self._moves, self._tick = moves, tick
        self.unit = _UNIT
        """The cost of a tick."""
        self.flows = Flows(graph, moves, base_lane)
        self.tables = Tables(moves, 2 * fleet + 4 * len(drivers))
        shape = (len(drivers), len(moves.actions))
        self.seconds, self.costs = np.zeros(shape), np.zeros(shape, np.uint16)
        self.charges, self.wait = np.zeros(shape, np.uint16), _UNIT
        """Costs lead the way, and these are what the window pays for time."""
        self.ticks = np.zeros(shape, np.uint8)
        self.busy = 0
        """How many vehicles are on their way."""
        self.work = 0
        """Actions looked at so far."""
        self._filled = np.zeros(len(self.tables.togo), np.int64)
        """By table: the `_pricing` under which it was filled."""
        self._pricing = self._valid_from = 0
        self.resting = np.array(
            [[self.tables.take((row, use)) for use in range(3)] for row in range(shape[0])]
        )
        """By row, and HOME, GO or STAY: the tables for vehicles without a stop."""
        self.tables.togo[self.resting] = 0
        self.has_parking = np.zeros(len(drivers), bool)
        self.set_drivers(drivers)

    def set_drivers(self, drivers: Sequence[Driver]) -> None:
        """The same ones, on a floor that has changed. All tables are out of date from now on."""
        self._driving_prices = np.array([[driver.driving_price] for driver in drivers])
        for row, (lane_seconds, turn_speed, _) in enumerate(drivers):
            driving = np.append(lane_seconds, 0.0)[self._moves.actions["lane"]]
            self.seconds[row] = driving + self._moves.angle / turn_speed
        # Only the order of passage is carried out, so a long lane may be planned as a shorter one.
        self.ticks[:] = np.rint(self.seconds / self._tick).clip(1, _LONGEST_ACTION)
        self._price()
        self._valid_from, self.has_parking[:] = self._pricing, False

    def take(self, goal: Goal, state: int) -> int:
        """The number of its table, for a vehicle that sets off from this state."""
        known, table = goal in self.tables, self.tables.take(goal)
        if not known or self._filled[table] < self._valid_from:
            self._fill(table)
        self._note_way(table, state)
        return table

    def outdated(self, tables: Ints) -> Ints:
        """Those of them that were made before the floor changed."""
        return np.unique(tables[self._filled[tables] < self._valid_from])

    def by_age(self, tables: Ints) -> Ints:
        """Indexes into `tables`, the oldest first."""
        return np.argsort(self._filled[tables], kind="stable")

    def renew(self, table: int, state: int = NONE) -> None:
        if self._filled[table] < self._pricing:
            self._fill(table)
        if state != NONE:
            self._note_way(table, state)

    def set_home(self, row: int, home: Flags) -> None:
        """The nodes from which every station can be reached. Nobody is pushed to where no way leads there."""
        self.tables.fill(self.resting[row, HOME], self.costs[row], np.flatnonzero(home[self._moves.node]))
        self.work += len(self._moves.actions)

    def set_parking(self, row: int, to_go: Floats, to_stay: Floats) -> None:
        """By node: the price in seconds of driving there to park, and of staying there."""
        go, stay = (prices[self._moves.node] * self.unit / self._tick for prices in (to_go, to_stay))
        goals = np.flatnonzero(go < math.inf)
        prices = go[goals].clip(max=_DEAREST_PARKING).astype(np.uint16)
        self.tables.fill(self.resting[row, GO], self.costs[row], goals, prices)
        self.tables.togo[self.resting[row, STAY]] = stay.clip(max=NEVER)
        self.has_parking[row] = True
        self.work += len(self._moves.actions)

    def _fill(self, table: int) -> None:
        goal = self.tables.keys[table]
        assert isinstance(goal, Goal)
        goals = states_on(self._moves, goal.nodes)
        while not self.tables.fill(table, self.costs[goal.row], goals) and self.unit > 1e-3:
            self.unit /= 2
            self._price()
            self._valid_from = self._pricing
        self._filled[table] = self._pricing
        self.work += len(self._moves.actions) + _WALK_WORK

    def _note_way(self, table: int, state: int) -> None:
        goal = self.tables.keys[table]
        assert isinstance(goal, Goal)
        self.flows.add(self.costs[goal.row], self.tables.togo[table], state)
        self.work += _WALK_WORK
        if self.flows.ways > max(4.0, _REPRICE * self.busy):
            self.flows.fade(self.busy)
            self._price()

    def _price(self) -> None:
        """Standing costs more than the mean move gains, or the window could not tell moves apart."""
        self._pricing += 1
        extra, mean = self.flows.extra_ticks(self.busy)
        self.wait = self.unit * (1 + _IMPATIENCE * mean + _LEAST_IMPATIENCE)
        plain = self.seconds * (self.unit / self._tick)
        for costs, more in (
            (self.costs, extra * self.unit),
            (self.charges, self.ticks * (self.wait - self.unit * (1 - self._driving_prices))),
        ):
            costs[:] = np.where(plain < math.inf, np.rint(plain + more).clip(1, NEVER - 1), NEVER)
        self.work += 2 * self.costs.size
