"""Temperatures, prices and lengths of rounds, in proportion to a shop's own times and size."""

from typing import NamedTuple

import numpy as np

from solvers.jobshop.model import Shop

_SMALL = 50
"""Up to so many operations, dispatch rules do better than moving single trips."""
TUNE = dict(
    hot=0.4,
    work=0.2,
    ratio=10.0,
    dp=0.3,
    lp=0.6,
    cap=4.0,
    fresh=0.85,
    depth=0.5,
    rules=0.9,
    rhot=0.08,
    rratio=3.0,
    rdp=0.2,
    scap=0.1,
    rspread=0.8,
)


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
        self.longest_round = max(
            20.0, TUNE["scap"] * count**2 if self.small else TUNE["cap"] * count**3 / 100
        )
        """In iterations."""
        self._vehicles = len(shop.start) - shop.first_vehicle
        self._leg = float(legs.sum()) / max(1, legs.size - len(legs)) + shop.handling
        self._work = float(shop.options["duration"].sum()) / max(1, len(shop.options))

    def draw(self, dice: np.random.Generator, driving: float, varied: bool) -> Weather:
        """`driving` is how many vehicles are on the move, on average. Busy ones call for cool and dear.

        No one setting suits every shop, so rounds are `varied` where there will be many.
        """
        busy = min(1.0, driving / self._vehicles) ** 2
        hot = max(1e-9, TUNE["hot"] * self._leg + TUNE["work"] * self._work * (1 - busy))
        price = max(0.02, busy) / self._vehicles
        if varied:
            hot, price = hot * 2.0 ** dice.uniform(-1, 0.5), price * dice.uniform(0.02, 1)
        return Weather(hot, hot / TUNE["ratio"], TUNE["dp"] * price, TUNE["lp"] * price)

    def draw_for_rules(self, dice: np.random.Generator) -> Weather:
        hot = max(1e-9, TUNE["rhot"] * (self._leg + self._work)) * 2.0 ** (
            TUNE["rspread"] * dice.uniform(-1, 1)
        )
        return Weather(hot, hot / TUNE["rratio"], TUNE["rdp"] * dice.uniform(0.02, 1) / self._vehicles, 0.0)
