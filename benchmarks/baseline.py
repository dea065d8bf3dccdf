"""Waiting time and empty distance near saturation, against the tuned dispatch rule of openTCS."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import product

from benchmarks.harness import Table, main
from benchmarks.paired import METHOD, Played, Policy, change, mean, play
from benchmarks.plants import PLANTS
from daemon.sim.demand import generate_calls
from daemon.sim.floor import warm_up
from daemon.studies.executor import run_all

SATURATED = (293, 112, 713, 184)
"""By plant, the loads an hour that the rule carries with 500 calls waiting from the start."""
LOADS = (90, 100)
CALLS, SEEDS = 200, 10


def run(count: int, plant: int, load: int, policy: Policy, seed: int) -> Played:
    calls = generate_calls(PLANTS[plant].layout, count, SATURATED[plant] * load / 100, seed)
    return play(PLANTS[plant], calls, policy, seed)


def table(runs: Mapping[tuple[int, int, Policy], Sequence[Played]], count: int, seeds: int) -> Table:
    rows = []
    for load, plant in product(LOADS, range(len(PLANTS))):
        rule, ours = runs[plant, load, "rule"], runs[plant, load, "ours"]
        rows.append(
            [
                *(PLANTS[plant].name, PLANTS[plant].vehicles, f"{load}%"),
                f"{mean(rule, 'wait'):.0f} / {mean(ours, 'wait'):.0f}",
                *(change(rule, ours, figure) for figure in ("wait", "wait_p95", "empty_metres")),
                f"{mean(ours, 'changes'):.2f} / {mean(ours, 'returns'):.3f}",
            ]
        )
    return Table(
        "Near saturation, against the openTCS rule",
        (
            *("Layout", "Vehicles", "Load", "Mean wait, rule / ours (s)", "Change (target -30%)", "95% wait"),
            *("Empty distance", "Changes of the named vehicle a call (target 0.3) / back again"),
        ),
        rows,
        f"{count} random calls for each of {seeds} seeds. A load of 100% is what the rule carries with 500 "
        f"calls waiting from the start: {', '.join(map(str, SATURATED))} an hour. {METHOD}",
    )


def tables(quick: bool) -> Iterable[Table]:
    count, seeds = (12, 1) if quick else (CALLS, SEEDS)
    plants = [number for number, plant in enumerate(PLANTS) if plant.layout]
    settings = list(product(plants, LOADS, ("rule", "ours")))
    warm_up()
    runs = iter(run_all(partial(run, count), [(*each, seed) for each in settings for seed in range(seeds)]))
    yield table({each: [next(runs) for _ in range(seeds)] for each in settings}, count, seeds)


if __name__ == "__main__":
    main(tables)
