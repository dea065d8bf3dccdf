"""Waiting time and empty distance near saturation, against the tuned dispatch rule of openTCS."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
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
LOAD = 0.9
DELAYS = 0.1
# No measured run has this seed.
_SATURATION_SEED = 99


def saturation(count: int, plant: int) -> float:
    """Loads an hour under the baseline, when there is always work."""
    layout, vehicles = PLANTS[plant].layout, PLANTS[plant].vehicles
    calls = [replace(call, at=0) for call in generate_calls(layout, count, 1, _SATURATION_SEED)]
    return simulate(layout, calls, vehicles, Settings(fleet=POLICIES[0]), delays=DELAYS).figures.throughput


def run(count: int, rates: list[float], plant: int, policy: int, seed: int) -> Figures:
    layout, vehicles = PLANTS[plant].layout, PLANTS[plant].vehicles
    calls = generate_calls(layout, count, rates[plant], seed)
    outcome = simulate(layout, calls, vehicles, Settings(fleet=POLICIES[policy]), seed, delays=DELAYS)
    assert outcome.sound and not outcome.undone, outcome
    return outcome.figures


def tables(quick: bool) -> Iterable[Table]:
    count, seeds = (15, 1) if quick else (300, 3)
    plants = [number for number, plant in enumerate(PLANTS) if plant.layout]
    warm_up()
    rates = [LOAD * most for most in run_all(partial(saturation, count), [(plant,) for plant in plants])]
    tasks = [(plant, policy, seed) for plant in plants for policy in (0, 1) for seed in range(seeds)]
    runs = dict(zip(tasks, run_all(partial(run, count, rates), tasks), strict=True))
    rows = [
        _row(
            plant, rates[plant], *([runs[plant, policy, seed] for seed in range(seeds)] for policy in (0, 1))
        )
        for plant in plants
    ]
    yield Table(
        "Near saturation, against the openTCS rule",
        (
            *("Layout", "Vehicles", "Calls an hour", "Mean wait, rule (s)", "Mean wait, ours (s)"),
            *(
                "Change (target -30%)",
                "By seed",
                "Empty distance (target 0% or less)",
                "95% wait, rule / ours (s)",
            ),
        ),
        rows,
        f"Calls arrive at random at {LOAD:.0%} of the throughput that the rule reaches with {count} calls waiting "
        f"from the start. Both policies get the same {count} calls for each of {seeds} seeds, the same traffic "
        f"control, default prices and {DELAYS:.0%} delays. The rule is our re-implementation, tuned to take the "
        "nearest pickup. No run had an overlap or left a call undone.",
    )


def _row(plant: int, rate: float, rule: list[Figures], ours: list[Figures]) -> list[object]:
    def means(figure: str) -> list[float]:
        return [fmean(getattr(each, figure) for each in runs) for runs in (rule, ours)]

    waits, tails = means("wait_mean"), means("wait_p95")
    by_seed = ", ".join(_change(old.wait_mean, new.wait_mean) for old, new in zip(rule, ours, strict=True))
    setting = [PLANTS[plant].name, PLANTS[plant].vehicles, round(rate)]
    changes = [_change(*waits), by_seed, _change(*means("empty_metres"))]
    return [*setting, *waits, *changes, f"{tails[0]:,.0f} / {tails[1]:,.0f}"]


def _change(old: float, new: float) -> str:
    return f"{new / old - 1:+.0%}"


if __name__ == "__main__":
    main(tables)
