"""Simulated annealing over the moves of single steps."""

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import below, exponential, uniform
from solvers.jobshop.changes import commit, drop_drafts, evaluate, keep_if_best
from solvers.jobshop.moves import any_vehicle, exchange, overtake, swap_routes, swap_states
from solvers.jobshop.reinsert import reinsert
from solvers.jobshop.reroute import reroute
from solvers.jobshop.walk import Walk, advance, rewind

_MOVES_PER_STEP = 3
# Out of 32 moves. The rest swap two vehicles' routes.
_EXCHANGES, _REROUTES, _OVERTAKES = 16, 9, 6
_SWAPS = _EXCHANGES + _REROUTES + _OVERTAKES


@inlined
def _route_swap_detour(walk: Walk, one: int, other: int) -> float:
    travel, first, second = walk.shop.travel, walk.now[one], walk.now[other]
    mine, yours = walk.steps[first.upcoming].origin, walk.steps[second.upcoming].origin
    before = travel[first.at, mine] + travel[second.at, yours]
    return float(travel[first.at, yours] + travel[second.at, mine] - before)


@inlined
def _try_move(walk: Walk) -> None:
    status = walk.status[0]
    # Drawing first what may be lost lets a move give up on its driving alone, before any timing.
    allowed = status.temperature * exponential(walk.rng)
    detour = allowed / status.drive_price
    kind, one, other, swapped = below(walk.rng, 32), 0, 0, 0.0
    if status.reinsertions and uniform(walk.rng) < status.reinsertions:
        found = reinsert(walk)
    elif _EXCHANGES + _REROUTES <= kind < _SWAPS or not walk.shop.carried:
        found = overtake(walk)
    elif kind < _EXCHANGES:
        found = exchange(walk, detour)
    elif kind < _EXCHANGES + _REROUTES:
        found = reroute(walk, detour)
    else:
        one, other = any_vehicle(walk), any_vehicle(walk)
        swapped = _route_swap_detour(walk, one, other)
        found = one != other and swapped <= detour
    if found:
        swap_states(walk, one, other)
        accepted = evaluate(walk, allowed - status.drive_price * swapped)
        swap_states(walk, one, other)
        if accepted:
            commit(walk)
            if one != other:
                swap_routes(walk, one, other)
                status.driven += swapped
            keep_if_best(walk)
    drop_drafts(walk)


@lean_kernel
def anneal(walk: Walk, moves: int, temperature: float, cooling: float, target: float) -> int:
    """Tries moves, each colder by the factor `cooling`, until `target` is met. Returns how many."""
    status = walk.status[0]
    status.temperature = temperature
    for tried in range(moves):
        if status.best <= target:
            return tried
        _try_move(walk)
        status.temperature *= cooling
        if below(walk.rng, _MOVES_PER_STEP) == 0:
            advance(walk)
            if status.cursor == len(walk.order):
                rewind(walk)
            status.stop = status.cursor
    return moves
