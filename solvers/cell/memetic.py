"""The improved memetic algorithm of Xu, Chen, Gao and Li, with the parameters of their section 4.2.

A gene is a vehicle, a machine and a part. A part's first gene loads it and its second unloads it.
"""

from typing import NamedTuple

import numpy as np

from solvers.cell.allocations import Ranking
from solvers.cell.model import Allocation, Cell, Schedule, join, machine_types
from solvers.cell.stage import Stage
from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, bits, uniform
from solvers.kernel import Floats, Ints

POPULATION = 20
GENERATIONS = 400
CROSSOVER = 0.6
SELECTION_PRESSURE = 0.6
CLIMBS = 100
# Where the allocations cannot be listed, this many take the place of the paper's matrix.
_SAMPLE = 24

VEHICLE, MACHINE, PART = range(3)


class _Decoder(NamedTuple):
    """The scratch arrays of `_decode`. `moves` and `pickup` hold its result."""

    work: Floats
    machine_free: Floats
    part_done: Floats
    vehicle_free: Floats
    last_move: Ints
    moves: Ints
    pickup: Floats


def search(ranking: Ranking, stage: Stage, rng: Rng) -> dict[Allocation, Schedule]:
    """Evolves every allocation in turn, each for an equal share of the stage (section 3.3)."""
    allocations = ranking.all
    if allocations is None:
        ranked = ranking.ranked(stage.vehicles, lambda: stage.past(0.1))
        allocations = list(dict.fromkeys([*ranked[: _SAMPLE - 1], ranked[-1]]))
    found: dict[Allocation, Schedule] = {}
    for at, allocation in enumerate(allocations, 1):
        if found and stage.spent:
            break
        found[allocation] = _evolve(ranking.cell, allocation, stage, at / len(allocations), rng)
    return found


def _evolve(cell: Cell, allocation: Allocation, stage: Stage, until: float, rng: Rng) -> Schedule:
    types, parts, vehicles = machine_types(cell, allocation), int(cell.demand.sum()), stage.vehicles
    decoder = _Decoder(
        cell.time[types],
        np.zeros(len(types)),
        np.zeros(parts),
        np.zeros(vehicles),
        np.zeros(vehicles, dtype=np.int64),
        np.zeros(2 * parts, dtype=np.int64),
        np.zeros(2 * parts),
    )
    random = np.random.default_rng(int(bits(rng)))
    population = np.stack([_individual(cell, types, vehicles, random) for _ in range(POPULATION)])
    values = np.array([_decode(cell.empty, cell.carry, genes, decoder) for genes in population])
    for _ in range(GENERATIONS):
        if stage.past(until):
            break
        children, scores = population[select(values, random)], np.empty_like(values)
        _breed(cell.empty, cell.carry, children, scores, decoder, rng)
        if values.min() < scores.min():
            children[scores.argmax()], scores[scores.argmax()] = population[values.argmin()], values.min()
        population, values = children, scores
        stage.count()
    best = population[values.argmin()]
    makespan = _decode(cell.empty, cell.carry, best, decoder)
    tour = join(decoder.moves, best[:, VEHICLE], vehicles, 2 * len(types))
    return Schedule(allocation, tour, join(decoder.pickup, best[:, VEHICLE], vehicles, 0), makespan)


def _individual(cell: Cell, types: Ints, vehicles: int, random: np.random.Generator) -> Ints:
    machine = np.concatenate(
        [random.choice(np.flatnonzero(types == at), count) for at, count in enumerate(cell.demand)]
    )
    parts = random.permutation(2 * len(machine)) // 2
    return np.column_stack((random.integers(vehicles, size=len(parts)), machine[parts], parts))


def select(values: Floats, random: np.random.Generator) -> Ints:
    """Roulette by rank: the one in place l has the fitness a (1 - a)^(l - 1) (equations 8 and 9)."""
    fitness = SELECTION_PRESSURE * (1 - SELECTION_PRESSURE) ** np.arange(len(values))
    wheel = np.cumsum(fitness) / fitness.sum()
    return np.argsort(values, kind="stable")[np.searchsorted(wheel[:-1], random.random(len(values)))]


@lean_kernel
def _decode(empty: Floats, carry: Floats, genes: Ints, decoder: _Decoder) -> float:
    """Carries out the genes from left to right (section 4.2)."""
    work, machine_free, part_done, vehicle_free, last_move, moves, pickups = decoder
    machines, makespan = len(work), 0.0
    for machine in range(machines):
        machine_free[machine] = 0.0
    for part in range(len(part_done)):
        part_done[part] = -1.0
    for vehicle in range(len(vehicle_free)):
        vehicle_free[vehicle], last_move[vehicle] = 0.0, 2 * machines
    for place in range(len(genes)):
        vehicle, machine, part = genes[place, VEHICLE], genes[place, MACHINE], genes[place, PART]
        move = machine if part_done[part] < 0 else machines + machine
        pickup = max(vehicle_free[vehicle] + empty[last_move[vehicle], move], part_done[part])
        end = pickup + carry[move]
        if move < machines:
            part_done[part] = machine_free[machine] = max(machine_free[machine], end) + work[machine]
        vehicle_free[vehicle], last_move[vehicle] = end, move
        moves[place], pickups[place] = move, pickup
        makespan = max(makespan, end)
    return makespan


@inlined
def take_gene(genes: Ints, place: int, vehicle: int, machine: int, part: int) -> None:
    """Puts in the other parent's gene and repairs: every part keeps two genes, and one machine for both."""
    old_machine, old_part = genes[place, MACHINE], genes[place, PART]
    genes[place, VEHICLE] = vehicle
    for at in range(len(genes)):
        if genes[at, PART] == old_part:
            genes[at, MACHINE], genes[at, PART] = machine, part
        elif genes[at, PART] == part:
            genes[at, MACHINE], genes[at, PART] = old_machine, old_part


@inlined
def _swap(genes: Ints, first: int, second: int) -> None:
    for field in range(3):
        genes[first, field], genes[second, field] = genes[second, field], genes[first, field]


@lean_kernel
def _breed(empty: Floats, carry: Floats, children: Ints, scores: Floats, decoder: _Decoder, rng: Rng) -> None:
    """Crosses neighbouring pairs, then lets every child climb by swapping genes (section 3.2)."""
    length = children.shape[1]
    for pair in range(0, len(children) - 1, 2):
        if uniform(rng) < CROSSOVER:
            one, other, place = children[pair], children[pair + 1], below(rng, length)
            vehicle, machine, part = one[place, VEHICLE], one[place, MACHINE], one[place, PART]
            take_gene(one, place, other[place, VEHICLE], other[place, MACHINE], other[place, PART])
            take_gene(other, place, vehicle, machine, part)
    for child in range(len(children)):
        genes = children[child]
        scores[child] = _decode(empty, carry, genes, decoder)
        for _ in range(CLIMBS):
            first = below(rng, length)
            second = (first + 1 + below(rng, length - 1)) % length
            _swap(genes, first, second)
            value = _decode(empty, carry, genes, decoder)
            if value <= scores[child]:
                scores[child] = value
            else:
                _swap(genes, first, second)
