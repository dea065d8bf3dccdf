"""Yang and Wang's VNSGA-II (their algorithm 1), with the settings of their table 3."""

from typing import NamedTuple

import numpy as np

from solvers.evolution.archive import Archive
from solvers.evolution.budget import Meter
from solvers.evolution.choice import Choice
from solvers.evolution.random import Rng
from solvers.evolution.ranking import best_first
from solvers.kernel import Floats, Ints
from solvers.transport.evaluation import genes_of, load
from solvers.transport.genetics import breed, first_population, score
from solvers.transport.model import Genes, Situation
from solvers.transport.neighbourhoods import critical_call, critical_vehicle_calls, hand_over, swap_away, vary
from solvers.transport.stops import Solution, solution_of

POPULATION = 20
MEMORY = 5
STALL_GENERATIONS = 10
"""Generations without a better plan, before the neighbourhoods and the restart."""
TRIES = 100


class _Group(NamedTuple):
    genes: Ints
    costs: Floats

    def best(self, size: int) -> "_Group":
        """By rank and crowding. Of plans with equal objectives only one counts."""
        _, distinct = np.unique(self.costs @ np.array([1, 1j]), return_index=True)
        order = distinct[best_first(self.costs[distinct])[:size]]
        return _Group(self.genes[order], self.costs[order])


def _scored(solution: Solution, population: Ints) -> _Group:
    costs = np.empty((len(population), 2))
    score(solution, population, costs)
    return _Group(population, costs.round(7))


def _merged(*groups: _Group) -> _Group:
    return _Group(*map(np.concatenate, zip(*groups, strict=True)))


def search(
    situation: Situation, choice: Choice, elite: Archive, meter: Meter, rng: Rng, target: float | None
) -> None:
    """An iteration is a generation. `elite` only records the front; parents come from the paper's memory."""
    solution = solution_of(situation)
    population = _scored(solution, first_population(situation, rng, POPULATION)).best(POPULATION)
    memory = population.best(MEMORY)
    _record(elite, population)
    stalled = 0
    while not meter.spent:
        prices = choice.prices(elite.costs)
        least = (elite.costs @ prices).min()
        if target is not None and not choice.scaled and least <= target:
            break
        children = np.empty((POPULATION, solution.calls, 2), dtype=np.int64)
        breed(rng, population.genes, children, np.empty(solution.calls, dtype=np.int64))
        pool = _merged(_scored(solution, children), population, memory)
        stalled = 0 if (pool.costs @ prices).min() < least else stalled + 1
        if stalled > STALL_GENERATIONS:
            improved = improve(solution, rng, pool.genes[choice.best(pool.costs)], meter)
            pool = _merged(_scored(solution, improved[None]), pool)
        population = pool.best(POPULATION)
        # Section 2.6: ranks and crowding are taken anew, among the old elite and the new population.
        memory = _merged(population, memory).best(MEMORY)
        _record(elite, population)
        if stalled > STALL_GENERATIONS:
            fresh = _scored(solution, first_population(situation, rng, POPULATION // 2))
            population = _merged(population.best(POPULATION // 2), fresh).best(POPULATION)
        meter.count()


def improve(solution: Solution, rng: Rng, genes: Genes, meter: Meter) -> Genes:
    """The six neighbourhoods, then the critical vehicle, then the critical call."""
    load(solution, genes)
    vary(solution, rng, TRIES, np.empty_like(genes))
    for call in critical_vehicle_calls(solution):
        if meter.spent or hand_over(solution, call):
            break
    if not meter.spent:
        swap_away(solution, critical_call(solution))
    # In order of time, a cut of the crossover divides every route, as it does in a fresh plan.
    genes = genes_of(solution)
    return genes[np.argsort(solution.stops["pickup"][genes[:, 1]], kind="stable")]


def _record(elite: Archive, group: _Group) -> None:
    covered = (elite.costs[:, None] <= group.costs).all(axis=2).any(axis=0)
    for member in np.flatnonzero(~covered):
        elite.add(group.costs[member], group.genes[member])
