"""Simulated annealing with a thermostat.

Prices and units are the user's, so no temperature suits every case. The schedule sets instead the
share of moves that should make the plan worse, and the temperature follows.
"""

import math

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, exponential
from solvers.kernel import Floats
from solvers.transport.evaluation import save, totals
from solvers.transport.model import Genes
from solvers.transport.moves import make_follow
from solvers.transport.nearby import Nearby, draw_near
from solvers.transport.stops import Board

MOVES = 1000
"""Tried in one iteration."""
_SMALL = 100
"""Up to this many calls, saving the plan costs little more than a move."""


@inlined
def _is_new(known: Floats, lateness: float, distance: float) -> bool:
    for row in range(len(known)):
        if known[row, 0] <= lateness + 1e-6 and known[row, 1] <= distance + 1e-6:
            return False
    return True


@lean_kernel
def anneal(
    board: Board,
    nearby: Nearby,
    rng: Rng,
    moves: int,
    temperature: float,
    uphill: float,
    best: Genes,
    least: float,
    known: Floats,
) -> tuple[float, float]:
    """Returns the new temperature and the least cost; `best` gets a plan that lowers it.

    It returns early at a plan that no row of (lateness, distance) in `known` dominates, if there are rows.
    """
    cost = totals(board)[0]
    noise = 1e-11 * cost
    # On target, warming and cooling cancel out. Off it, one call can move the temperature severalfold.
    gain = min(0.3, 2 / (uphill * moves))
    warming, cooling = math.exp(gain * uphill * 64), math.exp(-gain)
    for tried in range(moves):
        if tried % 64 == 0:
            temperature = min(temperature * warming, cost)
        index = below(rng, len(board.stops))
        call = draw_near(board, nearby, rng, index) if below(rng, 16) else below(rng, board.calls)
        added = make_follow(board, rng, index, call, noise + temperature * exponential(rng))
        if added == math.inf:
            continue
        cost += added
        if added > noise:
            temperature *= cooling
        elif board.calls <= _SMALL and cost < least - noise:
            least = cost
            save(board, best)
        if len(known):
            _, lateness, distance, _ = totals(board)
            if _is_new(known, lateness, distance):
                break
    if cost < least - noise:
        least = cost
        save(board, best)
    return temperature, least
