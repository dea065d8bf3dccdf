"""Temperatures, prices and lengths of annealing rounds, in proportion to a shop's own times and size.

The factors were tuned on the public benchmark sets, and for time in the shop on generated shops.
"""

from typing import NamedTuple

import numpy as np

from solvers.evolution.annealing import TemperatureSchedule
from solvers.jobshop.model import Shop
from solvers.jobshop.population import Member

NO_WAY = 1e6
_SMALL = 50
"""Up to so many operations, dispatch rules do better than moving single trips."""


class RoundSettings(NamedTuple):
    schedule: TemperatureSchedule
    drive_price: float
    """Of a unit of driving. The makespan alone is too flat to lead anywhere when vehicles are scarce."""
    load_price: float
    """What loaded driving costs on top. It settles the choice of machines before the order of trips."""
    reinsertions: float = 0.0
    """The share of moves that put a job back into the queues."""
    newcomer: int = -1

    def reheated(self, depth: float) -> "RoundSettings":
        return self._replace(schedule=self.schedule.reheated(depth))


def usual_leg(shop: Shop) -> float:
    """The mean time of a trip, without the huge times that stand for no way at all."""
    legs = shop.travel[:-1, :-1]
    possible = legs[legs < NO_WAY]
    return float(possible.sum()) / max(1, possible.size - len(legs)) + shop.handling


class Tuning:
    def __init__(self, shop: Shop) -> None:
        count, durations = len(shop.operations), shop.options["duration"]
        self.small = count <= _SMALL
        self.by_rules = self.small and shop.carried and not shop.constrained
        """Whether dispatch rules can plan it."""
        self.longest_round = max(20.0, 0.1 * count**2 if self.small else 0.04 * count**3)
        """In iterations."""
        self._shop = shop
        self._vehicles = max(1, len(shop.start) - shop.first_vehicle)
        self._leg = usual_leg(shop)
        self._work = float(durations.sum()) / max(1, len(durations))
        self._short = float(np.quantile(durations[durations > 0], 0.25)) if durations.any() else 0.0

    def fleet_load(self, member: Member) -> float:
        """The share of the time that the vehicles are on the move."""
        return min(1.0, member.driven / max(1e-9, member.makespan) / self._vehicles)

    def draw(self, sampler: np.random.Generator, fleet_load: float, varied: bool) -> RoundSettings:
        """Busy vehicles call for low temperatures and dear driving.

        No one setting suits every shop, so rounds are `varied` where there will be many.
        """
        shop, busy = self._shop, fleet_load**2
        hot = max(1e-9, 0.4 * self._leg + 0.2 * self._work * (1 - busy))
        cold, price = hot / 10, max(0.02, busy) / self._vehicles
        if shop.prices.flow:
            weight = float(np.median(shop.jobs["weight"]))
            hot = max(1e-9, weight * (self._leg + self._work))
            cold = max(1e-9, min(hot, 0.12 * weight * (self._leg + self._short)))
            price *= 0.3 * weight * len(shop.jobs)
        if varied:
            factor = 2.0 ** sampler.uniform(-1, 0.5)
            hot, cold, price = hot * factor, cold * factor, price * sampler.uniform(0.02, 1)
        reinsertions = 0.0 if shop.plain else 0.4 if shop.carried else 0.7
        return RoundSettings(TemperatureSchedule(hot, cold), 0.3 * price, 0.6 * price, reinsertions)

    def for_settling(self, sampler: np.random.Generator, fleet_load: float) -> RoundSettings:
        """Cold enough to keep a good plan. Dear driving leads new trips into the vehicles' empty runs."""
        usual = self.draw(sampler, fleet_load, varied=False)
        reinsertions = max(0.1, usual.reinsertions)
        schedule = TemperatureSchedule(1.2 * usual.schedule.cold, usual.schedule.cold / 2)
        return RoundSettings(schedule, 3 * usual.drive_price, usual.load_price, reinsertions)

    def draw_for_rules(self, sampler: np.random.Generator) -> RoundSettings:
        hot = max(1e-9, 0.115 * (self._leg + 0.3 * self._work)) * 2.0 ** (sampler.uniform(-1, 1))
        hot *= 3.0 if self._shop.prices.flow else 1.0
        return RoundSettings(
            TemperatureSchedule(hot, hot / 3), 0.2 * sampler.uniform(0.02, 1) / self._vehicles, 0.0
        )
