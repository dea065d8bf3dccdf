"""The default search: annealing at the chosen prices, then along the front at others."""

import numpy as np

from solvers.evolution.archive import Archive
from solvers.evolution.budget import Meter
from solvers.evolution.choice import Choice
from solvers.evolution.random import Rng
from solvers.kernel import Floats
from solvers.transport.assignment import shortest
from solvers.transport.evaluation import load
from solvers.transport.model import Genes, Situation
from solvers.transport.walk import COLD, HOT, NO_PLAN, WARM, Walk, enough

# Where in the budget the first run and the sweep end. Weights have no prices until there is a front.
_WITH_PRICES, _WITH_WEIGHTS = (0.6, 0.9), (0.15, 0.6)
# Prices of lateness, as multiples of that at which a late call's time and its vehicle's distance weigh alike.
# The lowest only breaks ties among the shortest plans.
_LADDER = tuple(4.0**step for step in (-13, *range(-6, 3)))
_MOST_ASSIGNED = 3000
_MOST_INSERTED = 300


def search(
    situation: Situation, choice: Choice, elite: Archive[Genes], meter: Meter, rng: Rng, target: float | None
) -> None:
    """Fills the elite, and stops early once a plan costs no more than `target`."""
    walk = Walk(situation, rng, meter)
    even = _even_price(situation)
    prices = np.array([even / 4, 1.0]) if choice.scaled else choice.factors
    first, swept = _WITH_WEIGHTS if choice.scaled else _WITH_PRICES
    walk.reprice(*prices)
    walk.begin(NO_PLAN, only_append=len(situation.calls) > _MOST_INSERTED)
    walk.offer(elite)
    bound = _offer_shortest(walk, situation, elite) if not prices[0] else 0.0

    goal = -1.0 if target is None or choice.scaled else target
    _anneal(walk, elite, prices, HOT, first, max(goal, bound * prices[1]), enough(situation))
    if walk.least <= goal:
        return
    if prices[0]:
        bound = _offer_shortest(walk, situation, elite)
    ladder = _outwards([even * step for step in _LADDER], prices)
    for done, price in enumerate(ladder):
        since = meter.progress
        share = max(0.0, swept - since) / (len(ladder) - done)
        _anneal(walk, elite, np.array([price, 1.0]), WARM, since + 0.75 * share, bound, enough(situation))
        walk.gather(elite, WARM, since + share)
    elite.prices = prices = choice.prices(elite.costs)
    hot = HOT if choice.scaled else WARM / 2
    _anneal(walk, elite, prices, hot, 1.0, max(goal, bound * prices[1]), enough(situation))


def _anneal(
    walk: Walk, elite: Archive[Genes], prices: Floats, hot: float, until: float, floor: float, length: int
) -> None:
    """From the elite's cheapest at these prices: one run, or on a small case several of that length."""
    walk.reprice(*prices)
    walk.begin(elite.items[int(np.argmin(elite.costs @ prices))])
    walk.target = floor * (1 + 1e-12)
    runs = max(1, int(walk.iterations_in(until - walk.meter.progress) / length))
    for left in range(runs, 0, -1):
        since = walk.meter.progress
        share = (until - since) / left
        walk.temperature = 0.0
        walk.cool(hot if runs == 1 else HOT, COLD, since + 0.96 * share)
        walk.descend(since + share)
        walk.offer(elite)
    load(walk.board, walk.best)
    walk.offer(elite)


def _offer_shortest(walk: Walk, situation: Situation, elite: Archive[Genes]) -> float:
    """The far end of the front. Returns a bound on distance, 0 if there was no time for it."""
    calls, stops = len(situation.calls), len(walk.board.stops)
    # The assignment cannot be interrupted. It takes about as long as this many iterations.
    effort = calls**2 * stops / 1e6
    if stops > _MOST_ASSIGNED or effort > walk.iterations_in(0.3) or walk.meter.spent:
        return 0.0
    genes, bound = shortest(situation)
    load(walk.board, genes)
    walk.offer(elite)
    return bound


def _even_price(situation: Situation) -> float:
    time = situation.empty_time.sum() * situation.weight.mean()
    return float(situation.empty_distance.sum() / time) if time else 1.0


def _outwards(ladder: list[float], prices: Floats) -> list[float]:
    """The prices of lateness in an order in which each run can start from its neighbour's plan."""
    above = [price for price in ladder if price * prices[1] > prices[0]]
    return above + [price for price in reversed(ladder) if price not in above]
