"""The default method: annealed ruin and recreate towards the commander's choice, and along the front."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import uniform
from solvers.kernel import Floats
from solvers.repair.annealing import Scratch, anneal
from solvers.repair.arrays import Schedule
from solvers.repair.evaluation import SCORE_SIZE, Prices
from solvers.repair.ruin import Picks, Step
from solvers.repair.situation import Routes
from solvers.repair.workspace import Workspace


class Tuning(NamedTuple):
    """Temperatures are shares of a mean report's worth."""

    step: Step
    steps: int
    """In one iteration."""
    hot: float
    warm: float
    """For a search that goes on from earlier plans."""
    cold: float
    scout_every: int


# Lateness changes by degrees, so small steps at low temperatures find their way.
_OPEN_WINDOWS = Tuning(Step(7, 3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 50, 0.1, 0.01, 0.003, 4)
# An appointment is kept or lost whole, so the walk has to give up reports to get anywhere.
_APPOINTMENTS = Tuning(Step(12, 20, 0.5, 0.1, 1.0, 0.5, 0.15, 0.3), 200, 1.0, 0.3, 0.1, 24)


def search(space: Workspace, meter: Meter, population: Sequence[Routes], target: float | None) -> Schedule:
    """Fills the workspace's front, and returns the best plan for the choice.

    The first of `population` is the plan in force. Most iterations go to one long walk at the chosen prices;
    the others are short walks from the front, each at prices of its own.
    """
    _seed_front(space, population)
    prices = space.chosen_prices()
    start = space.model.tour(population[0]) if population else space.cheapest(prices)
    lead = space.build(start, prices, fill=True)
    best = lead.clone()
    tuning = _APPOINTMENTS if space.booked else _OPEN_WINDOWS
    most = tuning.step.lifted + tuning.step.added + 2
    picks = Picks(np.zeros(most), np.zeros(most, np.int64))
    scratch = Scratch(space.model.schedule(), np.zeros(SCORE_SIZE), picks)
    hot = tuning.warm if population else tuning.hot

    def walk(plan: Schedule, record: Schedule, at: Prices, share: float) -> None:
        how = tuning.step, space.thrift(at), share * space.worth(at), tuning.steps
        anneal(space.field, plan, record, scratch, space.elite, at, *how, space.rng)

    while not meter.spent and not space.reached(target):
        turn = meter.iterations % (2 if space.choice.scaled else tuning.scout_every)
        if turn == 1:
            aside = space.prices(_direction(space, uniform(space.rng)), steady=False)
            scout = space.build(space.cheapest(aside), aside, fill=False)
            walk(scout, scout.clone(), aside, tuning.hot * uniform(space.rng) ** 2)
        else:
            if turn <= 2:
                prices = space.chosen_prices()
                if _outdone(space, best, prices):
                    lead = space.build(space.cheapest(prices), prices, fill=False)
                    best = lead.clone()
            walk(lead, best, prices, hot * (tuning.cold / hot) ** meter.progress)
        if space.elite.size[0] > 0.75 * len(space.elite.scores):
            space.thin()
        meter.count()
    return best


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


def _outdone(space: Workspace, best: Schedule, prices: Prices) -> bool:
    """Whether a plan of the front beats all that the long walk has found itself."""
    rival = float((space.elite.scores[: space.elite.size[0]] @ np.array(prices)).min())
    return rival < space.cost(best, prices) - 1e-9 * space.worth(prices)
