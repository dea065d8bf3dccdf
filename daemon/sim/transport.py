"""A transport problem as it unfolds: the live fleet's insertion and warm search, on a distance table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from schemas.errors import InputError
from schemas.result import Result, Search
from schemas.transport import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.transport import live
from solvers.transport.model import Routes, Situation
from solvers.transport.problem import plan_of, situation_of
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
    if problem.hard_windows:
        raise InputError(
            "hard windows need every call known in advance; use `solve`, or simulate without them"
        )
    factors = choice_of(Options(Budget(iterations=1), prices=prices)).factors
    whole = situation_of(problem, *map(float, factors))
    floor, search = _Floor(whole), live.WarmSearch(seed)
    plan: Routes = {}
    spent = 0
    while floor.advance(plan):
        situation = floor.situation()
        new = len(situation.calls) - sum(len(set(route)) for route in plan.values())
        budget = Budget(iterations=iterations or max(_ITERATIONS, _ITERATIONS_PER_NEW_CALL * new))
        plan, _, used, _ = search.improve(situation, live.insert(situation, plan), budget)
        spent += used
        plan = floor.set_off(situation, plan)
    carried = plan_of(whole, floor.carried, live.cost(whole, floor.carried))
    return Result[Plan](
        kind="transport", plans=[carried], search=Search(method="live", seed=seed, iterations=spent)
    )


class _Floor:
    def __init__(self, whole: Situation) -> None:
        self.carried: Routes = {vehicle: [] for vehicle in whole.vehicles}
        self._on_board: Routes = {vehicle: [] for vehicle in whole.vehicles}
        self._whole = whole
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
        laden, terms = whole.laden, whole.terms
        if laden and terms:
            laden = laden._replace(pick_place=laden.pick_place[known], drop_station=laden.drop_station[known])
            terms = terms._replace(
                pick_time=terms.pick_time[known],
                drop_time=terms.drop_time[known],
                drop_release=terms.drop_release[known] - now,
            )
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
            size=None if whole.size is None else whole.size[known],
            drop_due=None if whole.drop_due is None else whole.drop_due[known] - now,
            allowed=None if whole.allowed is None else whole.allowed[:, known],
            on_board={name: tuple(loads) for name, loads in self._on_board.items()},
            laden=laden,
            terms=terms,
        )

    def set_off(self, situation: Situation, plan: Routes) -> Routes:
        """Each free vehicle begins its next stop, or with single loads its next call. Returns the rest."""
        whole, rest = self._whole, {}
        for row, (name, visits) in enumerate(live.visits(situation, plan).items()):
            begun = 0 if self._free[row] > self._now else 1 if whole.terms else 2
            for visit in visits[:begun]:
                self._carry_out(row, visit)
            rest[name] = [visit.call for visit in visits[begun:]]
        return rest

    def _carry_out(self, row: int, visit: live.Visit) -> None:
        whole, call = self._whole, self._whole.call_numbers[visit.call]
        name = whole.vehicles[row]
        self._free[row] = self._now + visit.time
        if visit.action == "pick":
            self.carried[name].append(visit.call)
            self._on_board[name].append(visit.call)
            self._at[row] = whole.origin[call]
            self._free[row] += whole.terms.pick_time[call] if whole.terms else 0.0
        else:
            self.carried[name] += [visit.call] if whole.terms else []
            self._on_board[name].remove(visit.call)
            self._at[row], self._open[call] = whole.target[call], False
