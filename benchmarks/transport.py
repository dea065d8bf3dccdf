"""The transport searches beside the paper, OR-Tools, PyVRP, pymoo and the assignment bound."""

from collections.abc import Iterator, Sequence
from functools import partial
from time import process_time

import moocore
import numpy as np

from benchmarks import equal_time
from benchmarks import transport_peers as peers
from benchmarks.equal_time import processor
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
    results = [_solved(problem, processor(0.2), seed=seed, target=691) for seed in range(seeds)]
    hits = sum(result.plan.objectives == {"lateness": 0, "distance": 691} for result in results)
    slowest = max(result.search.seconds for result in results)
    rows.append(
        ["default, stopped there", "lateness 0 and 691 m", f"{hits} of {seeds}", f"{slowest * 1000:.0f}"]
    )
    results = [
        _solved(problem, Budget(iterations=200, clock=process_time), seed=seed, method="vnsga2")
        for seed in range(seeds)
    ]
    slowest = max(result.search.seconds for result in results)
    for name, paper in (("lateness", 7.13), ("distance", 749)):
        least = [min(plan.objectives[name] for plan in result.plans) for result in results]
        hits = sum(value <= paper for value in least)
        aim = f"{name} {paper}, the paper's best of 20 (our best: {min(least):.4g})"
        rows.append(["vnsga2, 200 generations", aim, f"{hits} of {seeds}", f"{slowest * 1000:.0f}"])
    return Table(
        "Transport: the paper's case",
        ["Method", "Target", "Seeds that reach it", "Slowest, processor ms"],
        rows,
    )


def _sums(problem: Problem, limits: Sequence[float]) -> Iterator[list[object]]:
    """OR-Tools also gets ten times the longest limit."""
    situation = situation_of(problem)
    start = peers.first_routes(situation)
    first = sum(_replayed(problem, start).values())
    yield [
        problem.name,
        "dispatchd",
        first,
        *(_total(_solved(problem, processor(each))) for each in limits),
        "",
    ]
    longer = (*limits, 10 * limits[-1])
    theirs = [peers.or_tools(situation, problem.speed, start, processor(each)) for each in longer]
    yield ["", "OR-Tools", first, *(sum(_replayed(problem, routes).values()) for routes in theirs)]


def _distances(problem: Problem, limits: Sequence[float]) -> Iterator[list[object]]:
    situation = situation_of(problem, lateness_price=0.0)
    start, bound = peers.first_routes(situation), shortest(situation).bound
    first = _replayed(problem, start)["distance"]
    ours = [_solved(problem, processor(each), prices={"distance": 1}).plan for each in limits]
    yield [problem.name, "dispatchd", first, *(plan.objectives["distance"] for plan in ours), bound]
    for name, given in (("PyVRP", start), ("PyVRP, from its own start", None)):
        theirs = [_replayed(problem, peers.py_vrp(situation, given, processor(each))) for each in limits]
        yield ["", name, first if given else "", *(each["distance"] for each in theirs), ""]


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


def _fronts(problem: Problem, limits: Sequence[float]) -> Iterator[list[object]]:
    searches = {
        "dispatchd": partial(_our_front, problem),
        "NSGA-II, from insertion": partial(_peer_front, problem, "NSGA-II"),
        "SPEA2, from insertion": partial(_peer_front, problem, "SPEA2"),
        "vnsga2, from the paper's start": partial(_our_front, problem, method="vnsga2"),
        "NSGA-II, from the paper's start": partial(_peer_front, problem, "NSGA-II", papers_start=True),
    }
    fronts = [search(processor(each)) for search in searches.values() for each in limits]
    for name, volumes in zip(searches, np.reshape(_volumes(fronts), (len(searches), -1)), strict=True):
        yield [problem.name * (name == "dispatchd"), name, *(f"{volume:.3f}" for volume in volumes)]


def _equal_starts(seeds: int, generations: int) -> Table:
    problem, budget, longer = _case(20), Budget(iterations=generations), Budget(iterations=5 * generations)
    searches = {
        "NSGA-II": partial(_peer_front, problem, "NSGA-II", budget, papers_start=True),
        "SPEA2": partial(_peer_front, problem, "SPEA2", budget, papers_start=True),
        "NSGA-II, five times as long": partial(_peer_front, problem, "NSGA-II", longer, papers_start=True),
        "vnsga2": partial(_our_front, problem, budget, method="vnsga2"),
    }
    fronts = {name: [search(seed=seed) for seed in range(seeds)] for name, search in searches.items()}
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
        f"The paper's case and settings: {seeds} seeds, 20 plans, {generations} generations. For each "
        "seed all start from the same population. Objectives are scaled over all runs; ± is the standard "
        "error. The neighbourhoods give vnsga2 more evaluations in a generation, as in the paper.",
    )


def tables(quick: bool) -> Iterator[Table]:
    for method in METHODS:
        warm_up(method)
    cases, limits = [_case(calls) for calls in ((200,) if quick else (200, 1000))], equal_time.limits(quick)
    heads = equal_time.heads(limits)
    yield _paper(3 if quick else 20)
    yield _equal_starts(*((3, 20) if quick else (20, 200)))
    yield Table(
        "Transport: lateness + distance, beside OR-Tools",
        ["Case", "Solver", "Start", *equal_time.heads((*limits, 10 * limits[-1]))],
        [row for problem in cases for row in _sums(problem, limits)],
        f"{equal_time.METHOD} We generated these cases, and tuned on them. OR-Tools has a node for each "
        "call, soft bounds on pickup and guided local search, from our first plan.",
    )
    yield Table(
        "Transport: distance alone, beside PyVRP",
        ["Case", "Solver", "Start", *heads, "Lower bound"],
        [row for problem in cases for row in _distances(problem, limits)],
        f"{equal_time.METHOD} Our search stops at the bound, which it computes itself.",
    )
    yield Table(
        "Transport: hypervolume of the front",
        ["Case", "Solver", *heads],
        [row for problem in cases for row in _fronts(problem, limits)],
        f"{equal_time.METHOD} Objectives are scaled to 0..1 over a case's fronts, the reference point is "
        "(1.1, 1.1), and 1 is the whole box. pymoo's NSGA-II and SPEA2 get our compiled evaluation. From "
        "insertion, half of their first population is built by cheapest insertion, untimed.",
    )


if __name__ == "__main__":
    main(tables)
