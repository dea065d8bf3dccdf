"""The plan that a search works on. Its form depends on whether loads can share a vehicle."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from solvers.evolution.random import Rng
from solvers.kernel import Floats
from solvers.transport.annealing import Batch, anneal
from solvers.transport.evaluation import cost_of, genes_of, load
from solvers.transport.insertion import complete
from solvers.transport.interleaved.draft import InterleavedDraft
from solvers.transport.model import Cost, Genes, Situation
from solvers.transport.nearby import Nearby, nearby_of
from solvers.transport.stops import NONE, solution_of


class Draft(Protocol):
    def load(self, genes: Genes) -> None:
        """Holds this plan, without its unknown ids and whatever breaks a rule."""

    def complete(self, only_append: bool = False) -> None:
        """Adds every missing call that can be served. `only_append` allows a quicker, worse way."""

    def genes(self) -> Genes: ...

    def cost(self) -> Cost: ...

    def times(self) -> tuple[Floats, Floats]:
        """For each call, when its pick begins and when its drop ends; inf for a stop not in the plan."""

    def reprice(self, lateness_price: float, distance_price: float) -> None:
        """`load` must follow."""

    def anneal(self, rng: Rng, batch: Batch) -> tuple[float, float]:
        """Returns the new temperature and the least cost."""


def draft_of(situation: Situation) -> Draft:
    if situation.laden is not None and situation.interleaves:
        return InterleavedDraft(situation, situation.laden)
    return SingleLoadDraft(situation)


class SingleLoadDraft:
    """Each drop follows its pick, so a call is one stop, and far quicker moves are possible."""

    def __init__(self, situation: Situation) -> None:
        self.solution = solution_of(situation)

    @cached_property
    def _nearby(self) -> Nearby:
        return nearby_of(self.solution)

    def load(self, genes: Genes) -> None:
        load(self.solution, genes)

    def complete(self, only_append: bool = False) -> None:
        complete(self.solution, only_append)

    def genes(self) -> Genes:
        return genes_of(self.solution)

    def cost(self) -> Cost:
        return cost_of(self.solution)

    def times(self) -> tuple[Floats, Floats]:
        calls = self.solution.stops[: self.solution.calls]
        served = calls["head"] != NONE
        return np.where(served, calls["pickup"], math.inf), np.where(served, calls["free"], math.inf)

    def reprice(self, lateness_price: float, distance_price: float) -> None:
        self.solution = self.solution._replace(lateness_price=lateness_price, distance_price=distance_price)

    def anneal(self, rng: Rng, batch: Batch) -> tuple[float, float]:
        return anneal(self.solution, self._nearby, rng, batch)
