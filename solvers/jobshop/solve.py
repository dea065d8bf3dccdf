"""The job shop's methods behind one call."""

from schemas.jobshop import Plan, Problem
from schemas.result import Result
from schemas.result import Search as Statistics
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop.bound import lower_bound
from solvers.jobshop.model import Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.search import Search

METHODS = ("default", "iwoa")


def solve(problem: Problem, options: Options) -> Result[Plan]:
    """One plan, of the least makespan plus weighted lateness that was found."""
    meter, model = options.budget.start(), Model(problem)
    floor = max(lower_bound(model.shop), options.target or 0.0)
    search = Search(model.shop, [], meter, floor)
    plan = earliest_plan(model, search.run(options.seed, options.threads).genome)
    plan = plan.model_copy(update={"convergence": search.convergence})
    statistics = Statistics(
        method=options.method, seed=options.seed, iterations=meter.iterations, seconds=meter.seconds
    )
    return Result[Plan](kind="jobshop", plans=[plan], search=statistics)


def warm_up(method: str = "default") -> None:
    jobs = [{"id": name, "operations": [{"M": 1}]} for name in "ab"]
    tiny = {
        "locations": ["D", "M"],
        "depot": "D",
        "travel_time": [[0, 1], [1, 0]],
        "vehicles": 1,
        "jobs": jobs,
    }
    solve(Problem.model_validate(tiny), Options(Budget(iterations=1), method=method))
