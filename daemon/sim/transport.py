"""A transport problem as it unfolds: the live fleet's insertion and warm search, on a distance table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from schemas.result import Result, Search
from schemas.transport import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.transport import live
from solvers.transport.model import Routes, Situation, situation_of
from solvers.transport.solve import choice_of

_ITERATIONS = 200
_ITERATIONS_PER_NEW_CALL = 10


def simulate(
    problem: Problem,
    *,
    seed: int = 0,
    prices: Mapping[str, float] | None = None,
    iterations: int | None = None,
) -> Result[Plan]:
    """A call is unknown before its release, and stays with the vehicle that has set off for it.

    The objectives are those of the model, in which a vehicle may wait at the pickup for a release.
    """
    factors = choice_of(Options(Budget(iterations=1), prices=prices)).factors
    whole = situation_of(problem, *map(float, factors))
    floor, search = _Floor(whole), live.WarmSearch(seed)
    plan: Routes = {}
    spent = 0
    while floor.advance(plan):
        situation = floor.situation()
        new = len(situation.calls) - sum(map(len, plan.values()))
        budget = Budget(iterations=iterations or max(_ITERATIONS, _ITERATIONS_PER_NEW_CALL * new))
        plan, _, used = search.improve(situation, live.insert(situation, plan), budget)
        spent += used
        floor.set_off(plan)
    cost = live.cost(whole, floor.carried)
    objectives = {"lateness": round(cost.lateness, 9), "distance": round(cost.distance, 9)}
    how = Search(method="live", seed=seed, iterations=spent)
    return Result[Plan](
        kind="transport", plans=[Plan(objectives=objectives, routes=floor.carried)], search=how
    )


class _Floor:
    def __init__(self, whole: Situation) -> None:
        self.carried: Routes = {vehicle: [] for vehicle in whole.vehicles}
        self._whole = whole
        self._number = {call: number for number, call in enumerate(whole.calls)}
        self._open = np.ones(len(whole.calls), dtype=bool)
        self._at, self._free = whole.start.copy(), whole.available.copy()
        self._now = -np.inf

    def advance(self, plan: Routes) -> bool:
        """To the next release, or to when a vehicle with work to do is free. False when all is done."""
        releases = self._whole.release[self._whole.release > self._now].tolist()
        free = [self._free[row] for row, name in enumerate(self._whole.vehicles) if plan.get(name)]
        self._now = min(releases + free, default=np.inf)
        return bool(self._now < np.inf)

    def situation(self) -> Situation:
        whole, now = self._whole, self._now
        known = np.flatnonzero(self._open & (whole.release <= now))
        return replace(
            whole,
            calls=tuple(whole.calls[number] for number in known),
            loaded_time=whole.loaded_time[:, known],
            loaded_distance=whole.loaded_distance[:, known],
            start=self._at.copy(),
            available=np.maximum(self._free - now, 0.0),
            origin=whole.origin[known],
            target=whole.target[known],
            release=whole.release[known] - now,
            due=whole.due[known] - now,
            weight=whole.weight[known],
            holder=whole.holder[known],
            switch_price=whole.switch_price[known],
        )

    def set_off(self, plan: Routes) -> None:
        """Each free vehicle takes the first call of its route out of the plan."""
        whole = self._whole
        for row, name in enumerate(whole.vehicles):
            if plan.get(name) and self._free[row] <= self._now:
                self.carried[name].append(plan[name].pop(0))
                call = self._number[self.carried[name][-1]]
                trip = whole.empty_time[0, self._at[row], whole.origin[call]] + whole.loaded_time[0, call]
                self._at[row], self._free[row], self._open[call] = whole.target[call], self._now + trip, False
