"""What both methods work with: the model, the front so far, and the commander's choice as prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.evolution.archive import Archive
from solvers.evolution.choice import LEAST, MOST, Choice
from solvers.evolution.random import generator
from solvers.kernel import Flags, Floats, Ints
from solvers.repair.arrays import FAR, NONE, Schedule
from solvers.repair.edits import offer, save
from solvers.repair.evaluation import HASTE, OBJECTIVES, SCORE_SIZE, Prices, evaluate
from solvers.repair.insertion import InsertionRule, rebuild
from solvers.repair.model import LEAST_URGENCY, Model
from solvers.repair.situation import Routes, Situation

DIRECTIONS = {"importance": MOST, "count": MOST, "lateness": LEAST}
DEFAULT_PRICES = {"importance": 1.0, "count": 0.1, "lateness": 0.04}
FRONT_SIZE = 100

# Shares of the price of lateness, and of what a crew's time earns on a mean report.
_SLACK, _LOAD, _DRIVING = 0.2, 0.08, 0.05
# With all reports known, slack and load only break ties.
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
    def __init__(
        self,
        situation: Situation,
        choice: Choice,
        seed: int = 0,
        front_size: int = FRONT_SIZE,
        stream: int = 0,
    ) -> None:
        self.model = Model(situation)
        self.field = field = self.model.field
        self.choice = choice
        self.rng = generator(seed, stream)
        self.elite = Archive(OBJECTIVES, (self.model.tour_length,), front_size, score_size=SCORE_SIZE)
        reports = max(1, len(field.reports))
        self.mean_importance = float(field.reports["importance"].sum()) / reports or 1.0
        self.mean_work = field.mean_work
        self.booked = 2 * (field.tasks["latest"] < FAR).sum() > len(field.tasks) and not situation.by_urgency
        """Whether the choice is mainly that of which appointments to keep."""

    def worth(self, prices: Prices) -> float:
        """Of a mean report. By urgency, that is the harm of its being late by the time that it takes."""
        if prices.harm:
            return prices.harm * self.mean_importance * self.mean_work
        return prices.importance * self.mean_importance + prices.repair or prices.lateness * self.mean_work

    def prices(self, factors: Floats, steady: bool = True, harm: float = 0.0) -> Prices:
        """`factors` are the prices of the objectives; the others follow from them."""
        situation = self.model.situation
        importance, repair, lateness = map(float, factors)
        given = Prices(*[0.0] * SCORE_SIZE)._replace(
            importance=importance, repair=repair, lateness=lateness, harm=harm
        )
        worth = self.worth(given)
        earning, scale = worth / self.mean_work, 1.0 if situation.more_to_come else _SLIGHT
        delay = lateness + harm * self.mean_importance
        # More than all that a plan could gain by ignoring a pin.
        most = importance * self.mean_importance + repair + delay * self._longest_lateness
        pin = (len(self.field.reports) + 1) * (most or worth)
        return given._replace(
            pin=pin,
            change=worth * situation.steadiness * steady,
            slack=scale * min(_SLACK * delay, earning),
            load=(1.0 if self.booked else scale) * _LOAD * earning,
            turn=min(pin / 2, situation.turn_round * (delay or earning)),
            driving=_DRIVING * earning * bool(harm),
        )

    def chosen_prices(self) -> Prices:
        if not self.model.situation.by_urgency:
            return self.prices(self.choice.prices(self.elite.costs))
        # A report is worth more than the harm of its own wait, however far back in the plan it comes.
        reward = 2 * self._horizon * (1 + HASTE * len(self.model.situation.crews))
        return self.prices(np.array([reward, reward * LEAST_URGENCY * self.mean_importance, 0.0]), harm=1.0)

    def time_price(self, prices: Prices) -> float:
        """What a unit of a crew's time earns on a mean report."""
        return self.worth(prices) / self.mean_work

    def build(self, tour: Ints, prices: Prices, fill: bool | Flags, whole: bool = True) -> Schedule:
        """The tour made valid here, and offered to the front. `fill` says which reports may be added.

        Without `whole` nothing is added, and reports keep whichever tasks they have.
        """
        plan, reports = self.model.schedule(), self.field.reports
        order = self._by_yield(prices)
        # Linked work that lacks a task is lifted whole, so it has to be inserted again.
        lifted = np.zeros(len(reports), dtype=np.bool_)
        if self.field.linked:
            lifted[self.field.tasks["report"][tour[tour != NONE]]] = True
        wanted = order[(fill | reports["pinned"] | (lifted & reports["linked"]))[order]]
        rule = InsertionRule(0.3 * self.time_price(prices), float(self.booked), 0.0)
        rebuild(self.field, plan, tour, wanted, prices, rule, whole, self.rng)
        if self.elite.capacity:
            offer(self.elite.entries, plan, self.score(plan))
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
        tour: Ints = self.elite.plans[np.argmin(self.elite.scores @ np.array(prices))]
        return tour

    def take_up(self, rival: "Workspace", theirs: Schedule, ours: Schedule) -> Schedule:
        """Adds the front of another search of this situation, and returns the better favourite."""
        rival.thin()
        self.thin()
        for tour in rival.elite.plans:
            self.build(tour, self.chosen_prices(), fill=False)
        return min(ours, theirs, key=lambda plan: self.cost(plan, self.chosen_prices()))

    def reached(self, target: float | None) -> bool:
        return (
            target is not None and (self.elite.costs @ self.choice.prices(self.elite.costs)).min() <= target
        )

    def thin(self, size: int = FRONT_SIZE) -> None:
        if len(self.elite) > size:
            self.elite.thin(size, self.choice.prices(self.elite.costs))

    def front(self, favourite: Schedule, size: int, iterations: int) -> Front:
        """The front, and the plan for the choice.

        Live, that plan also answers for steadiness and for room to spare, so it may lie just off the front.
        """
        # Room to spare is no reason to leave out a report that is worth its price.
        favourite = self.build(self.tour(favourite), self.chosen_prices(), fill=True)
        self.thin(size - 1)
        prices = self.chosen_prices()
        tours = [self.tour(favourite), *self.elite.plans]
        scores = np.vstack((self.score(favourite), self.elite.scores))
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
    def _horizon(self) -> float:
        """No work in any plan is finished later."""
        field = self.field
        if not len(field.tasks) or not len(field.crews):
            return 1.0
        # No straight line is longer than the way through a crew's start.
        ways = field.travel if self.model.situation.ground.ways else 2 * field.travel[:, -1]
        longest = 2 * ways.max(where=ways < FAR, initial=0.0) + field.restock
        moments = (field.crews["ready"], field.reports["release"], field.tasks["earliest"], field.periods)
        last = max(each.max(where=each < FAR, initial=0.0) for each in moments)
        work = 2 * (field.tasks["work"] + field.tasks["pause"]).sum()
        return float(last + work + len(field.tasks) * longest)

    @cached_property
    def _longest_lateness(self) -> float:
        reports = self.field.reports
        if not len(reports):
            return 0.0
        return max(0.0, float(min(self._horizon, reports["limit"].max()) - reports["due"].min()))

    def _by_yield(self, prices: Prices) -> Ints:
        """The reports, those that earn most for their work first."""
        reports, tasks = self.field.reports, self.field.tasks
        worth = prices.importance * reports["importance"] + prices.repair + prices.pin * reports["pinned"]
        return np.argsort(-worth / np.bincount(tasks["report"], tasks["work"], len(worth)), kind="stable")
