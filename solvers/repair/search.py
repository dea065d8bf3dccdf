"""The default method: annealed ruin and recreate towards the commander's choice, and along the front."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from solvers.evolution.annealing import TemperatureSchedule, run_annealing
from solvers.evolution.budget import Meter
from solvers.evolution.random import uniform
from solvers.kernel import Floats
from solvers.repair.annealing import Scratch, anneal
from solvers.repair.arrays import Schedule
from solvers.repair.evaluation import SCORE_SIZE, Prices
from solvers.repair.ruin import Picks, RuinSettings
from solvers.repair.situation import Routes
from solvers.repair.workspace import Workspace


class Tuning(NamedTuple):
    """Temperatures are shares of a mean report's worth."""

    step: RuinSettings
    steps: int
    """In one iteration."""
    hot: float
    warm: float
    """For a search that goes on from earlier plans."""
    cold: float
    short_walk_every: int


# Lateness changes by degrees, so small steps at low temperatures find their way.
_OPEN_WINDOWS = Tuning(RuinSettings(7, 3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 50, 0.1, 0.01, 0.003, 4)
# An appointment is kept or lost whole, so the walk has to give up reports to get anywhere.
_APPOINTMENTS = Tuning(RuinSettings(12, 20, 0.5, 0.1, 1.0, 0.5, 0.15, 0.3), 200, 1.0, 0.3, 0.1, 24)


def search(space: Workspace, meter: Meter, population: Sequence[Routes], target: float | None) -> Schedule:
    """Fills the workspace's front, and returns the best plan for the choice.

    The first of `population` is the plan in force.
    """
    _seed_front(space, population)
    tuning = _APPOINTMENTS if space.booked else _OPEN_WINDOWS
    annealer = _Annealer(space, tuning, population[0] if population else None)
    schedule = TemperatureSchedule(tuning.warm if population else tuning.hot, tuning.cold)
    run_annealing(annealer.step, schedule, meter, lambda: space.reached(target))
    return annealer.best


class _Annealer:
    """Most iterations go to one long walk at the chosen prices.

    The others are short walks from the front, each at prices of its own.
    """

    def __init__(self, space: Workspace, tuning: Tuning, in_force: Routes | None) -> None:
        self._space, self._tuning, self._prices = space, tuning, space.chosen_prices()
        start = space.cheapest(self._prices) if in_force is None else space.model.tour(in_force)
        self._plan = space.build(start, self._prices, fill=True)
        self.best = self._plan.clone()
        most = tuning.step.lifted + tuning.step.added + 2
        picks = Picks(np.zeros(most), np.zeros(most, np.int64))
        self._scratch = Scratch(space.model.schedule(), np.zeros(SCORE_SIZE), picks)
        self._turns = cycle(range(2 if space.choice.scaled else tuning.short_walk_every))

    def step(self, temperature: float, iterations: int) -> int:
        space = self._space
        for turn in islice(self._turns, iterations):
            if turn == 1:
                self._walk_from_the_front()
            else:
                if turn <= 2:
                    self._follow_the_front()
                self._walk(self._plan, self.best, self._prices, temperature)
            if len(space.elite) > 1.5 * space.elite.capacity:
                space.thin()
        return iterations

    def _walk_from_the_front(self) -> None:
        space = self._space
        prices = space.prices(_direction(space, uniform(space.rng)), steady=False)
        plan = space.build(space.cheapest(prices), prices, fill=False)
        self._walk(plan, plan.clone(), prices, self._tuning.hot * uniform(space.rng) ** 2)

    def _follow_the_front(self) -> None:
        """Weights give other prices as the front grows, and a plan of the front may beat the long walk."""
        space = self._space
        self._prices = prices = space.chosen_prices()
        rival = float((space.elite.scores @ np.array(prices)).min())
        if rival < space.cost(self.best, prices) - 1e-9 * space.worth(prices):
            self._plan = space.build(space.cheapest(prices), prices, fill=False)
            self.best = self._plan.clone()

    def _walk(self, plan: Schedule, best: Schedule, prices: Prices, temperature: float) -> None:
        space, tuning = self._space, self._tuning
        how = tuning.step, space.time_price(prices), temperature * space.worth(prices), tuning.steps
        anneal(space.field, plan, best, self._scratch, space.elite.entries, prices, *how, space.rng)


def _seed_front(space: Workspace, population: Sequence[Routes]) -> None:
    """The last front, mended for what has changed; and greedy plans for its ends."""
    neutral = space.prices(_direction(space, 0.5), steady=False)
    for routes in population:
        space.build(space.model.tour(routes), neutral, fill=False)
    for strictness in (0.0, 1.0):
        prices = space.prices(_direction(space, strictness), steady=False)
        space.build(space.cheapest(prices) if population else space.model.tour({}), prices, fill=True)
    if not population:
        space.build(space.model.tour({}), space.chosen_prices(), fill=True)


def _direction(space: Workspace, strictness: float) -> Floats:
    """Prices from nearly heedless of lateness, at 0, to allowing next to none, at 1."""
    share = min(0.99, max(0.01, 1.4 * uniform(space.rng) - 0.2))
    lateness = 10 ** (4.5 * strictness - 2) / space.mean_work
    return np.array([share / space.mean_importance, 1 - share, lateness])
