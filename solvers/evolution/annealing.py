"""The loop that drives every annealer. The moves and their acceptance are each problem's own kernel."""

from collections.abc import Callable
from typing import NamedTuple

from solvers.evolution.budget import Metered

Step = Callable[[float, int], int]
"""Runs up to so many iterations at a temperature, and returns how many it ran."""


class TemperatureSchedule(NamedTuple):
    """Geometric cooling. It follows the share of a budget that is spent, so it fits any limit."""

    hot: float
    cold: float

    def at(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** progress)

    def reheated(self, depth: float) -> "TemperatureSchedule":
        """Starts part of the way up, from 0 for cold to 1 for hot."""
        return TemperatureSchedule(self.cold * (self.hot / self.cold) ** depth, self.cold)


def run_annealing(
    step: Step, schedule: TemperatureSchedule, meter: Metered, good_enough: Callable[[], bool], batch: int = 1
) -> None:
    """Cools until the meter is spent or the plan is good enough, which it asks every `batch` iterations."""
    while not meter.spent and not good_enough():
        meter.count(step(schedule.at(meter.progress), meter.allow(batch)))
