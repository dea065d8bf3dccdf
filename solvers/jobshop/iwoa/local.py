"""The two local searches (2.5), on discrete genes."""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below
from solvers.jobshop.iwoa.decoding import BY_NUMBER, Schedule, decode
from solvers.jobshop.iwoa.encoding import MACHINE, ORDER, VEHICLE
from solvers.jobshop.model import Shop
from solvers.jobshop.roads import Roads
from solvers.kernel import Floats, Ints

_SWAP, _INSERT, _NEW_MACHINE = range(3)
_NEIGHBOURHOOD, _FAILURES, _TIES = range(3)
_SLICE = 80
"""Tries between two looks at the budget."""


@lean_kernel
def evaluate(
    shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, listing: int, costs: Floats
) -> None:
    for whale in range(len(genes)):
        costs[whale] = decode(shop, roads, schedule, genes[whale], listing)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@lean_kernel
def neighbour(shop: Shop, genes: Ints, kind: int, rng: Rng) -> bool:
    """Applies N1, N2 or N3. False if the problem has no such neighbour."""
    count, order = genes.shape[1], genes[ORDER]
    one, other = below(rng, count), below(rng, count)
    if kind == _INSERT:
        for turn in range(max(one, other), min(one, other), -1):
            order[turn], order[turn - 1] = order[turn - 1], order[turn]
        return bool(count > 1)
    found = 0
    for number in range(count):
        if order[number] != order[one] if kind == _SWAP else shop.operations[number].count > 1:
            found += 1
            other = number if below(rng, found) == 0 else other
    if found and kind == _SWAP:
        order[one], order[other] = order[other], order[one]
    elif found:
        machines = 0 + shop.operations[other].count
        genes[MACHINE, other] = (genes[MACHINE, other] + 1 + below(rng, machines - 1)) % machines
    return found > 0


@inlined
def _accepts(cost: float, present: float, rng: Rng) -> bool:
    return cost < present or (cost == present and below(rng, 2) == 0)


class Descent(NamedTuple):
    """Step 4 of the neighbourhood search, which can be left and resumed."""

    genes: Ints
    trial: Ints
    listing: int
    tries: int
    """In each neighbourhood, before the next."""
    counts: Ints
    """The present neighbourhood, the tries that failed in it, and all ties."""


def begin_descent(shop: Shop, genes: Ints, listing: int, tries: int, rng: Rng) -> Descent:
    """Step 3: shakes `genes` in a random neighbourhood."""
    neighbour(shop, genes, below(rng, 3), rng)
    return Descent(genes, genes.copy(), listing, tries, np.zeros(3, np.int64))


@lean_kernel
def descend(shop: Shop, roads: Roads | None, schedule: Schedule, descent: Descent, rng: Rng) -> bool:
    """Makes up to `_SLICE` tries, and returns whether the last neighbourhood has failed.

    A gain or a tie leads back to the first neighbourhood. A flat landscape would make that endless,
    so it holds for only as many ties as there are operations.
    """
    genes, trial, listing, tries, counts = descent
    cost = decode(shop, roads, schedule, genes, listing)
    for _ in range(_SLICE):
        _copy(genes, trial)
        exists = neighbour(shop, trial, counts[_NEIGHBOURHOOD], rng)
        tried = decode(shop, roads, schedule, trial, listing) if exists else math.inf
        counts[_TIES] += tried == cost
        counts[_FAILURES] += 1
        if tried < cost or (tried == cost and counts[_TIES] <= genes.shape[1]):
            counts[_NEIGHBOURHOOD] = counts[_FAILURES] = 0
        elif counts[_FAILURES] == tries or not exists:
            counts[_NEIGHBOURHOOD], counts[_FAILURES] = counts[_NEIGHBOURHOOD] + 1, 0
        if _accepts(tried, cost, rng):
            _copy(trial, genes)
            cost = tried
        if counts[_NEIGHBOURHOOD] > _NEW_MACHINE:
            return True
    return False


@inlined
def _least_driven(shop: Shop, schedule: Schedule, busiest: int) -> int:
    """Of the other vehicles, if there are any."""
    driven, least = schedule.driven[shop.first_vehicle :], busiest
    for vehicle in range(len(driven)):
        if vehicle != busiest and (least == busiest or driven[vehicle] < driven[least]):
            least = vehicle
    return least


@lean_kernel
def relieve(shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, rng: Rng) -> float:
    """Offers each trip of the vehicle that finishes last to the one that has driven least.

    The vehicle genes are `BY_NUMBER`.
    """
    # A plain constant would make numba compile `decode` once more, for that value.
    listing = np.int64(BY_NUMBER)
    cost = decode(shop, roads, schedule, genes, int(listing))
    vehicles, last = schedule.state[shop.first_vehicle :], 0
    for vehicle in range(len(vehicles)):
        last = vehicle if vehicles[vehicle].free > vehicles[last].free else last
    idlest = _least_driven(shop, schedule, last)
    for number in range(genes.shape[1]):
        if genes[VEHICLE, number] == last and idlest != last:
            genes[VEHICLE, number] = idlest
            tried = decode(shop, roads, schedule, genes, int(listing))
            if _accepts(tried, cost, rng):
                cost, idlest = tried, _least_driven(shop, schedule, last)
            else:
                genes[VEHICLE, number] = last
    return cost
