"""The search, as the planner's thread runs it."""

from dataclasses import dataclass

from daemon.core.repair.outlook import objectives
from schemas.base import Json
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.repair.mend import Mender
from solvers.repair.situation import Routes, Situation
from solvers.repair.solve import optimise, warm_up

# As many plans as a commander can compare.
FRONT_SIZE = 16


@dataclass(frozen=True)
class Task:
    situation: Situation
    population: list[Routes]
    """The plan in force, then the last front. The desk stores them, so a restart is warm too."""
    prices: dict[str, float] | None
    weights: dict[str, float] | None
    time: float
    revision: int
    orders: int


class RepairOptimiser:
    def __init__(self, method: str, seed: int, on_roads: bool) -> None:
        self._on_roads = on_roads
        self._method = method
        self._seed = seed

    def warm_up(self) -> None:
        warm_up(self._method)
        if self._on_roads:
            from solvers.roads import warm_up as roads

            roads.warm_up()

    def improve(self, task: Task, budget: Budget) -> Json:
        options = Options(
            budget, self._seed * 1_000_003 + task.revision, self._method, task.prices, task.weights
        )
        front = optimise(task.situation, options, task.population, FRONT_SIZE)
        mender = Mender(task.situation)
        plans = [
            {"objectives": objectives(mender.timetable(routes)).model_dump(), "routes": routes}
            for routes in front.plans
        ]
        return {
            "plans": plans,
            "chosen": front.chosen,
            "implied_prices": front.prices if task.weights else None,
            "time": task.time,
            "orders": task.orders,
            "iterations": front.iterations,
            "objectives": plans[front.chosen]["objectives"],
        }
