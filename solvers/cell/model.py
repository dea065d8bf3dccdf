"""The cell as arrays.

With M machines, move m loads machine m, move M + m unloads it, and 2 M is the start mark. A *tour* holds
every vehicle's route in one array: a start mark before each route, and one more at the end.
An *allocation* gives each group the index of its part type among those that are ordered.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from schemas.cell import Move, PartType, Plan, Problem
from solvers.kernel import Floats, Ints

Allocation = tuple[int, ...]
T = TypeVar("T", np.int64, np.float64)


class Cell(NamedTuple):
    empty: Floats
    """Driving empty from the end of one move to the pickup of the next. Nothing follows a route's end."""
    carry: Floats
    """Driving loaded, for each move."""
    group: Ints
    """Of each machine."""
    time: Floats
    """Of each part type."""
    demand: Ints
    """Of each part type."""


class Schedule(NamedTuple):
    allocation: Allocation
    tour: Ints
    pickup: Floats
    """For each place in the tour."""
    makespan: float


def ordered_types(problem: Problem) -> list[PartType]:
    return [each for each in problem.part_types if each.count]


def build(problem: Problem) -> Cell:
    index = {name: place for place, name in enumerate(problem.locations)}
    machines = [index[machine] for machine in problem.machines]
    load, unload = index[problem.load], index[problem.unload]
    origins = [load] * len(machines) + machines + [load]
    targets = machines + [unload] * len(machines) + [load]
    travel = np.array(problem.travel_time, dtype=np.float64)
    empty, carry = np.ascontiguousarray(travel[np.ix_(targets, origins)]), travel[origins, targets]
    empty[:, -1] = carry[-1] = 0
    types = ordered_types(problem)
    return Cell(
        empty,
        carry,
        np.array([at for at, group in enumerate(problem.machine_groups) for _ in group], dtype=np.int64),
        np.array([each.time for each in types], dtype=np.float64),
        np.array([each.count for each in types], dtype=np.int64),
    )


def carried(cell: Cell) -> Floats:
    """The loaded driving for a part made on each machine."""
    return cell.carry[: len(cell.group)] + cell.carry[len(cell.group) : -1]


def machine_types(cell: Cell, allocation: Allocation) -> Ints:
    return np.array(allocation, dtype=np.int64)[cell.group]


def join(values: NDArray[T], owners: Ints, vehicles: int, mark: int) -> NDArray[T]:
    """Lays out a value for each move as a tour does; each vehicle's keep their order."""
    order = np.argsort(np.concatenate((np.arange(vehicles + 1), owners)), kind="stable")
    return np.concatenate((np.full(vehicles + 1, mark, dtype=values.dtype), values))[order]


def with_idle_vehicle(schedule: Schedule) -> Schedule:
    return schedule._replace(
        tour=np.append(schedule.tour, schedule.tour[0]), pickup=np.append(schedule.pickup, 0.0)
    )


def name_allocation(problem: Problem, allocation: Allocation) -> dict[str, str]:
    types = ordered_types(problem)
    groups = zip(problem.machine_groups, allocation, strict=True)
    return {machine: types[part].id for group, part in groups for machine in group}


def to_plan(problem: Problem, schedule: Schedule) -> Plan:
    machines = problem.machines
    routes: list[list[Move]] = []
    for move, pickup in zip(schedule.tour[:-1].tolist(), schedule.pickup[:-1].tolist(), strict=True):
        action, machine = divmod(move, len(machines))
        if action == 2:
            routes.append([])
        else:
            routes[-1].append(
                Move(action="unload" if action else "load", machine=machines[machine], pickup=pickup)
            )
    return Plan(
        objectives={"makespan": schedule.makespan, "vehicles": len(routes)},
        allocation=name_allocation(problem, schedule.allocation),
        routes=routes,
    )
