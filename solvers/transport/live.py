"""Planning for the live fleet: an answer at once, then a search that goes on from where it was."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.kernel import Ints
from solvers.transport.evaluation import cost_of, genes_of, load
from solvers.transport.insertion import complete
from solvers.transport.model import Cost, Genes, Routes, Situation, situation_of, tiny_problem
from solvers.transport.stops import NONE, Board, board_of
from solvers.transport.walk import Walk, enough, fitted

__all__ = ["Cost", "Improved", "Routes", "Situation", "WarmSearch", "cost", "insert", "pickups", "warm_up"]

# How restless each member of the population is: the share of its moves that go uphill.
UPHILL = (0.004, 0.012)
_COLD = 0.0005
# Where in the budget each phase ends.
_POLISHED, _WANDERED, _COOLED = 0.1, 0.3, 0.92


class Improved(NamedTuple):
    routes: Routes
    cost: Cost
    iterations: int


def insert(situation: Situation, routes: Routes) -> Routes:
    """Drops unknown ids and impossible legs, and adds each missing call where it costs least.

    Every vehicle is listed. A call that nobody can serve is left out.
    """
    board = _loaded(situation, routes)
    complete(board)
    return situation.decode(genes_of(board))


def cost(situation: Situation, routes: Routes) -> Cost:
    """Of the routes as they are; unknown ids and impossible legs are passed over."""
    return cost_of(_loaded(situation, routes))


def pickups(situation: Situation, routes: Routes) -> dict[str, float]:
    """When each call that the routes serve is picked up."""
    stops = _loaded(situation, routes).stops[: len(situation.calls)]
    rows = zip(situation.calls, stops["pickup"].tolist(), stops["head"].tolist(), strict=True)
    return {call: pickup for call, pickup, head in rows if head != NONE}


def _loaded(situation: Situation, routes: Routes) -> Board:
    board = board_of(situation)
    load(board, situation.encode(routes))
    return board


@dataclass
class _Member:
    """A plan that stays warm, in the ids of the situation that it last saw."""

    uphill: float
    temperature: float = 0.0
    genes: Genes | None = None
    vehicles: tuple[str, ...] = ()
    calls: tuple[str, ...] = ()

    def recall(self, situation: Situation) -> Genes | None:
        """Its plan in today's indexes, unless most of today's calls are strange to it."""
        if self.genes is None:
            return None
        vehicles = _renumbering(self.vehicles, situation.vehicles)[self.genes[:, 0]]
        calls = _renumbering(self.calls, situation.calls)[self.genes[:, 1]]
        missing = len(situation.calls) - np.count_nonzero(np.minimum(vehicles, calls) != NONE)
        return None if missing > min(len(situation.calls) / 2, 100) else np.column_stack((vehicles, calls))


def _renumbering(old: tuple[str, ...], new: tuple[str, ...]) -> Ints:
    index = dict(zip(new, range(len(new)), strict=True))
    return np.array([index.get(name, NONE) for name in old], dtype=np.int64)


class WarmSearch:
    """Its population lives on from one `improve` to the next. Use it from one thread at a time.

    An iteration tries 1,000 moves, which takes about a tenth of a millisecond.
    """

    def __init__(self, seed: int = 0, remember: bool = True) -> None:
        """Without `remember`, each search starts from the given routes alone."""
        self._rng = generator(seed)
        self._remember = remember
        self._population = [_Member(uphill) for uphill in UPHILL]

    def improve(self, situation: Situation, routes: Routes, budget: Budget) -> Improved:
        """Never worse than `insert(situation, routes)`, and the same routes unless it is better."""
        walk = Walk(situation, self._rng, fitted(budget, enough(situation)).start())
        walk.begin(situation.encode(routes))
        best, least = walk.best.copy(), cost_of(walk.board)
        for phase in (self._polish, self._explore):
            if walk.going():
                phase(walk, situation)
                load(walk.board, walk.best)
                if (found := cost_of(walk.board)).beats(least):
                    best, least = walk.best.copy(), found
        return Improved(situation.decode(best), least, walk.meter.iterations)

    def _polish(self, walk: Walk, situation: Situation) -> None:
        """The quick gains come first, in case the search is interrupted."""
        walk.descend(_POLISHED)

    def _explore(self, walk: Walk, situation: Situation) -> None:
        """The next member wanders on and is kept warm; then a copy of it cools."""
        member = self._population.pop(0)
        self._population.append(member)
        if self._remember and (genes := member.recall(situation)) is not None:
            walk.begin(genes)
        walk.temperature = member.temperature
        walk.cool(member.uphill, member.uphill, _WANDERED)
        member.genes, member.temperature = genes_of(walk.board), walk.temperature
        member.vehicles, member.calls = situation.vehicles, situation.calls
        walk.cool(member.uphill, _COLD, _COOLED)
        walk.descend(1.0)


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    WarmSearch().improve(situation_of(tiny_problem()), {}, Budget(iterations=2))
