"""From genes to a timed plan (2.6 and 2.7): trips in the genes' order, work in the first gap that fits.

A vehicle gene picks from a list of the vehicles (2.2.2). The `listing` is by their numbers, or by when
they can reach the job. With the second, a whale's vehicles still suit it after its order has changed.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.jobshop.iwoa.encoding import MACHINE, ORDER, VEHICLE
from solvers.jobshop.model import Genome, Records, Shop
from solvers.jobshop.roads import Roads, drive, open_roads
from solvers.jobshop.timing import cost_of
from solvers.kernel import Floats, Ints

BY_NUMBER, BY_ARRIVAL = range(2)
_NO_STEP = -1


class Schedule(NamedTuple):
    """What the last decoding made."""

    genome: Genome
    start: Floats
    end: Floats
    state: Records
    """A job's `upcoming` is its next step, and `at` its place."""
    driven: Floats
    """By resource."""
    first: Ints
    """By resource: its earliest work."""
    following: Ints
    """By step: the next work on its machine."""
    vehicle_genes: Ints
    """By operation, the gene that picks its vehicle: a row `BY_NUMBER` and a row `BY_ARRIVAL`."""


def schedule_of(shop: Shop) -> Schedule:
    steps, resources = 2 * len(shop.operations), len(shop.start)
    return Schedule(
        genome=Genome(*np.zeros((2, steps), np.int64)),
        start=np.zeros(steps),
        end=np.zeros(steps),
        state=shop.start.copy(),
        driven=np.zeros(resources),
        first=np.zeros(resources, np.int64),
        following=np.zeros(steps, np.int64),
        vehicle_genes=np.zeros((2, len(shop.operations)), np.int64),
    )


@inlined
def _fill_gap(shop: Shop, schedule: Schedule, step: int, ready: float) -> float:
    """Puts work into the first idle time of its machine that delays nothing. Returns its end."""
    option = shop.options[schedule.genome.choice[step]]
    start, before, after = (
        max(ready, shop.start[option.resource].free),
        _NO_STEP,
        schedule.first[option.resource],
    )
    while after != _NO_STEP and start + option.duration > schedule.start[after]:
        start, before, after = max(start, schedule.end[after]), after, schedule.following[after]
    schedule.following[step] = after
    if before == _NO_STEP:
        schedule.first[option.resource] = step
    else:
        schedule.following[before] = step
    schedule.start[step], schedule.end[step] = start, start + option.duration
    return float(schedule.end[step])


@inlined
def _reset(shop: Shop, schedule: Schedule) -> None:
    for resource in range(len(shop.start)):
        schedule.state[resource] = shop.start[resource]
        schedule.first[resource], schedule.driven[resource] = _NO_STEP, 0.0
    for job in range(len(shop.jobs)):
        schedule.state[job].upcoming, schedule.state[job].at = shop.jobs[job].first, shop.jobs[job].place


@inlined
def _arriving_sooner(shop: Shop, state: Records, vehicle: int, origin: int) -> int:
    """How many vehicles can be at `origin` before this one. A tie goes to the lower number."""
    vehicles, sooner = state[shop.first_vehicle :], 0
    own = vehicles[vehicle].free + shop.travel[vehicles[vehicle].at, origin]
    for other in range(len(vehicles)):
        arrival = vehicles[other].free + shop.travel[vehicles[other].at, origin]
        sooner += arrival < own or (arrival == own and other < vehicle)
    return sooner


@inlined
def _pick_vehicle(
    shop: Shop, schedule: Schedule, operation: int, origin: int, gene: int, listing: int
) -> int:
    vehicle = gene
    if listing == BY_ARRIVAL:
        for other in range(len(shop.start) - shop.first_vehicle):
            if _arriving_sooner(shop, schedule.state, other, origin) == gene:
                vehicle = other
                break
    else:
        gene = _arriving_sooner(shop, schedule.state, vehicle, origin)
    schedule.vehicle_genes[BY_NUMBER, operation] = vehicle
    schedule.vehicle_genes[BY_ARRIVAL, operation] = gene
    return vehicle


@lean_kernel
def decode(shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, listing: int) -> float:
    """The makespan with the weighted lateness. With `roads`, every trip is routed around the earlier ones."""
    _reset(shop, schedule)
    if roads is not None:
        open_roads(shop, roads)
    order, choice, state = schedule.genome.order, schedule.genome.choice, schedule.state
    for turn in range(genes.shape[1]):
        job = state[genes[ORDER, turn]]
        trip, job.upcoming = 0 + job.upcoming, job.upcoming + 2
        order[2 * turn], order[2 * turn + 1] = trip, trip + 1
        choice[trip + 1] = shop.operations[trip >> 1].first + genes[MACHINE, trip >> 1]
        origin, target = 0 + job.at, 0 + shop.options[choice[trip + 1]].place
        number = _pick_vehicle(shop, schedule, trip >> 1, origin, genes[VEHICLE, trip >> 1], listing)
        choice[trip] = shop.first_vehicle + number
        pickup = arrive = job.free
        if origin != target:
            vehicle = state[choice[trip]]
            empty, loaded = shop.travel[vehicle.at, origin], shop.travel[origin, target] + shop.handling
            pickup = max(job.free, vehicle.free + empty)
            arrive = pickup + loaded
            if roads is not None:
                pickup, arrive = drive(shop, roads, number, origin, target, job.free)
                if arrive == math.inf:
                    return math.inf
            vehicle.free, vehicle.at, job.at = arrive, target, target
            schedule.driven[choice[trip]] += empty + loaded
        schedule.start[trip], schedule.end[trip] = pickup, arrive
        job.free = _fill_gap(shop, schedule, trip + 1, arrive)
    return cost_of(shop, state)
