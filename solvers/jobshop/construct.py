"""Builds a whole plan from part of one, or from nothing."""

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.jobshop.model import Genome, Records, Shop
from solvers.kernel import Flags, Floats, Ints

UNDECIDED = -1


def greedy(shop: Shop, delays: Floats | None = None) -> Genome:
    return complete(shop, np.zeros(0, np.int64), np.full(2 * len(shop.operations), UNDECIDED), delays)


def complete(shop: Shop, kept: Ints, choice: Ints, delays: Floats | None = None) -> Genome:
    """Merges the missing steps into the order `kept`, each when its job is ready, and fills in the choices.

    `kept` holds the first steps of some jobs, in a possible order. `delays` hold back jobs' missing steps.
    """
    genome = Genome(np.zeros(len(choice), np.int64), choice.copy())
    state = shop.start.copy()
    state["upcoming"][: len(shop.jobs)] = shop.jobs["first"]
    known = np.zeros(len(choice), np.bool_)
    known[kept] = True
    _merge(shop, kept, known, np.zeros(len(shop.jobs)) if delays is None else delays, state, genome)
    return genome


@inlined
def _place(shop: Shop, genome: Genome, trip: int) -> int:
    job = shop.jobs[shop.operations[trip >> 1].job]
    return int(job.place if trip == job.first else shop.options[genome.choice[trip - 1]].place)


@inlined
def _decide(shop: Shop, state: Records, genome: Genome, trip: int) -> None:
    """Takes the vehicle that can load first, and the machine that would finish first."""
    operation, place = shop.operations[trip >> 1], _place(shop, genome, trip)
    ready, pickup, least = state[operation.job].free, np.inf, np.inf
    nearest = shop.first_vehicle
    for vehicle in range(shop.first_vehicle, len(state)):
        empty = shop.travel[state[vehicle].at, place]
        time = max(ready, state[vehicle].free + empty)
        if time + 0.5 * empty < least:
            least, pickup, nearest = time + 0.5 * empty, time, vehicle
    if genome.choice[trip] == UNDECIDED:
        genome.choice[trip] = nearest
    if genome.choice[trip + 1] == UNDECIDED:
        least = np.inf
        for choice in range(operation.first, operation.first + operation.count):
            option = shop.options[choice]
            drive = shop.travel[place, option.place] + shop.handling
            arrive = ready if option.place == place else pickup + drive
            cost = max(arrive, state[option.resource].free) + option.duration + option.price
            if cost < least:
                least, genome.choice[trip + 1] = cost, choice


@inlined
def _take(shop: Shop, state: Records, genome: Genome, step: int) -> None:
    job = state[shop.operations[step >> 1].job]
    job.upcoming = step + 1
    if step & 1:
        option = shop.options[genome.choice[step]]
        job.free = state[option.resource].free = max(job.free, state[option.resource].free) + option.duration
        return
    _decide(shop, state, genome, step)
    origin, target = _place(shop, genome, step), shop.options[genome.choice[step + 1]].place
    if origin != target:
        vehicle = state[genome.choice[step]]
        pickup = max(job.free, vehicle.free + shop.travel[vehicle.at, origin])
        job.free = vehicle.free = pickup + shop.travel[origin, target] + shop.handling
        vehicle.at = target


@lean_kernel
def _merge(shop: Shop, kept: Ints, known: Flags, delays: Floats, state: Records, genome: Genome) -> None:
    taken = 0
    for position in range(len(genome.order)):
        step, soonest = -1, np.inf
        if taken < len(kept):
            step = kept[taken]
            soonest = state[shop.operations[step >> 1].job].free
        for job in range(len(shop.jobs)):
            upcoming = int(state[job].upcoming)
            if (
                upcoming < shop.jobs[job].stop
                and not known[upcoming]
                and state[job].free + delays[job] < soonest
            ):
                step, soonest = upcoming, state[job].free + delays[job]
        taken += known[step]
        genome.order[position] = step
        _take(shop, state, genome, step)
