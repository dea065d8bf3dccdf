"""Re-planning a running job shop after one event: warm against cold."""

import random
import time
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.harness import Table, main
from daemon.sim.shop_floor import ShopFloor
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
    rng = random.Random(seed)
    names = ["store", *(f"M{number}" for number in range(_MACHINES))]
    spots = rng.sample([(x, y) for x in range(9) for y in range(9)], len(names))

    def operation() -> dict[str, int]:
        return {machine: rng.randint(5, 25) for machine in rng.sample(names[1:], rng.randint(2, 3))}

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
                "operations": [operation() for _ in range(rng.randint(4, 7))],
            }
            for number, release in enumerate(releases)
        ],
    )


def _changed(plan: Plan, in_force: Plan) -> int:
    before = {(each.job, each.index): each.machine for each in in_force.operations}
    return sum(before.get((each.job, each.index), each.machine) != each.machine for each in plan.operations)


def _samples(backlog: int, events: int, iterations: int, objective: str) -> Iterator[list[list[float]]]:
    """For each event, the seconds, the objective and the machines changed, of a warm and a cold search."""
    problem = stream(backlog, events, backlog).model_copy(update={"objective": objective})
    search = live.WarmSearch()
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
            [took, replay(state, plan)[objective] - now * (objective == "makespan"), _changed(plan, in_force)]
            for took, plan in zip(seconds, (warm, cold), strict=True)
        ]
        # The daemon goes on searching until the next event.
        in_force = search.improve(state, long, warm, _CHANGE_PRICE)


def tables(quick: bool) -> Iterator[Table]:
    warm_up()
    rows, events = [], 3 if quick else 9
    sizes = ((10, 20), (25, 40))[: 1 if quick else 2]
    for objective, (backlog, iterations) in product(("flow", "makespan"), sizes):
        warm, cold = np.mean(list(_samples(backlog, events, iterations, objective)), axis=0).tolist()
        speed = [1000 * warm[0], 1000 * cold[0], round(cold[0] / warm[0], 1)]
        gaps = [(warm[1] + price * warm[2]) / (cold[1] + price * cold[2]) - 1 for price in (0, _CHANGE_PRICE)]
        changes = [round(warm[2], 1), round(cold[2], 1)]
        rows.append([objective, backlog, *speed, *(f"{gap:+.1%}" for gap in gaps), *changes])
    head = ["Objective", "Open jobs", "Warm, ms", "Cold, ms", f"Times faster (target {_FASTER})"]
    yield Table(
        "Job shop: re-planning after one event",
        [*head, "Warm beside cold", "With changes priced", "Warm changes", "Cold changes"],
        rows,
        f"Means over {events} new jobs, each third with a machine stop, on {_MACHINES} machines and "
        "2 vehicles. Started work is frozen, and the warm search goes on between events. Times are CPU "
        "time, objectives count from the event, and changes are operations that leave their machine. The "
        f"warm search pays {_CHANGE_PRICE} for each, as it does live, and the cold one nothing.",
    )


if __name__ == "__main__":
    main(tables)
