"""First plans for an allocation."""

from typing import NamedTuple

import numpy as np

from solvers.cell.bounds import Prices
from solvers.cell.evaluation import schedule
from solvers.cell.model import Allocation, Cell, Schedule, join, machine_types
from solvers.evolution.random import Rng, uniform
from solvers.kernel import Floats, Ints, kernel


class _Floor(NamedTuple):
    """The state while moves are dealt out."""

    left: Ints
    """Parts of each type that are not yet loaded."""
    waiting: Ints
    """Parts at each machine."""
    oldest_done: Floats
    machine_free: Floats
    vehicle_free: Floats
    last_move: Ints


def escorted(cell: Cell, allocation: Allocation, vehicles: int) -> Schedule:
    """A vehicle stays with each part from start to end. Slow, but never stuck."""
    types = machine_types(cell, allocation)
    made = np.concatenate(
        [np.resize(np.flatnonzero(types == at), count) for at, count in enumerate(cell.count)]
    )
    moves = np.column_stack((made, made + len(types))).ravel()
    owners = np.arange(len(moves)) // 2 % vehicles
    return schedule(cell, allocation, join(moves, owners, vehicles, 2 * len(types)))


def dispatched(cell: Cell, allocation: Allocation, vehicles: int, prices: Prices, rng: Rng) -> Schedule:
    """The vehicle that is free first takes the move that wastes least. Each call weighs waste anew."""
    types, moves = machine_types(cell, allocation), np.zeros(2 * cell.count.sum(), dtype=np.int64)
    owners = np.zeros_like(moves)
    floor = _Floor(
        cell.count.copy(),
        np.zeros_like(types),
        np.zeros(len(types)),
        np.zeros(len(types)),
        np.zeros(vehicles),
        np.full(vehicles, 2 * len(types), dtype=np.int64),
    )
    cheapest = np.full(len(cell.count), np.inf)
    np.minimum.at(cheapest, types, prices.part)
    waste = prices.detour + np.concatenate((prices.part - cheapest[types], np.zeros(len(types) + 1)))
    pace = cell.time / np.bincount(types)
    _deal(cell, types, waste, pace, floor, moves, owners, rng)
    return schedule(cell, allocation, join(moves, owners, vehicles, 2 * len(types)))


@kernel
def _deal(
    cell: Cell, types: Ints, waste: Floats, pace: Floats, floor: _Floor, moves: Ints, owners: Ints, rng: Rng
) -> None:
    machines = len(types)
    queueing, urgency, stocking = uniform(rng) ** 2, uniform(rng) ** 3, uniform(rng) ** 2
    for step in range(len(moves)):
        vehicle, backlog = 0, 0.0
        for other in range(len(floor.vehicle_free)):
            if floor.vehicle_free[other] < floor.vehicle_free[vehicle]:
                vehicle = other
        for part in range(len(pace)):
            backlog = max(backlog, floor.left[part] * pace[part])
        last, least, chosen, end = floor.last_move[vehicle], np.inf, 0, 0.0
        for move in range(2 * machines):
            machine = move if move < machines else move - machines
            part = types[machine]
            pickup = floor.vehicle_free[vehicle] + cell.empty[last, move]
            cost = waste[last, move] + 0.02 * cell.time[part] * uniform(rng)
            if move < machines and floor.left[part]:
                cost += queueing * max(0.0, floor.machine_free[machine] - pickup - cell.carry[move])
                cost += urgency * (backlog - floor.left[part] * pace[part]) - stocking * cell.time[part]
            elif move >= machines and floor.waiting[machine]:
                cost += max(0.0, floor.oldest_done[machine] - pickup)
                pickup = max(pickup, floor.oldest_done[machine])
            else:
                continue
            if cost < least:
                least, chosen, end = cost, move, pickup + cell.carry[move]
        moves[step], owners[step] = chosen, vehicle
        floor.last_move[vehicle], floor.vehicle_free[vehicle] = chosen, end
        machine = chosen if chosen < machines else chosen - machines
        time = cell.time[types[machine]]
        if chosen < machines:
            floor.machine_free[machine] = max(floor.machine_free[machine], end) + time
            floor.left[types[machine]] -= 1
            floor.waiting[machine] += 1
            if floor.waiting[machine] == 1:
                floor.oldest_done[machine] = floor.machine_free[machine]
        else:
            # An estimate: the evaluation works out the true times.
            floor.waiting[machine] -= 1
            floor.oldest_done[machine] = floor.machine_free[machine] - (floor.waiting[machine] - 1) * time
