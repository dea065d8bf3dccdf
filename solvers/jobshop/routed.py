"""The default search on a network: search as if there were no traffic, and route the best plans."""

import math
import threading

import numpy as np

from schemas.jobshop import Network, Plan, Problem
from solvers.evolution.budget import Meter
from solvers.evolution.lean import lean_kernel
from solvers.evolution.random import generator
from solvers.jobshop.annealing import anneal
from solvers.jobshop.model import Genome, Model, Records, Shop
from solvers.jobshop.plans import Times, to_plan
from solvers.jobshop.population import Member
from solvers.jobshop.roads import Floor, Roads, crowded, drive, open_roads
from solvers.jobshop.search import Search
from solvers.jobshop.sketch import repair, sketch_plan
from solvers.jobshop.timing import Progress, at_start, awaited_end, cost_of, take_place, time_work
from solvers.jobshop.tuning import Tuning
from solvers.jobshop.walk import begin
from solvers.kernel import Floats, Ints

_SEARCH_SHARE = 0.85
"""Of the budget; the rest goes to variants of the best routed plan."""
_MOST_FAILURES = 30
"""Variants of a plan that are routed in vain before it is given up."""
_MOST_FAILED_STEPS = 3000
"""Nor more steps than this in all, or routing a large shop would starve the search."""


class RoutedSearch:
    """Traffic only delays a plan, so one that is no better without it than the best with it is not routed.

    Of the many plans that cost the same without traffic, some lose nothing to it. Each promising plan
    is therefore varied by a few cold moves at a time, and a variant is kept if it routes no worse.
    """

    def __init__(self, model: Model, network: Network, meter: Meter, floor: float, seed: int) -> None:
        self._model, self._meter, self._floor, self._seed = model, meter, floor + 1e-7, seed
        self._network = Floor(model, network)
        self._rng, self._sampler = generator(seed, 2**16), np.random.default_rng(generator(seed, 2**17))
        self._tuning = Tuning(model.shop)
        self._times = Times(np.zeros(model.size), np.zeros(model.size))
        self._lock = threading.Lock()
        self._cost = math.inf
        self._best: tuple[Genome, Plan] | None = None
        self._convergence: list[tuple[int, float]] = []

    def run(self, threads: int) -> Plan:
        shop, meter = self._model.shop, self._meter
        Search(shop, [], meter, self._floor, enough=self._consider, share=_SEARCH_SHARE).run(
            self._seed, threads
        )
        if self._best is None:
            raise crowded()
        while not self._ended:
            self._vary(self._best[0], _MOST_FAILURES)
        return self._best[1].model_copy(update={"convergence": self._convergence})

    @property
    def _ended(self) -> bool:
        return self._cost <= self._floor or self._meter.spent or not self._model.size

    def _consider(self, member: Member) -> bool:
        with self._lock:
            if member.cost < self._cost - 1e-7:
                self._vary(member.genome, min(_MOST_FAILURES, _MOST_FAILED_STEPS // max(1, self._model.size)))
            return self._cost <= self._floor

    def _vary(self, genome: Genome, most_failures: int) -> None:
        shop, sampler = self._model.shop, self._sampler
        cost, failures = self._route(genome, math.inf), 0
        while failures < most_failures and not self._ended:
            walk = begin(shop, genome, self._rng)
            settings = self._tuning.draw(sampler, 0.0, varied=True)
            walk.status["drive_price"], walk.status["reinsertions"] = (
                settings.drive_price,
                settings.reinsertions,
            )
            moves = int(1 + 8 * self._model.size * sampler.random() ** 2)
            anneal(walk, moves, settings.schedule.cold / 2, 1.0, -1.0)
            variant = Genome(walk.order, walk.steps["choice"][:-2].astype(np.int64))
            routed = self._route(variant, cost)
            failures = 0 if routed < cost - 1e-7 else failures + 1
            if routed <= cost:
                genome, cost = variant, routed

    def _route(self, genome: Genome, limit: float) -> float:
        shop, roads = self._model.shop, self._network.roads
        walk = begin(shop, genome, self._rng)
        # Who is routed first has the right of way: by time, by urgency or in between. All keep precedence.
        steps, tie_breaks = walk.steps[walk.order], self._sampler.random(len(shop.jobs))
        urgency = np.argsort(np.lexsort((tie_breaks[steps["job"]], -steps["tail"])))
        # Tails do not know who waits for room or for another job, so under such rules time alone decides.
        urgency_weight = self._sampler.choice([0, 1, len(urgency)]) * (not shop.constrained)
        turns = np.arange(len(urgency)) + urgency * urgency_weight
        walk.order[:] = walk.order[np.argsort(turns, kind="stable")]
        roads.search.query["salt"] = self._sampler.integers(1000)
        self._times.start[:] = 0.0
        cost = _route_all(shop, roads, walk.steps, walk.order, at_start(shop), *self._times, limit + 1e-7)
        self._meter.count(not self._meter.spent)
        if cost < self._cost - 1e-7:
            self._cost = cost
            genome = Genome(walk.order, genome.choice)
            self._best = genome, to_plan(self._model, genome, self._times, self._network.paths())
            self._convergence.append((self._meter.iterations, cost))
        return cost


def route_plan(problem: Problem, network: Network, plan: Plan) -> Plan:
    """Gives paths to a plan that was made without traffic, and puts off each step as far as traffic asks."""
    model = Model(problem)
    shop, floor, genome = model.shop, Floor(model, network), repair(model, sketch_plan(plan))
    times, numbers = Times(*np.zeros((2, model.size))), {key: 2 * n for n, key in enumerate(model.keys)}
    for trip in plan.trips:
        times.start[numbers[trip.job, trip.index]] = trip.pickup
    for operation in plan.operations:
        times.start[numbers[operation.job, operation.index] + 1] = operation.start
    steps = begin(shop, genome, generator(0)).steps
    if _route_all(shop, floor.roads, steps, genome.order, at_start(shop), *times, math.inf) == math.inf:
        raise crowded()
    return to_plan(model, genome, times, floor.paths())


@lean_kernel
def _route_all(
    shop: Shop,
    roads: Roads,
    steps: Records,
    order: Ints,
    progress: Progress,
    start: Floats,
    end: Floats,
    limit: float,
) -> float:
    """Times the steps with traffic, none before its `start`. Gives up, as infinite, beyond `limit`."""
    open_roads(shop, roads)
    for number in order:
        step = steps[number]
        job, vehicle = progress.resources[step.job], step.resource - shop.first_vehicle
        job.free = max(job.free, start[number], awaited_end(shop, progress, step.job))
        if vehicle >= 0:
            ready = max(job.free, take_place(shop, progress, step.job, step.target))
            start[number], job.free = drive(shop, roads, vehicle, 0 + step.origin, 0 + step.target, ready)
        else:
            start[number] = time_work(shop, progress, step.job, step.choice) if number & 1 else job.free
        end[number] = job.free
        if shop.prices.makespan * (job.free + step.tail - step.duration) >= limit:
            return math.inf
    return cost_of(shop, progress.resources)
