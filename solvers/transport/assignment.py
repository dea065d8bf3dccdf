"""A nearly shortest plan: the assignment relaxation, with its subtours patched into the routes."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from solvers.kernel import Ints
from solvers.transport.model import Genes, Situation


class Shortest(NamedTuple):
    genes: Genes
    bound: float
    """No plan is shorter."""


def shortest(situation: Situation) -> Shortest:
    """For one kind of vehicle that can go everywhere. Time is cubic and memory square in the calls.

    Each call gets the predecessor, a call or a vehicle, that makes the empty legs shortest in all.
    """
    count = len(situation.calls)
    # The last column is for the ends of routes, which cost nothing.
    legs = np.zeros((count + len(situation.vehicles), count + 1))
    legs[:, :count] = situation.empty_distance[0][
        np.ix_(np.append(situation.target, situation.start), situation.origin)
    ]
    np.fill_diagonal(legs[:count], np.inf)
    calls, predecessors = linear_sum_assignment(legs[:, :count].T)
    successor = np.full(len(legs), count)
    successor[predecessors] = calls
    bound = float(legs[predecessors, calls].sum() + situation.loaded_distance[0].sum())

    routed = np.zeros(len(legs), dtype=np.bool_)
    routed[count:] = routed[_genes(successor, count)[:, 1]] = True
    while not routed.all():
        loop, stops = np.array(_chain(successor, int(np.argmin(routed)), count)), np.flatnonzero(routed)
        # Two stops exchange their successors, which opens the loop into the route.
        added = legs[np.ix_(loop, successor[stops])] + legs[np.ix_(stops, successor[loop])].T
        added -= legs[loop, successor[loop]][:, None] + legs[stops, successor[stops]]
        inside, outside = np.unravel_index(np.argmin(added), added.shape)
        pair = np.array([loop[inside], stops[outside]])
        successor[pair] = successor[pair[::-1]]
        routed[loop] = True
    return Shortest(_genes(successor, count), bound)


def _chain(successor: Ints, first: int, end: int) -> list[int]:
    """`first` and what follows it, up to the route's end or once round the loop."""
    chain = [first]
    while (following := int(successor[chain[-1]])) not in (end, first):
        chain.append(following)
    return chain


def _genes(successor: Ints, count: int) -> Genes:
    heads = range(count, len(successor))
    rows = [(head - count, call) for head in heads for call in _chain(successor, head, count)[1:]]
    return np.array(rows, dtype=np.int64).reshape(-1, 2)
