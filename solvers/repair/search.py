"""The default method: annealed ruin and recreate towards the commander's choice, and along the front."""

from collections.abc import Sequence

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import uniform
from solvers.kernel import Floats
from solvers.repair.annealing import Bench, anneal
from solvers.repair.evaluation import SCORE_SIZE, Prices
from solvers.repair.model import Schedule
from solvers.repair.situation import Routes
from solvers.repair.workspace import Workspace

_STEPS = 50
"""In one iteration."""
# Temperatures, as shares of a mean report's worth.
_HOT, _WARM, _COLD = 0.1, 0.01, 0.003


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
    reports = len(space.field.due)
    bench = Bench(
        space.model.schedule(), np.zeros(SCORE_SIZE), np.zeros(reports), np.zeros(reports, np.int64)
    )
    hot = _WARM if population else _HOT

    def walk(plan: Schedule, record: Schedule, at: Prices, heat: float) -> None:
        thrift, heat = space.thrift(at), heat * space.worth(at)
        anneal(space.field, plan, record, bench, space.elite, at, thrift, heat, _STEPS, space.rng)

    while not meter.spent and not space.reached(target):
        if meter.iterations % (2 if space.choice.scaled else 4) == 1:
            aside = space.prices(_direction(space, uniform(space.rng)), steady=False)
            scout = space.build(space.cheapest(aside), aside, fill=False)
            walk(scout, scout.clone(), aside, _HOT * uniform(space.rng) ** 2)
        else:
            prices = space.chosen_prices()
            if _outdone(space, best, prices):
                lead = space.build(space.cheapest(prices), prices, fill=False)
                best = lead.clone()
            walk(lead, best, prices, hot * (_COLD / hot) ** meter.progress)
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
