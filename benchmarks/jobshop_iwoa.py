"""`--method iwoa` with the paper's settings, beside the paper's column, with a reason for each difference."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import mean
from typing import NamedTuple

from benchmarks.harness import Table, main
from benchmarks.jobshop_sets import Instance, checked, instances
from solvers.evolution.budget import Budget
from solvers.jobshop.iwoa.search import Pod, Settings
from solvers.jobshop.model import Model
from solvers.jobshop.warm_up import compile_method


class Trial(NamedTuple):
    settings: Settings
    generations: int
    runs: int
    most_runs: int
    """Where the runs miss the paper's value, further seeds are tried, up to so many in all."""


_STANDARD = Trial(Settings(), 100, 5, 100)
_FLEXIBLE = Trial(Settings(patience=10), 80, 5, 5)


def _makespans(trial: Trial, instance: Instance) -> list[float]:
    problem, found = instance.problem(), []
    model, wanted = Model(problem), max(instance.paper, instance.best_known)
    while len(found) < trial.runs or (min(found) > wanted and len(found) < trial.most_runs):
        # No run can pass a proved optimum, so stopping there changes no result.
        floor = instance.best_known if instance.proved else 0.0
        plan = Pod(model, len(found), trial.settings).run(Budget(iterations=trial.generations).start(), floor)
        found.append(checked(problem, plan))
    return found


def _account(instance: Instance, found: list[float], runs: int) -> tuple[str, str]:
    """The kind of a difference, and its particulars."""
    best = min(found[:runs])
    if best == instance.paper:
        return "The same as the paper", ""
    if instance.paper < instance.best_known:
        return "The paper is below the proved optimum", ""
    if best < instance.paper:
        return "Better than the paper", ""
    if min(found) <= instance.paper:
        return "Chance: a later seed reaches the paper's value", f"run {len(found)}"
    return "Stalls in a local optimum", f"{min(found):g} in {len(found)} runs"


def tables(quick: bool) -> Iterator[Table]:
    standard, flexible = instances("bilge-ulusoy"), instances("lyu", "EX136")
    trials = _STANDARD, _FLEXIBLE
    if quick:
        standard, flexible = standard[::10], flexible[:1]
        trials = _STANDARD._replace(most_runs=10), _FLEXIBLE._replace(runs=1, most_runs=1)
    for network in (False, True):
        compile_method("iwoa", network=network)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        routed = pool.map(partial(_makespans, trials[1]), flexible)
        results = list(zip(standard, pool.map(partial(_makespans, trials[0]), standard), strict=True))
        yield from _standard_tables(results, trials[0].runs)
        yield Table(
            "IWOA on Lyu's EX136, with conflict-free paths",
            ["Instance", "Optimum", "Paper", "Ours", "Mean of the runs"],
            [
                [each.name, each.best_known, each.paper, min(found), mean(found)]
                for each, found in zip(flexible, routed, strict=True)
            ],
            f"Best of {trials[1].runs} runs of 80 whales and 80 generations, restart threshold 10. The paper "
            "does not give its lane times; this data has 1 for each lane, so the comparison is rough.",
        )


def _standard_tables(results: list[tuple[Instance, list[float]]], runs: int) -> Iterator[Table]:
    accounts = [_account(each, found, runs) for each, found in results]
    gap = mean(100 * (min(found[:runs]) / each.paper - 1) for each, found in results)
    yield Table(
        "IWOA on Bilge-Ulusoy, beside the paper",
        ["Outcome", "Instances"],
        Counter(kind for kind, _ in accounts).most_common(),
        f"Best of {runs} runs of 80 whales and 100 generations, bound 3, restart threshold 20. "
        f"On average ours is {gap:+.2f}% from the paper's value.",
    )
    yield Table(
        "IWOA on Bilge-Ulusoy: every difference",
        ["Instance", "Best known", "Paper", "Ours", "Account"],
        [
            [
                each.name,
                each.best_known,
                each.paper,
                min(found[:runs]),
                kind + (f" ({detail})" if detail else ""),
            ]
            for (each, found), (kind, detail) in zip(results, accounts, strict=True)
            if min(found[:runs]) != each.paper
        ],
    )


if __name__ == "__main__":
    main(tables)
