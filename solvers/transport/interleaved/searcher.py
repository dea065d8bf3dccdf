"""One of the two searchers that work on a problem with hard windows, each in its own thread."""

import math

import numpy as np

from solvers.evolution.random import Rng
from solvers.kernel import Flags
from solvers.transport.interleaved.annealing import EFFORT_OF_AN_ITERATION
from solvers.transport.interleaved.draft import InterleavedDraft
from solvers.transport.interleaved.rebuilding import WAITING
from solvers.transport.interleaved.tours import IN_USE, MOST_IN_USE
from solvers.transport.interleaved.windows import walk
from solvers.transport.model import NO_PLAN, Genes


class Searcher:
    def __init__(self, draft: InterleavedDraft, rng: Rng) -> None:
        self.draft, self._rng = draft, rng
        self.best = NO_PLAN
        """The best plan since `begin` in which no call waits; it costs `least`, which is inf without one."""
        self.least = math.inf

    @property
    def waiting(self) -> int:
        return int(self.draft.work.counts[WAITING])

    def begin_to_place(self, genes: Genes, vehicles: int, absence_price: float) -> None:
        """The calls that the plan lacks are to find places, with at most so many vehicles in all."""
        tours, work = self.draft.tours, self.draft.work
        self.draft.load(genes)
        missing = self.draft.missing()
        work.waiting[: len(missing)], work.counts[WAITING] = missing, len(missing)
        work.absence_price[:], tours.vehicles["closed"] = absence_price, False
        tours.counts[MOST_IN_USE] = vehicles
        self.best, self.least = np.empty((2 * tours.calls, 2), dtype=np.int64), math.inf

    def begin_to_shorten(self, genes: Genes, own: Flags) -> None:
        """It works on the routes of its `own` vehicles alone."""
        tours, work = self.draft.tours, self.draft.work
        self.draft.load(genes[own[genes[:, 0]]])
        work.absence_price[:], work.counts[WAITING] = math.inf, 0
        tours.vehicles["closed"], tours.counts[MOST_IN_USE] = ~own, tours.counts[IN_USE]
        self.best, self.least = self.draft.genes(), self.draft.cost().priced

    def walk(self, iterations: int, temperature: float, rise: float = 0.0) -> None:
        tours, effort = self.draft.tours, iterations * EFFORT_OF_AN_ITERATION
        self.least = walk(tours, self.draft.work, self._rng, effort, temperature, rise, self.best, self.least)
