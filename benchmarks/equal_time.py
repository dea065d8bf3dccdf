"""Giving each solver the same processor time, which a busy machine disturbs far less than wall time."""

import threading
import time
from collections.abc import Sequence

from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from ortools.sat.python import cp_model

from solvers.evolution.budget import Budget

METHOD = "Each cell is a run of its own with that much processor time, and the checker replays its plan."
# OR-Tools can only be stopped when it reports a plan. This ends a search that reports none.
_MOST_WALL_TIME = 20


def limits(quick: bool) -> Sequence[float]:
    return (0.05, 0.2) if quick else (0.05, 0.5, 5.0)


def heads(seconds: Sequence[float]) -> list[str]:
    return [f"{each:g} s" for each in seconds]


def processor(seconds: float) -> Budget:
    """Counts all threads of this process."""
    return Budget(seconds, clock=time.process_time)


def solve_cp_sat(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    budget: Budget,
    callback: cp_model.CpSolverSolutionCallback | None = None,
) -> bool:
    """Whether it found a plan. Its own limit is wall time, so another thread watches the budget."""
    meter, ended = budget.start(), threading.Event()

    def watch() -> None:
        while not ended.wait(0.005):
            if meter.spent:
                solver.stop_search()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return solver.solve(model, callback) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    finally:
        ended.set()
        watcher.join()


def guided_local_search(
    model: pywrapcp.RoutingModel, start: list[list[int]], budget: Budget
) -> list[list[int]]:
    """OR-Tools' routes from `start`, both as its indexes. It ends at its first plan past the limit."""
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromSeconds(round(10 + _MOST_WALL_TIME * budget.seconds))
    meter = None

    def stop_when_spent() -> None:
        if meter and meter.spent:
            model.CancelSearch()

    model.AddAtSolutionCallback(stop_when_spent)
    model.CloseModelWithParameters(settings)
    if (given := model.ReadAssignmentFromRoutes(start, True)) is None:
        raise ValueError("OR-Tools does not accept the starting plan")
    meter = budget.start()
    if (solution := model.SolveFromAssignmentWithParameters(given, settings)) is None:
        return start
    routes = [[] for _ in start]
    for vehicle, route in enumerate(routes):
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(index)
    return routes
