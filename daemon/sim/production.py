"""A job shop as it unfolds: the live desk's quick answer and warm search, at each release or breakdown."""

from collections.abc import Mapping
from typing import Any

from daemon.sim.shop_floor import ShopFloor
from schemas import cell
from schemas.errors import InputError
from schemas.jobshop import Plan, Problem
from schemas.result import Result, Search
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop import live
from solvers.kinds import solver

_ITERATIONS = 200
_ITERATIONS_PER_NEW_OPERATION = 10
_CELL_ITERATIONS = 2000


def simulate(
    problem: Problem | cell.Problem,
    *,
    seed: int = 0,
    prices: Mapping[str, float] | None = None,
    iterations: int | None = None,
) -> Result[Any]:
    """A job is unknown before its release. A cell has no events: its chosen plan is carried out."""
    if problem.kind == "cell":
        options = Options(Budget(iterations=iterations or _CELL_ITERATIONS), seed, prices=prices)
        front = solver("cell").solve(problem, options)
        return front.model_copy(update={"plans": [front.plan], "chosen": 0})
    if prices:
        raise InputError("a job shop has one plan and no front to choose from", "--prices")
    shop, search, spent = ShopFloor(problem), live.WarmSearch(seed), 0
    plan = Plan(objectives={}, operations=[], trips=[])
    breakdowns = [(down, name) for name, each in problem.machines.items() for down, _ in each.breakdowns]
    for now in sorted({job.release for job in problem.jobs} | {down for down, _ in breakdowns}):
        shop.carry_out(plan, now)
        for name in (name for down, name in breakdowns if down == now):
            shop.break_down(name, now)
        state = shop.state(now)
        new = sum(len(job.operations) - job.done for job in problem.jobs if job.release == now)
        budget = Budget(iterations=iterations or max(_ITERATIONS, _ITERATIONS_PER_NEW_OPERATION * new))
        plan = search.improve(state, budget, live.answer(state, plan))
        spent += search.iterations
    shop.carry_out(plan, float("inf"))
    how = Search(method="live", seed=seed, iterations=spent)
    return Result[Plan](kind="jobshop", plans=[shop.record()], search=how)
