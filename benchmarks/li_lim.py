"""Li and Lim's pickups and deliveries with time windows, beside VROOM and the best known plans.

Each plan is kept as a result file in benchmarks/out/li_lim/SOLVER/, as soon as it is found.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import li_lim_peers as peers
from benchmarks.harness import OUT, Table, main, public_data
from schemas.errors import Violation
from schemas.problems import read_problem
from schemas.result import Result, Search
from schemas.transport import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.transport.checker import replay
from solvers.transport.fewest import VEHICLE_COST
from solvers.transport.solve import solve

_SECONDS = {100: 5.0, 200: 30.0, 400: 30.0, 1000: 60.0}
_THREADS = 2
_NAMES = {"ours": "dispatchd", "vroom": "VROOM", "brief": "dispatchd in VROOM's time"}
_MATCHED = 0.005
_TUNED_ON = (
    "lc103, lc109, lr211, lrc102, lr1_2_5, lrc1_2_5, lrc2_2_5, lr1_4_5, lr2_4_5, lrc1_4_5, lrc2_4_1, "
    "lr1_10_5, lr2_10_5 and lrc1_10_5"
)

_parser = argparse.ArgumentParser(description=__doc__, epilog="--quick runs three small files briefly.")
_parser.add_argument("--sizes", nargs="+", type=int, choices=_SECONDS, default=list(_SECONDS))
_parser.add_argument("--files", nargs="+", metavar="NAME", help="only these, such as lc101")
_parser.add_argument("--vroom", choices=("none", "some", "all"), default="some", help="on which files")
_parser.add_argument("--stop-at-best", action="store_true", help="end our run at the best known value")
_parser.add_argument("--seconds", type=float, help="for each run, in place of the limit of its size")
_parser.add_argument("--resume", action="store_true", help="keep the plans of an earlier run")
_parser.add_argument("--most", type=int, metavar="N", help="run at most N files; go on with --resume")
_chosen = _parser.parse_args([])


class Case(NamedTuple):
    name: str
    size: int
    vehicles: int
    distance: float

    def solvers(self) -> list[str]:
        some = self.size <= 200 or self.name.endswith("_1")
        vroom = _chosen.vroom == "all" or (_chosen.vroom == "some" and some)
        return ["ours", *["vroom", "brief"] * vroom]


def best_known() -> list[Case]:
    with public_data("li-lim", "best_known.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return [Case(name, int(size), int(fleet), float(distance)) for name, size, fleet, distance in rows]


def _cases(quick: bool) -> list[Case]:
    cases = best_known()
    names = _chosen.files or (("lc101", "lr201", "lrc104") if quick else [case.name for case in cases])
    if unknown := set(names) - {case.name for case in cases}:
        _parser.error(f"there is no file {', '.join(sorted(unknown))}")
    return [case for case in cases if case.name in names and case.size in _chosen.sizes]


def _path(case: Case, solver: str, quick: bool) -> Path:
    return OUT / f"li_lim{'-quick' * quick}" / solver / f"{case.name}.json"


def _read(path: Path) -> Result[Plan]:
    return Result[Plan].model_validate_json(path.read_bytes())


def _result(problem: Problem, case: Case, solver: str, seconds: float) -> Result[Plan]:
    """A peer's plan that leaves calls out or breaks a rule is kept without objectives."""
    if solver != "vroom":
        target = case.vehicles * VEHICLE_COST + case.distance + 1e-3 if _chosen.stop_at_best else None
        result = solve(problem, Options(Budget(seconds), threads=_THREADS, target=target))
        return result.model_copy(update={"plans": [judged(problem, result.plan.stops)]})
    stops, took = peers.py_vroom(problem, seconds, _THREADS)
    try:
        plan = judged(problem, stops)
    except Violation as violation:
        print(f"{case.name}, {solver}: {violation}", file=sys.stderr)
        plan = Plan(objectives={}, stops=stops)
    return Result[Plan](kind="transport", plans=[plan], search=Search(method=solver, seconds=took))


def judged(problem: Problem, stops: peers.Stops) -> Plan:
    return Plan(objectives=replay(problem, Plan(objectives={"vehicles": 0}, stops=stops)), stops=stops)


def _run(case: Case, quick: bool) -> None:
    problem = read_problem(public_data("li-lim", f"{case.name}.txt"))
    for solver in case.solvers():
        if (path := _path(case, solver, quick)).exists():
            continue
        seconds = _chosen.seconds or _SECONDS[case.size] / (5 if quick else 1)
        if solver == "brief":
            seconds = _read(_path(case, "vroom", quick)).search.seconds
        result = _result(problem, case, solver, seconds)
        path.parent.mkdir(parents=True, exist_ok=True)
        # An interrupted run may not leave half a file.
        path.with_suffix(".part").write_text(result.model_dump_json(exclude_none=True), encoding="utf-8")
        path.with_suffix(".part").replace(path)
        print(case.name, solver, result.plan.objectives, f"{result.search.seconds:.1f} s", file=sys.stderr)


def _rank(result: Result[Plan]) -> tuple[float, float]:
    objectives = result.plan.objectives
    return objectives.get("vehicles", float("inf")), objectives.get("distance", float("inf"))


def _row(size: int, name: str, results: dict[Case, Result[Plan]]) -> list[object]:
    valid = {case: _rank(result) for case, result in results.items() if result.plan.objectives}
    files = (
        len(valid) if len(valid) == len(results) else f"{len(valid)}, and {len(results) - len(valid)} failed"
    )
    seconds = f"{sum(result.search.seconds for result in results.values()) / len(results):.1f}"
    if not valid:
        return [size, name, files, "-", "-", "-", "-", seconds]
    vehicles, distance = map(sum, zip(*valid.values(), strict=True))
    best, shortest = sum(case.vehicles for case in valid), sum(case.distance for case in valid)
    matched = sum(found <= (case.vehicles, case.distance + _MATCHED) for case, found in valid.items())
    fleet = f"{vehicles:.0f} ({vehicles / best - 1:+.1%})"
    return [size, name, files, fleet, best, f"{distance / shortest - 1:+.2%}", matched, seconds]


def _duel(
    size: int, name: str, ours: dict[Case, Result[Plan]], theirs: dict[Case, Result[Plan]]
) -> list[object]:
    pairs = [(_rank(ours[case]), _rank(result)) for case, result in theirs.items() if case in ours]
    better = sum((one[0], one[1] + _MATCHED) < other for one, other in pairs)
    worse = sum((other[0], other[1] + _MATCHED) < one for one, other in pairs)
    return [size, name, better, len(pairs) - better - worse, worse]


def tables(quick: bool) -> Iterator[Table]:
    cases, limit = _cases(quick), _chosen.seconds or quick
    paths = {(case, solver): _path(case, solver, quick) for case in cases for solver in case.solvers()}
    for path in () if _chosen.resume else paths.values():
        path.unlink(missing_ok=True)
    left = list(dict.fromkeys(case for (case, _), path in paths.items() if not path.exists()))
    for case in left[: _chosen.most]:
        _run(case, quick)
    print(f"{len(left) - len(left[: _chosen.most])} files are left.", file=sys.stderr)
    found: dict[int, dict[str, dict[Case, Result[Plan]]]] = {}
    for (case, solver), path in paths.items():
        if path.exists():
            found.setdefault(case.size, {}).setdefault(solver, {})[case] = _read(path)
    yield Table(
        "Transport: Li and Lim's files, fewest vehicles first",
        ["Stops", "Solver", "Files", "Vehicles", "Best known", "Distance", "Best known matched", "Mean s"],
        [_row(size, _NAMES[solver], each[solver]) for size, each in found.items() for solver in each],
        "Sums over the files, against the best known plans; more vehicles often allow less distance. "
        + (f"The limit is {limit:g} s. " if limit else "Limits are 5, 30, 30 and 60 s by size. ")
        + "dispatchd and VROOM (highest level, which may end sooner) have two cores. "
        + "Beyond 200 stops VROOM runs on the first file of each family. " * (_chosen.vroom == "some")
        + "Our runs stop at the best known value. " * _chosen.stop_at_best
        + f"Our settings were tuned on {_TUNED_ON}. The checker replays every plan.",
    )
    yield Table(
        "Transport: Li and Lim's files, one by one at the peer's own time",
        ["Stops", "Peer", "Ours better", "Equal", "Ours worse"],
        [
            _duel(size, "VROOM", each["brief"], each["vroom"])
            for size, each in found.items()
            if "brief" in each and "vroom" in each
        ],
    )


if __name__ == "__main__":
    _chosen, sys.argv[1:] = _parser.parse_known_args()
    main(tables)
