"""NSGA-II's ranking and crowding. `costs` has a row for each plan and a column for each objective.

Every objective is minimised: negate the others first (`Choice.costs` does).
"""

import numpy as np

from solvers.kernel import Floats, Ints, kernel


@kernel
def dominates(costs: Floats, first: int, second: int) -> bool:
    better = False
    for objective in range(costs.shape[1]):
        if costs[first, objective] > costs[second, objective]:
            return False
        better |= costs[first, objective] < costs[second, objective]
    return better


@kernel
def _rank_in_order(costs: Floats, order: Ints, rank: Ints) -> None:
    # In lexicographic order, whatever dominates a plan comes before it.
    for place in range(len(order)):
        plan = order[place]
        for earlier in range(place):
            other = order[earlier]
            if rank[other] >= rank[plan] and dominates(costs, other, plan):
                rank[plan] = rank[other] + 1


def ranks(costs: Floats) -> Ints:
    """0 for the plans that nothing dominates, 1 for those that only they dominate, and so on."""
    costs = np.ascontiguousarray(costs, dtype=np.float64)
    rank = np.zeros(len(costs), dtype=np.int64)
    _rank_in_order(costs, np.lexsort(costs.T[::-1]).astype(np.int64), rank)
    return rank


def crowding(costs: Floats, rank: Ints | None = None) -> Floats:
    """How far each plan is from its neighbours of the same rank; infinite at the ends of a front."""
    distance = np.zeros(len(costs))
    if not len(costs):
        return distance
    if rank is None:
        rank = np.zeros(len(costs), dtype=np.int64)
    for column in costs.T:
        order = np.lexsort((column, rank))
        values = column[order]
        firsts = np.flatnonzero(np.diff(rank[order], prepend=-1))
        lasts = np.append(firsts[1:], len(order)) - 1
        spans = np.repeat(values[lasts] - values[firsts], lasts - firsts + 1)
        gaps = np.zeros(len(order))
        gaps[1:-1] = values[2:] - values[:-2]
        gaps /= np.where(spans > 0, spans, np.inf)
        gaps[firsts] = gaps[lasts] = np.inf
        distance[order] += gaps
    return distance


def best_first(costs: Floats) -> Ints:
    """The plans' indexes by rank, and within a rank the least crowded first."""
    rank = ranks(costs)
    return np.lexsort((-crowding(costs, rank), rank)).astype(np.int64)


def front(costs: Floats) -> Ints:
    """The indexes of the plans that nothing dominates, equal ones once, in order of the first objective."""
    costs = np.asarray(costs, dtype=np.float64)
    _, distinct = np.unique(costs, axis=0, return_index=True)
    return np.asarray(distinct[ranks(costs[distinct]) == 0], dtype=np.int64)
