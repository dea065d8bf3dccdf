"""A crew's working time: its shifts, and the breaks for which travel and work pause."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from solvers.evolution.lean import inlined

Periods = Sequence[tuple[float, float]]
"""From and until, in order and apart."""
ALWAYS: Periods = ((-math.inf, math.inf),)

# What overruns the start of a break by a rounding error is not held up by it.
_EPSILON = 1e-6


def merged(periods: Iterable[tuple[float, float]], until: float | None = None) -> Periods:
    """Periods that touch become one, and all are cut off at `until`."""
    result: list[tuple[float, float]] = []
    for start, end in sorted(periods):
        end = end if until is None else min(end, until)
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif start < end:
            result.append((start, end))
    return tuple(result)


@inlined
def after(breaks: Any, start: float, length: float) -> float:
    """When something ends that takes `length` of working time."""
    for index in range(len(breaks)):
        pause, resume = breaks[index][0], breaks[index][1]
        if start + length <= pause + _EPSILON:
            break
        if resume > start:
            length -= max(0.0, pause - start)
            start = resume
    return start + length


@inlined
def first_gap(breaks: Any, start: float, length: float) -> float:
    """The first time from `start` that is in no break, and has `length` before the next."""
    for index in range(len(breaks)):
        if start + max(length, 2 * _EPSILON) <= breaks[index][0] + _EPSILON:
            break
        start = max(start, breaks[index][1])
    return start


def before(breaks: Periods, end: float, length: float) -> float:
    """When something has to start that takes `length` of working time."""
    for pause, resume in reversed(breaks):
        if end - length >= resume:
            break
        if pause < end:
            length -= max(0.0, end - resume)
            end = pause
    return end - length


def working_time(breaks: Periods, start: float, end: float) -> float:
    paused = sum(max(0.0, min(end, resume) - max(start, pause)) for pause, resume in breaks)
    return max(0.0, end - start - paused)
