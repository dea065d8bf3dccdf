"""Planning a shop in mid-run, again and again.

The shop's state is an ordinary `schemas.jobshop.Problem` without a network. Its times may count from
any origin, such as the present moment, and the origin may differ from call to call.

| In the shop | In the problem |
|---|---|
| A job lies somewhere | `Job.at`, `Job.done`, and `Job.release` for when it can go on |
| It is being worked on | As above with that operation counted as done, and the machine's `available` |
| It is being carried | `Job.at` and `Vehicle.at` are the target; `release` and `available` the arrival |
| It is promised, or a rush job | `Job.due`, `Job.weight`; a weight above 1 with no `due` means at once |
| A machine or vehicle is out | `down`. A job that only such machines can do is left out by the caller |
| A vehicle has other work | `Vehicle.at` and `available`: where and when that ends |

The cost is the problem's, and `change_price` for each operation that leaves the machine
it has in the plan in force. Operations are known by job id and absolute index. Vehicles are known by
their number, so keep the numbers steady and mark an absent vehicle as down.
"""

import numpy as np

from schemas.jobshop import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.jobshop.bound import lower_bound
from solvers.jobshop.model import Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.population import Member, first_member, measure
from solvers.jobshop.search import POPULATION, Search
from solvers.jobshop.sketch import Sketch, repair, sketch_genome, sketch_plan
from solvers.jobshop.tuning import usual_leg

_INSERTIONS = 4
_QUICK = Budget(iterations=4)


def retime(problem: Problem, in_force: Plan | None = None) -> Plan:
    """The plan in force, with its choices and order kept where possible and new work merged in.

    It also reconciles a plan that was made for an older state of the shop.
    """
    model = Model(problem)
    return earliest_plan(model, repair(model, sketch_plan(in_force)))


def answer(problem: Problem, in_force: Plan | None = None, change_price: float = 0.0) -> Plan:
    """`retime` and a few thousand moves: a plan within milliseconds, the same for the same arguments."""
    model = _model(problem, in_force, change_price)
    start = _mend(model, sketch_plan(in_force), np.inf) if in_force else first_member(model.shop, np.inf)
    search = Search(
        model.shop, [start], _QUICK.start(), 0.0, newcomer=_newcomer(model, sketch_plan(in_force))
    )
    return earliest_plan(model, search.run(seed=0).genome)


def cost(problem: Problem, plan: Plan, in_force: Plan | None = None, change_price: float = 0.0) -> float:
    """What the searches minimise, for comparing two plans of one problem."""
    before = sketch_plan(in_force).machines
    jobs = {job.id: job for job in problem.jobs}
    changes = sum(
        (was := before.get((each.job, each.index))) != each.machine
        and was in problem.usable(jobs[each.job], each.index)
        for each in plan.operations
    )
    return problem.prices.of(plan.objectives) + change_price * changes


class WarmSearch:
    """A search that goes on from its last population. One thread at a time may use it."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed
        self._calls = 0
        self._kept: list[tuple[Sketch, float]] = []
        self.iterations = 0
        """Of the last call."""
        self.settled = False
        """The last plan met the lower bound, so searching the same problem again is of no use."""

    def improve(
        self,
        problem: Problem,
        budget: Budget,
        in_force: Plan | None = None,
        change_price: float = 0.0,
        threads: int = 1,
    ) -> Plan:
        """The best plan found. It never costs more than `retime(problem, in_force)`."""
        meter, model = budget.start(), _model(problem, in_force, change_price)
        members = [_revive(model, *kept, rank) for rank, kept in enumerate(self._kept)]
        if in_force:
            effort = max((member.effort for member in members), default=0.0)
            members.append(_mend(model, sketch_plan(in_force), effort))
        bound = lower_bound(model.shop)
        newcomer = _newcomer(model, self._kept[0][0]) if self._kept else -1
        search = Search(model.shop, members, meter, bound, newcomer=newcomer)
        self._calls += 1
        best = search.run(self._seed * 1_000_003 + self._calls, threads)
        self._kept = [
            (sketch_genome(model, each.genome), each.effort) for each in search.members[:POPULATION]
        ]
        self.iterations = meter.iterations
        self.settled = best.cost <= bound + 1e-6
        return earliest_plan(model, best.genome).model_copy(update={"convergence": search.convergence})


def _model(problem: Problem, in_force: Plan | None, change_price: float) -> Model:
    published = {(each.job, each.index): each.machine for each in in_force.operations} if in_force else {}
    return Model(problem, published, change_price)


def _newcomer(model: Model, sketch: Sketch) -> int:
    """The number of the job that is new, or -1 if none or several are."""
    known = {job for job, _ in sketch.machines}
    new = [number for number, job in enumerate(model.problem.jobs) if job.id not in known]
    return new[0] if len(new) == 1 else -1


def _revive(model: Model, sketch: Sketch, effort: float, rank: int) -> Member:
    """Past effort counts for less, the more is new. Each member takes new work in at another time."""
    known = sum(key in sketch.machines for key in model.keys) / max(1, len(model.keys))
    delay = _span(model) * (rank + 0.5) / POPULATION
    return measure(model.shop, repair(model, sketch, delay), effort * known**4)


def _mend(model: Model, sketch: Sketch, effort: float) -> Member:
    """New work goes in at once or at one of a few later times, whichever is cheapest."""
    new = {job for job, _ in model.keys} - {job for (job, _), _ in sketch.order}
    tries = _INSERTIONS if new and sketch.order else 1
    genomes = (repair(model, sketch, _span(model) * number / tries) for number in range(tries))
    return min((measure(model.shop, genome, effort) for genome in genomes), key=lambda member: member.cost)


def _span(model: Model) -> float:
    """Roughly how long the work will take, were it spread evenly over the machines and the vehicles."""
    shop = model.shop
    machines = len(np.unique(shop.options["place"]))
    work = shop.options["duration"].mean() / machines if machines else 0.0
    driving = usual_leg(shop) / max(1, len(model.vehicles))
    return len(model.keys) * float(max(work, driving))
