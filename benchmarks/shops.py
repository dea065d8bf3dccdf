"""Shops without vehicles: the default search beside PyJobShop (CP-SAT) on the public sets.

It takes twelve minutes, and goes on where it was interrupted. The plans stay in `out/shops/`.
"""

import csv
import json
from collections.abc import Iterator
from itertools import permutations, product
from pathlib import Path
from statistics import mean

from ortools.sat.python import cp_model
from pyjobshop import Model
from pyjobshop.solvers.ortools import CPModel

from benchmarks.equal_time import solve_cp_sat
from benchmarks.harness import OUT, Table, main, public_data
from benchmarks.jobshop_sets import checked
from schemas.jobshop import Operation, Plan, Problem
from schemas.problems import read_problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop.solve import solve

_THREADS = 2
_SETS = {
    "brandimarte": ("Brandimarte", 0.7),
    "hurink": ("Hurink", 0.7),
    "dauzere": ("Dauzère-Pérès", 1.2),
    "taillard": ("Taillard", 2.0),
    "setups": ("Fattahi, with setups", 0.3),
}
_TUNED_ON = ("mk06", "mk10", "dpp07a", "dpp18a", "la21_rdata", "ta11js", "ta41js")


def py_job_shop(problem: Problem, budget: Budget) -> float:
    """The makespan, or inf without a plan. Building the model is not timed."""
    model, operations = Model(), []
    machines = {name: model.add_machine() for name in problem.locations}
    for job in problem.jobs:
        owner, before = model.add_job(), None
        for index, options in enumerate(job.operations):
            task = model.add_task(owner)
            for name, time in options.items():
                model.add_mode(task, machines[name], int(time))
            if before:
                model.add_end_before_start(before, task)
            operations.append((job, index, before := task))
    for name, machine in problem.machines.items():
        own = [
            (job.family_of(index), task) for job, index, task in operations if name in job.operations[index]
        ]
        for (origin, first), (target, second) in permutations(own, 2):
            model.add_setup_time(machines[name], first, second, int(machine.changeover(origin, target)))
    data = model.data()
    theirs, solver = CPModel(data), cp_model.CpSolver()
    solver.parameters.num_workers = _THREADS
    if not solve_cp_sat(solver, theirs.model, budget):
        return float("inf")
    tasks, done = theirs.variables.task_vars, []
    for number, (job, index, _) in enumerate(operations):
        mode = next(
            mode for mode in data.task2modes(number) if solver.value(theirs.variables.mode_vars[mode])
        )
        machine, start = problem.locations[data.modes[mode].resources[0]], solver.value(tasks[number].start)
        done.append(Operation(job=job.id, index=index, machine=machine, start=start))
    makespan = max(solver.value(task.end) for task in tasks)
    return checked(problem, Plan(objectives={"makespan": makespan}, operations=done))


def best_known() -> list[dict[str, str]]:
    with public_data("shops", "best_known.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def name_of(row: dict[str, str]) -> str:
    return Path(row["file"]).stem


def _measure(row: dict[str, str], seconds: float, who: str) -> float:
    """The gap in per cent."""
    path = public_data("shops") / row["file"]
    problem = read_problem(path)
    if who == "peer":
        makespan = py_job_shop(problem, Budget(seconds))
    else:
        result = solve(problem, Options(Budget(seconds), threads=_THREADS, target=float(row["lower_bound"])))
        (OUT / "shops" / f"{path.stem}.json").write_text(result.model_dump_json(), encoding="utf-8")
        makespan = checked(problem, result.plan)
    return 100 * (makespan / float(row["best_known"]) - 1)


def _summary(gaps: dict[str, dict[str, float]]) -> list[str]:
    ours = {name: each["ours"] for name, each in gaps.items()}
    apart = [[gap for name, gap in ours.items() if (name in _TUNED_ON) == tuned] for tuned in (False, True)]
    both = [each for each in gaps.values() if each.get("peer", float("inf")) < float("inf")]
    columns = [[*ours.values()], *apart, *([each[who] for each in both] for who in ("ours", "peer"))]
    worst = max(ours, key=ours.__getitem__)
    means = [f"{mean(column):.2f}% ({len(column)})" if column else "" for column in columns]
    return [*means[:3], f"{worst} {ours[worst]:.2f}%", *means[3:]]


def tables(quick: bool) -> Iterator[Table]:
    listed = best_known()
    seconds = 1.0 if quick else 10.0
    (OUT / "shops").mkdir(exist_ok=True)
    journal = OUT / "shops" / f"unfinished-{seconds:g}"
    known = json.loads(journal.read_text(encoding="utf-8")) if journal.exists() else {}
    for (who, stride), folder in product((("ours", 1), ("peer", 4)), _SETS):
        for row in [row for row in listed if row["file"].startswith(folder)][:: 8 if quick else stride]:
            gaps = known.setdefault(folder, {}).setdefault(name_of(row), {})
            if who not in gaps:
                gaps[who] = _measure(row, seconds, who)
                journal.write_text(json.dumps(known), encoding="utf-8")
    rows = [[title, f"{target}%", *_summary(known[folder])] for folder, (title, target) in _SETS.items()]
    journal.replace(journal.with_name("gaps"))
    yield Table(
        f"Shops without vehicles: mean gap to the best known makespan in {seconds:g} s",
        [
            "Set",
            "Target",
            "All",
            "Not tuned on",
            "Tuned on",
            "Worst",
            "Every fourth file",
            "PyJobShop on those",
        ],
        rows,
        f"{_THREADS} threads each, one after the other, seed 0; in brackets the number of files. Our search "
        "stops at the published lower bound, and PyJobShop when it has proved its plan optimal. The checker "
        f"replays every plan of both. Tuning used {', '.join(_TUNED_ON)}.",
    )


if __name__ == "__main__":
    main(tables)
