"""The search under hard windows: first the fewest vehicles, then the least distance.

There are always two searchers, which meet after each batch, so threads do not change what iterations give.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from schemas.errors import InputError
from solvers.evolution.annealing import TemperatureSchedule, run_annealing
from solvers.evolution.budget import Meter, Phase
from solvers.evolution.options import Options
from solvers.evolution.random import generator
from solvers.kernel import Flags
from solvers.transport.annealer import iterations_in
from solvers.transport.interleaved.draft import InterleavedDraft
from solvers.transport.interleaved.searcher import Searcher
from solvers.transport.model import NO_PLAN, Genes, Laden, Situation

VEHICLE_COST = 1e9
"""For `Options.target` alone, a plan costs its distance and this much for each vehicle."""
_MOST_NAMED = 10
# Temperatures and prices are in mean legs, so they suit any unit of distance.
_PLACING_TEMPERATURE, _ABSENCE_PRICE, _RISE = 0.3, 30.0, 0.1
_HOT, _COLD = 10.0, 0.08
# Shares of the budget: the most for sparing vehicles, and what one try may go on without progress.
_FOR_THE_FLEET, _STALL = 0.45, 0.1
# From so many vehicles and calls, two halves of one plan gain more than two whole plans.
_SHARED_VEHICLES, _SHARED_CALLS = 8, 150
# Iterations for each pair of calls, beyond which a further run gains more than a longer one.
_RUN_LENGTH = 1.5


def search(situation: Situation, laden: Laden, meter: Meter, options: Options) -> Genes:
    """Raises `InputError` if it finds no plan that serves every call."""
    with ThreadPoolExecutor(1) as pool:
        team = _Team(situation, laden, meter, options, pool if options.threads > 1 else None)
        team.serve_all()
        while team.vehicles > 1 and team.spare_a_vehicle():
            pass
        runs = max(
            1,
            int(iterations_in(meter.budget, 1 - meter.progress) / (_RUN_LENGTH * len(situation.calls) ** 2)),
        )
        for left in range(runs, 0, -1):
            if team.running(1.0):
                team.shorten(meter.progress + (1 - meter.progress) / left)
    return team.best


class _Team:
    def __init__(
        self, situation: Situation, laden: Laden, meter: Meter, options: Options, pool: Executor | None
    ) -> None:
        self._situation, self._meter, self._pool = situation, meter, pool
        self._target = -math.inf if options.target is None else options.target
        self._sampler = np.random.default_rng(options.seed % 2**64)
        priced = replace(situation, lateness_price=0.0, distance_price=1.0)
        self._judge = InterleavedDraft(priced, laden)
        self._searchers = [
            Searcher(InterleavedDraft(priced, laden), generator(options.seed, each)) for each in (0, 1)
        ]
        self._batch = int(max(1, min(100, iterations_in(meter.budget, 1 / 400))))
        self.best, self.vehicles, self._distance = NO_PLAN, len(situation.vehicles) + 1, math.inf

    def running(self, until: float) -> bool:
        return not (self._good_enough() or Phase(self._meter, until).spent)

    def serve_all(self) -> None:
        """Finds a first plan."""
        self._judge.load(NO_PLAN)
        self._judge.complete()
        start, missing = self._judge.genes(), self._judge.missing()
        if not len(missing):
            self._offer(start)
        elif not self._place([start, start], len(self._situation.vehicles), 1.0, 1.0):
            raise InputError(self._why_not(missing.tolist()))

    def spare_a_vehicle(self) -> bool:
        """Each searcher empties another route, and tries to place its calls in the rest."""
        best, until = self.best, _FOR_THE_FLEET
        used, stops = np.unique(best[:, 0], return_counts=True)
        if len(barred := self._judge.tours.barred):
            needed = np.flatnonzero((~barred[:, barred.sum(axis=0) == len(barred) - 1]).any(axis=1))
            used, stops = used[~np.isin(used, needed)], stops[~np.isin(used, needed)]
        if not len(used) or not self.running(until):
            return False
        spared = used[np.argmin(stops)], self._sampler.choice(used)
        return self._place([best[best[:, 0] != each] for each in spared], self.vehicles - 1, until, _STALL)

    def shorten(self, until: float) -> None:
        """One annealing run from the best plan. A large plan is halved anew for each batch."""
        leg, plan = self._leg(self.best), self.best
        shared = self.vehicles >= _SHARED_VEHICLES and len(self._situation.calls) >= _SHARED_CALLS
        for searcher in self._searchers:
            searcher.begin_to_shorten(plan, np.ones(len(self._situation.vehicles), dtype=np.bool_))

        def step(temperature: float, iterations: int) -> int:
            nonlocal plan
            if shared:
                plan = self._shorten_halves(plan, iterations, temperature)
            else:
                self._walk(iterations, temperature)
                for searcher in self._searchers:
                    self._offer(searcher.best)
            return iterations

        schedule = TemperatureSchedule(leg * _HOT, leg * _COLD)
        run_annealing(step, schedule, Phase(self._meter, until), self._good_enough, self._batch)

    def _good_enough(self) -> bool:
        return self.vehicles * VEHICLE_COST + self._distance <= self._target

    def _shorten_halves(self, plan: Genes, iterations: int, temperature: float) -> Genes:
        half = self._half(plan)
        for searcher, own in zip(self._searchers, (half, ~half), strict=True):
            searcher.begin_to_shorten(plan, own)
        self._walk(iterations, temperature)
        self._offer(np.vstack([each.best for each in self._searchers]))
        return np.vstack([each.draft.genes() for each in self._searchers])

    def _place(self, starts: list[Genes], vehicles: int, until: float, stall: float) -> bool:
        """Whether a searcher found places for all calls. The fewer that wait, the longer it may stall."""
        leg = self._leg(starts[0])
        for searcher, start in zip(self._searchers, starts, strict=True):
            searcher.begin_to_place(start, vehicles, _ABSENCE_PRICE * leg)
        fewest, deadline, batch = math.inf, until, 1
        while self.running(min(until, deadline)):
            iterations = self._meter.allow(batch)
            self._walk(iterations, _PLACING_TEMPERATURE * leg, _RISE * leg)
            self._meter.count(iterations)
            if found := [each.best for each in self._searchers if each.least < math.inf]:
                for genes in found:
                    self._offer(genes)
                return True
            if (waiting := min(each.waiting for each in self._searchers)) < fewest:
                fewest, deadline = waiting, self._meter.progress + stall * (1 + 2 / waiting)
            # Most tries succeed at once, and the quicker searcher waits for the other.
            batch = min(self._batch, 2 * batch)
        return False

    def _walk(self, iterations: int, temperature: float, rise: float = 0.0) -> None:
        first, second = self._searchers
        other = self._pool.submit(second.walk, iterations, temperature, rise) if self._pool else None
        first.walk(iterations, temperature, rise)
        if other:
            other.result()
        else:
            second.walk(iterations, temperature, rise)

    def _offer(self, genes: Genes) -> None:
        self._judge.load(genes)
        found = int(np.count_nonzero(self._judge.tours.vehicles["calls"])), self._judge.cost().distance
        if found < (self.vehicles, self._distance):
            self.best, (self.vehicles, self._distance) = genes.copy(), found

    def _leg(self, genes: Genes) -> float:
        """The mean distance between two stops, which is the unit of temperatures and prices."""
        self._judge.load(genes)
        return self._judge.cost().distance / max(1, len(genes)) or 1.0

    def _half(self, genes: Genes) -> Flags:
        """The vehicles with half of the stops: those that work nearer one random drop than another."""
        situation, (vehicles, calls) = self._situation, genes.T
        one, other = situation.empty_distance[0, self._sampler.choice(situation.target, 2, replace=False)]
        leaning = (one - other)[situation.origin[calls]] + (one - other)[situation.target[calls]]
        stops = np.bincount(vehicles, minlength=len(situation.vehicles))
        order = np.argsort(np.bincount(vehicles, leaning, len(stops)) / np.maximum(stops, 1), kind="stable")
        half = np.zeros(len(stops), dtype=np.bool_)
        half[order] = np.cumsum(stops[order]) - stops[order] / 2 <= len(genes) / 2
        return half

    def _why_not(self, missing: list[int]) -> str:
        def fits_alone(call: int) -> bool:
            for vehicle in range(len(self._situation.vehicles)):
                self._judge.load(np.array([[vehicle, call]], dtype=np.int64))
                if self._judge.cost().served:
                    return True
            return False

        names = self._situation.calls
        if hopeless := [repr(names[call]) for call in missing[:_MOST_NAMED] if not fits_alone(call)]:
            return f"no vehicle can keep the windows of call {', '.join(hopeless)}, even with no other work"
        left = min(each.waiting for each in self._searchers)
        return (
            f"no plan was found that keeps every window ({left} of the calls left over); add vehicles or time"
        )
