"""The paper's starts, crossover and mutation (sections 2.3 to 2.5). A population is an array of genes."""

import numpy as np

from solvers.evolution.lean import lean_kernel, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Floats, Ints
from solvers.transport.evaluation import load, totals
from solvers.transport.model import Genes, Situation
from solvers.transport.stops import Solution

CROSSOVER_RATE = 0.8
MUTATION_RATE = 0.2


def first_population(situation: Situation, rng: Rng, size: int) -> Ints:
    """Every other plan is random. The rest deal the calls, highest priority first, to shuffled vehicles."""
    calls, vehicles = len(situation.calls), len(situation.vehicles)
    random = np.random.default_rng(below(rng, 2**30))
    population = np.empty((size, calls, 2), dtype=np.int64)
    for genes in population[::2]:
        genes[:, 0] = np.resize(random.permutation(vehicles), calls)
        genes[:, 1] = np.argsort(-situation.weight, kind="stable")
    for genes in population[1::2]:
        genes[:, 0], genes[:, 1] = random.integers(vehicles, size=calls), random.permutation(calls)
    return population


@part
def splice(front: Genes, back: Genes, cut: int, child: Genes, taken: Ints) -> None:
    """One parent's genes up to the cut, then the other's for the calls that remain."""
    for call in range(len(child)):
        taken[call] = 0
    for row in range(cut):
        child[row, 0], child[row, 1] = front[row, 0], front[row, 1]
        taken[front[row, 1]] = 1
    filled = cut
    for row in range(len(back)):
        if not taken[back[row, 1]]:
            child[filled, 0], child[filled, 1] = back[row, 0], back[row, 1]
            filled += 1


@part
def mutate(rng: Rng, genes: Genes, moved: Ints) -> None:
    """Calls of one vehicle change places, each at most once."""
    for row in range(len(genes)):
        moved[row] = 0
    for row in range(len(genes)):
        if moved[row] or uniform(rng) >= MUTATION_RATE:
            continue
        for other in range(row + 1, len(genes)):
            if genes[other, 0] == genes[row, 0] and not moved[other]:
                genes[row, 1], genes[other, 1] = genes[other, 1], genes[row, 1]
                moved[other] = 1
                break


@lean_kernel
def breed(rng: Rng, parents: Ints, children: Ints, scratch: Ints) -> None:
    """`parents` are sorted best first, so a binary tournament is won by the lower index."""
    size, calls = len(parents), len(scratch)
    for pair in range(0, len(children), 2):
        mother = parents[min(below(rng, size), below(rng, size))]
        father = parents[min(below(rng, size), below(rng, size))]
        one, two = children[pair], children[pair + 1]
        crossed = uniform(rng) < CROSSOVER_RATE
        cut = below(rng, calls) if crossed else 0
        splice(mother, father, cut, one, scratch)
        splice(father, mother, cut, two, scratch)
        for row in range(calls):
            if crossed and below(rng, 2):
                one[row, 0], two[row, 0] = two[row, 0], one[row, 0]
        for child in (one, two):
            if uniform(rng) < MUTATION_RATE:
                mutate(rng, child, scratch)


@lean_kernel
def score(solution: Solution, population: Ints, costs: Floats) -> None:
    for member in range(len(population)):
        load(solution, population[member])
        _, costs[member, 0], costs[member, 1], _ = totals(solution)
