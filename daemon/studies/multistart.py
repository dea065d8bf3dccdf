"""Independent searches of one problem, merged into one result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from daemon.studies.executor import run_all
from schemas import cell
from schemas.problems import AnyProblem
from schemas.result import Result, Search
from solvers.evolution.choice import Choice
from solvers.evolution.options import Options
from solvers.evolution.ranking import front
from solvers.kinds import solver


def solve_many(
    problem: AnyProblem, options: Options, starts: int, scheduler: str | None = None
) -> Result[Any]:
    """Start k has the seed `options.seed + k`, one thread and the whole budget."""
    solver(problem.kind, options.method)
    choice = _choice(problem, options)
    single_threaded = replace(options, threads=1, budget=replace(options.budget, interrupted=None))
    seeds = [(options.seed + start,) for start in range(starts)]
    answers = run_all(partial(_search, problem, single_threaded), seeds, scheduler, "Searching")
    plans = [plan for found, _ in answers for plan in found]
    if problem.kind == "transport" and problem.hard_windows:
        plans = [min(plans, key=lambda plan: (plan.objectives["vehicles"], plan.objectives["distance"]))]
    elif choice is None:
        plans = [min(plans, key=lambda plan: sum(plan.objectives.values()))]
    elif problem.kind == "cell":
        plans = [_best_of_fleet(same) for same in zip(*(found for found, _ in answers), strict=True)]
    else:
        plans = [plans[at] for at in front(choice.costs([plan.objectives for plan in plans]).round(7))]
        plans.sort(key=lambda plan: plan.objectives["lateness"])
    total = Search(
        method=options.method,
        seed=options.seed,
        iterations=sum(search.iterations for _, search in answers),
        seconds=sum(search.seconds for _, search in answers),
    )
    chosen = 0 if choice is None else choice.pick([plan.objectives for plan in plans])
    return Result[Any](kind=problem.kind, plans=plans, chosen=chosen, search=total)


def _search(problem: AnyProblem, options: Options, seed: int) -> tuple[list[Any], Search]:
    chosen = solver(problem.kind, options.method)
    chosen.warm_up(options.method)
    result = chosen.solve(problem, replace(options, seed=seed))
    return result.plans, result.search or Search()


def _choice(problem: AnyProblem, options: Options) -> Choice | None:
    """The rule by which a single search chooses. A job shop has one plan, and so no choice."""
    if problem.kind == "jobshop":
        return None
    if problem.kind == "repair":
        from schemas.repair import in_force
        from solvers.repair.workspace import choice_of

        if options.prices is None and options.weights is None and problem.weights:
            return choice_of(None, in_force(problem.weights, problem.start).by_name())
        return choice_of(options.prices, options.weights)
    module: Any = solver(problem.kind)
    choice: Choice = module.choice_of(options)
    return choice


def _best_of_fleet(plans: Sequence[cell.Plan]) -> cell.Plan:
    """The best plan for one fleet size. A worst allocation counts with the least makespan found for it."""
    least_by_allocation: dict[tuple[str, ...], cell.Worst] = {}
    for worst in sorted((plan.worst for plan in plans if plan.worst), key=lambda each: -each.makespan):
        least_by_allocation[tuple(worst.allocation.values())] = worst
    known = {
        "lower_bound": max(plan.lower_bound or 0.0 for plan in plans),
        "worst": max(least_by_allocation.values(), key=lambda each: each.makespan, default=None),
    }
    return min(plans, key=lambda plan: plan.objectives["makespan"]).model_copy(update=known)
