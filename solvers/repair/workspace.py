"""What both methods work with: the model, the front so far, and the commander's choice as prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.evolution.choice import LEAST, MOST, Choice
from solvers.evolution.random import generator
from solvers.kernel import Flags, Floats, Ints
from solvers.repair import elite
from solvers.repair.evaluation import OBJECTIVES, SCORE_SIZE, Prices, evaluate, save
from solvers.repair.insertion import rebuild
from solvers.repair.model import Model, Schedule
from solvers.repair.situation import Routes, Situation

DIRECTIONS = {"importance": MOST, "count": MOST, "lateness": LEAST}
DEFAULT_PRICES = {"importance": 1.0, "count": 0.1, "lateness": 0.04}
FRONT_SIZE = 100

# Shares of the price of lateness, and of what a crew's time earns on a mean report.
_SLACK, _LOAD = 0.2, 0.08
# With all reports known, those two only break ties.
_SLIGHT = 1e-4


def choice_of(prices: Mapping[str, float] | None, weights: Mapping[str, float] | None) -> Choice:
    return Choice(DIRECTIONS, prices, weights, DEFAULT_PRICES)


@dataclass(frozen=True)
class Front:
    plans: list[Routes]
    """From the least lateness to the most."""
    chosen: int
    prices: dict[str, float] | None
    """The prices at which the chosen plan is best; for weights, those that they amount to on this front."""
    iterations: int = 0


class Workspace:
    def __init__(self, situation: Situation, choice: Choice, seed: int = 0) -> None:
        self.model = Model(situation)
        self.field = field = self.model.field
        self.choice = choice
        self.rng = generator(seed)
        self.elite = elite.empty(2 * FRONT_SIZE, self.model.tour_length)
        reports = max(1, len(field.due))
        self.mean_importance = float(field.importance.sum()) / reports or 1.0
        self.mean_work = field.mean_work

    @property
    def costs(self) -> Floats:
        """The objectives of the front so far."""
        return self.elite.scores[: self.elite.size[0], :OBJECTIVES]

    def worth(self, factors: Floats | Prices) -> float:
        """Of a mean report."""
        earned = factors[0] * self.mean_importance + factors[1]
        return float(earned or factors[2] * self.mean_work)

    def prices(self, factors: Floats, steady: bool = True) -> Prices:
        """`factors` are the prices of the objectives; the others follow from them."""
        importance, repair, lateness = map(float, factors)
        worth = self.worth(factors)
        # More than all that a plan could gain by ignoring a pin.
        pin = (len(self.field.due) + 1) * (worth + lateness * self._longest_lateness)
        change = worth * self.model.situation.steadiness * steady
        earning, scale = worth / self.mean_work, 1.0 if self.model.situation.more_to_come else _SLIGHT
        slack, load = min(_SLACK * lateness, earning), _LOAD * earning
        return Prices(importance, repair, lateness, pin, change, scale * slack, scale * load)

    def chosen_prices(self) -> Prices:
        return self.prices(self.choice.prices(self.costs))

    def thrift(self, prices: Prices) -> float:
        """What a unit of a crew's time earns on a mean report."""
        return self.worth(prices) / self.mean_work

    def build(self, tour: Ints, prices: Prices, fill: bool | Flags) -> Schedule:
        """The tour made valid here, and offered to the front. `fill` says which reports may be added."""
        plan = self.model.schedule()
        order = self._by_yield(prices)
        rebuild(
            self.field,
            plan,
            tour,
            order[(fill | self.field.pinned)[order]],
            prices,
            0.3 * self.thrift(prices),
            self.rng,
        )
        elite.offer(self.elite, plan, self.score(plan))
        return plan

    def score(self, plan: Schedule) -> Floats:
        score = np.zeros(SCORE_SIZE)
        evaluate(self.field, plan, score)
        return score

    def cost(self, plan: Schedule, prices: Prices) -> float:
        return float(self.score(plan) @ np.array(prices))

    def tour(self, plan: Schedule) -> Ints:
        tour = np.zeros(self.model.tour_length, dtype=np.int64)
        save(plan, tour)
        return tour

    def cheapest(self, prices: Prices) -> Ints:
        """The tour on the front that costs least."""
        tour: Ints = self.elite.tours[np.argmin(self.elite.scores[: self.elite.size[0]] @ np.array(prices))]
        return tour

    def reached(self, target: float | None) -> bool:
        return target is not None and (self.costs @ self.choice.prices(self.costs)).min() <= target

    def thin(self, size: int = FRONT_SIZE) -> None:
        if self.elite.size[0] > size:
            elite.thin(self.elite, size, self.choice.prices(self.costs))

    def front(self, favourite: Schedule, size: int, iterations: int) -> Front:
        """The front, and the plan for the choice.

        Live, that plan also answers for steadiness and for room to spare, so it may lie just off the front.
        """
        # Room to spare is no reason to leave out a report that is worth its price.
        favourite = self.build(self.tour(favourite), self.chosen_prices(), fill=True)
        self.thin(size - 1)
        prices = self.chosen_prices()
        tours = [self.tour(favourite), *self.elite.tours[: self.elite.size[0]]]
        scores = np.vstack((self.score(favourite), self.elite.scores[: self.elite.size[0]]))
        costs = scores[:, :OBJECTIVES]
        if self.model.situation.more_to_come:
            chosen = int(np.argmin(scores @ np.array(prices)))
        else:
            chosen = 1 + self.choice.best(costs[1:])
            chosen = 0 if np.allclose(costs[0], costs[chosen], rtol=0, atol=1e-7) else chosen
        covered = (costs >= costs[chosen] - 1e-7).all(axis=1)
        covered[0], covered[chosen] = True, False
        order = sorted(np.flatnonzero(~covered).tolist(), key=lambda row: tuple(costs[row, ::-1]))
        plans = [self.model.routes(tours[row]) for row in order]
        return Front(plans, order.index(chosen), dict(zip(DIRECTIONS, prices, strict=False)), iterations)

    @cached_property
    def _longest_lateness(self) -> float:
        field = self.field
        if not len(field.due) or not len(field.ready):
            return 0.0
        driving = len(field.work) * field.travel.max()
        last = max(field.ready.max(), field.release.max()) + 2 * (field.work + field.pause).sum() + driving
        return max(0.0, float(min(last, field.limit.max()) - field.due.min()))

    def _by_yield(self, prices: Prices) -> Ints:
        """The reports, those that earn most for their work first."""
        field = self.field
        worth = prices.importance * field.importance + prices.repair + prices.pin * field.pinned
        work = np.bincount(field.report, field.work, len(worth))
        return np.argsort(-worth / work, kind="stable")
