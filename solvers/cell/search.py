"""The default method for one fleet size: allocations race, and annealing plans their routes."""

from typing import NamedTuple

from solvers.cell.allocations import Survey
from solvers.cell.annealing import Annealer
from solvers.cell.construction import dispatched, escorted
from solvers.cell.model import Allocation, Schedule
from solvers.cell.stage import Stage
from solvers.evolution.random import Rng


class _Round(NamedTuple):
    allocations: int
    runs: int
    portion: float
    """Of the stage."""
    trust: float
    """The bound's weight beside the makespan in picking who runs, for short runs are noisy."""


_ROUNDS = (
    _Round(12, 1, 0.06, 0.0),
    _Round(6, 1, 0.07, 0.5),
    _Round(3, 1, 0.09, 0.5),
    _Round(2, 2, 0.26, 0.5),
    _Round(1, 2, 0.22, 2.0),
    _Round(1, 2, 0.2, 0.01),
)
_SUSPECTS = 4
_WORST_RUNS = 8
_DISPATCHES = 40
_MELTABLE_PARTS = 50
# Temperatures, in mean empty legs for each vehicle.
_HOT, _COLD = 0.1, 0.018


def search(survey: Survey, stage: Stage, rng: Rng) -> dict[Allocation, Schedule]:
    """The best schedule of each allocation that was searched."""
    race = _Race(survey, stage, rng)
    ranked = survey.ranked(stage.vehicles, lambda: stage.past(0.3))
    field = ranked[: _ROUNDS[0].allocations]
    bound = dict(zip(field, survey.bounds(field, stage.vehicles), strict=True))
    share = 0.0
    for size, runs, portion, trust in _ROUNDS:
        if race.found:
            hopeful = [each for each in race.found if bound[each] < race.record]
            field = sorted(hopeful, key=lambda each: race.makespan(each) + trust * bound[each])[:size]
        for at, allocation in enumerate(field * runs, 1):
            if not race.found or race.record > max(bound[allocation], stage.good_enough):
                race.run(allocation, share + portion * at / (len(field) * runs), bound[allocation])
        share += portion
    race.find_worst(ranked[-_SUSPECTS:][::-1], 1 - share)
    return race.found


class _Race:
    def __init__(self, survey: Survey, stage: Stage, rng: Rng) -> None:
        self._survey, self._stage, self._rng = survey, stage, rng
        self.found: dict[Allocation, Schedule] = {}
        self._heat = float(survey.cell.empty[:-1, :-1].mean()) / stage.vehicles
        # A long tour cannot be melted and set again in the time, so its first plan is only warmed.
        self._heat *= min(1.0, _MELTABLE_PARTS / int(survey.cell.demand.sum()))

    @property
    def record(self) -> float:
        return min(each.makespan for each in self.found.values())

    def makespan(self, allocation: Allocation) -> float:
        return self.found[allocation].makespan

    def find_worst(self, suspects: list[Allocation], portion: float) -> None:
        """Each run goes to the allocation that looks worst, so that none is blamed for a short search."""
        begun = min(self._stage.progress, 1 - portion)
        for at in range(1, _WORST_RUNS + 1):
            worst = suspects.pop(0) if suspects else max(self.found, key=self.makespan)
            bound = float(self._survey.bounds([worst], self._stage.vehicles)[0])
            self.run(worst, begun + portion * at / _WORST_RUNS, bound)

    def run(self, allocation: Allocation, until: float, bound: float) -> None:
        """Anneals from the allocation's best schedule until that share of the stage is spent."""
        stage = self._stage
        if self.found and stage.past(until):
            return
        start = self.found.get(allocation) or self._construct(allocation, until, bound)
        annealer, begun = Annealer(self._survey.cell, start, self._rng), stage.progress
        while not stage.past(until) and annealer.makespan > max(bound, stage.good_enough):
            cooled = (stage.progress - begun) / (until - begun)
            annealer.iterate(self._heat * _HOT * (_COLD / _HOT) ** cooled)
            stage.meter.count()
        self.found[allocation] = annealer.best()

    def _construct(self, allocation: Allocation, until: float, bound: float) -> Schedule:
        cell, stage = self._survey.cell, self._stage
        best, halfway = escorted(cell, allocation, stage.vehicles), (stage.progress + until) / 2
        prices = self._survey.prices(stage.vehicles)
        for _ in range(_DISPATCHES):
            tried = dispatched(cell, allocation, stage.vehicles, prices, bound, self._rng)
            best = min(best, tried, key=lambda each: each.makespan)
            if stage.past(halfway):
                break
            stage.meter.count()
        return best
