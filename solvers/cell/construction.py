"""First plans for an allocation."""

from typing import NamedTuple

import numpy as np

from solvers.cell.bounds import Prices, fill
from solvers.cell.evaluation import schedule
from solvers.cell.model import Allocation, Cell, Schedule, carried, join, machine_types
from solvers.evolution.lean import lean_kernel
from solvers.evolution.random import Rng, uniform
from solvers.kernel import Floats, Ints


class _Dispatch(NamedTuple):
    """The state while moves are given to vehicles."""

    work: Floats
    pace: Floats
    """For each move, the time between two of its kind."""
    due: Floats
    """For each move, when the next of its kind should begin."""
    left: Ints
    """For each move, how many can be given out now."""
    oldest_done: Floats
    machine_free: Floats
    vehicle_free: Floats
    last_move: Ints


def one_part_at_a_time(cell: Cell, allocation: Allocation, vehicles: int) -> Schedule:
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
    """A randomised plan in which machines get, at an even pace, the parts that the lower bound gives them."""
    types = machine_types(cell, allocation)
    work, quota = cell.time[types], np.zeros_like(types)
    horizon = bound * (1.001 + 0.1 * uniform(rng) ** 2)
    while not fill(cell, types, prices.cheapest_first, horizon, cell.demand.copy(), quota):
        horizon = 1.1 * horizon + 1
    pace = np.maximum(horizon - carried(cell) - work, 0) / np.maximum(quota, 1)
    lead = work * (2 * uniform(rng))
    state = _Dispatch(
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
    _dispatch(cell, prices.detour, state, 0.003 * 100 ** uniform(rng), moves, owners)
    return schedule(cell, allocation, join(moves, owners, vehicles, 2 * len(types)))


@lean_kernel
def _dispatch(
    cell: Cell, detour: Floats, state: _Dispatch, urgency: float, moves: Ints, owners: Ints
) -> None:
    """The vehicle that is free first takes the move that wastes least and is most overdue."""
    machines = len(state.work)
    for step in range(len(moves)):
        vehicle = 0
        for other in range(len(state.vehicle_free)):
            if state.vehicle_free[other] < state.vehicle_free[vehicle]:
                vehicle = other
        last, least, chosen, end = state.last_move[vehicle], np.inf, 0, 0.0
        for move in range(2 * machines):
            if state.left[move]:
                there = state.vehicle_free[vehicle] + cell.empty[last, move]
                pickup = there if move < machines else max(there, state.oldest_done[move - machines])
                cost = detour[last, move] + pickup - there + urgency * state.due[move]
                if cost < least:
                    least, chosen, end = cost, move, pickup + cell.carry[move]
        moves[step], owners[step] = chosen, vehicle
        state.last_move[vehicle], state.vehicle_free[vehicle] = chosen, end
        state.left[chosen] -= 1
        state.due[chosen] += state.pace[chosen]
        machine = chosen if chosen < machines else chosen - machines
        if chosen < machines:
            state.machine_free[machine] = max(state.machine_free[machine], end) + state.work[machine]
            state.left[machines + machine] += 1
        if chosen >= machines or state.left[machines + machine] == 1:
            # An estimate: the evaluation works out the true times.
            behind = state.left[machines + machine] - 1
            state.oldest_done[machine] = state.machine_free[machine] - behind * state.work[machine]
