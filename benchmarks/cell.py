"""The mixed-flow cell: the sweep on the paper's case, by both methods, and a cell too large to list."""

from collections.abc import Iterator

from benchmarks.harness import EXAMPLES, OUT, Table, main
from daemon.plots.cell import draw
from schemas.cell import Plan, Problem
from schemas.problems import read_problem
from schemas.result import Result
from solvers.cell.solve import solve, warm_up
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from tests.cell.cells import generated

TARGETS = (21_830, 10_830, 7_170, 5_330)


def _sweep(problem: Problem, method: str, seconds: float) -> Result[Plan]:
    warm_up(method)
    result = solve(problem, Options(Budget(seconds), method=method))
    verify(problem, result)
    return result


def _makespans(result: Result[Plan]) -> list[float]:
    return [plan.objectives["makespan"] for plan in result.plans]


def _engine_cell(seconds: float) -> Table:
    problem = read_problem(EXAMPLES / "engine-cell-36.json")
    assert problem.kind == "cell"
    default, memetic = (_sweep(problem, method, seconds) for method in ("default", "memetic"))
    draw(problem, default, OUT / "cell.png")
    columns = zip(default.plans, _makespans(default), TARGETS, _makespans(memetic), strict=True)
    return Table(
        "The mixed-flow cell: makespan in seconds on engine-cell-36",
        ("Vehicles", "Default", "Target", "Met", "Memetic", "Lower bound", "Worst allocation"),
        [
            (
                len(plan.routes),
                ours,
                target,
                "yes" if ours <= target else "no",
                theirs,
                plan.lower_bound,
                plan.worst and plan.worst.makespan,
            )
            for plan, ours, target, theirs in columns
        ],
        f"Each method has {seconds:g} s on one core for all fleet sizes and allocations, with seed 0. "
        "The paper took about 12 hours, and its three-vehicle plan drives for 7,460 s. "
        "Every plan passed the checker.",
    )


def _large_cell(seconds: float) -> Table:
    problem = generated(3, groups=20, types=8, parts=200, vehicles=4)
    default, memetic = (_sweep(problem, method, seconds) for method in ("default", "memetic"))
    return Table(
        "A cell whose allocations cannot be listed",
        ("Vehicles", "Default", "Memetic", "Lower bound"),
        [
            (len(plan.routes), plan.objectives["makespan"], theirs, plan.lower_bound)
            for plan, theirs in zip(default.plans, _makespans(memetic), strict=True)
        ],
        f"Generated: 20 groups, 8 part types, 200 parts. {seconds:g} s for each method.",
    )


def tables(quick: bool) -> Iterator[Table]:
    yield _engine_cell(2 if quick else 10)
    yield _large_cell(1 if quick else 2.5)


if __name__ == "__main__":
    main(tables)
