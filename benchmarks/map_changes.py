"""How long a closure or an immobile vehicle holds up the core on a floor of 10,000 nodes."""

import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.harness import Table, main
from benchmarks.latency_site import write_site
from daemon.core.traffic.body import Body
from daemon.core.traffic.conflict_model import SAFE
from daemon.core.traffic.floor import Floor
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run, warm_up
from schemas.layout import Layout
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings, load_settings
from solvers.routing.refuges import through_traffic

CALLS = 1000
_SETTLING_SECONDS = 20
_WATCHED_SECONDS = 6


def search_anew(layout: Layout, stations: Iterable[str]) -> float:
    """The seconds that a distance table to each of these stations takes from nothing."""
    floor = Floor(layout, SAFE)
    seconds, began = floor.profile(Body("agv")).seconds[0], time.process_time()
    for station in stations:
        nodes = layout.stations[station].pick_nodes
        floor.distances.to_nodes([floor.network.node_number[node] for node in nodes], seconds)
    return time.process_time() - began


def busiest_lane(layout: Layout) -> str:
    """The lane between the two nodes that most quickest ways pass."""
    floor = Floor(layout, SAFE)
    seconds, lanes = floor.profile(Body("agv")).seconds[0], floor.network.lanes
    traffic = through_traffic(floor.network, floor.graph, seconds, 0.0)
    return floor.network.lane_ids[np.minimum(traffic[lanes["start"]], traffic[lanes["end"]]).argmax()]


def watch(run: Run, change: Callable[[], object]) -> tuple[float, float]:
    """The core's longest batch in the seconds after a change, and the sum of all its batches."""
    totals = [run.loop.planning_seconds]
    run.loop.observers.append(lambda *_: totals.append(run.loop.planning_seconds))
    change()
    run.play(_WATCHED_SECONDS)
    run.loop.observers.pop()
    return max(b - a for a, b in pairwise(totals)), totals[-1] - totals[0]


def changes(layout: Layout, settings: Settings, vehicles: int) -> Iterable[list[object]]:
    calls = [replace(call, at=0) for call in generate_calls(layout, CALLS, 1)]
    run = Run(layout, calls, vehicles, settings, iterations=0)
    run.play(_SETTLING_SECONDS)
    lane = busiest_lane(layout)
    driving = next(vehicle for vehicle in run.vehicles if vehicle.chassis.moving)
    command = partial(run.loop.post, "commands")
    steps = {
        "Nothing changes": lambda: None,
        "The busiest lane is closed": partial(command, {"command": "close_lane", "lane": lane}),
        "It is opened": partial(command, {"command": "open_lane", "lane": lane}),
        "A vehicle breaks down in a street": driving.break_down,
        "It is repaired": driving.repair,
    }
    for name, change in steps.items():
        longest, total = watch(run, change)
        yield [vehicles, name, round(1000 * longest), round(total, 2)]
    anew = search_anew(layout, {station for call in calls for station in (call.origin, call.target)})
    yield [vehicles, "For comparison: every distance table searched anew", round(1000 * anew), round(anew, 2)]


def tables(quick: bool) -> Iterable[Table]:
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(write_site(Path(folder), 9 if quick else 31)[0])
        layout = read_layout(settings.layout, settings.floor)
    yield Table(
        f"A change of the map on {len(layout.nodes):,} nodes",
        ("Vehicles", "", "Longest batch (ms)", f"All batches in {_WATCHED_SECONDS} s (s)"),
        [row for vehicles in ((50,) if quick else (50, 500)) for row in changes(layout, settings, vehicles)],
        f"The core's processor time on a warehouse of one-way streets with {CALLS:,} open calls, in virtual "
        "time and without the optimiser's thread. The daemon answers nothing during a batch.",
    )


if __name__ == "__main__":
    main(tables)
