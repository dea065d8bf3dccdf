"""The front of a transport problem."""

from schemas.errors import InputError
from schemas.result import Result, Search
from schemas.transport import Plan, Problem
from solvers.evolution.archive import Archive
from solvers.evolution.budget import Budget
from solvers.evolution.choice import LEAST, Choice
from solvers.evolution.options import Options
from solvers.evolution.random import generator
from solvers.transport import search, vnsga2
from solvers.transport.annealer import capped, useful_iterations
from solvers.transport.evaluation import cost_of, load
from solvers.transport.model import NO_PLAN, Genes, situation_of, tiny_problem
from solvers.transport.stops import solution_of

_SEARCHES = {"default": search.search, "vnsga2": vnsga2.search}
METHODS = tuple(_SEARCHES)
FRONT_SIZE = 50
# A small case is searched this many times over, and no longer.
_MOST_RUNS = 200


def choice_of(options: Options) -> Choice:
    """Unless told otherwise, the least sum of lateness and distance, as in the paper."""
    directions = {"lateness": LEAST, "distance": LEAST}
    return Choice(directions, options.prices, options.weights, {"lateness": 1, "distance": 1})


def solve(problem: Problem, options: Options) -> Result[Plan]:
    """The plans go from the least late to the shortest."""
    if options.method not in _SEARCHES:
        raise InputError(f"transport has no method {options.method!r}; choose from {', '.join(METHODS)}")
    choice, situation = choice_of(options), situation_of(problem)
    meter = capped(options.budget, _MOST_RUNS * useful_iterations(situation)).start()
    elite: Archive[Genes] = Archive(2, FRONT_SIZE, None if choice.scaled else choice.factors)
    if problem.calls:
        _SEARCHES[options.method](situation, choice, elite, meter, generator(options.seed), options.target)
    how = Search(method=options.method, seed=options.seed, iterations=meter.iterations, seconds=meter.seconds)

    solution, plans = solution_of(situation), []
    for genes in elite.in_order() or [NO_PLAN]:
        load(solution, genes)
        cost = cost_of(solution)
        objectives = {"lateness": round(cost.lateness, 9), "distance": round(cost.distance, 9)}
        plans.append(Plan.model_construct(objectives=objectives, routes=situation.decode(genes)))
    chosen = choice.pick([plan.objectives for plan in plans])
    return Result[Plan](kind="transport", plans=plans, chosen=chosen, search=how)


def warm_up(method: str = "default") -> None:
    """Compiles the kernels, or loads them from the cache."""
    solve(tiny_problem(), Options(Budget(iterations=4 * vnsga2.STALL_GENERATIONS), method=method))
