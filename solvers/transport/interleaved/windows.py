"""Annealing under hard windows, where a call may find no place and has to wait outside the plan."""

import math

from solvers.evolution.lean import lean_kernel
from solvers.evolution.random import Rng, exponential
from solvers.transport.interleaved.evaluation import save, totals
from solvers.transport.interleaved.rebuilding import WAITING, Workspace, rebuild
from solvers.transport.interleaved.tours import EFFORT, IN_USE, MOST_IN_USE, Tours
from solvers.transport.model import Genes


@lean_kernel
def walk(
    tours: Tours,
    work: Workspace,
    rng: Rng,
    effort: int,
    temperature: float,
    rise: float,
    best: Genes,
    least: float,
) -> float:
    """Returns the least cost of a plan in which no call waits; `best` gets a plan that lowers it.

    Fewer vehicles count before the cost. Without a `least` to beat, it returns at the first such plan.
    After each move the prices of the waiting calls `rise` by that much in all, until easier calls make way.
    """
    end = tours.counts[EFFORT] + effort
    while tours.counts[EFFORT] < end:
        added = rebuild(tours, work, rng, temperature * exponential(rng))
        for call in work.waiting[: work.counts[WAITING]]:
            work.absence_price[call] += rise / work.counts[WAITING]
        if added < math.inf and not work.counts[WAITING]:
            cost = totals(tours)[0]
            fewer = tours.counts[IN_USE] < tours.counts[MOST_IN_USE]
            if fewer or cost < least - 1e-11 * cost:
                first = least == math.inf
                least, tours.counts[MOST_IN_USE] = cost, tours.counts[IN_USE]
                save(tours, best)
                if first:
                    break
    return least
