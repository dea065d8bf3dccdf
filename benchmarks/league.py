"""Dense traffic: the League of Robot Runners' instances beside its records, and real vehicles on its maps."""

import csv
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks.harness import Table, main, public_data
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run
from daemon.sim.league.classic import ClassicLeague
from daemon.sim.league.real import RealLeague
from schemas.layouts.read import read_layout, read_layout_and_work
from schemas.settings.site import Settings
from solvers.routing.window.warm_up import warm_up

LONGEST = {"main/WAREHOUSE.json": 500}


def megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def classic(name: str, steps: int, record: int | None) -> Sequence[object]:
    layout, league = read_layout_and_work(public_data("league", name))
    run = ClassicLeague(layout, league)
    while run.steps < steps:
        run.step()
    done = len(run.finished)
    beside = (record, f"{done / record:.0%}") if record else ("-", "-")
    return name, len(league.starts), steps, done, *beside, run.planning_seconds / steps, megabytes()


def full_floor(vehicles: int, method: str, loads: int) -> Sequence[object]:
    layout = read_layout(public_data("league", "main", "maps", "random-32-32-20.map"))
    calls = [replace(call, at=0) for call in generate_calls(layout, 1000, 1.0)]
    run = Run(layout, calls, vehicles, Settings(traffic={"method": method}))
    run.loop.run_until(lambda: len(run.ledger.deliveries) >= loads, 600)
    outcome, seconds = run.outcome(), run.loop.elapsed
    return (
        vehicles,
        method,
        outcome.figures.done / seconds,
        run.loop.planning_seconds / seconds,
        len(outcome.overlaps),
    )


def large_floor(steps: int) -> Sequence[object]:
    layout, league = read_layout_and_work(public_data("league", "test", "sortation_large_2000.json"))
    run = RealLeague(layout, league, Settings(), 0)
    while run.steps < steps:
        run.step()
    whole = time.process_time() / steps
    return (
        len(league.starts),
        steps,
        len(run.finished),
        whole,
        run.planning_seconds / steps,
        megabytes(),
        len(run.faults()),
    )


def apart(play: Callable[..., Sequence[object]], cases: list[tuple[object, ...]]) -> list[Sequence[object]]:
    """Two at a time, each in a new process, so that its memory is its own."""
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        rows = []
        for row in pool.map(play, *zip(*cases, strict=True)):
            print(*row, file=sys.stderr)
            rows.append(row)
        return rows


def tables(quick: bool) -> Iterable[Table]:
    with public_data("league", "best_known.csv").open(encoding="utf-8") as file:
        known = [(row["instance"], int(row["steps"]), int(row["finished"])) for row in csv.DictReader(file)]
    warm_up()
    cases = [(name, LONGEST[name], None) if name in LONGEST else (name, *rest) for name, *rest in known]
    yield Table(
        "The league's rules",
        ["Instance", "Vehicles", "Steps", "Tasks finished", "Record", "Share", "Seconds a step", "MB"],
        apart(classic, [(known[0][0], 20, None)] if quick else cases),
        "One core each, seed 0. The records had 1 s a step on a server with many cores.",
    )
    fleets = (
        [(200, "window", 10)]
        if quick
        else [(size, way, 600) for way in ("window", "routes") for size in (200, 400)]
    )
    yield Table(
        "Real vehicles on the 32 by 32 map",
        ["Vehicles", "Method", "Loads a second", "Processor seconds a second", "Overlaps"],
        apart(full_floor, fleets),
        "1,000 random calls wait from the start, and the first 600 count.",
    )
    yield Table(
        "Real vehicles on the sortation map",
        ["Vehicles", "Seconds", "Tasks", "Processor seconds a second", "Of those, the core", "MB", "Faults"],
        apart(large_floor, [(2 if quick else 300,)]),
        "Processor time includes reading the map and simulating the vehicles.",
    )


if __name__ == "__main__":
    main(tables)
