"""The job shop's methods behind one call."""

from schemas.errors import InputError
from schemas.jobshop import Plan, Problem
from schemas.result import Result
from schemas.result import Search as Statistics
from solvers.evolution.budget import Meter
from solvers.evolution.options import Options
from solvers.jobshop.bound import lower_bound
from solvers.jobshop.iwoa.search import Population
from solvers.jobshop.model import Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.routed import RoutedSearch
from solvers.jobshop.search import Search
from solvers.jobshop.warm_up import compile_method

METHODS = ("default", "iwoa")


def solve(problem: Problem, options: Options) -> Result[Plan]:
    """One plan, of the least cost that was found."""
    if options.method not in METHODS:
        raise InputError(f"a job shop's methods are {' and '.join(METHODS)}, not {options.method}", "method")
    if options.prices or options.weights:
        raise InputError(
            "a job shop has one plan and no front to choose from; give its jobs a weight instead"
        )
    if options.method == "iwoa":
        problem = _for_iwoa(problem)
    compile_method(options.method, network=problem.network is not None)
    meter = options.budget.start()
    plan = _search(Model(problem), meter, options)
    statistics = Statistics(
        method=options.method, seed=options.seed, iterations=meter.iterations, seconds=meter.seconds
    )
    return Result[Plan](kind="jobshop", plans=[plan], search=statistics)


def _for_iwoa(problem: Problem) -> Problem:
    """The paper's model has vehicles and none of the further rules, and its cost is the makespan."""
    if not problem.vehicles or problem.constrained:
        lacks = (
            "calendars, setups, limited room or jobs that wait"
            if problem.vehicles
            else "shops without vehicles"
        )
        raise InputError(f"iwoa does not plan {lacks}; use the default method", "method")
    return problem.model_copy(update={"objective": problem.objective or "makespan"})


def _search(model: Model, meter: Meter, options: Options) -> Plan:
    floor = max(lower_bound(model.shop), options.target or 0.0)
    if options.method == "iwoa" and model.size:
        return Population(model, options.seed).run(meter, floor)
    if model.problem.network:
        return RoutedSearch(model, model.problem.network, meter, floor, options.seed).run(options.threads)
    search = Search(model.shop, [], meter, floor)
    plan = earliest_plan(model, search.run(options.seed, options.threads).genome)
    return plan.model_copy(update={"convergence": search.convergence})


def warm_up(method: str = "default") -> None:
    """Compiles the method for a travel matrix. `solve` does so for a network when it meets one."""
    compile_method(method, network=False)
