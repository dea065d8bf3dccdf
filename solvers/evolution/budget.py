"""When a search stops."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Budget:
    """Seconds, iterations, or whichever ends first. Iterations alone repeat exactly for a seed."""

    seconds: float | None = None
    iterations: int | None = None
    interrupted: Callable[[], bool] | None = None
    """Lets the daemon end a search early, when the situation has changed."""
    clock: Callable[[], float] = time.perf_counter
    """What the seconds are read from. Benchmarks give processor time."""

    def __post_init__(self) -> None:
        if self.seconds is None and self.iterations is None:
            raise ValueError("a budget needs seconds or iterations")

    def start(self) -> "Meter":
        return Meter(self)


class Metered(Protocol):
    """A budget, or a part of one, that a search is spending."""

    @property
    def progress(self) -> float:
        """The share that is spent, from 0 to 1."""

    @property
    def spent(self) -> bool: ...

    def allow(self, iterations: int) -> int:
        """So many iterations, or as many as are left."""

    def count(self, iterations: int = 1) -> None: ...


class Meter:
    """Measures how much of a budget is spent."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.iterations = 0
        self._began = budget.clock()

    @property
    def seconds(self) -> float:
        return self.budget.clock() - self._began

    @property
    def progress(self) -> float:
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

    def allow(self, iterations: int) -> int:
        limit = self.budget.iterations
        return iterations if limit is None else min(iterations, limit - self.iterations)

    def count(self, iterations: int = 1) -> None:
        self.iterations += iterations


class Phase:
    """The part of a budget from now `until` that share of it is spent, or for `length` iterations."""

    def __init__(self, whole: Metered, until: float = 1.0, length: float = math.inf) -> None:
        self._whole, self._since, self._until = whole, whole.progress, until
        self._length, self._done = length, 0

    @property
    def progress(self) -> float:
        if self._since >= self._until or self._done >= self._length:
            return 1.0
        of_the_whole = (self._whole.progress - self._since) / (self._until - self._since)
        return min(1.0, max(of_the_whole, self._done / self._length))

    @property
    def spent(self) -> bool:
        return self._done >= self._length or self._whole.progress >= self._until or self._whole.spent

    def allow(self, iterations: int) -> int:
        return self._whole.allow(math.ceil(min(iterations, self._length - self._done)))

    def count(self, iterations: int = 1) -> None:
        self._done += iterations
        self._whole.count(iterations)
