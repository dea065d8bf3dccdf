"""The public job-shop sets, and checked runs on them."""

import csv
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import public_data
from schemas.jobshop import Plan, Problem
from schemas.problems import read_problem
from schemas.result import Result
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop.solve import solve
from solvers.kinds import verify


@dataclass(frozen=True)
class Instance:
    name: str
    path: Path
    best_known: float
    proved: bool
    paper: float | None
    """What the paper's IWOA reports."""

    def problem(self) -> Problem:
        return read_problem(self.path)


@dataclass(frozen=True)
class Run:
    makespan: float
    seconds: float


def instances(family: str, prefix: str = "") -> list[Instance]:
    folder = public_data("jobshop")
    with (folder / "best_known.csv").open(encoding="utf-8") as file:
        return [
            Instance(
                row["instance"],
                folder / family / f"{row['instance']}.json",
                float(row["best_known"]),
                row["proved_optimal"] == "yes",
                float(row["paper_iwoa"]) if row["paper_iwoa"] else None,
            )
            for row in csv.DictReader(file)
            if row["family"] == family and row["instance"].startswith(prefix)
        ]


def checked(problem: Problem, plan: Plan) -> float:
    """The makespan that the checker finds."""
    return verify(problem, Result[Plan](kind="jobshop", plans=[plan]))[0]["makespan"]


def run(instance: Instance, budget: Budget, seed: int = 0, threads: int = 1) -> Run:
    """The default method, until the best known makespan or the budget's end."""
    problem = instance.problem()
    result = solve(problem, Options(budget, seed, threads=threads, target=instance.best_known))
    return Run(checked(problem, result.plan), result.search.seconds)
