"""The default method for one fleet size: allocations race, and annealing plans their routes."""

from typing import NamedTuple

from solvers.cell.allocations import Ranking
from solvers.cell.annealing import Annealer
from solvers.cell.construction import dispatched, one_part_at_a_time
from solvers.cell.model import Allocation, Schedule
from solvers.cell.stage import Stage
from solvers.evolution.annealing import TemperatureSchedule, run_annealing
from solvers.evolution.budget import Phase
from solvers.evolution.random import Rng


class _Round(NamedTuple):
    allocations: int
    runs: int
    portion: float
    """The share of the stage's budget."""
    bound_weight: float
    """Short runs are noisy, so allocations are picked by their makespan plus this times their bound."""


_ROUNDS = (
    _Round(12, 1, 0.06, 0.0),
    _Round(6, 1, 0.07, 0.5),
    _Round(3, 1, 0.09, 0.5),
    _Round(2, 2, 0.26, 0.5),
    _Round(1, 2, 0.22, 2.0),
    _Round(1, 2, 0.2, 0.01),
)
_WORST_CANDIDATES = 4
_WORST_RUNS = 8
_DISPATCHES = 40
_MOST_PARTS_AT_FULL_HEAT = 50
# Temperatures, in mean empty legs for each vehicle.
_HOT, _COLD = 0.1, 0.018


def search(ranking: Ranking, stage: Stage, rng: Rng) -> dict[Allocation, Schedule]:
    """The best schedule of each allocation that was searched."""
    race = _Race(ranking, stage, rng)
    ranked = ranking.ranked(stage.vehicles, lambda: stage.past(0.3))
    entrants = ranked[: _ROUNDS[0].allocations]
    bound = dict(zip(entrants, ranking.bounds(entrants, stage.vehicles), strict=True))
    share = 0.0
    for size, runs, portion, bound_weight in _ROUNDS:
        if race.found:
            may_win = [each for each in race.found if bound[each] < race.best_makespan]
            may_win.sort(key=lambda each: race.makespan(each) + bound_weight * bound[each])
            entrants = may_win[:size]
        for at, allocation in enumerate(entrants * runs, 1):
            if not race.found or race.best_makespan > max(bound[allocation], stage.good_enough):
                race.run(allocation, share + portion * at / (len(entrants) * runs), bound[allocation])
        share += portion
    race.find_worst(ranked[-_WORST_CANDIDATES:][::-1], 1 - share)
    return race.found


class _Race:
    def __init__(self, ranking: Ranking, stage: Stage, rng: Rng) -> None:
        self._ranking, self._stage, self._rng = ranking, stage, rng
        self.found: dict[Allocation, Schedule] = {}
        unit = float(ranking.cell.empty[:-1, :-1].mean()) / stage.vehicles
        # A long tour would not converge in time from a high temperature, so it starts from a lower one.
        unit *= min(1.0, _MOST_PARTS_AT_FULL_HEAT / int(ranking.cell.demand.sum()))
        self._cooling = TemperatureSchedule(unit * _HOT, unit * _COLD)

    @property
    def best_makespan(self) -> float:
        return min(each.makespan for each in self.found.values())

    def makespan(self, allocation: Allocation) -> float:
        return self.found[allocation].makespan

    def find_worst(self, candidates: list[Allocation], portion: float) -> None:
        """Each run goes to the allocation that looks worst, in case it only lacks search time."""
        begun = min(self._stage.progress, 1 - portion)
        for at in range(1, _WORST_RUNS + 1):
            worst = candidates.pop(0) if candidates else max(self.found, key=self.makespan)
            bound = float(self._ranking.bounds([worst], self._stage.vehicles)[0])
            self.run(worst, begun + portion * at / _WORST_RUNS, bound)

    def run(self, allocation: Allocation, until: float, bound: float) -> None:
        """Anneals from the allocation's best schedule until that share of the stage is spent."""
        stage = self._stage
        if self.found and stage.past(until):
            return
        start = self.found.get(allocation) or self._construct(allocation, until, bound)
        annealer, goal = Annealer(self._ranking.cell, start, self._rng), max(bound, stage.good_enough)
        run_annealing(annealer.step, self._cooling, Phase(stage, until), lambda: annealer.makespan <= goal)
        self.found[allocation] = annealer.best()

    def _construct(self, allocation: Allocation, until: float, bound: float) -> Schedule:
        cell, stage = self._ranking.cell, self._stage
        best, halfway = one_part_at_a_time(cell, allocation, stage.vehicles), (stage.progress + until) / 2
        prices = self._ranking.prices(stage.vehicles)
        for _ in range(_DISPATCHES):
            tried = dispatched(cell, allocation, stage.vehicles, prices, bound, self._rng)
            best = min(best, tried, key=lambda each: each.makespan)
            if stage.past(halfway):
                break
            stage.count()
        return best
