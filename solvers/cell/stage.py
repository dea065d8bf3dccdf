"""One fleet size's part of the budget."""

from solvers.evolution.budget import Meter


class Stage:
    """Takes an equal share of what is left, so that what one fleet size saves goes to the next."""

    def __init__(self, meter: Meter, vehicles: int, fleets: int, good_enough: float) -> None:
        self._meter = meter
        self.vehicles = vehicles
        self.good_enough = good_enough
        """A makespan at which the search may stop."""
        self._begun = meter.progress
        self._span = (1 - self._begun) / (fleets - vehicles + 1)

    @property
    def progress(self) -> float:
        return (self._meter.progress - self._begun) / self._span if self._span else 1.0

    @property
    def spent(self) -> bool:
        return self.past(1.0)

    def allow(self, iterations: int) -> int:
        return self._meter.allow(iterations)

    def count(self, iterations: int = 1) -> None:
        self._meter.count(iterations)

    def past(self, share: float) -> bool:
        return self.progress >= share or self._meter.spent
