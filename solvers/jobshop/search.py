"""The default search: rounds of annealing that feed a small population.

A round starts from a new plan, or reheats a member. Rounds grow, so that a good plan comes early,
up to a length that suits the problem's size; a round that the budget cannot hold cools faster.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import Rng, generator
from solvers.jobshop.anneal import anneal
from solvers.jobshop.bound import option_tails
from solvers.jobshop.climate import Climate, Weather
from solvers.jobshop.construct import greedy
from solvers.jobshop.dispatch import anneal_dispatch, begin_dispatch, best_genome
from solvers.jobshop.model import Genome, Records, Shop
from solvers.jobshop.walk import begin
from solvers.kernel import Floats

MOVES = 1000
"""The moves of one iteration."""
POPULATION = 6
_SLICE = 8
"""Iterations between two looks at the clock."""
_GROWTH = 2
_OPENING = 0.03
"""The share of a budget that goes to short rounds."""
_LONG_RUN = 0.03
"""When rounds of the usual length have gone on for long, they grow to this share of what was spent."""
_FRESH = 0.85
"""The share of rounds of full length that start from a new plan."""
_BY_RULES = 0.9
"""The share of those that use dispatch rules, on a small shop."""
_POLISH = 0.15
"""The share of a round by dispatch rules that goes to moving single trips afterwards."""
_NO_CHANCE = generator(0)


class Member(NamedTuple):
    cost: float
    driven: float
    genome: Genome
    effort: float
    """The iterations of the longest round behind it."""


def measure(shop: Shop, genome: Genome, effort: float = 0.0) -> Member:
    gauge = begin(shop, genome, _NO_CHANCE).gauge[0]
    return Member(float(gauge["cost"]), float(gauge["driven"]), genome, effort)


class Search:
    """A cost of `floor` ends a round, and the search too unless `enough` is given to judge each result.

    The search spends the `share` of the meter's budget.
    """

    def __init__(
        self,
        shop: Shop,
        members: list[Member],
        meter: Meter,
        floor: float,
        *,
        enough: Callable[[Member], bool] | None = None,
        capacity: int = POPULATION,
        share: float = 1.0,
    ) -> None:
        self.members = sorted(members or [measure(shop, greedy(shop))], key=_rank)
        """The best first."""
        self.convergence = [(meter.iterations, self.members[0].cost)]
        self._shop, self._meter, self._capacity, self._share = shop, meter, capacity, share
        self._floor = floor + 1e-9 * (1 + abs(floor))
        self._enough = enough or (lambda member: member.cost <= self._floor)
        self._climate = Climate(shop)
        self._lock = threading.Lock()
        self._done = self._enough(self.members[0]) or not len(shop.operations)

    def run(self, seed: int, threads: int = 1) -> Member:
        """Threads would finish their rounds in any order, so an iteration budget uses one."""
        if threads == 1 or self._meter.budget.iterations is not None:
            self._lane(generator(seed))
        else:
            with ThreadPoolExecutor(threads - 1, "jobshop") as pool:
                others = [pool.submit(self._lane, generator(seed, lane)) for lane in range(1, threads)]
                self._lane(generator(seed))
                for other in others:
                    other.result()
        return self.members[0]

    @property
    def _progress(self) -> float:
        return self._meter.progress / self._share

    @property
    def _over(self) -> bool:
        return self._done or self._meter.spent or self._progress >= 1

    @cached_property
    def _tails(self) -> Floats:
        return option_tails(self._shop)

    def _lane(self, rng: Rng) -> None:
        dice, longest = np.random.default_rng(rng), self._climate.longest_round
        length, spent = 1.0 + len(self._shop.operations) // 16, 0.0
        try:
            while not self._over:
                progress = self._progress
                affordable = min(longest, spent * (1 - progress) / max(progress, 1e-9))
                if progress > _OPENING and affordable > _GROWTH * self.members[0].effort:
                    length = affordable
                self._admit(self._round(rng, dice, length))
                spent += length
                length = min(length * _GROWTH, max(longest, spent * _LONG_RUN))
        finally:
            self._done = True

    def _round(self, rng: Rng, dice: np.random.Generator, length: float) -> Member:
        members, climate, shop = self.members, self._climate, self._shop
        best, full = members[0], length >= climate.longest_round
        weather = climate.draw(dice, best.driven / max(1e-9, best.cost), varied=full or climate.small)
        if length <= 1.5 * best.effort and not (full and dice.random() < _FRESH):
            # A round much shorter than the effort behind a plan could not win back what heat destroys.
            daring = min(1.0, length / best.effort)
            parent = members[int(len(members) * daring * dice.random() ** 3)]
            depth = dice.uniform(0.5, 1) if full else daring * dice.uniform(0.3, 1)
            return self._move_trips(
                parent.genome, rng, weather.reheat(depth), length, max(parent.effort, length)
            )
        if climate.small and dice.random() < _BY_RULES:
            weather = climate.draw_for_rules(dice)
            dispatch = begin_dispatch(shop, self._tails, dice.uniform(0, 0.6), weather.drive_price, rng)
            self._cool(partial(anneal_dispatch, dispatch), dispatch.gauge, weather, length * (1 - _POLISH))
            if np.isfinite(dispatch.gauge[0]["best"]):
                return self._move_trips(
                    best_genome(dispatch), rng, weather.reheat(0.3), length * _POLISH, length
                )
        start = greedy(shop, dice.uniform(0, best.cost / 4, len(shop.jobs)))
        return self._move_trips(start, rng, weather, length, length)

    def _move_trips(self, start: Genome, rng: Rng, weather: Weather, length: float, effort: float) -> Member:
        walk = begin(self._shop, start, rng)
        walk.gauge["drive_price"], walk.gauge["load_price"] = weather.drive_price, weather.load_price
        self._cool(partial(anneal, walk), walk.gauge, weather, length)
        return Member(float(walk.gauge[0]["best"]), float(walk.gauge[0]["best_driven"]), walk.best, effort)

    def _cool(
        self, step: Callable[[int, float, float, float], int], gauge: Records, weather: Weather, length: float
    ) -> None:
        meter, began, done = self._meter, self._progress, 0
        fall = math.log(weather.cold / weather.hot)
        while done < length and not self._over and gauge[0]["best"] > self._floor:
            share = max(done / length, (self._progress - began) / (1 - began))
            count = min(_SLICE, math.ceil(length - done))
            if meter.budget.iterations is not None:
                count = min(count, meter.budget.iterations - meter.iterations)
            cooling = math.exp(fall / (max(1.0, length) * MOVES))
            tried = step(count * MOVES, weather.hot * math.exp(fall * share), cooling, self._floor)
            done += count
            with self._lock:
                meter.count(max(1, math.ceil(tried / MOVES)))
                if (best := float(gauge[0]["best"])) < self.convergence[-1][1]:
                    self.convergence.append((meter.iterations, best))

    def _admit(self, newcomer: Member) -> None:
        with self._lock:
            others = [member for member in self.members if _rank(member) != _rank(newcomer)]
            best, *rest = sorted([newcomer, *others], key=_rank)[: self._capacity]
            # A plan that a long round could not beat is as good as a result of that round.
            self.members = [best._replace(effort=max(best.effort, newcomer.effort)), *rest]
        if self._enough(newcomer):
            self._done = True


def _rank(member: Member) -> tuple[float, float]:
    return round(member.cost, 6), round(member.driven, 6)
