"""Searching a repair problem, or a live situation, for its front."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from schemas.errors import InputError
from schemas.repair import Plan, Problem, Stop, in_force
from schemas.result import Result, Search
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.repair import search, vnsga2
from solvers.repair.ground import Ground
from solvers.repair.mend import Mender
from solvers.repair.situation import CrewStart, Need, Routes, Situation
from solvers.repair.timetable import Timetable
from solvers.repair.workspace import FRONT_SIZE, Front, Workspace, choice_of

_SEARCHES = {"default": search.search, "vnsga2": vnsga2.search}
METHODS = tuple(_SEARCHES)
# Each has its own copy of the travel times, and a further search gains less and less.
_MOST_THREADS = 4


def solve(problem: Problem, options: Options) -> Result[Plan]:
    """With no choice in `options`, the problem's weights at its start hold, or else the default prices."""
    if options.prices is None and options.weights is None and problem.weights:
        options = replace(options, weights=in_force(problem.weights, problem.start).by_name())
    situation = Situation.of(problem)
    meter = options.budget.start()
    front = optimise(situation, options)
    found = Search(
        method=options.method, seed=options.seed, iterations=front.iterations, seconds=meter.seconds
    )
    mender = Mender(situation)
    plans = [timed_plan(mender.timetable(routes)) for routes in front.plans]
    return Result[Plan](kind="repair", plans=plans, chosen=front.chosen, search=found)


def optimise(
    situation: Situation, options: Options, population: Sequence[Routes] = (), size: int = FRONT_SIZE
) -> Front:
    """Goes on from `population`, the plans for an earlier situation with the one in force first."""
    if options.method not in _SEARCHES:
        raise InputError(f"repair has no method {options.method!r}; choose from {', '.join(METHODS)}")
    meter = options.budget.start()
    space = Workspace(situation, choice_of(options.prices, options.weights), options.seed)
    if not space.model.task_trades or not situation.crews:
        return Front([{crew.id: [] for crew in situation.crews}], 0, None)
    run = _SEARCHES[options.method]
    # A budget of iterations has to give the same result on any machine.
    others = 0 if options.budget.iterations else min(options.threads, _MOST_THREADS) - 1
    rivals = [Workspace(situation, space.choice, options.seed, stream=1 + number) for number in range(others)]
    with ThreadPoolExecutor(max(1, others)) as pool:
        found = [
            pool.submit(run, each, options.budget.start(), population, options.target) for each in rivals
        ]
        best = run(space, meter, population, options.target)
    for rival, future in zip(rivals, found, strict=True):
        best = space.take_up(rival, future.result(), best)
    return space.front(best, size, meter.iterations)


def warm_up(method: str = "default") -> None:
    """Compiles the kernels, or loads them from the cache."""
    needs = {name: Need(name, (1.0, float(name)), 0, 5, 9, 1, {"any": 4}) for name in "123"}
    situation = Situation(Ground(1, 0, 1), [CrewStart("crew", ("any",), (0.0, 0.0), 0)], needs)
    optimise(situation, Options(Budget(iterations=12), method=method), [{}])
    mender = Mender(situation)
    mender.without_room(mender.timetable({}), needs)


def timed_plan(timetable: Timetable) -> Plan:
    situation = timetable.model.situation
    routes: dict[str, list[Stop]] = {}
    for crew in situation.crews:
        stops, rested = routes.setdefault(crew.id, []), -math.inf
        for times in timetable.of(crew.id):
            # However little the work, a pause must show in the clock's last digit.
            begin = max(times.begin, rested) if situation.ground.fatigue else times.begin
            waits = begin > times.arrive + 1e-9 or begin == rested
            stops.append(
                Stop(
                    report=times.report,
                    depart=times.depart,
                    begin=begin if waits else None,
                    trade=times.trade if len(crew.trades) > 1 else None,
                    assists=True if times.seat else None,
                    via=times.restock.depot if times.restock else None,
                )
            )
            rested = math.nextafter(times.finish, math.inf)
    return Plan(objectives=situation.objectives(timetable.completions), routes=routes)
