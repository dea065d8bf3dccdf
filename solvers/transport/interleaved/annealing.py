"""Annealing of interleaved plans, on the same schedule as that of single loads."""

import math

from solvers.evolution.lean import lean_kernel
from solvers.evolution.random import Rng, exponential
from solvers.transport.annealing import Batch, is_new
from solvers.transport.interleaved.evaluation import save, totals
from solvers.transport.interleaved.rebuilding import Workspace, rebuild
from solvers.transport.interleaved.tours import EFFORT, Tours

EFFORT_OF_AN_ITERATION = 12_000
"""About as long as an iteration with single loads."""
# A rebuilt plan is seldom much worse, so a larger share of these moves may go uphill.
_MORE_UPHILL = 10
_GAIN = 0.2


@lean_kernel
def anneal(tours: Tours, work: Workspace, rng: Rng, batch: Batch) -> tuple[float, float]:
    """As `solvers.transport.annealing.anneal`."""
    iterations, temperature, uphill, best, least, known = batch
    cost = totals(tours)[0]
    epsilon = 1e-11 * cost
    warming, cooling = math.exp(_GAIN * min(1.0, _MORE_UPHILL * uphill)), math.exp(-_GAIN)
    end = tours.counts[EFFORT] + iterations * EFFORT_OF_AN_ITERATION
    while tours.counts[EFFORT] < end:
        temperature = min(temperature * warming, cost)
        added = rebuild(tours, work, rng, epsilon + temperature * exponential(rng))
        if added == math.inf:
            continue
        cost += added
        if added > epsilon:
            temperature *= cooling
        elif cost < least - epsilon:
            least = cost
            save(tours, best)
        if len(known):
            _, lateness, distance, _ = totals(tours)
            if is_new(known, lateness, distance):
                break
    return temperature, least
