"""Simulated annealing with an adaptive temperature.

Prices and units are the user's, so no temperature suits every case. The schedule sets instead the
share of moves that should make the plan worse, and the temperature follows.
"""

import math
from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, exponential
from solvers.kernel import Floats
from solvers.transport.evaluation import save, totals
from solvers.transport.model import Genes
from solvers.transport.moves import make_follow
from solvers.transport.nearby import Nearby, draw_near
from solvers.transport.stops import Solution

MOVES = 1000
"""Tried in one iteration."""
_SMALL = 100
"""Up to this many calls, saving the plan costs little more than a move."""


class Batch(NamedTuple):
    """The iterations between two looks at the budget."""

    iterations: int
    temperature: float
    uphill: float
    """The share of moves that should make the plan worse."""
    best: Genes
    """Gets any plan that costs less than `least`."""
    least: float
    known: Floats
    """Rows of (lateness, distance). If there are any, the batch ends at a plan that none dominates."""


@inlined
def is_new(known: Floats, lateness: float, distance: float) -> bool:
    for row in range(len(known)):
        if known[row, 0] <= lateness + 1e-6 and known[row, 1] <= distance + 1e-6:
            return False
    return True


@lean_kernel
def anneal(solution: Solution, nearby: Nearby, rng: Rng, batch: Batch) -> tuple[float, float]:
    """Returns the new temperature and the least cost."""
    iterations, temperature, uphill, best, least, known = batch
    moves = iterations * MOVES
    cost = totals(solution)[0]
    epsilon = 1e-11 * cost
    # At the wanted share of uphill moves, warming and cooling cancel out. `gain` sets how fast it gets there.
    gain = min(0.3, 2 / (uphill * moves))
    warming, cooling = math.exp(gain * uphill * 64), math.exp(-gain)
    for tried in range(moves):
        if tried % 64 == 0:
            temperature = min(temperature * warming, cost)
        index = below(rng, len(solution.stops))
        call = draw_near(solution, nearby, rng, index) if below(rng, 16) else below(rng, solution.calls)
        added = make_follow(solution, rng, index, call, epsilon + temperature * exponential(rng))
        if added == math.inf:
            continue
        cost += added
        if added > epsilon:
            temperature *= cooling
        elif solution.calls <= _SMALL and cost < least - epsilon:
            least = cost
            save(solution, best)
        if len(known):
            _, lateness, distance, _ = totals(solution)
            if is_new(known, lateness, distance):
                break
    if cost < least - epsilon:
        least = cost
        save(solution, best)
    return temperature, least
