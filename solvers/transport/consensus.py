"""Planning for several futures at once, after Bent and Van Hentenryck's multiple scenario approach.

Each member of the population keeps a plan, and fits it to a future of its own. A member knows that future in
advance, so its plan alone is too bold. The first moves that members propose are therefore played out on many
more futures, and the one that is cheapest over all of them is taken.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Budget
from solvers.evolution.random import Rng
from solvers.kernel import Floats
from solvers.transport.annealer import COLD, HOT, Annealer, useful_iterations
from solvers.transport.draft import draft_of
from solvers.transport.futures import Futures, Prospect, sample
from solvers.transport.model import Genes, Routes, Situation
from solvers.transport.playout import Playout

# One for each member: the factor on its price of distance. That price also stands for the time that empty
# driving takes from calls to come, which no single plan can know.
_MEMBERS = (0.5, 2.5, 1.0, 1.0)
_FIRST_SCOUT = 2
"""From here on, members try a short first move that the plan passes over, while there is one."""
_FUTURES, _MOST_UNFORESEEN = 48, 16
MOST_CALLS, MOST_VEHICLES = 48, 32
_MOST_ITERATIONS = 12
_FORCING_WEIGHT = 10.0
# How far a plan's cost in the likeliest future is usually off, as a share of the cost of one trip.
_MISJUDGED = 0.25


class Agreed(NamedTuple):
    genes: Genes
    credit: float
    """How much better it is, against the plan in force, than its cost in the likeliest future shows."""
    iterations: int


def can_play_out(situation: Situation) -> bool:
    """The work grows with the cube of the size, and a large fleet's luck evens out by itself."""
    small = 0 < len(situation.calls) <= MOST_CALLS and 0 < len(situation.vehicles) <= MOST_VEHICLES
    return small and not (situation.interleaves or situation.balance_price)


def share_out(budget: Budget) -> tuple[Budget, int]:
    """The budget of the search for the likeliest future, and the iterations of each member."""
    if budget.iterations is None:
        return budget, _MOST_ITERATIONS
    each = min(_MOST_ITERATIONS, max(2, budget.iterations // (len(_MEMBERS) + 3)))
    return replace(budget, iterations=max(2, budget.iterations - each * len(_MEMBERS))), each


class Consensus:
    def __init__(self, rng: Rng) -> None:
        self._rng = rng
        self._plans: list[Routes] = [{} for _ in _MEMBERS]

    def agree(
        self, situation: Situation, prospect: Prospect, routes: Routes, likeliest: Routes, iterations: int
    ) -> Agreed:
        """`routes` is the plan in force, and `likeliest` the best that is known for the likeliest future."""
        futures = sample(situation, prospect, _FUTURES, min(_MOST_UNFORESEEN, 4 + len(situation.calls)))
        iterations, draft = min(iterations, 1 + useful_iterations(situation)), draft_of(situation)
        draft.load(situation.encode(routes))
        draft.complete()
        in_force, first, best = draft.genes(), draft.cost(), situation.encode(likeliest)
        if len(best) > first.served:
            return Agreed(best, 0.0, 0)
        proposals = {_first_moves(in_force): (first.priced, in_force)}
        for genes in (best, *self._propose(situation, prospect, futures, best, iterations)):
            draft.load(genes)
            cost, moves = draft.cost(), _first_moves(genes)
            rival = proposals.get(moves, (math.inf,))[0]
            if cost.served == len(genes) == first.served and cost.priced < rival * (1 - 1e-11):
                proposals[moves] = (cost.priced, genes)
        genes, credit = _cheapest(situation, prospect, futures, list(proposals.values()))
        return Agreed(genes, credit, iterations * len(_MEMBERS))

    def _propose(
        self, situation: Situation, prospect: Prospect, futures: Futures, best: Genes, iterations: int
    ) -> Iterator[Genes]:
        moves = _other_moves(situation, prospect, best)
        for member, factor in enumerate(_MEMBERS):
            if member >= _FIRST_SCOUT and (move := next(moves, None)):
                seen, genes = _forced(situation, *move), best[best[:, 1] != move[1]]
            else:
                seen = _as_seen(situation, futures, prospect.pace, member, factor)
                genes = situation.encode(self._plans[member])
            genes = self._anneal(seen, genes, iterations)
            self._plans[member] = situation.decode(genes)
            yield genes

    def _anneal(self, situation: Situation, genes: Genes, iterations: int) -> Genes:
        annealer = Annealer(situation, self._rng, Budget(iterations=iterations).start())
        annealer.begin(genes)
        annealer.cool(HOT, 4 * COLD, 1 - 1 / iterations)
        annealer.draft.load(annealer.best)
        annealer.descend(1.0)
        return annealer.best


def _as_seen(situation: Situation, futures: Futures, pace: float, future: int, factor: float) -> Situation:
    """Trips that take `pace` times as long are planned as a clock that runs so much slower."""
    release = futures.release[future]
    return replace(
        situation,
        available=futures.available[future] / pace,
        release=release / pace,
        due=(situation.due + release - situation.release) / pace,
        drop_due=None if situation.drop_due is None else situation.drop_due / pace,
        lateness_price=situation.lateness_price * pace,
        distance_price=situation.distance_price * factor,
    )


def _other_moves(situation: Situation, prospect: Prospect, genes: Genes) -> Iterator[tuple[int, int]]:
    """Vehicles with waiting calls that they could reach sooner than their next, the soonest first.

    A plan avoids such a move for the sake of its later calls, which new ones will upset anyway.
    """
    kinds, firsts = situation.kind[:, None], genes[np.diff(genes[:, 0], prepend=-1) != 0]
    seconds = situation.empty_time[kinds, situation.start[:, None], situation.origin]
    planned = np.full(len(situation.vehicles), math.inf)
    planned[firsts[:, 0]] = seconds[firsts[:, 0], firsts[:, 1]]
    free = (situation.release <= 0) & (situation.switch_price < math.inf)
    free[prospect.expected] = False
    sooner = (seconds < planned[:, None]) & free & (situation.loaded_time[situation.kind] < math.inf)
    if len(barred := situation.barred()):
        sooner &= ~barred
    vehicles, calls = np.nonzero(sooner)
    order = np.argsort(situation.available[vehicles] + seconds[vehicles, calls], kind="stable")
    return zip(vehicles[order].tolist(), calls[order].tolist(), strict=True)


def _forced(situation: Situation, vehicle: int, call: int) -> Situation:
    """The vehicle has to take the call, and before all others."""
    holder, price = situation.holder.copy(), situation.switch_price.copy()
    weight, due = situation.weight.copy(), situation.due.copy()
    holder[call], price[call], weight[call] = vehicle, math.inf, _FORCING_WEIGHT * weight.sum()
    due[call] = situation.available[vehicle]
    return replace(situation, holder=holder, switch_price=price, weight=weight, due=due)


def _first_moves(genes: Genes) -> bytes:
    """Each vehicle's next call. All else will be planned again before it is acted on."""
    return bytes(genes[np.diff(genes[:, 0], prepend=-1) != 0].tobytes())


def _cheapest(
    situation: Situation, prospect: Prospect, futures: Futures, proposals: list[tuple[float, Genes]]
) -> tuple[Genes, float]:
    """Weighs what the futures say of each proposal against its planned cost, by how sure they are."""
    (least, kept), *others = proposals
    if not others:
        return kept, 0.0
    playout = Playout(situation, prospect, futures, situation.distance_price)
    trips = situation.loaded_time[np.isfinite(situation.loaded_time)].mean()
    doubt = (_MISJUDGED * trips * (situation.lateness_price + situation.distance_price)) ** 2

    def costs(genes: Genes) -> Floats:
        holders = situation.holder[genes[:, 1]]
        moved = genes[(holders >= 0) & (holders != genes[:, 0]), 1]
        return np.asarray(playout.costs(genes) + situation.switch_price[moved].sum())

    base, best, gain, credit = costs(kept), kept, 1e-9 * least, 0.0
    for priced, genes in others:
        played, planned = costs(genes), least - priced
        # On one-way lanes a future may strand a vehicle, and then says nothing.
        sound = np.isfinite(base + played)
        saved = base[sound] - played[sound]
        trust = doubt / (doubt + saved.var() / len(saved)) if len(saved) > 1 and doubt else 0.0
        correction = trust * (saved.mean() - planned) if trust else 0.0
        if planned + correction > gain:
            best, gain, credit = genes, planned + correction, float(correction)
    return best, credit
