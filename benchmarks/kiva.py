"""The small kiva warehouse, in the published conflict model and in the safe one, beside published results."""

import csv
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.harness import Table, main, public_data
from daemon.sim.figures import Figures
from daemon.sim.floor import simulate, warm_up
from schemas.call_log import read_call_log
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from schemas.settings.traffic import TrafficSettings

SETTINGS = ((20, 1), (20, 10), (50, 1), (50, 2), (50, 10))
"""Vehicles, and calls a step."""


class Case(NamedTuple):
    folder: str
    map: str
    tasks: str
    vehicles: int
    classic: bool = True
    calls: int | None = None
    """Only so many, from the start of the file."""


def play(case: Case) -> Figures:
    layout = read_layout(public_data("mapd", case.folder, case.map))
    calls = read_call_log(public_data("mapd", case.folder, case.tasks), layout)[: case.calls]
    warm_up()
    outcome = simulate(layout, calls, case.vehicles, Settings(traffic=TrafficSettings(classic=case.classic)))
    if not outcome.sound or outcome.undone:
        raise RuntimeError(f"{case}: {outcome.overlaps[:1] or outcome.breaches[:1] or outcome.undone}")
    print(f"{case.map} {case.tasks}: {outcome.figures.service_time:.2f}", file=sys.stderr)
    return outcome.figures


def play_all(cases: Sequence[Case]) -> list[Figures]:
    """Two at a time, each on one core."""
    public_data("mapd", cases[0].folder)
    warm_up()
    with ProcessPoolExecutor(2) as pool:
        return list(pool.map(play, cases))


def published(folder: str, vehicles: int, rate: int, reviewed: bool) -> float:
    """The least service time among the peer-reviewed results, or among the others."""
    with public_data("mapd", "published.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.reader(file) if row[:3] == [folder, str(vehicles), str(rate)]]
    return min(float(row[4]) for row in rows if row[6].startswith("Xu2022") == reviewed)


def milliseconds_a_step(figures: Figures) -> int:
    return round(1000 * figures.planning_seconds / figures.seconds)


def tables(quick: bool) -> Iterable[Table]:
    settings, calls = (SETTINGS[:1], 60) if quick else (SETTINGS, None)
    cases = [
        Case("kiva_small", f"kiva-{vehicles}-500-5.map", f"kiva-{rate}.task", vehicles, classic, calls)
        for vehicles, rate in settings
        for classic in (True, False)
    ]
    figures = play_all(cases)
    rows = [
        (
            *setting,
            classic.service_time,
            *("-" if quick else published("kiva_small", *setting, reviewed) for reviewed in (True, False)),
            milliseconds_a_step(classic),
            safe.service_time,
            milliseconds_a_step(safe),
        )
        for setting, classic, safe in zip(settings, figures[::2], figures[1::2], strict=True)
    ]
    yield Table(
        "Small kiva warehouse: mean service time in steps",
        [
            "Vehicles",
            "Calls a step",
            "`--classic`",
            "Target: best reviewed",
            "Best unreviewed",
            "Planning, ms a step (target 100)",
            "Safe model",
            "Its planning, ms a step",
        ],
        rows,
        f"{calls or 500} calls through the daemon's core in virtual time, with no foresight. Planning is the "
        "processor time of the whole core and its optimiser. The reviewed results are from Xu et al. (IROS "
        "2022) and had about 1 s a step. In the safe model a vehicle sets off for a cell only once the last "
        "one has been reported on the next. Every run is checked for overlaps and for each load's delivery.",
    )


if __name__ == "__main__":
    main(tables)
