"""What room for 1, 2 and 4 loads does to a fleet's throughput, and what a price on uneven use does."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean

from benchmarks.harness import Table, main
from benchmarks.plants import PLANTS
from daemon.sim.demand import generate_calls
from daemon.sim.figures import Figures
from daemon.sim.floor import simulate, warm_up
from daemon.studies.executor import run_all
from schemas.settings.site import Settings

KINDS = ((1, False), (2, False), (4, False), (4, True))
"""Capacity, and whether it is last in, first out."""
PRICES = (0, 5, 20)
ITERATIONS = 20
DELAYS = 0.1


def backlog(count: int, plant: int, kind: tuple[int, bool], seed: int) -> Figures:
    layout, vehicles = PLANTS[plant].layout, PLANTS[plant].vehicles
    calls = [replace(call, at=0) for call in generate_calls(layout, count, 1, seed)]
    model = {"capacity": kind[0], "last_in_first_out": kind[1]}
    settings = Settings.model_validate({"fleet": {"types": {"default": model}}})
    outcome = simulate(layout, calls, vehicles, settings, seed, delays=DELAYS, iterations=ITERATIONS)
    assert outcome.sound and not outcome.undone, outcome
    return outcome.figures


def shares(plant: int, price: float) -> list[object]:
    layout = PLANTS[plant].layout
    calls = generate_calls(layout, 20, PLANTS[plant].busy / 10)
    settings = Settings.model_validate({"fleet": {"prices": {"balance": price}}})
    outcome = simulate(layout, calls, 5, settings, iterations=ITERATIONS, trace=True)
    assert outcome.sound and outcome.trace and not outcome.undone, outcome
    counts = Counter(call.vehicle for call in outcome.trace.calls)
    spread = sorted((counts[name] for name in outcome.trace.paths), reverse=True)
    figures = outcome.figures
    return [
        PLANTS[plant].name,
        price,
        ", ".join(map(str, spread)),
        figures.wait_mean,
        round(figures.empty_metres),
    ]


def tables(quick: bool) -> Iterable[Table]:
    count, seeds = (8, 1) if quick else (100, 2)
    plants = [number for number, plant in enumerate(PLANTS) if plant.layout]
    warm_up()
    tasks = list(product(plants, KINDS, range(seeds)))
    runs = dict(zip(tasks, run_all(partial(backlog, count), tasks), strict=True))
    rows = []
    for plant, kind in product(plants, KINDS):
        own, single = ([runs[plant, each, seed] for seed in range(seeds)] for each in (kind, KINDS[0]))
        throughput = fmean(each.throughput for each in own)
        rows.append(
            [
                *(PLANTS[plant].name, PLANTS[plant].vehicles, f"{kind[0]}{', last in first out' * kind[1]}"),
                round(throughput),
                f"{throughput / fmean(each.throughput for each in single) - 1:+.0%}",
                fmean(each.empty_metres + each.loaded_metres for each in own) / count,
                round(fmean(each.service_time for each in own)),
            ]
        )
    yield Table(
        "Room for several loads",
        (
            "Layout",
            "Vehicles",
            "Capacity",
            "Loads an hour",
            "Change",
            "Metres a load",
            "Mean time to the drop (s)",
        ),
        rows,
        f"{count} random calls wait from the start, for each of {seeds} seeds, with default prices and "
        f"{DELAYS:.0%} delays; a search has {ITERATIONS} iterations. No run had an overlap or left a call.",
    )
    yield Table(
        "A price on uneven use",
        ("Layout", "Price", "Calls by vehicle", "Mean wait (s)", "Empty metres"),
        run_all(shares, list(product(plants[:1], PRICES))),
        "Five vehicles and 20 random calls, at a tenth of the rate that keeps the layout's usual fleet busy.",
    )


if __name__ == "__main__":
    main(tables)
