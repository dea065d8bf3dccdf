"""The budget and the progress of one search, which its threads share."""

import threading

from solvers.evolution.budget import Meter


class SharedMeter:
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
    def spent(self) -> bool:
        return self.done or self._meter.spent or self.progress >= 1

    @property
    def expected(self) -> float:
        """How many iterations there will be in all, going by the speed so far."""
        meter = self._meter
        if meter.budget.seconds is None and meter.budget.iterations is not None:
            return meter.budget.iterations * self._share
        return meter.iterations / max(1e-9, self.progress)

    def allow(self, iterations: int) -> int:
        return self._meter.allow(iterations)

    def count(self, iterations: int = 1) -> None:
        with self._lock:
            self._meter.count(iterations)

    def note(self, cost: float, uncounted: int = 0) -> None:
        """Records a new best cost, which took `uncounted` iterations more than the meter shows."""
        with self._lock:
            if cost < self.convergence[-1][1]:
                # Another thread may have noted a later iteration already.
                iteration = max(self._meter.iterations + uncounted, self.convergence[-1][0])
                self.convergence.append((iteration, cost))
