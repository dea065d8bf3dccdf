"""Rounds of annealing. They see all of a plan: trips, calendars and the end of each job."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from solvers.evolution.annealing import TemperatureSchedule, run_annealing
from solvers.evolution.budget import Phase
from solvers.evolution.random import Rng
from solvers.jobshop.annealing import anneal
from solvers.jobshop.bound import option_tails
from solvers.jobshop.construct import greedy
from solvers.jobshop.dispatch import anneal_dispatch, begin_dispatch, best_genome
from solvers.jobshop.model import Genome, Records, Shop
from solvers.jobshop.population import Member, measure
from solvers.jobshop.shared_meter import SharedMeter
from solvers.jobshop.tuning import RoundSettings, Tuning
from solvers.jobshop.walk import begin
from solvers.kernel import Floats

Kernel = Callable[[int, float, float, float], int]
"""`anneal` or `anneal_dispatch`, bound to its plan."""

MOVES = 1000
"""Of one iteration."""
_SLICE = 8
"""Iterations between two looks at the clock."""
_FRESH = 0.85
"""The share of rounds of full length that start from a new plan."""
_BY_RULES = 0.9
"""The share of those that use dispatch rules, on a small shop."""
_POLISH = 0.15
"""The share of a round by dispatch rules that goes to moving single trips afterwards."""


class AnnealingRounds:
    """Of one thread. A round's `length` is in iterations; one that the budget cannot hold cools faster."""

    def __init__(
        self, shop: Shop, tuning: Tuning, meter: SharedMeter, rng: Rng, sampler: np.random.Generator
    ) -> None:
        self._shop, self._tuning, self._meter, self._rng, self._sampler = shop, tuning, meter, rng, sampler
        # Unless the shop is plain, a move times all that comes after it, so a large shop gets fewer.
        self._moves = MOVES if shop.plain else min(MOVES, max(20, 50 * MOVES // len(shop.operations)))

    def explore(self, members: list[Member], length: float) -> Member:
        """From a new plan, or from a member that is heated again."""
        shop, tuning, sampler = self._shop, self._tuning, self._sampler
        best, full = members[0], length >= tuning.longest_round
        settings = tuning.draw(sampler, tuning.fleet_load(best), varied=full or tuning.small)
        if length <= 1.5 * best.effort and not (full and sampler.random() < _FRESH):
            # A round much shorter than the effort behind a plan could not win back what heat destroys.
            effort_ratio = min(1.0, length / best.effort)
            parent = members[int(len(members) * effort_ratio * sampler.random() ** 3)]
            depth = sampler.uniform(0.5, 1) if full else effort_ratio * sampler.uniform(0.3, 1)
            return self._move_steps(
                parent.genome, settings.reheated(depth), length, max(parent.effort, length)
            )
        if tuning.by_rules and sampler.random() < _BY_RULES:
            settings = tuning.draw_for_rules(sampler)
            dispatch = begin_dispatch(
                shop, self._tails, sampler.uniform(0, 0.6), settings.drive_price, self._rng
            )
            kernel = partial(anneal_dispatch, dispatch)
            self._cool(kernel, dispatch.status, settings.schedule, length * (1 - _POLISH))
            if np.isfinite(dispatch.status[0]["best"]):
                return self._move_steps(
                    best_genome(dispatch), settings.reheated(0.3), length * _POLISH, length
                )
        # Which jobs go first takes long to find again, so it is kept where time in the shop counts.
        delays = None if shop.prices.flow else sampler.uniform(0, best.makespan / 4, len(shop.jobs))
        return self._move_steps(
            best.genome if delays is None else greedy(shop, delays), settings, length, length
        )

    def settle(self, member: Member, length: float, newcomer: int = -1) -> Member:
        """Mends a good plan that was just changed. The job `newcomer` gets more of the moves."""
        settings = self._tuning.for_settling(self._sampler, self._tuning.fleet_load(member))
        return self._move_steps(member.genome, settings._replace(newcomer=newcomer), length, member.effort)

    @cached_property
    def _tails(self) -> Floats:
        return option_tails(self._shop)

    def _move_steps(self, start: Genome, settings: RoundSettings, length: float, effort: float) -> Member:
        walk, price = begin(self._shop, start, self._rng), self._shop.prices.lateness
        for name in ("drive_price", "load_price", "reinsertions", "newcomer"):
            walk.status[name] = getattr(settings, name)

        def kernel(moves: int, temperature: float, factor: float, target: float) -> int:
            # At its full price lateness would freeze the plan at once, so the price rises as it cools.
            walk.status["lateness_discount"] = (price - 1) * max(
                0.0, 1 - settings.schedule.cold / temperature
            )
            return anneal(walk, moves, temperature, factor, target)

        self._cool(kernel, walk.status, settings.schedule, length)
        return measure(self._shop, walk.best, effort)

    def _cool(self, kernel: Kernel, status: Records, schedule: TemperatureSchedule, length: float) -> None:
        meter, moves = self._meter, self._moves
        factor = math.exp(math.log(schedule.cold / schedule.hot) / (max(1.0, length) * moves))

        def step(temperature: float, iterations: int) -> int:
            done = max(1, math.ceil(kernel(iterations * moves, temperature, factor, meter.floor) / moves))
            meter.note(float(status[0]["best"]), uncounted=done)
            return done

        phase = Phase(meter, length=length)
        run_annealing(step, schedule, phase, lambda: status[0]["best"] <= meter.floor, _SLICE)
