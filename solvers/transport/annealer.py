"""Annealing runs on one situation, paced by a budget."""

import math
from dataclasses import replace

import numpy as np

from solvers.evolution.annealing import Step, TemperatureSchedule, run_annealing
from solvers.evolution.archive import Archive
from solvers.evolution.budget import Budget, Meter, Phase
from solvers.evolution.random import Rng
from solvers.kernel import Floats
from solvers.transport.annealing import Batch
from solvers.transport.draft import draft_of
from solvers.transport.model import NO_PLAN, Genes, Situation

# Shares of moves that go uphill: for a fresh plan, for one that is good already, and at the end.
HOT, WARM, COLD = 0.02, 0.008, 0.001

_NOTHING_KNOWN = np.empty((0, 2))
# The most iterations between two looks at the budget: a millisecond or two.
_LARGEST_BATCH = 10
_BATCHES = 12
_ITERATIONS_PER_SECOND = 8000


def useful_iterations(situation: Situation) -> int:
    """The iterations beyond which one annealing run gains little on a case of this size."""
    calls = len(situation.calls) * (2 if situation.interleaves else 1)
    return 1 + calls**2 * (calls + len(situation.vehicles)) // 40


def iterations_in(budget: Budget, share: float) -> float:
    """About how many iterations that share of the budget allows."""
    in_time = math.inf if budget.seconds is None else budget.seconds * _ITERATIONS_PER_SECOND
    return share * min(in_time, math.inf if budget.iterations is None else budget.iterations)


def capped(budget: Budget, most: int) -> Budget:
    return replace(budget, iterations=most if budget.iterations is None else min(most, budget.iterations))


class Annealer:
    """A run goes on `until` the meter shows that share of its budget as spent."""

    def __init__(self, situation: Situation, rng: Rng, meter: Meter) -> None:
        self.draft = draft_of(situation)
        self.meter = meter
        self.temperature = 0.0
        self.best = NO_PLAN
        """The cheapest plan since `begin`, which costs `least`."""
        self.least = math.inf
        self.target = 0.0
        """A cost at which there is no need to go on."""
        self._rng = rng

    def begin(self, genes: Genes, only_append: bool = False) -> None:
        """Starts from a plan, after repairing and completing it."""
        self.draft.load(genes)
        self.draft.complete(only_append)
        self.best, self.least = self.draft.genes(), self.draft.cost().priced

    def reprice(self, lateness_price: float, distance_price: float) -> None:
        """`begin` must follow."""
        self.draft.reprice(lateness_price, distance_price)
        self.temperature = 0.0

    def running(self, until: float = 1.0) -> bool:
        return not (self._good_enough() or Phase(self.meter, until).spent)

    def cool(self, hot: float, cold: float, until: float) -> None:
        """The share of moves that go uphill falls from `hot` to `cold`, and the temperature follows it."""

        def step(uphill: float, iterations: int) -> int:
            self.temperature = self._anneal(iterations, self.temperature, uphill)
            return iterations

        if not self.temperature > 1e-12 * self.least:
            self.temperature = self.least / max(1, len(self.best)) / 50
        self._run(step, TemperatureSchedule(hot, cold), until, self._batch(until))

    def descend(self, until: float) -> None:
        """Makes no move that goes uphill."""

        def step(uphill: float, iterations: int) -> int:
            self._anneal(iterations, 0.0, uphill)
            return iterations

        self._run(step, TemperatureSchedule(1.0, 1.0), until, self._batch(until))

    def sample_front(self, elite: Archive, uphill: float, until: float) -> None:
        """Anneals at a steady share of uphill moves, and offers the elite each undominated plan."""

        def step(uphill: float, iterations: int) -> int:
            known = np.ascontiguousarray(elite.costs)
            self.temperature = self._anneal(iterations, self.temperature, uphill, known)
            self.offer(elite)
            return iterations

        self._run(step, TemperatureSchedule(uphill, uphill), until, 1)

    def offer(self, elite: Archive) -> None:
        cost = self.draft.cost()
        if elite.admits((cost.lateness, cost.distance)):
            elite.add((cost.lateness, cost.distance), self.draft.genes())

    def iterations_in(self, share: float) -> float:
        return iterations_in(self.meter.budget, share)

    def _good_enough(self) -> bool:
        return not (len(self.best) and self.least > self.target)

    def _batch(self, until: float) -> int:
        return int(max(1, min(_LARGEST_BATCH, self.iterations_in(until - self.meter.progress) / _BATCHES)))

    def _run(self, step: Step, schedule: TemperatureSchedule, until: float, batch: int) -> None:
        run_annealing(step, schedule, Phase(self.meter, until), self._good_enough, batch)

    def _anneal(
        self, iterations: int, temperature: float, uphill: float, known: Floats = _NOTHING_KNOWN
    ) -> float:
        batch = Batch(iterations, temperature, uphill, self.best, self.least, known)
        temperature, self.least = self.draft.anneal(self._rng, batch)
        return temperature
