"""The default search: rounds of tabu search and of annealing that feed one small population.

Where the machines decide the cost, tabu search starts between two members. Where vehicles or the ends of
single jobs do, annealing leads, and tabu search helps late jobs to catch up.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import Rng, generator
from solvers.jobshop import tabu_rounds
from solvers.jobshop.annealing_rounds import AnnealingRounds
from solvers.jobshop.model import Shop
from solvers.jobshop.population import Member, distance, first_member, fittest, rank, spread_out
from solvers.jobshop.shared_meter import SharedMeter
from solvers.jobshop.tabu_rounds import TabuRounds, is_exact
from solvers.jobshop.tuning import Tuning

POPULATION = 6
_GROWTH = 2
_OPENING = 0.03
"""The share of a budget that goes to short rounds of annealing."""
_LONG_RUN = 0.03
"""When rounds of the usual length have gone on for long, they grow to this share of what was spent."""
_IDLE_FLEET = 0.5
"""Vehicles that drive for less of the time leave the makespan to the machines."""
_TABU_ROUNDS = 60
_SHORTEST_TABU = 20
"""In moves for each operation."""
_FOR_TRIPS = 0.3
"""The annealing that follows a round of tabu search, beside its length."""
_CATCH_UP, _CATCH_UP_FAILURES = 0.3, 12
"""What late jobs may try in vain before a round of annealing: beside its length, and tries in a row."""


class Search:
    """A cost of `floor` ends a round, and the search too unless `enough` is given to judge each result.

    It spends the `share` of the meter's budget. Given `members` are good plans that were just changed,
    perhaps to take in the job `newcomer`.
    """

    def __init__(
        self,
        shop: Shop,
        members: list[Member],
        meter: Meter,
        floor: float,
        *,
        enough: Callable[[Member], bool] | None = None,
        share: float = 1.0,
        newcomer: int = -1,
    ) -> None:
        self.members = sorted(members or [first_member(shop)], key=rank)
        """The best first."""
        self._meter = shared = SharedMeter(
            meter, share, floor + 1e-9 * (1 + abs(floor)), self.members[0].cost
        )
        self.convergence = shared.convergence
        self._shop, self._alone = shop, meter.budget.iterations is not None
        self._enough = enough or (lambda member: member.cost <= shared.floor)
        self._tuning, self._exact = Tuning(shop), is_exact(shop)
        self._warm, self._newcomer = bool(members), newcomer
        self._founders, self._spread = len(members), 0.0
        """How many members came from no other, and how far apart they were."""
        self._lock = threading.Lock()
        shared.done = self._enough(self.members[0]) or not len(shop.operations)

    def run(self, seed: int, threads: int = 1) -> Member:
        """Threads would finish their rounds in any order, so an iteration budget uses one."""
        if self._meter.done:
            return self.members[0]
        if threads == 1 or self._alone:
            self._work(generator(seed))
        else:
            with ThreadPoolExecutor(threads - 1, "jobshop") as pool:
                others = [pool.submit(self._work, generator(seed, each)) for each in range(1, threads)]
                self._work(generator(seed))
                for other in others:
                    other.result()
        return self.members[0]

    @property
    def _machines_decide(self) -> bool:
        idle = self._tuning.fleet_load(self.members[0]) < _IDLE_FLEET
        return self._exact or (self._shop.plain and idle and not self._tuning.small)

    def _work(self, rng: Rng) -> None:
        """Rounds of annealing grow, so that a good plan comes early, up to a length that suits the shop."""
        shop, meter, sampler = self._shop, self._meter, np.random.default_rng(rng)
        tabu, annealing = (
            TabuRounds(shop, meter, rng, sampler),
            AnnealingRounds(shop, self._tuning, meter, rng, sampler),
        )
        length, spent, longest = 1.0 + len(shop.operations) // 16, 0.0, self._tuning.longest_round
        try:
            if self._warm and not self._machines_decide:
                spent = max(20.0, 0.4 * len(shop.operations))
                self._admit(annealing.settle(self.members[0], spent, self._newcomer))
            while not meter.spent:
                if self._machines_decide:
                    self._breed(tabu, annealing, sampler)
                    continue
                if shop.dated:
                    self._catch_up(tabu, sampler, length * _CATCH_UP)
                affordable = min(longest, spent * (1 - meter.progress) / max(meter.progress, 1e-9))
                if meter.progress > _OPENING and affordable > _GROWTH * self.members[0].effort:
                    length = affordable
                self._admit(annealing.explore(self.members, length))
                spent += length
                length = min(length * _GROWTH, max(longest, spent * _LONG_RUN))
        finally:
            meter.done = True

    def _breed(self, tabu: TabuRounds, annealing: AnnealingRounds, sampler: np.random.Generator) -> None:
        """New plans found as large a population as the budget can feed, and then pairs have children.

        The distance that members keep shrinks to nothing, so the search narrows as its budget runs out.
        """
        members, meter = self.members, self._meter
        shortest = 1 + len(self._shop.operations) * _SHORTEST_TABU / tabu_rounds.MOVES
        size = int(np.clip(meter.expected / shortest / 4, 1, POPULATION))
        length = max(shortest, meter.expected / _TABU_ROUNDS)
        with self._lock:
            founder, first = self._founders < size, not self._founders
            self._founders += founder
        if founder and not first:
            child = tabu.start_anew(members[0].makespan, length)
        elif first or size == 1 or len(members) == 1:
            child = tabu.go_on(members[0], length)
        else:
            one, other = sampler.choice(len(members), 2, replace=False)
            child = tabu.relink(members[one], members[other], length)
        if not self._exact:
            child = annealing.settle(child, length * _FOR_TRIPS)
        with self._lock:
            if founder:
                self._spread = max(self._spread, distance(child, members[0]))
            apart = 0.5 * self._spread * max(0.0, 1 - meter.progress / 0.9)
            self.members = spread_out(self.members, child, size, apart)
        self._judge(child)

    def _catch_up(self, tabu: TabuRounds, sampler: np.random.Generator, length: float) -> None:
        """Short rounds from the best plan, for as long as they pay."""
        failures = 0
        while length > 0 and failures < _CATCH_UP_FAILURES and not self._meter.spent:
            short = 1 + len(self._shop.operations) * 4 ** sampler.uniform(-1, 1) / tabu_rounds.MOVES
            child = tabu.catch_up(best := self.members[0], short)
            failures = 0 if child.cost < best.cost else failures + 1
            if failures:
                length -= short
            else:
                self._admit(child._replace(effort=best.effort))

    def _admit(self, newcomer: Member) -> None:
        with self._lock:
            best, *rest = fittest(self.members, newcomer, POPULATION)
            # A plan that a long round could not beat is as good as a result of that round.
            self.members = [best._replace(effort=max(best.effort, newcomer.effort)), *rest]
        self._judge(newcomer)

    def _judge(self, newcomer: Member) -> None:
        self._meter.note(newcomer.cost)
        if self._enough(newcomer):
            self._meter.done = True
