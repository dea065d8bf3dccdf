"""Improves the window by chains of pushes: a vehicle takes a better plan, and the one in its way does next.

That is priority inheritance with backtracking (Okumura et al., 2022) over several ticks (Yukhnevich and
Andreychuk, 2025), used as the move of an annealing search. Between moves all plans fit together.
"""

from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below, exponential
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE
from solvers.routing.heap import zero
from solvers.routing.window.moves import Numbers
from solvers.routing.window.plans import BLOCKED, Window, length, mark, regret_of, wide
from solvers.routing.window.search import Scratch, find_plan

_LONGEST = 64
_SMALLEST_REGRET = 1e-3


class Chain(NamedTuple):
    """Its vehicles, with the plans that they had."""

    vehicles: Ints
    actions: Numbers
    regrets: Floats


class Effort(NamedTuple):
    labels: int
    attempts: int
    """For each vehicle that has any regret."""
    hot: float
    cold: float
    """Temperatures at the start and the end, in ticks of waiting."""


def chain_of(ticks: int) -> Chain:
    return Chain(np.zeros(_LONGEST, np.int64), np.zeros((_LONGEST, ticks), np.int32), np.zeros(_LONGEST))


@inlined
def _lift(window: Window, chain: Chain, depth: int, vehicle: int, attempt: int) -> None:
    mark(window, vehicle, wide(NONE))
    chain.vehicles[depth], chain.regrets[depth] = vehicle, window.members[vehicle].regret
    for tick in range(length(window)):
        chain.actions[depth, tick] = window.actions[vehicle, tick]
    window.members[vehicle].locked = attempt


@inlined
def _put_back(window: Window, chain: Chain, depth: int) -> None:
    vehicle = chain.vehicles[depth]
    for tick in range(length(window)):
        window.actions[vehicle, tick] = chain.actions[depth, tick]
    window.members[vehicle].regret = chain.regrets[depth]
    window.members[vehicle].settled &= depth == 0
    mark(window, vehicle, vehicle)


@part
def _attempt(window: Window, space: Scratch, chain: Chain, first: int, allowed: float, rng: Rng) -> None:
    """Keeps the chain if it adds no more regret than is `allowed`."""
    query, depth, searches = space.query[0], zero(), window.members[first].searches
    query.attempt += 1
    _lift(window, chain, depth, first, query.attempt)
    while depth >= 0:
        vehicle, pushed = chain.vehicles[depth], BLOCKED
        if searches > 0 and depth + 1 < _LONGEST:
            query.slack, query.salt = allowed + chain.regrets[depth], below(rng, 1 << 24) | 1
            for earlier in range(depth):
                query.slack += chain.regrets[earlier] - window.members[chain.vehicles[earlier]].regret
            pushed, searches = find_plan(window, space, vehicle), searches - 1
        if pushed == BLOCKED:
            if depth:
                mark(window, chain.vehicles[depth - 1], wide(NONE))
            _put_back(window, chain, depth)
            depth -= 1
        elif pushed == NONE:
            mark(window, vehicle, vehicle)
            return
        else:
            depth += 1
            _lift(window, chain, depth, pushed, query.attempt)
            mark(window, vehicle, vehicle)


@lean_kernel
def improve(window: Window, space: Scratch, chain: Chain, vehicles: Ints, effort: Effort, rng: Rng) -> bool:
    """Goes round these vehicles, in their order. False if it ran out of attempts, and not of labels."""
    query, members = space.query[0], window.members
    for vehicle in vehicles:
        members[vehicle].regret, members[vehicle].settled = regret_of(window, vehicle), 0
    begun = query.work
    for attempts in range(effort.attempts):
        for vehicle in vehicles:
            if members[vehicle].regret > _SMALLEST_REGRET and not members[vehicle].settled:
                spent = (query.work - begun) / effort.labels
                if spent >= 1 and attempts:
                    return True
                share = min(1.0, max(spent, (attempts + 1) / effort.attempts))
                heat = (effort.hot + (effort.cold - effort.hot) * share) * window.wait
                _attempt(window, space, chain, vehicle, heat * exponential(rng), rng)
    return False
