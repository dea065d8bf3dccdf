"""The default search: annealing at the chosen prices, then along the front at others."""

import numpy as np

from solvers.evolution.archive import Archive
from solvers.evolution.budget import Meter
from solvers.evolution.choice import Choice
from solvers.evolution.random import Rng
from solvers.kernel import Floats
from solvers.transport.annealer import COLD, HOT, WARM, Annealer, useful_iterations
from solvers.transport.assignment import shortest
from solvers.transport.model import NO_PLAN, Genes, Situation

# Where in the budget the first run and the sweep end. Weights have no prices until there is a front.
_WITH_PRICES, _WITH_WEIGHTS = (0.6, 0.9), (0.15, 0.6)
# Prices of lateness for the sweep, as multiples of `_even_price`.
# The lowest only breaks ties among the shortest plans.
_LATENESS_PRICES = tuple(4.0**step for step in (-13, *range(-6, 3)))
_MOST_ASSIGNED = 3000
_MOST_INSERTED = 300


def search(
    situation: Situation, choice: Choice, elite: Archive, meter: Meter, rng: Rng, target: float | None
) -> None:
    """Fills the elite, and stops early once a plan costs no more than `target`."""
    annealer = Annealer(situation, rng, meter)
    even = _even_price(situation)
    prices = np.array([even / 4, 1.0]) if choice.scaled else choice.factors
    first, swept = _WITH_WEIGHTS if choice.scaled else _WITH_PRICES
    annealer.reprice(*prices)
    first_plan(annealer, situation)
    annealer.offer(elite)
    bound = _offer_shortest(annealer, situation, elite) if not prices[0] else 0.0

    goal = -1.0 if target is None or choice.scaled else target
    _anneal(annealer, elite, prices, HOT, first, max(goal, bound * prices[1]), useful_iterations(situation))
    if annealer.least <= goal:
        return
    if prices[0]:
        bound = _offer_shortest(annealer, situation, elite)
    lateness_prices = _outwards([even * step for step in _LATENESS_PRICES], prices)
    for done, price in enumerate(lateness_prices):
        since = meter.progress
        share = max(0.0, swept - since) / (len(lateness_prices) - done)
        _anneal(
            annealer,
            elite,
            np.array([price, 1.0]),
            WARM,
            since + 0.75 * share,
            bound,
            useful_iterations(situation),
        )
        annealer.sample_front(elite, WARM, since + share)
    elite.prices = prices = choice.prices(elite.costs)
    hot = HOT if choice.scaled else WARM / 2
    _anneal(annealer, elite, prices, hot, 1.0, max(goal, bound * prices[1]), useful_iterations(situation))


def first_plan(annealer: Annealer, situation: Situation) -> Genes:
    """Begins with cheapest insertion; in a large case, at the ends of routes alone."""
    annealer.begin(NO_PLAN, only_append=len(situation.calls) > _MOST_INSERTED)
    return annealer.best


def _anneal(
    annealer: Annealer,
    elite: Archive,
    prices: Floats,
    hot: float,
    until: float,
    good_enough: float,
    length: int,
) -> None:
    """Anneals the elite's cheapest plan at these prices: once, or in several runs of `length` iterations."""
    annealer.reprice(*prices)
    annealer.begin(elite.plans[int(np.argmin(elite.costs @ prices))])
    annealer.target = good_enough * (1 + 1e-12)
    runs = max(1, int(annealer.iterations_in(until - annealer.meter.progress) / length))
    for left in range(runs, 0, -1):
        since = annealer.meter.progress
        share = (until - since) / left
        annealer.temperature = 0.0
        annealer.cool(hot if runs == 1 else HOT, COLD, since + 0.96 * share)
        annealer.descend(since + share)
        annealer.offer(elite)
    annealer.draft.load(annealer.best)
    annealer.offer(elite)


def _offer_shortest(annealer: Annealer, situation: Situation, elite: Archive) -> float:
    """Offers the elite the shortest plan. Returns a lower bound on distance, which may be just 0."""
    if situation.interleaves or len(situation.barred()):
        return 0.0
    calls, stops = len(situation.calls), len(situation.calls) + len(situation.vehicles)
    # The assignment cannot be interrupted. It takes about as long as this many iterations.
    effort = calls**2 * stops / 1e6
    if stops > _MOST_ASSIGNED or effort > annealer.iterations_in(0.3) or annealer.meter.spent:
        return 0.0
    genes, bound = shortest(situation)
    annealer.draft.load(genes)
    annealer.offer(elite)
    return bound


def _even_price(situation: Situation) -> float:
    """The price of lateness at which a typical empty leg costs as much in delay as in distance."""
    time = situation.empty_time.sum() * situation.weight.mean()
    return float(situation.empty_distance.sum() / time) if time else 1.0


def _outwards(lateness_prices: list[float], prices: Floats) -> list[float]:
    """The prices of lateness in an order in which each run can start from its neighbour's plan."""
    above = [price for price in lateness_prices if price * prices[1] > prices[0]]
    return above + [price for price in reversed(lateness_prices) if price not in above]
