"""Calls the job shop's kernels once, on two jobs."""

import math
from functools import cache

from schemas.base import Json
from schemas.jobshop import Problem
from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.jobshop.annealing import anneal
from solvers.jobshop.bound import option_tails
from solvers.jobshop.construct import greedy
from solvers.jobshop.dispatch import anneal_dispatch, begin_dispatch
from solvers.jobshop.iwoa.search import Population, Settings
from solvers.jobshop.model import Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.routed import route_plan
from solvers.jobshop.tabu import begin_tabu, search_tabu
from solvers.jobshop.tabu_rounds import queues_of
from solvers.jobshop.walk import begin


def warm_up() -> None:
    """For networks; `solve.warm_up` covers travel matrices."""
    for method in ("default", "iwoa"):
        compile_method(method, network=True)


@cache
def compile_method(method: str, network: bool) -> None:
    problem = _tiny(network)
    model, rng = Model(problem), generator(0)
    if method == "iwoa":
        Population(model, 0, Settings(population=4)).run(Budget(iterations=1).start(), -math.inf)
        return
    shop, genome = model.shop, greedy(model.shop)
    anneal(begin(shop, genome, rng), 0, 1.0, 1.0, 0.0)
    anneal_dispatch(begin_dispatch(shop, option_tails(shop), 0.0, 0.0, rng), 0, 1.0, 1.0, 0.0)
    search_tabu(begin_tabu(queues_of(shop, genome), (1, 1), 0.0, rng), 0, 0.0)
    if problem.network:
        route_plan(problem, problem.network, earliest_plan(model, genome))


def _tiny(network: bool) -> Problem:
    tiny: Json = {"locations": ["D", "M"], "depot": "D", "travel_time": [[0, 1], [1, 0]], "vehicles": 1}
    tiny["jobs"] = [{"id": name, "operations": [{"M": 1}]} for name in "ab"]
    if network:
        nodes, edges = [{"id": "D"}, {"id": "M"}], [{"from": "D", "to": "M", "time": 1}]
        tiny["network"] = {"nodes": nodes, "edges": edges, "stations": {"D": "D", "M": "M"}}
    return Problem.model_validate(tiny)
