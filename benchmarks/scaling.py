"""Time and memory of the core with ten times the usual vehicles, calls and nodes."""

import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.harness import Table, main
from benchmarks.latency_site import write_site
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run, warm_up
from schemas.layouts.read import read_layout
from schemas.settings.site import load_settings

SIZES = {
    "Usual": (9, 50, 100),
    "10 x calls": (9, 50, 1000),
    "10 x nodes": (31, 50, 100),
    "10 x nodes and calls": (31, 50, 1000),
    "10 x all": (31, 500, 1000),
}
"""Blocks a side, vehicles, open calls."""
_FURTHER_CALLS = 20


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def run(blocks: int, vehicles: int, count: int, seconds: float) -> list[object]:
    warm_up()
    empty = _peak_megabytes()
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(write_site(Path(folder), blocks)[0])
        began = time.process_time()
        layout = read_layout(settings.layout, settings.floor)
    reading = time.process_time() - began
    calls = generate_calls(layout, count + _FURTHER_CALLS, 1)
    floor = Run(layout, [replace(call, at=0) for call in calls[:count]], vehicles, settings, iterations=0)
    loop = floor.loop

    def spent(action, *arguments) -> float:
        before = loop.planning_seconds
        action(*arguments)
        return loop.planning_seconds - before

    first = spent(floor.play, 5)
    answers = [
        spent(loop.send, "calls", {"id": call.id, "from": call.origin, "to": call.target})
        for call in calls[count:]
    ]
    running = spent(floor.play, seconds) / seconds / vehicles
    figures = (reading, first, 1000 * median(answers), 1000 * running)
    return [
        len(layout.nodes),
        vehicles,
        count,
        *(round(each, 2) for each in figures),
        round(_peak_megabytes() - empty),
    ]


def tables(quick: bool) -> Iterable[Table]:
    seconds, rows = 5 if quick else 30, []
    for name, size in list(SIZES.items())[: 2 if quick else None]:
        # A process each, or the peak of memory would carry over.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append([name, *pool.submit(run, *size, seconds).result()])
    yield Table(
        "Ten times the size",
        (
            *("", "Nodes", "Vehicles", "Open calls", "Reading the layout (s)", "First plan and routes (s)"),
            *("One more call (ms)", "Running, for a vehicle and second (ms)", "Memory (MB)"),
        ),
        rows,
        "The core's processor time on a warehouse of one-way streets, in virtual time and without the "
        f"optimiser's thread. All calls arrive at once; then {_FURTHER_CALLS} more, one by one; then the "
        f"fleet drives for {seconds} s. Memory is the peak over an idle process, simulator included.",
    )


if __name__ == "__main__":
    main(tables)
