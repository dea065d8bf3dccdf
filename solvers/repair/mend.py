"""The answer at once: a plan for an earlier situation, mended for this one without a search."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from solvers.repair.arrays import NONE, Schedule
from solvers.repair.insertion import InsertionRule, lacks_room
from solvers.repair.situation import Routes, Situation
from solvers.repair.timetable import Timetable
from solvers.repair.workspace import Workspace, choice_of


class Mended(NamedTuple):
    timetable: Timetable
    cost: float
    """At the prices, with those of changed assignments, broken pins and crews that turn round."""


class Mender:
    def __init__(self, situation: Situation, prices: Mapping[str, float] | None = None) -> None:
        self.situation = situation
        self._space = Workspace(situation, choice_of(prices, None), front_size=0)
        self._prices = self._space.chosen_prices()
        self.change_price = self._prices.change

    def mend(self, routes: Routes, wanted: Container[str] = ()) -> Mended:
        """Takes out what is done, gone or too late, and hands on the work of lost crews.

        It inserts pinned reports, and each of the `wanted` that is worth its price.
        """
        space = self._space
        fill = np.array([need.id in wanted for need in space.model.needs], dtype=np.bool_)
        plan = space.build(space.model.tour(routes), self._prices, fill)
        return Mended(Timetable(space.model, plan), space.cost(plan, self._prices))

    def timetable(self, routes: Routes) -> Timetable:
        """Of the routes less what is done, gone or no longer possible. Nothing is added or moved."""
        space = self._space
        return Timetable(space.model, space.build(space.model.tour(routes), self._prices, False, whole=False))

    def without_room(self, timetable: Timetable, reports: Container[str]) -> dict[str, str]:
        """For each of the reports that the plan leaves no time for, a trade that lacks it."""
        return self._lacking(timetable.plan, timetable, reports)

    def impossible(self, timetable: Timetable, reports: Container[str]) -> dict[str, str]:
        """Likewise for those left out that would not fit even if the crews had nothing else to do."""
        return self._lacking(self._space.model.schedule(), timetable, reports)

    def _lacking(self, plan: Schedule, timetable: Timetable, reports: Container[str]) -> dict[str, str]:
        space, model = self._space, self._space.model
        lacking = timetable.plan.stops["crew"] == NONE
        lacking &= np.array([need.id in reports for need in model.needs], dtype=np.bool_)[
            space.field.tasks["report"]
        ]
        lacks_room(space.field, plan, self._prices, InsertionRule(0.0, 0.0, 0.0), space.rng, lacking)
        return {
            model.task_reports[task]: model.task_trades[task] for task in np.flatnonzero(lacking).tolist()
        }
