"""The default search: rounds of annealing that feed a small population.

A round starts hot from a new plan, or reheats a member. Rounds grow, so that a good plan comes early,
up to a length that suits the problem's size; a round that the budget cannot hold cools faster.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import generator
from solvers.jobshop.anneal import anneal
from solvers.jobshop.construct import UNDECIDED, complete
from solvers.jobshop.model import Genome, Shop
from solvers.jobshop.walk import Walk, begin
from solvers.kernel import Floats

MOVES = 1000
"""The moves of one iteration."""
POPULATION = 6
_SLICE = 8
"""Iterations between two looks at the clock."""
_GROWTH = 2
_OPENING = 0.03
"""The share of a budget that goes to short rounds."""
TUNE = dict(hot=0.4, work=0.2, ratio=10.0, dp=0.3, lp=0.6, cap=4.0, spread=1.0, fresh=0.5, depth=0.5)


class Member(NamedTuple):
    cost: float
    driven: float
    genome: Genome
    effort: float
    """The iterations of the longest round behind it."""


class _Round(NamedTuple):
    start: Genome
    iterations: float
    effort: float
    hot: float
    cold: float
    drive_price: float
    load_price: float


def measure(shop: Shop, genome: Genome, effort: float = 0.0) -> Member:
    gauge = begin(shop, genome, _UNUSED).gauge[0]
    return Member(float(gauge["cost"]), float(gauge["driven"]), genome, effort)


_UNUSED = generator(0)


def greedy(shop: Shop, delays: Floats | None = None) -> Genome:
    return complete(shop, np.zeros(0, np.int64), np.full(2 * len(shop.operations), UNDECIDED), delays)


class Search:
    """`floor` ends a round. `enough` is shown each round's result and ends the search; by default at `floor`."""

    def __init__(
        self,
        shop: Shop,
        members: list[Member],
        meter: Meter,
        floor: float,
        enough: Callable[[Member], bool] | None = None,
        capacity: int = POPULATION,
    ) -> None:
        self.shop, self.meter, self.capacity = shop, meter, capacity
        self.members = sorted(members or [measure(shop, greedy(shop))], key=_rank)
        """The best first."""
        self.convergence = [(meter.iterations, self.members[0].cost)]
        self._floor = floor + 1e-9 * (1 + abs(floor))
        self._enough = enough or (lambda member: member.cost <= self._floor)
        self._longest = max(20.0, TUNE["cap"] * len(shop.operations) ** 3 / 100)
        self._lock = threading.Lock()
        self._done = self._enough(self.members[0]) or not len(shop.operations)
        legs = shop.travel[:-1, :-1]
        self._leg = float(legs.sum()) / max(1, legs.size - len(legs)) + shop.handling
        self._work = float(shop.options["duration"].sum()) / max(1, len(shop.options))

    def run(self, seed: int, threads: int = 1) -> Member:
        """Threads would finish their rounds in any order, so an iteration budget uses one."""
        if threads == 1 or self.meter.budget.iterations is not None:
            self._lane(seed, 0)
        else:
            with ThreadPoolExecutor(threads - 1, "jobshop") as pool:
                others = [pool.submit(self._lane, seed, lane) for lane in range(1, threads)]
                self._lane(seed, 0)
                for other in others:
                    other.result()
        return self.members[0]

    def _lane(self, seed: int, lane: int) -> None:
        rng = generator(seed, lane)
        dice = np.random.default_rng(rng)
        length, spent = 1.0 + len(self.shop.operations) // 16, 0
        try:
            while not self._done and not self.meter.spent:
                plan = self._next_round(dice, length, spent)
                walk = begin(self.shop, plan.start, rng)
                spent += self._cool(walk, plan)
                gauge = walk.gauge[0]
                self._admit(Member(float(gauge["best"]), float(gauge["best_driven"]), walk.best, plan.effort))
                length = min(self._longest, length * _GROWTH)
        finally:
            self._done = True

    def _next_round(self, dice: np.random.Generator, length: float, spent: int) -> _Round:
        members, progress = self.members, self.meter.progress
        affordable = min(self._longest, spent * (1 - progress) / max(progress, 1e-9))
        if progress > _OPENING and affordable > _GROWTH * members[0].effort:
            length = affordable
        full = length >= self._longest
        hot, cold, price = self._climate(members[0])
        if full or len(self.shop.operations) < 40:
            # Many rounds will follow, and no one setting suits every shop.
            heat, price = 2.0 ** (TUNE["spread"] * dice.uniform(-1, 1)), price * dice.uniform(0.02, 1)
            hot, cold = hot * heat, cold * heat
        if length > members[0].effort * 1.5 or (full and dice.random() < TUNE["fresh"]):
            delays = dice.uniform(0, members[0].cost / 4, len(self.shop.jobs))
            start, effort = greedy(self.shop, delays), length
        else:
            parent = members[int(len(members) * dice.random() ** 3)]
            depth = dice.uniform(0.4, 0.9) if full else dice.uniform(0, TUNE["depth"])
            start, effort, hot = parent.genome, max(parent.effort, length), cold * (hot / cold) ** depth
        return _Round(start, length, effort, hot, cold, TUNE["dp"] * price, TUNE["lp"] * price)

    def _climate(self, best: Member) -> tuple[float, float, float]:
        """The first and last temperatures and the price of driving. Busy vehicles call for cool and dear."""
        vehicles = len(self.shop.start) - self.shop.first_vehicle
        busy = min(1.0, best.driven / max(1e-9, vehicles * best.cost))
        hot = max(1e-9, TUNE["hot"] * self._leg + TUNE["work"] * self._work * (1 - busy**2))
        return hot, hot / TUNE["ratio"], max(0.02, busy**2) / vehicles

    def _cool(self, walk: Walk, plan: _Round) -> int:
        walk.gauge["drive_price"], walk.gauge["load_price"] = plan.drive_price, plan.load_price
        meter, began, done = self.meter, self.meter.progress, 0
        fall = math.log(plan.cold / plan.hot)
        while done < plan.iterations and not self._done and not meter.spent:
            share = max(done / plan.iterations, (meter.progress - began) / (1 - began))
            count = min(_SLICE, math.ceil(plan.iterations - done))
            if meter.budget.iterations is not None:
                count = min(count, meter.budget.iterations - meter.iterations)
            cooling = math.exp(fall / (plan.iterations * MOVES))
            tried = anneal(walk, count * MOVES, plan.hot * math.exp(fall * share), cooling, self._floor)
            done += count
            with self._lock:
                meter.count(max(1, math.ceil(tried / MOVES)))
                if (best := float(walk.gauge[0]["best"])) < self.convergence[-1][1]:
                    self.convergence.append((meter.iterations, best))
            if best <= self._floor:
                break
        return done

    def _admit(self, newcomer: Member) -> None:
        with self._lock:
            others = [member for member in self.members if _rank(member) != _rank(newcomer)]
            self.members = sorted([newcomer, *others], key=_rank)[: self.capacity]
            # What the longest round could not beat is as good as a result of that round.
            self.members[0] = self.members[0]._replace(effort=max(self.members[0].effort, newcomer.effort))
            self._done = self._done or self._enough(newcomer)


def _rank(member: Member) -> tuple[float, float]:
    return round(member.cost, 6), round(member.driven, 6)
