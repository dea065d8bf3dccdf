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
from solvers.transport.walk import COLD, HOT, Walk, enough, fitted

__all__ = ["Cost", "Improved", "Routes", "Situation", "WarmSearch", "cost", "insert", "pickups", "warm_up"]

# For each member of the population, the share of moves that go uphill when it is reheated, given one
# iteration for each call. More time allows more heat.
_RESTLESSNESS = (0.016, 0.008)
# A member that has fallen this far behind the plan in force is replaced by it.
_LEEWAY = 0.007
# Where in the budget each phase ends.
_POLISHED, _HEATED, _COOLED = 0.08, 0.28, 0.93
_MOST_MISSING = 100
# So few calls cool in no time, however hot they were.
_FEW = 12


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
    """Where an earlier search ended, in the ids of the situation that it saw."""

    restlessness: float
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
        return (
            None
            if missing > min(len(situation.calls) / 2, _MOST_MISSING)
            else np.column_stack((vehicles, calls))
        )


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
        self._population = [_Member(each) for each in _RESTLESSNESS]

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
        """The next member is repaired, reheated and cooled. It lives on even if it loses."""
        member = self._population.pop(0)
        self._population.append(member)
        if self._remember and (genes := member.recall(situation)) is not None:
            in_force, least = walk.best, walk.least
            walk.begin(genes)
            if len(walk.best) < len(in_force) or walk.least > least * (1 + _LEEWAY):
                walk.begin(in_force)
        hot = min(HOT, member.restlessness * (walk.iterations_in(1.0) / len(situation.calls)) ** 0.4)
        if len(situation.calls) <= _FEW:
            hot = HOT
        walk.temperature = member.temperature
        walk.cool(hot, hot, _HEATED)
        member.temperature = walk.temperature
        walk.cool(hot, min(hot, COLD), _COOLED)
        walk.descend(1.0)
        member.genes, member.vehicles, member.calls = (
            genes_of(walk.board),
            situation.vehicles,
            situation.calls,
        )


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    WarmSearch().improve(situation_of(tiny_problem()), {}, Budget(iterations=2))
