"""The answer at once: a plan for an earlier situation, mended for this one without a search."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from solvers.repair.insertion import lacks_room
from solvers.repair.situation import Routes, Situation
from solvers.repair.workspace import Workspace, choice_of


class Mended(NamedTuple):
    routes: Routes
    cost: float
    """At the prices, with those of changed assignments and broken pins."""


class Mender:
    def __init__(self, situation: Situation, prices: Mapping[str, float]) -> None:
        self._space = Workspace(situation, choice_of(prices, None))
        self._prices = self._space.chosen_prices()
        self.change_price = self._prices.change

    def mend(self, routes: Routes, wanted: Container[str] = ()) -> Mended:
        """Takes out what is done, gone or too late, and hands on the work of lost crews.

        It inserts pinned reports, and each of the `wanted` that is worth its price.
        """
        space = self._space
        fill = np.array([need.id in wanted for need in space.model.needs], dtype=np.bool_)
        plan = space.build(space.model.tour(routes), self._prices, fill)
        return Mended(space.model.routes(space.tour(plan)), space.cost(plan, self._prices))

    def without_room(self, routes: Routes) -> dict[str, str]:
        """For each report that the routes leave no time for, a trade that lacks it."""
        space = self._space
        plan = space.build(space.model.tour(routes), self._prices, fill=False)
        lacking = np.zeros(len(space.model.tasks), dtype=np.bool_)
        lacks_room(space.field, plan, self._prices, space.rng, lacking)
        return dict(space.model.tasks[task] for task in np.flatnonzero(lacking))
