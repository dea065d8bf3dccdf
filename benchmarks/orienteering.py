"""Too much work for the crews: team orienteering with time windows, beside PyVRP."""

import csv
import json
import math
import os
import statistics
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import OUT, Table, main, public_data
from schemas.repair import Plan, Problem, Stop
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.repair.checker import replay
from solvers.repair.solve import solve, warm_up

_SCALE = 1000
"""PyVRP takes whole numbers. Travel is rounded up, so that its plans hold."""
# A unit of importance outweighs a hundred of distance.
_PRIZE, _DISTANCE = 10_000, 100


def read(name: str, crews: int) -> Problem:
    """Cordeau's format: number, x, y, work, importance, ..., earliest, latest; the base comes first."""
    lines = public_data("orienteering", name).read_text().strip().splitlines()[2:]
    base, *sites = ([float(cell) for cell in line.split()] for line in lines)
    home = {"trade": "trade", "at": base[1:3], "base": base[1:3], "until": base[-1]}
    reports = [
        {"id": f"{site[0]:g}", "at": site[1:3], "importance": site[4], "damage": {"part": site[3]}}
        | {"reported": 0, "earliest": site[-2], "latest": site[-1], "due": base[-1]}
        for site in sites
    ]
    teams = [{"id": f"crew{number}", **home} for number in range(crews)]
    return Problem(
        kind="repair", end=base[-1], speed=1, parts={"part": "trade"}, crews=teams, reports=reports
    )


def _result_file(name: str, crews: int, threads: int) -> Path:
    return OUT / "orienteering" / f"{name}-{crews}{f'-{threads}-threads' * (threads > 1)}.json"


def importance(name: str, crews: int, budget: Budget, threads: int = 1, kept: Path | None = None) -> float:
    """What our search collects. Its result goes to the file `kept`."""
    problem = read(name, crews)
    result = solve(problem, Options(budget, prices={"importance": 1}, threads=threads))
    verify(problem, result)
    if kept:
        kept.write_text(result.model_dump_json(exclude_none=True))
    return result.plan.objectives["importance"]


def _ours(name: str, crews: int, seconds: float, threads: int = 1) -> float:
    return importance(name, crews, Budget(seconds), threads, _result_file(name, crews, threads))


def py_vrp(name: str, crews: int, budget: Budget) -> float:
    import pyvrp

    problem, model = read(name, crews), pyvrp.Model()
    places = [problem.crews[0].at, *(report.at for report in problem.reports)]
    locations = [model.add_location(*place) for place in places]
    end = round(problem.end * _SCALE)
    model.add_depot(locations[0], tw_late=end)
    model.add_vehicle_type(crews, tw_late=end)
    for location, report in zip(locations[1:], problem.reports, strict=True):
        model.add_client(
            location,
            service_duration=round(report.damage["part"] * _SCALE),
            tw_early=round(report.earliest * _SCALE),
            tw_late=round(report.latest * _SCALE),
            prize=round(report.importance * _PRIZE),
            required=False,
        )
    for origin, start in zip(locations, places, strict=True):
        for target, stop in zip(locations, places, strict=True):
            way = math.dist(start, stop)
            model.add_edge(origin, target, distance=round(way * _DISTANCE), duration=math.ceil(way * _SCALE))
    data, meter = model.data(), budget.start()
    best = pyvrp.solve(data, lambda _: meter.spent, collect_stats=False).best
    if not best.is_feasible():
        return 0.0
    routes = {}
    for crew, route in zip(problem.crews, best.routes(), strict=False):
        at, free, routes[crew.id] = crew.at, 0.0, []
        for report in (problem.reports[visit.idx] for visit in route if visit.is_client()):
            begin = max(free + math.dist(at, report.at), report.earliest)
            routes[crew.id].append(Stop(report=report.id, depart=free, begin=begin))
            at, free = report.at, begin + report.damage["part"]
    return replay(problem, Plan(objectives={}, routes=routes))["importance"]


def _measure(cases: list[tuple[str, int]], seconds: float) -> dict[str, list[float]] | None:
    """Each solver has a core. With SLICE_SECONDS set, it stops after so long; the next run goes on."""
    kept, began = OUT / "orienteering" / "unfinished.json", time.monotonic()
    kept.parent.mkdir(exist_ok=True)
    found = json.loads(kept.read_text()) if kept.exists() else {}
    with ProcessPoolExecutor(1) as pool:
        for name, crews in cases:
            if time.monotonic() - began > float(os.environ.get("SLICE_SECONDS", "inf")):
                kept.write_text(json.dumps(found))
                print(f"{len(found)} of {len(cases)} are done; run it again", file=sys.stderr)
                return None
            if (key := f"{name} {crews}") not in found:
                peer = pool.submit(py_vrp, name, crews, Budget(seconds))
                found[key] = [_ours(name, crews, seconds), peer.result()]
    kept.unlink(missing_ok=True)
    return found


def best_known() -> dict[tuple[str, int], float]:
    with public_data("orienteering", "best_known.csv").open() as file:
        return {(row["file"], int(row["crews"])): float(row["best_known"]) for row in csv.DictReader(file)}


def on_two_cores(cases: list[tuple[str, int]], seconds: float) -> Table:
    """Beside the results on one core, which have to be there."""
    best, gaps = best_known(), []
    for name, crews in ((name, crews) for name, crews in cases if (int(name[2:4]) + crews) % 4 == 0):
        alone = json.loads(_result_file(name, crews, 1).read_text())
        values = alone["plans"][alone["chosen"]]["objectives"]["importance"], _ours(name, crews, seconds, 2)
        gaps.append([100 * (1 - value / best[name, crews]) for value in values])
    row = [len(gaps), *(round(statistics.mean(column), 2) for column in zip(*gaps, strict=True))]
    method = (
        f"`solve` runs one search on each core. Each file once, with the crews in turn, for {seconds:g} s."
    )
    return Table(
        "Repair: the same on two cores", ["Cases", "Mean gap %, one core", "Two cores"], [row], method
    )


def tables(quick: bool) -> Iterator[Table]:
    best = best_known()
    cases, seconds = (list(best)[2::11], 0.5) if quick else (list(best), 5.0)
    warm_up()
    if (found := _measure(cases, seconds)) is None:
        return
    rows = []
    for size in (*sorted({crews for _, crews in cases}), "All"):
        chosen = [(name, crews) for name, crews in cases if size in (crews, "All")]
        row = [size, len(chosen)]
        for side in (0, 1):
            gaps = [100 * (1 - found[f"{name} {crews}"][side] / best[name, crews]) for name, crews in chosen]
            row += [round(statistics.mean(gaps), 2), round(max(gaps), 2), sum(gap <= 0 for gap in gaps)]
        rows.append([*row, "mean gap 1% or less" if size == "All" else ""])
    head = ["Crews", "Cases", "Mean gap %", "Worst %", "Best known reached"]
    method = f"One search of {seconds:g} s for each case and solver, side by side on a core each. "
    method += "Our search was tuned on these files."
    peer = ["PyVRP: mean gap %", "Worst %", "Reached", "Target"]
    yield Table("Repair: appointments and the end of the shift", [*head, *peer], rows, method)
    yield on_two_cores(cases, seconds)


if __name__ == "__main__":
    main(tables)
