"""When a search stops."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """Seconds, iterations, or whichever ends first. Iterations alone repeat exactly for a seed."""

    seconds: float | None = None
    iterations: int | None = None
    interrupted: Callable[[], bool] | None = None
    """Lets the daemon end a search early, when the situation has changed."""

    def __post_init__(self) -> None:
        if self.seconds is None and self.iterations is None:
            raise ValueError("a budget needs seconds or iterations")

    def start(self) -> "Meter":
        return Meter(self)


class Meter:
    """Measures how much of a budget is spent."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.iterations = 0
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def progress(self) -> float:
        """The share that is spent, from 0 to 1."""
        budget, shares = self.budget, []
        if budget.seconds is not None:
            shares.append(self.seconds / budget.seconds if budget.seconds else 1.0)
        if budget.iterations is not None:
            shares.append(self.iterations / budget.iterations if budget.iterations else 1.0)
        return min(1.0, max(shares))

    @property
    def spent(self) -> bool:
        interrupted = self.budget.interrupted
        return self.progress >= 1 or (interrupted is not None and interrupted())

    def count(self, iterations: int = 1) -> None:
        self.iterations += iterations
