"""Call logs with the rhythm of a plant: cells that each finish a part once a takt."""

import random
from dataclasses import replace

from daemon.sim.demand import endless_calls
from schemas.call_log import LoggedCall
from schemas.layout import Layout

CELLS = 8
JITTER = 0.05
"""The standard deviation of one cycle, as a share of the takt."""
_DRAWS = 400


def rhythmic_calls(layout: Layout, count: int, rate: float, seed: int) -> list[LoggedCall]:
    """`rate` is calls an hour. Each cell has its own takt and target, and its phase drifts freely."""
    rng, trips = random.Random(f"{seed} rhythm"), dict[str, str]()
    for _, call in zip(range(_DRAWS), endless_calls(layout, rate, seed), strict=False):
        if len(trips) < CELLS:
            trips.setdefault(call.origin, call.target)
    speeds = [rng.triangular(0.4, 1.6) for _ in trips]
    finished = []
    for (origin, target), speed in zip(trips.items(), speeds, strict=True):
        takt = 3600 / rate * sum(speeds) / speed
        clock = takt * rng.random()
        for _ in range(count):
            finished.append((round(clock, 1), origin, target))
            clock += rng.normalvariate(takt, JITTER * takt)
    return [LoggedCall(f"c{number}", *each) for number, each in enumerate(sorted(finished)[:count])]


def changing_calls(layout: Layout, count: int, rate: float, seed: int) -> list[LoggedCall]:
    """Halfway, all cells, takts and targets are drawn anew."""
    first, second = (rhythmic_calls(layout, count // 2, rate, each) for each in (seed, -1 - seed))
    return first + [replace(call, id=f"{call.id}b", at=round(call.at + first[-1].at, 1)) for call in second]
