"""Throughput of long vehicles in narrow aisles, planned as outlines and as the discs round them."""

import math
import statistics
import time
from collections.abc import Iterable

from benchmarks.harness import Table, main
from daemon.core.traffic.body import Body
from daemon.core.traffic.conflict_model import SAFE
from daemon.core.traffic.floor import Floor
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Outcome, simulate, warm_up
from schemas.outlines import rectangle
from schemas.settings.site import Settings
from solvers.routing.poses import Steering
from tests.traffic.floors import grid
from tests.traffic.long_vehicles import aisles

LENGTH, WIDTH = 2.0, 0.8
RADIUS = math.hypot(LENGTH, WIDTH) / 2
SHAPES = (
    {"radius": RADIUS},
    {"length": LENGTH, "width": WIDTH},
    {"length": LENGTH, "width": WIDTH, "reverse": True},
)


def play(apart: float, vehicles: int, shape: dict[str, float], calls: int, seed: int) -> Outcome:
    layout = aisles(6, 10, apart)
    settings = Settings.model_validate({"fleet": {"types": {"default": shape | {"turn_speed": 1.0}}}})
    log = generate_calls(layout, calls, 1500, seed, settings)
    return simulate(layout, log, vehicles, settings, seed, delays=0.1, iterations=3)


def throughput(apart: float, vehicles: int, calls: int, seeds: int) -> list[object]:
    runs = [[play(apart, vehicles, shape, calls, seed) for seed in range(seeds)] for shape in SHAPES]
    disc, *outlines = (statistics.mean(run.figures.throughput for run in each) for each in runs)
    gains = (f"{each:.0f} ({each / disc - 1:+.0%})" for each in outlines)
    return [apart, vehicles, round(disc), *gains, sum(not run.sound for each in runs for run in each)]


def preparation(side: int, steering: Steering, name: str) -> list[object]:
    seconds = []
    for _ in range(2):
        floor, began = Floor(grid(side, side, spacing=1.5), SAFE), time.process_time()
        floor.profile(Body("agv", radius=RADIUS, steering=steering))
        seconds.append(time.process_time() - began)
    return [side**2, name, floor.size, len(floor.graph.near), round(floor.graph.near.nbytes / 1e6), *seconds]


def tables(quick: bool) -> Iterable[Table]:
    warm_up()
    calls, seeds = (20, 1) if quick else (60, 3)
    yield Table(
        "Loads an hour in pairs of aisles",
        ("Metres between aisles", "Vehicles", "Discs", "Outlines", "Outlines that reverse", "Unsound runs"),
        [throughput(*case, calls, seeds) for case in ((1.3, 4), (1.3, 8), (2.4, 8))],
        f"Vehicles of {LENGTH} by {WIDTH} m at 1 m/s and 1 rad/s, with 10% delays, in three pairs of two-way "
        f"aisles of 27 m. {calls} calls come faster than they are served; the mean of {seeds} seeds. "
        "At 2.4 m the discs pass each other too. A run is unsound if it has an overlap or a stall.",
    )
    plain = Steering(rectangle(LENGTH, WIDTH))
    full = Steering(plain.outline, rectangle(LENGTH, 1.2), reverse=True)
    kinds = ((plain, "One outline"), (full, "Empty and loaded, reversing"))
    yield Table(
        "Preparing a grid for a new outline",
        (
            "Nodes",
            "Vehicle",
            "Nodes and poses",
            "Conflicts",
            "Their megabytes",
            "Seconds",
            "Seconds to restore",
        ),
        [preparation(10 if quick else 20, *kind) for kind in kinds]
        + ([] if quick else [preparation(100, *kinds[0])]),
        "Two-way lanes of 1.5 m, so each vehicle reaches over its neighbours. Processor time.",
    )


if __name__ == "__main__":
    main(tables)
