"""Waiting time and empty distance near saturation, against the tuned dispatch rule of openTCS."""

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
from schemas.settings.fleet import FleetSettings
from schemas.settings.site import Settings

POLICIES = (FleetSettings(policy="opentcs"), FleetSettings())
LOADS = (90, 100)
ITERATIONS = 20
DELAYS = 0.1
# No measured run has this seed.
_SATURATION_SEED = 99


def saturation(count: int, plant: int) -> float:
    """Loads an hour under the baseline, when there is always work."""
    layout, vehicles = PLANTS[plant].layout, PLANTS[plant].vehicles
    calls = [replace(call, at=0) for call in generate_calls(layout, count, 1, _SATURATION_SEED)]
    return simulate(layout, calls, vehicles, Settings(fleet=POLICIES[0]), delays=DELAYS).figures.throughput


def run(count: int, most: list[float], plant: int, load: int, policy: int, seed: int) -> Figures:
    layout, vehicles = PLANTS[plant].layout, PLANTS[plant].vehicles
    calls = generate_calls(layout, count, most[plant] * load / 100, seed)
    settings = Settings(fleet=POLICIES[policy])
    outcome = simulate(layout, calls, vehicles, settings, seed, delays=DELAYS, iterations=ITERATIONS)
    assert outcome.sound and not outcome.undone, outcome
    return outcome.figures


def tables(quick: bool) -> Iterable[Table]:
    count, seeds = (12, 1) if quick else (500, 3)
    plants = [number for number, plant in enumerate(PLANTS) if plant.layout]
    warm_up()
    most = run_all(partial(saturation, count), [(plant,) for plant in plants])
    tasks = list(product(plants, LOADS, (0, 1), range(seeds)))
    runs = dict(zip(tasks, run_all(partial(run, count, most), tasks), strict=True))
    rows = []
    for load, plant in product(LOADS, plants):
        rule, ours = ([runs[plant, load, policy, seed] for seed in range(seeds)] for policy in (0, 1))
        setting = PLANTS[plant].name, PLANTS[plant].vehicles, f"{load}%", round(most[plant] * load / 100)
        rows.append([*setting, *_compared(rule, ours)])
    yield Table(
        "Near saturation, against the openTCS rule",
        (
            *("Layout", "Vehicles", "Load", "Calls an hour", "Mean wait, rule (s)", "Mean wait, ours (s)"),
            *("Change (target -30%)", "By seed", "Empty distance (target 0%)", "95% wait, rule / ours (s)"),
        ),
        rows,
        f"A load of 100% is the throughput that the rule reaches with {count} calls waiting from the start. "
        f"Both policies get the same {count} random calls for each of {seeds} seeds, the same traffic "
        f"control, default prices and {DELAYS:.0%} delays; a search has {ITERATIONS} iterations. The rule is "
        "our re-implementation, tuned to take the nearest pickup. No run had an overlap or left a call.",
    )


def _compared(rule: list[Figures], ours: list[Figures]) -> list[object]:
    def means(figure: str) -> list[float]:
        return [fmean(getattr(each, figure) for each in runs) for runs in (rule, ours)]

    waits, tails = means("wait_mean"), means("wait_p95")
    by_seed = ", ".join(_change(old.wait_mean, new.wait_mean) for old, new in zip(rule, ours, strict=True))
    changes = [_change(*waits), by_seed, _change(*means("empty_metres"))]
    return [*waits, *changes, f"{tails[0]:,.0f} / {tails[1]:,.0f}"]


def _change(old: float, new: float) -> str:
    return f"{new / old - 1:+.0%}"


if __name__ == "__main__":
    main(tables)
