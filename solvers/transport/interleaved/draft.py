"""The draft of a plan whose picks and drops interleave."""

import math
from functools import cached_property

import numpy as np

from solvers.evolution.random import Rng, generator
from solvers.kernel import Floats, Ints
from solvers.transport.annealing import Batch
from solvers.transport.interleaved.annealing import anneal
from solvers.transport.interleaved.evaluation import load, save, totals
from solvers.transport.interleaved.insertion import insert_each
from solvers.transport.interleaved.rebuilding import Workspace, workspace_of
from solvers.transport.interleaved.tours import tours_of
from solvers.transport.model import NO_PLAN, Cost, Genes, Laden, Situation
from solvers.transport.stops import NONE

# Plain insertion overlooks no place, so it draws nothing.
_NO_RNG = generator(0)


class InterleavedDraft:
    def __init__(self, situation: Situation, laden: Laden) -> None:
        self.tours = tours_of(situation, laden)
        self._drops_alone = NO_PLAN
        """A plan that drops every load on board that can be dropped, and does nothing else."""
        stuck: frozenset[str] = frozenset()
        while len(self.tours.on_board):
            self.load(NO_PLAN)
            if not len(left := self._insert_drops()):
                self._drops_alone = self.genes()
                break
            stuck |= {situation.calls[left[0]]}
            self.tours = tours_of(situation, laden, stuck)

    @cached_property
    def work(self) -> Workspace:
        return workspace_of(self.tours)

    def load(self, genes: Genes) -> None:
        load(self.tours, genes)

    def complete(self, only_append: bool = False) -> None:
        if len(left := self._insert_drops()):
            # These vehicles' routes leave no way to drop what they carry, so they are begun afresh.
            afresh, genes = self.tours.stops["holder"][2 * left], self.genes()
            kept = genes[~np.isin(genes[:, 0], afresh)]
            self.load(np.vstack((kept, self._drops_alone[np.isin(self._drops_alone[:, 0], afresh)])))
        picks = self.tours.stops[: 2 * self.tours.calls : 2]
        while len(missing := self.missing()):
            urgency = (-picks["weight"][missing], picks["due"][missing], picks["closes"][missing])
            if insert_each(self.tours, _NO_RNG, missing[np.lexsort(urgency)]) in (0, len(missing)):
                break

    def missing(self) -> Ints:
        """The calls that are in no route."""
        return np.flatnonzero(self.tours.stops["vehicle"][: 2 * self.tours.calls : 2] == NONE)

    def genes(self) -> Genes:
        genes = np.empty((2 * self.tours.calls, 2), dtype=np.int64)
        return genes[: save(self.tours, genes)]

    def cost(self) -> Cost:
        return Cost(*totals(self.tours))

    def times(self) -> tuple[Floats, Floats]:
        picks, drops = (self.tours.stops[first : 2 * self.tours.calls : 2] for first in (0, 1))
        served = picks["vehicle"] != NONE
        return (
            np.where(served & picks["picks"], picks["begin"], math.inf),
            np.where(served, drops["free"], math.inf),
        )

    def reprice(self, lateness_price: float, distance_price: float) -> None:
        self.tours = self.tours._replace(lateness_price=lateness_price, distance_price=distance_price)

    def anneal(self, rng: Rng, batch: Batch) -> tuple[float, float]:
        return anneal(self.tours, self.work, rng, batch)

    def _insert_drops(self) -> Ints:
        """Of the loads on board, the last loaded first. Returns those that found no place."""
        loads, vehicles = self.tours.on_board[::-1], self.tours.stops["vehicle"]
        if len(missing := loads[vehicles[2 * loads] == NONE]):
            insert_each(self.tours, _NO_RNG, missing)
        left: Ints = missing[vehicles[2 * missing] == NONE]
        return left
