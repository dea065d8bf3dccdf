"""Planning for several futures at once, after Bent and Van Hentenryck's multiple scenario approach.

Each member of the population keeps a plan, and fits it to a future of its own. A member knows that future in
advance, so its plan alone is too bold. The first moves that members propose are therefore played out on many
more futures, and the one that is cheapest over all of them is taken.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.evolution.budget import Budget
from solvers.evolution.random import Rng
from solvers.transport.annealer import COLD, HOT, Annealer, useful_iterations
from solvers.transport.draft import draft_of
from solvers.transport.futures import Futures, Prospect, sample
from solvers.transport.model import Genes, Routes, Situation
from solvers.transport.playout import Playout

# One for each member: the factor on its price of distance. That price also stands for the time that empty
# driving takes from calls to come, which no single plan can know.
MEMBERS: tuple[float, ...] = (1.0, 1.0, 0.4, 2.5, 1.0)
_FUTURES, _MOST_UNFORESEEN = 48, 16
_MOST_CALLS, _MOST_VEHICLES = 48, 32
_MOST_ITERATIONS = 12
# How far a plan's cost in the likeliest future is usually off, as a share of the cost of one trip.
_MISJUDGED = 0.25


class Agreed(NamedTuple):
    genes: Genes
    credit: float
    """How much better it is, against the plan in force, than its cost in the likeliest future shows."""
    iterations: int


def can_play_out(situation: Situation) -> bool:
    """The work grows with the cube of the size, and a large fleet's luck evens out by itself."""
    small = 0 < len(situation.calls) <= _MOST_CALLS and 0 < len(situation.vehicles) <= _MOST_VEHICLES
    return small and not (situation.interleaves or situation.balance_price)


class Consensus:
    def __init__(self, rng: Rng) -> None:
        self._rng = rng
        self._plans: list[Routes] = [{} for _ in MEMBERS]

    def agree(self, situation: Situation, prospect: Prospect, routes: Routes, budget: Budget) -> Agreed:
        """`routes` is the plan in force, which the first member starts from. Its future is the likeliest."""
        futures = sample(situation, prospect, _FUTURES, min(_MOST_UNFORESEEN, 4 + len(situation.calls)))
        draft, meter = draft_of(situation), budget.start()
        draft.load(situation.encode(routes))
        draft.complete()
        in_force, first = draft.genes(), draft.cost()
        proposals = {_first_moves(in_force): (first.priced, in_force)}
        share = math.inf if budget.iterations is None else max(2, budget.iterations // len(MEMBERS))
        iterations = int(min(share, _MOST_ITERATIONS, 1 + useful_iterations(situation)))
        for member, factor in enumerate(MEMBERS):
            if member and meter.spent:
                break
            seen = _as_seen(situation, futures, prospect.pace, member, factor) if member else situation
            genes = self._anneal(
                seen, situation.encode(self._plans[member]) if member else in_force, iterations
            )
            meter.count(iterations)
            self._plans[member] = situation.decode(genes)
            draft.load(genes)
            cost, moves = draft.cost(), _first_moves(genes)
            if cost.served > first.served:
                return Agreed(genes, 0.0, meter.iterations)
            if cost.served == first.served and cost.priced < proposals.get(moves, (math.inf,))[0] * (
                1 - 1e-11
            ):
                proposals[moves] = (cost.priced, genes)
        genes, credit = _cheapest(situation, prospect, futures, list(proposals.values()))
        return Agreed(genes, credit, meter.iterations)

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


def _first_moves(genes: Genes) -> bytes:
    """Each vehicle's next call. All else will be planned again before it is acted on."""
    return bytes(genes[np.diff(genes[:, 0], prepend=-1) != 0].tobytes())


def _cheapest(
    situation: Situation, prospect: Prospect, futures: Futures, proposals: list[tuple[float, Genes]]
) -> tuple[Genes, float]:
    """Weighs what the futures say of each proposal against its planned cost, by how sure they are."""
    (least, kept), *others = proposals
    if not others or len(MEMBERS) == 1:
        return min(proposals, key=lambda each: each[0])[1], 0.0
    playout = Playout(situation, prospect, futures, situation.distance_price)
    trips = situation.loaded_time[np.isfinite(situation.loaded_time)].mean()
    doubt = (_MISJUDGED * trips * (situation.lateness_price + situation.distance_price)) ** 2

    def costs(genes: Genes) -> np.ndarray:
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
