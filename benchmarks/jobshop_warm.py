"""Re-planning a running job shop after one event: warm against cold, and a population against one plan."""

import random
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Table, main
from daemon.sim.production import ShopFloor
from schemas.jobshop import Machine, Plan, Problem
from solvers.evolution.budget import Budget
from solvers.jobshop import live
from solvers.jobshop.checker import replay
from solvers.jobshop.solve import warm_up

_FASTER = 20
_MACHINES = 8
_CHANGE_PRICE = 0.2
_GAP = 25
"""Between two new jobs: about what the shop needs for one."""


def stream(backlog: int, arrivals: int, seed: int) -> Problem:
    """Jobs of 4 to 7 operations, each for 2 or 3 of the machines. The backlog is there at the start."""
    dice = random.Random(seed)
    names = ["store", *(f"M{number}" for number in range(_MACHINES))]
    spots = dice.sample([(x, y) for x in range(9) for y in range(9)], len(names))

    def operation() -> dict[str, int]:
        return {machine: dice.randint(5, 25) for machine in dice.sample(names[1:], dice.randint(2, 3))}

    releases = [0] * backlog + [_GAP * (number + 1) for number in range(arrivals)]
    return Problem(
        locations=names,
        depot="store",
        travel_time=[[abs(x - other_x) + abs(y - other_y) for other_x, other_y in spots] for x, y in spots],
        vehicles=2,
        return_to_depot=True,
        jobs=[
            {
                "id": f"J{number}",
                "release": release,
                "operations": [operation() for _ in range(dice.randint(4, 7))],
            }
            for number, release in enumerate(releases)
        ],
    )


def _changed(plan: Plan, in_force: Plan) -> int:
    before = {(each.job, each.index): each.machine for each in in_force.operations}
    return sum(before.get((each.job, each.index), each.machine) != each.machine for each in plan.operations)


def _samples(backlog: int, events: int, iterations: int, population: int) -> Iterator[list[list[float]]]:
    """For each event, the seconds, time left and machines changed of the warm search and of a cold one."""
    problem, search = stream(backlog, events, backlog), live.WarmSearch(0, population)
    shop, long = ShopFloor(problem), Budget(iterations=_FASTER * iterations * 3 // 2)
    in_force = search.improve(shop.state(0), long)
    for event in range(1, events + 1):
        shop.carry_out(in_force, now := _GAP * event)
        state = shop.state(now)
        if event % 3 == 0:
            stopped = state.locations[1 + event % _MACHINES]
            until = max(now + 2 * _GAP, state.machines.get(stopped, Machine()).available)
            state = state.model_copy(
                update={"machines": state.machines | {stopped: Machine(available=until)}}
            )
        began = time.process_time()
        warm = search.improve(state, Budget(iterations=iterations), in_force, _CHANGE_PRICE)
        middle = time.process_time()
        cold = live.WarmSearch(event).improve(state, long)
        seconds = middle - began, time.process_time() - middle
        yield [
            [took, replay(state, plan)["makespan"] - now, _changed(plan, in_force)]
            for took, plan in zip(seconds, (warm, cold), strict=True)
        ]
        # The daemon goes on searching until the next event.
        in_force = search.improve(state, long, warm, _CHANGE_PRICE)


def tables(quick: bool) -> Iterator[Table]:
    warm_up()
    rows, events = [], 3 if quick else 9
    for backlog, iterations in ((10, 20), (25, 40))[: 1 if quick else 2]:
        for population in (6, 1):
            warm, cold = np.mean(list(_samples(backlog, events, iterations, population)), axis=0).tolist()
            speed = [1000 * warm[0], 1000 * cold[0], round(cold[0] / warm[0], 1)]
            rows.append([backlog, population, *speed, warm[1], cold[1], round(warm[2], 1), round(cold[2], 1)])
    head = ["Open jobs", "Plans kept", "Warm, ms", "Cold, ms", f"Times faster (target {_FASTER})"]
    yield Table(
        "Job shop: re-planning after one event",
        [*head, "Warm makespan", "Cold makespan", "Warm changes", "Cold changes"],
        rows,
        f"Means over {events} new jobs, each third with a machine stop, on {_MACHINES} machines and "
        "2 vehicles. Started work is frozen, and the warm search goes on between events. Times are CPU "
        "time, makespans count from the event, and changes are operations that leave their machine.",
    )


if __name__ == "__main__":
    main(tables)
