"""The front of a transport problem."""

from functools import cache

from schemas.errors import InputError
from schemas.result import Result, Search
from schemas.transport import Plan, Problem
from solvers.evolution.archive import Archive
from solvers.evolution.budget import Budget
from solvers.evolution.choice import LEAST, Choice
from solvers.evolution.options import Options
from solvers.evolution.random import generator
from solvers.transport import fewest, search, vnsga2
from solvers.transport.annealer import capped, useful_iterations
from solvers.transport.draft import draft_of
from solvers.transport.model import NO_PLAN, Situation
from solvers.transport.problem import plan_of, situation_of, tiny_problem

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
    """The plans go from the least late to the shortest. With hard windows there is one."""
    if options.method not in _SEARCHES:
        raise InputError(f"transport has no method {options.method!r}; choose from {', '.join(METHODS)}")
    choice, situation = choice_of(options), situation_of(problem)
    if options.method == "vnsga2" and (situation.interleaves or len(situation.barred())):
        raise InputError(
            "vnsga2 is for single loads on any vehicle; it has no hard windows, base or earliest drop",
            "--method",
        )
    if problem.hard_windows and (options.prices or options.weights):
        raise InputError(
            "hard windows put the fewest vehicles first, then the distance; give no prices or weights"
        )
    if situation.interleaves:
        warm_up_interleaved(problem.hard_windows)
    plans, how = _search(situation, choice, options)
    chosen = choice.pick([plan.objectives for plan in plans])
    return Result[Plan](kind="transport", plans=plans, chosen=chosen, search=how)


def _search(situation: Situation, choice: Choice, options: Options) -> tuple[list[Plan], Search]:
    meter = capped(options.budget, _MOST_RUNS * useful_iterations(situation)).start()
    if not situation.calls:
        found = [NO_PLAN]
    elif situation.laden and situation.terms and situation.terms.hard:
        found = [fewest.search(situation, situation.laden, meter, options)]
    else:
        stops = len(situation.calls) * (2 if situation.interleaves else 1)
        elite = Archive(2, (stops, 2), FRONT_SIZE, None if choice.scaled else choice.factors)
        _SEARCHES[options.method](situation, choice, elite, meter, generator(options.seed), options.target)
        found = list(elite.in_order())
    how = Search(method=options.method, seed=options.seed, iterations=meter.iterations, seconds=meter.seconds)
    draft, plans = draft_of(situation), []
    for genes in found:
        draft.load(genes)
        plans.append(plan_of(situation, situation.decode(genes), draft.cost()))
    return plans, how


def warm_up(method: str = "default") -> None:
    """Compiles the kernels for single loads, or loads them from the cache."""
    solve(tiny_problem(), Options(Budget(iterations=4 * vnsga2.STALL_GENERATIONS), method=method))


@cache
def warm_up_interleaved(hard_windows: bool) -> None:
    """Only a problem that needs these kernels waits for them, and before its time starts."""
    options = Options(Budget(iterations=4))
    _search(situation_of(tiny_problem(2, hard_windows)), choice_of(options), options)
