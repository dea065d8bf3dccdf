"""Planning for the live fleet: an answer at once, then a search that goes on from where it was."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.kernel import Floats, Ints
from solvers.transport.annealer import COLD, HOT, Annealer, capped, useful_iterations
from solvers.transport.consensus import Consensus, can_play_out, share_out
from solvers.transport.draft import Draft, draft_of
from solvers.transport.futures import Prospect, Trips
from solvers.transport.model import Cost, Genes, Laden, Routes, Situation
from solvers.transport.playout import warm_up as warm_up_playout
from solvers.transport.problem import situation_of, tiny_problem
from solvers.transport.stops import NONE

__all__ = [
    "Cost",
    "Improved",
    "Laden",
    "Prospect",
    "Routes",
    "Situation",
    "Trips",
    "Visit",
    "WarmSearch",
    "cost",
    "drops",
    "insert",
    "pickups",
    "visits",
    "warm_up",
]

# For each member of the population, the share of moves that go uphill when it is reheated, given one
# iteration for each call. More time allows more heat.
_REHEAT_UPHILL = (0.016, 0.008)
# A member that costs this share more than the plan in force is replaced by that plan.
_MOST_BEHIND = 0.007
# Where in the budget each phase ends.
_POLISHED, _HEATED, _COOLED = 0.08, 0.28, 0.93
_MOST_MISSING = 100
# Up to this many calls, a run from the highest temperature converges within any budget.
_FEW_CALLS = 12


class Improved(NamedTuple):
    routes: Routes
    cost: Cost
    iterations: int
    credit: float = 0.0
    """How much better the routes did in sampled futures, against those given, than `cost` shows."""


class Visit(NamedTuple):
    call: str
    action: Literal["pick", "drop"]
    time: float
    """When a pick begins, or a drop ends."""


def insert(situation: Situation, routes: Routes) -> Routes:
    """Drops unknown ids and whatever is impossible, and adds each missing call where it costs least.

    Every vehicle is listed. A call that nobody can serve is left out.
    """
    draft = _loaded(situation, routes)
    draft.complete()
    return situation.decode(draft.genes())


def cost(situation: Situation, routes: Routes) -> Cost:
    """The cost of the routes as they are; unknown ids and whatever is impossible are passed over."""
    return _loaded(situation, routes).cost()


def pickups(situation: Situation, routes: Routes) -> dict[str, float]:
    """When each pick of the routes begins."""
    return _by_call(situation, _loaded(situation, routes).times()[0])


def drops(situation: Situation, routes: Routes) -> dict[str, float]:
    """When each drop of the routes ends."""
    return _by_call(situation, _loaded(situation, routes).times()[1])


def visits(situation: Situation, routes: Routes) -> dict[str, list[Visit]]:
    """Every vehicle's route, stop by stop."""
    draft = _loaded(situation, routes)
    picked, dropped = (_by_call(situation, each) for each in draft.times())
    found: dict[str, list[Visit]] = {vehicle: [] for vehicle in situation.vehicles}
    for vehicle, number in np.repeat(draft.genes(), 1 if situation.interleaves else 2, axis=0).tolist():
        call = situation.calls[number]
        visit = (
            Visit(call, "pick", picked.pop(call)) if call in picked else Visit(call, "drop", dropped[call])
        )
        found[situation.vehicles[vehicle]].append(visit)
    return found


def _by_call(situation: Situation, times: Floats) -> dict[str, float]:
    return {
        call: time for call, time in zip(situation.calls, times.tolist(), strict=True) if time != math.inf
    }


def _loaded(situation: Situation, routes: Routes) -> Draft:
    draft = draft_of(situation)
    draft.load(situation.encode(routes))
    return draft


@dataclass
class _Member:
    """Where an earlier search ended, in the ids of the situation that it saw."""

    reheat_uphill: float
    temperature: float = 0.0
    genes: Genes | None = None
    vehicles: tuple[str, ...] = ()
    calls: tuple[str, ...] = ()

    def renumbered(self, situation: Situation) -> Genes | None:
        """Its plan in this situation's indexes; None if too many of the calls are missing from it."""
        if self.genes is None:
            return None
        vehicles = _renumbering(self.vehicles, situation.vehicles)[self.genes[:, 0]]
        calls = _renumbering(self.calls, situation.calls)[self.genes[:, 1]]
        missing = len(situation.calls) - np.count_nonzero(
            np.bincount(calls[np.minimum(vehicles, calls) != NONE])
        )
        return (
            None
            if missing > min(len(situation.calls) / 2, _MOST_MISSING)
            else np.column_stack((vehicles, calls))
        )


def _renumbering(old: tuple[str, ...], new: tuple[str, ...]) -> Ints:
    index = dict(zip(new, range(len(new)), strict=True))
    return np.array([index.get(name, NONE) for name in old], dtype=np.int64)


class WarmSearch:
    """Its population is kept from one `improve` to the next. Use it from one thread at a time.

    An iteration takes about a tenth of a millisecond.
    """

    def __init__(self, seed: int = 0, remember: bool = True) -> None:
        """Without `remember`, there is no population: each search starts from the given routes alone."""
        self._rng = generator(seed)
        self._remember = remember
        self._consensus = Consensus(self._rng)
        self._population = [_Member(each) for each in _REHEAT_UPHILL]

    def improve(
        self, situation: Situation, routes: Routes, budget: Budget, prospect: Prospect | None = None
    ) -> Improved:
        """Never worse than `insert(situation, routes)`, and the same routes unless it is better.

        With a `prospect`, better means cheaper over the futures that it allows.
        """
        if not (prospect and self._remember and can_play_out(situation)):
            return self._search(situation, routes, budget)
        budget, each = share_out(budget)
        found = self._search(situation, routes, budget)
        genes, credit, iterations = self._consensus.agree(situation, prospect, routes, found.routes, each)
        routes = situation.decode(genes)
        return Improved(routes, cost(situation, routes), found.iterations + iterations, credit)

    def _search(self, situation: Situation, routes: Routes, budget: Budget) -> Improved:
        """For the situation just as it is stated."""
        annealer = Annealer(situation, self._rng, capped(budget, useful_iterations(situation)).start())
        annealer.begin(situation.encode(routes))
        best, least = annealer.best.copy(), annealer.draft.cost()
        for phase in (self._polish, self._explore):
            if annealer.running():
                phase(annealer, situation)
                annealer.draft.load(annealer.best)
                if (found := annealer.draft.cost()).beats(least):
                    best, least = annealer.best.copy(), found
        return Improved(situation.decode(best), least, annealer.meter.iterations)

    def _polish(self, annealer: Annealer, situation: Situation) -> None:
        """The quick gains come first, in case the search is interrupted."""
        annealer.descend(_POLISHED)

    def _explore(self, annealer: Annealer, situation: Situation) -> None:
        """The next member is repaired, reheated and cooled. It is kept even if it is not the best."""
        member = self._population.pop(0)
        self._population.append(member)
        if self._remember and (genes := member.renumbered(situation)) is not None:
            in_force, least = annealer.best, annealer.least
            annealer.begin(genes)
            if len(annealer.best) < len(in_force) or annealer.least > least * (1 + _MOST_BEHIND):
                annealer.begin(in_force)
        hot = min(HOT, member.reheat_uphill * (annealer.iterations_in(1.0) / len(situation.calls)) ** 0.4)
        if len(situation.calls) <= _FEW_CALLS:
            hot = HOT
        annealer.temperature = member.temperature
        annealer.cool(hot, hot, _HEATED)
        member.temperature = annealer.temperature
        annealer.cool(hot, min(hot, COLD), _COOLED)
        annealer.descend(1.0)
        member.genes, member.vehicles, member.calls = (
            annealer.draft.genes(),
            situation.vehicles,
            situation.calls,
        )


def warm_up(several_loads: bool = False) -> None:
    """Compiles the kernels, or loads them from the cache."""
    for capacity in (1, 2) if several_loads else (1,):
        WarmSearch().improve(situation_of(tiny_problem(capacity)), {}, Budget(iterations=2))
    warm_up_playout(situation_of(tiny_problem(1)))
