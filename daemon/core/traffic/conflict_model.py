"""What counts as a conflict, and when a move may begin. The planners are the same for every model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from daemon.core.traffic.body import Body
from solvers.kernel import Floats

# A whole step is decided this long after it begins, when that instant's news is all in.
EPSILON = 0.001


@dataclass(frozen=True)
class ConflictModel:
    headway: float
    """0: a move holds both its nodes, and is released on reports. Otherwise vehicles are points that turn
    freely, follow each other this closely, also in rings, and are released by the clock."""
    step: float
    """All times are multiples of this, unless it is 0."""

    def body(self, body: Body) -> Body:
        return replace(body, turn_speed=math.inf, steering=None) if self.headway else body

    def up(self, seconds: float) -> float:
        return math.ceil(seconds / self.step) * self.step if self.step else seconds

    def all_up(self, seconds: Floats) -> Floats:
        return np.ceil(seconds / self.step) * self.step if self.step else seconds

    def start_time(self, now: float) -> float:
        """The earliest time at which a move can still begin."""
        return self.up(now - 10 * EPSILON) if self.step else now

    def decides(self, now: float) -> bool:
        return not self.step or now >= self.start_time(now) + EPSILON / 2

    def decision_time(self, wanted: float, now: float, pause: float) -> float:
        """The first time from `wanted` on at which it decides. Without steps, `pause` is the least."""
        if not self.step or wanted == math.inf:
            return max(wanted, now + pause)
        start = self.start_time(max(wanted, now))
        return start + EPSILON if now < start + EPSILON / 2 else start + self.step + EPSILON


SAFE, CLASSIC = ConflictModel(0.0, 0.0), ConflictModel(1.0, 1.0)
