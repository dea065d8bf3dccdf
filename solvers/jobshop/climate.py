"""Temperatures, prices and lengths of rounds, in proportion to a shop's own times and size.

The factors were tuned on the public benchmark sets.
"""

from typing import NamedTuple

import numpy as np

from solvers.jobshop.model import Shop

_SMALL = 50
"""Up to so many operations, dispatch rules do better than moving single trips."""


class Weather(NamedTuple):
    """The settings of one round."""

    hot: float
    cold: float
    drive_price: float
    """Of a unit of driving. The makespan alone is too flat to lead anywhere when vehicles are scarce."""
    load_price: float
    """What loaded driving costs on top. It settles the choice of machines before the order of trips."""

    def reheat(self, depth: float) -> "Weather":
        """Starts part of the way up, from 0 for cold to 1 for hot."""
        return self._replace(hot=self.cold * (self.hot / self.cold) ** depth)


class Climate:
    def __init__(self, shop: Shop) -> None:
        count, legs = len(shop.operations), shop.travel[:-1, :-1]
        self.small = count <= _SMALL
        self.longest_round = max(20.0, 0.1 * count**2 if self.small else 0.04 * count**3)
        """In iterations."""
        self._vehicles = len(shop.start) - shop.first_vehicle
        self._leg = float(legs.sum()) / max(1, legs.size - len(legs)) + shop.handling
        self._work = float(shop.options["duration"].sum()) / max(1, len(shop.options))

    def draw(self, dice: np.random.Generator, driving: float, varied: bool) -> Weather:
        """`driving` is how many vehicles are on the move, on average. Busy ones call for cool and dear.

        No one setting suits every shop, so rounds are `varied` where there will be many.
        """
        busy = min(1.0, driving / self._vehicles) ** 2
        hot = max(1e-9, 0.4 * self._leg + 0.2 * self._work * (1 - busy))
        price = max(0.02, busy) / self._vehicles
        if varied:
            hot, price = hot * 2.0 ** dice.uniform(-1, 0.5), price * dice.uniform(0.02, 1)
        return Weather(hot, hot / 10, 0.3 * price, 0.6 * price)

    def draw_for_rules(self, dice: np.random.Generator) -> Weather:
        hot = max(1e-9, 0.115 * (self._leg + 0.3 * self._work)) * 2.0 ** (dice.uniform(-1, 1))
        return Weather(hot, hot / 3, 0.2 * dice.uniform(0.02, 1) / self._vehicles, 0.0)
