"""First plans for an allocation."""

from typing import NamedTuple

import numpy as np

from solvers.cell.bounds import Prices, fill
from solvers.cell.evaluation import schedule
from solvers.cell.model import Allocation, Cell, Schedule, carried, join, machine_types
from solvers.evolution.lean import lean_kernel
from solvers.evolution.random import Rng, uniform
from solvers.kernel import Floats, Ints


class _Floor(NamedTuple):
    """The state while moves are dealt out."""

    work: Floats
    pace: Floats
    """For each move, the time between two of its kind."""
    due: Floats
    """For each move, when the next of its kind should begin."""
    left: Ints
    """For each move, how many can be dealt now."""
    oldest_done: Floats
    machine_free: Floats
    vehicle_free: Floats
    last_move: Ints


def escorted(cell: Cell, allocation: Allocation, vehicles: int) -> Schedule:
    """A vehicle stays with each part from start to end. Slow, but never stuck."""
    types = machine_types(cell, allocation)
    made = np.concatenate(
        [np.resize(np.flatnonzero(types == at), count) for at, count in enumerate(cell.demand)]
    )
    moves = np.column_stack((made, made + len(types))).ravel()
    owners = np.arange(len(moves)) // 2 % vehicles
    return schedule(cell, allocation, join(moves, owners, vehicles, 2 * len(types)))


def dispatched(
    cell: Cell, allocation: Allocation, vehicles: int, prices: Prices, bound: float, rng: Rng
) -> Schedule:
    """Machines get the parts that they have in the lower bound, at an even pace. Each call differs."""
    types = machine_types(cell, allocation)
    work, quota = cell.time[types], np.zeros_like(types)
    horizon = bound * (1.001 + 0.1 * uniform(rng) ** 2)
    while not fill(cell, types, prices.cheapest_first, horizon, cell.demand.copy(), quota):
        horizon = 1.1 * horizon + 1
    pace = np.maximum(horizon - carried(cell) - work, 0) / np.maximum(quota, 1)
    lead = work * (2 * uniform(rng))
    floor = _Floor(
        work,
        np.tile(pace, 2),
        np.concatenate((pace - work - lead, pace)),
        np.concatenate((quota, np.zeros_like(quota))),
        np.zeros(len(types)),
        np.zeros(len(types)),
        np.zeros(vehicles),
        np.full(vehicles, 2 * len(types), dtype=np.int64),
    )
    moves, owners = np.zeros((2, 2 * cell.demand.sum()), dtype=np.int64)
    _deal(cell, prices.detour, floor, 0.003 * 100 ** uniform(rng), moves, owners)
    return schedule(cell, allocation, join(moves, owners, vehicles, 2 * len(types)))


@lean_kernel
def _deal(cell: Cell, detour: Floats, floor: _Floor, urgency: float, moves: Ints, owners: Ints) -> None:
    """The vehicle that is free first takes the move that wastes least and is most overdue."""
    machines = len(floor.work)
    for step in range(len(moves)):
        vehicle = 0
        for other in range(len(floor.vehicle_free)):
            if floor.vehicle_free[other] < floor.vehicle_free[vehicle]:
                vehicle = other
        last, least, chosen, end = floor.last_move[vehicle], np.inf, 0, 0.0
        for move in range(2 * machines):
            if floor.left[move]:
                there = floor.vehicle_free[vehicle] + cell.empty[last, move]
                pickup = there if move < machines else max(there, floor.oldest_done[move - machines])
                cost = detour[last, move] + pickup - there + urgency * floor.due[move]
                if cost < least:
                    least, chosen, end = cost, move, pickup + cell.carry[move]
        moves[step], owners[step] = chosen, vehicle
        floor.last_move[vehicle], floor.vehicle_free[vehicle] = chosen, end
        floor.left[chosen] -= 1
        floor.due[chosen] += floor.pace[chosen]
        machine = chosen if chosen < machines else chosen - machines
        if chosen < machines:
            floor.machine_free[machine] = max(floor.machine_free[machine], end) + floor.work[machine]
            floor.left[machines + machine] += 1
        if chosen >= machines or floor.left[machines + machine] == 1:
            # An estimate: the evaluation works out the true times.
            behind = floor.left[machines + machine] - 1
            floor.oldest_done[machine] = floor.machine_free[machine] - behind * floor.work[machine]
