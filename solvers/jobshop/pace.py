"""The budget and the progress of one search, which its threads share."""

import math
import threading

from solvers.evolution.budget import Meter


class Pace:
    """The search spends the `share` of the meter's budget. A cost of `floor` ends a round."""

    def __init__(self, meter: Meter, share: float, floor: float, cost: float) -> None:
        self.floor = floor
        self.done = False
        self.convergence = [(meter.iterations, cost)]
        self._meter, self._share = meter, share
        self._lock = threading.Lock()

    @property
    def progress(self) -> float:
        return self._meter.progress / self._share

    @property
    def over(self) -> bool:
        return self.done or self._meter.spent or self.progress >= 1

    @property
    def expected(self) -> float:
        """How many iterations there will be in all, going by the speed so far."""
        meter = self._meter
        if meter.budget.seconds is None and meter.budget.iterations is not None:
            return meter.budget.iterations * self._share
        return meter.iterations / max(1e-9, self.progress)

    def slice(self, wanted: float) -> int:
        """The iterations until the next look at the clock."""
        limit, count = self._meter.budget.iterations, math.ceil(wanted)
        return count if limit is None else min(count, limit - self._meter.iterations)

    def count(self, iterations: float, cost: float = math.inf) -> None:
        with self._lock:
            self._meter.count(max(1, math.ceil(iterations)))
        self.note(cost)

    def note(self, cost: float) -> None:
        with self._lock:
            if cost < self.convergence[-1][1]:
                self.convergence.append((self._meter.iterations, cost))
