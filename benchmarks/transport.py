"""The transport searches beside the paper, OR-Tools, PyVRP, pymoo and the assignment bound."""

from collections.abc import Iterator

import moocore
import numpy as np

from benchmarks import transport_peers as peers
from benchmarks.harness import EXAMPLES, Table, main
from schemas.problems import read_problem
from schemas.result import Result
from schemas.transport import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.transport.assignment import shortest
from solvers.transport.checker import replay
from solvers.transport.model import Routes
from solvers.transport.problem import situation_of
from solvers.transport.solve import METHODS, solve, warm_up

# Seconds, and the lateness + distance that plain annealing took 53 s and 129 s to reach.
_TARGETS = {200: (2.0, 16_748), 1000: (5.0, 78_794)}


def _case(calls: int) -> Problem:
    return read_problem(EXAMPLES / f"workshop-{calls}.json")


def _solved(problem: Problem, budget: Budget, **options) -> Result[Plan]:
    result = solve(problem, Options(budget, **options))
    verify(problem, result)
    return result


def _replayed(problem: Problem, routes: Routes) -> dict[str, float]:
    return replay(problem, Plan(objectives={}, routes=routes))


def _total(result: Result[Plan]) -> float:
    return sum(result.plan.objectives.values())


def _paper(seeds: int) -> Table:
    problem, rows = _case(20), []
    results = [_solved(problem, Budget(0.2), seed=seed, target=691) for seed in range(seeds)]
    hits = sum(result.plan.objectives == {"lateness": 0, "distance": 691} for result in results)
    slowest = max(result.search.seconds for result in results)
    rows.append(["default, 0.2 s", "lateness 0 and 691 m", f"{hits} of {seeds}", f"{slowest * 1000:.0f}"])
    results = [_solved(problem, Budget(iterations=200), seed=seed, method="vnsga2") for seed in range(seeds)]
    slowest = max(result.search.seconds for result in results)
    for name, paper in (("lateness", 7.13), ("distance", 749)):
        least = [min(plan.objectives[name] for plan in result.plans) for result in results]
        hits = sum(value <= paper for value in least)
        aim = f"{name} {paper}, the paper's best of 20 (our best: {min(least):.4g})"
        rows.append(["vnsga2, 200 generations", aim, f"{hits} of {seeds}", f"{slowest * 1000:.0f}"])
    return Table(
        "Transport: the paper's case", ["Method", "Target", "Seeds that reach it", "Slowest, ms"], rows
    )


def _sum_row(calls: int, seconds: float, quick: bool) -> list[object]:
    problem, (limit, target) = _case(calls), _TARGETS[calls]
    routes = peers.or_tools(situation_of(problem), problem.speed, seconds)
    theirs = sum(_replayed(problem, routes).values())
    seeds = range(1 if quick else 3)
    brief = max(_total(_solved(problem, Budget(seconds / 100), seed=seed)) for seed in seeds)
    caught = max(
        _solved(problem, Budget(seconds / 100), seed=seed, target=theirs).search.seconds for seed in seeds
    )
    full = _total(_solved(problem, Budget(limit)))
    return [problem.name, theirs, brief, f"{caught * 1000:.0f}", f"{full:,.0f} in {limit:g} s", target]


def _distance_row(calls: int, seconds: float) -> list[object]:
    problem = _case(calls)
    theirs = _replayed(problem, peers.py_vrp(situation_of(problem), seconds))["distance"]
    ours = _solved(problem, Budget(seconds), prices={"distance": 1}).plan.objectives["distance"]
    bound = shortest(situation_of(problem)).bound
    return [problem.name, seconds, theirs, ours, bound, f"{ours / bound - 1:.2%}"]


def _volumes(fronts: list[list[dict[str, float]]]) -> list[float]:
    points = [np.array([[each["lateness"], each["distance"]] for each in front]) for front in fronts]
    least, spans = np.vstack(points).min(axis=0), np.ptp(np.vstack(points), axis=0)
    scaled = ((each - least) / np.where(spans, spans, 1) for each in points)
    return [moocore.hypervolume(each, ref=[1.1, 1.1]) / 1.1**2 for each in scaled]


def _peer_front(problem: Problem, name: str, budget: Budget, **options) -> list[dict[str, float]]:
    return [
        _replayed(problem, routes) for routes in peers.pymoo(situation_of(problem), name, budget, **options)
    ]


def _our_front(problem: Problem, budget: Budget, **options) -> list[dict[str, float]]:
    return [plan.objectives for plan in _solved(problem, budget, **options).plans]


def _front_row(calls: int, seconds: float) -> list[object]:
    problem = _case(calls)
    fronts = [_peer_front(problem, name, Budget(seconds)) for name in ("NSGA-II", "SPEA2")]
    fronts.append(_our_front(problem, Budget(seconds / 10)))
    return [problem.name, seconds, *(f"{volume:.3f}" for volume in _volumes(fronts))]


def _equal_starts(seeds: int) -> Table:
    problem, budget = _case(20), Budget(iterations=200)
    fronts = {
        name: [_peer_front(problem, name, budget, seed=seed, papers_start=True) for seed in range(seeds)]
        for name in ("NSGA-II", "SPEA2")
    }
    fronts["vnsga2"] = [_our_front(problem, budget, seed=seed, method="vnsga2") for seed in range(seeds)]
    volumes = np.reshape(_volumes([front for runs in fronts.values() for front in runs]), (-1, seeds))
    rows = []
    for (name, runs), volume in zip(fronts.items(), volumes, strict=True):
        least = np.array(
            [[min(each[key] for each in front) for key in ("lateness", "distance")] for front in runs]
        )
        error = volume.std(ddof=1) / seeds**0.5
        rows.append(
            [
                name,
                f"{volume.mean():.3f} ± {error:.3f}",
                *least.mean(axis=0).tolist(),
                *least.min(axis=0).tolist(),
            ]
        )
    return Table(
        "Transport: the paper's comparison, from equal starts",
        [
            "Method",
            "Hypervolume",
            "Least lateness, mean",
            "Least distance, mean",
            "Best lateness",
            "Best distance",
        ],
        rows,
        f"The paper's case and settings: {seeds} seeds, 20 plans, 200 generations. For each seed all "
        "three start from the same population. Objectives are scaled over all runs; ± is the standard error. "
        "The neighbourhoods give vnsga2 more evaluations in a generation, as in the paper.",
    )


def tables(quick: bool) -> Iterator[Table]:
    for method in METHODS:
        warm_up(method)
    sizes, peer_seconds = ((200,), 3.0) if quick else ((200, 1000), 60.0)
    yield _paper(3 if quick else 20)
    yield _equal_starts(3 if quick else 20)
    yield Table(
        "Transport: lateness + distance, beside OR-Tools",
        [
            "Case",
            f"OR-Tools, {peer_seconds:g} s",
            f"Ours, {peer_seconds / 100:g} s",
            "ms to match it",
            "Ours",
            "Target",
        ],
        [_sum_row(calls, peer_seconds, quick) for calls in sizes],
        "The target is OR-Tools' result in a hundredth of its time; there ours is the worst seed's. OR-Tools "
        "has a node for each call, soft bounds on pickup and guided local search, from our first plan.",
    )
    yield Table(
        "Transport: distance alone, beside PyVRP",
        ["Case", "Seconds each", "PyVRP", "Ours", "Assignment bound", "Gap (target 0.5%)"],
        [_distance_row(calls, seconds) for calls in sizes for seconds in ((0.5,) if quick else (0.5, 3.0))],
        "The target is to be no worse than PyVRP at equal time.",
    )
    yield Table(
        "Transport: hypervolume of the front",
        ["Case", "Seconds", "NSGA-II", "SPEA2", "default, in a tenth of the time"],
        [
            _front_row(calls, 1.0 if quick else seconds)
            for calls, seconds in ((20, 2.0), (200, 8.0), (1000, 10.0))
            if calls in (20, *sizes)
        ],
        "Objectives are scaled to 0..1 over the fronts, the reference point is (1.1, 1.1), and 1 is the "
        "whole box. pymoo's NSGA-II and SPEA2 get our compiled evaluation and, untimed, half a population "
        "built by cheapest insertion.",
    )


if __name__ == "__main__":
    main(tables)
