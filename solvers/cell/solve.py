"""The sweep over fleet sizes."""

from collections.abc import Sequence

from schemas.cell import PartType, Plan, Problem, Worst
from schemas.errors import InputError
from schemas.result import Result, Search
from solvers.cell import memetic, search
from solvers.cell.allocations import Ranking
from solvers.cell.model import Allocation, Schedule, build, name_allocation, to_plan, with_idle_vehicle
from solvers.cell.stage import Stage
from solvers.evolution.budget import Budget
from solvers.evolution.choice import LEAST, Choice
from solvers.evolution.options import Options
from solvers.evolution.random import generator

_SEARCHES = {"default": search.search, "memetic": memetic.search}
METHODS = tuple(_SEARCHES)
_RANKING_SHARE = 0.1


def solve(problem: Problem, options: Options) -> Result[Plan]:
    """One plan for each fleet size. With no prices or weights, the first of the shortest is chosen."""
    if options.method not in _SEARCHES:
        raise InputError(f"cell has no method {options.method!r}; choose from {', '.join(METHODS)}")
    choice, meter, fleets = choice_of(options), options.budget.start(), problem.max_vehicles
    ranking = Ranking(
        build(problem), fleets, options.seed, lambda: meter.spent or meter.progress > _RANKING_SHARE
    )
    plans: list[Plan] = []
    smaller: dict[Allocation, Schedule] = {}
    for vehicles in range(1, fleets + 1):
        bound = ranking.lower_bound(vehicles)
        stage = Stage(meter, vehicles, fleets, max(bound, options.target or 0))
        found = _SEARCHES[options.method](ranking, stage, generator(options.seed, vehicles))
        best, worst = _extremes(found, smaller)
        smaller = {each.allocation: with_idle_vehicle(each) for each in (worst, best)}
        known = Worst(allocation=name_allocation(problem, worst.allocation), makespan=worst.makespan)
        plans.append(to_plan(problem, best).model_copy(update={"lower_bound": bound, "worst": known}))
    how = Search(method=options.method, seed=options.seed, iterations=meter.iterations, seconds=meter.seconds)
    chosen = choice.pick([plan.objectives for plan in plans])
    return Result[Plan](kind="cell", plans=plans, chosen=chosen, search=how)


def _extremes(
    found: dict[Allocation, Schedule], smaller: dict[Allocation, Schedule]
) -> tuple[Schedule, Schedule]:
    """The best and worst allocations. A further vehicle can stand idle, so neither gets longer."""
    merged = dict(found)
    for allocation, schedule in smaller.items():
        if allocation not in found or schedule.makespan < found[allocation].makespan:
            merged[allocation] = schedule
    best = min(merged.values(), key=lambda each: each.makespan)
    return best, max((merged[allocation] for allocation in found), key=lambda each: each.makespan)


def choice_of(options: Options) -> Choice:
    return Choice({"makespan": LEAST, "vehicles": LEAST}, options.prices, options.weights, {"makespan": 1})


def smallest_fleet(plans: Sequence[Plan], deadline: float) -> int | None:
    """The index of the plan with the fewest vehicles that is done by the deadline."""
    in_time = [at for at, plan in enumerate(plans) if plan.objectives["makespan"] <= deadline]
    return min(in_time, key=lambda at: plans[at].objectives["vehicles"], default=None)


def warm_up(method: str = "default") -> None:
    """Compiles the kernels, or loads them from the cache."""
    problem = Problem(
        locations=["in", "out", "a", "b"],
        load="in",
        unload="out",
        travel_time=[[0, 5, 2, 3], [5, 0, 4, 2], [2, 4, 0, 1], [3, 2, 1, 0]],
        machine_groups=[["a", "b"]],
        part_types=[PartType(id="part", time=9, count=4)],
        max_vehicles=1,
    )
    solve(problem, Options(Budget(iterations=40), method=method))
