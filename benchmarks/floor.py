"""Long runs with random delays on four layouts: no overlap, no deadlock, every call done."""

import time
from collections.abc import Iterable
from functools import partial

from benchmarks.harness import Table, main
from benchmarks.plants import PLANTS
from daemon.sim.demand import generate_calls
from daemon.sim.floor import simulate, warm_up
from daemon.studies.executor import run_all

DELAYS = 0.2
ITERATIONS = 5


def run(count: int, number: int) -> list[object]:
    plant, began = PLANTS[number], time.process_time()
    calls = generate_calls(plant.layout, count, plant.busy)
    outcome = simulate(plant.layout, calls, plant.vehicles, delays=DELAYS, iterations=ITERATIONS)
    figures = outcome.figures
    return [
        *(plant.name, plant.vehicles, plant.busy, figures.seconds / 3600, f"{figures.done:,} of {count:,}"),
        *(len(outcome.overlaps), "yes" if outcome.stalled else "no", len(outcome.breaches)),
        *(len(outcome.refusals), figures.wait_mean, round(time.process_time() - began)),
    ]


def tables(quick: bool) -> Iterable[Table]:
    tasks = [(number,) for number, plant in enumerate(PLANTS) if plant.layout]
    warm_up()
    yield Table(
        "Long runs with random delays",
        (
            *("Layout", "Vehicles", "Calls an hour", "Simulated hours", "Done (target all)"),
            *("Overlaps (target 0)", "Deadlock (target no)", "Wrong deliveries", "Refused orders"),
            *("Mean wait (s)", "Processor time (s)"),
        ),
        run_all(partial(run, 60 if quick else 10_000), tasks),
        f"Random calls between all stations that can be served, in virtual time, with {DELAYS:.0%} delays "
        f"and {ITERATIONS} iterations a search. Overlaps are found by the geometric checker, and each "
        "delivery is held against the vehicle's own picks and drops.",
    )


if __name__ == "__main__":
    main(tables)
