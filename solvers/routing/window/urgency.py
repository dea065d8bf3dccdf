"""How much each vehicle's regret counts. It grows for one that gets nowhere, until the others give way."""

import numpy as np

from solvers.kernel import Ints
from solvers.routing.graph import NONE
from solvers.routing.window.plans import STOP, Window
from solvers.routing.window.togo import NEVER

# A vehicle falls behind while it makes less than this share of its progress on an empty floor.
_USUAL_PROGRESS = 0.3
_AGEING_TICKS = 15.0
# Two that block each other age alike, so chance has to pick a winner. It does so anew every few ticks.
_CHANCE, _MOST_CHANCE, _CHANCE_TICKS = 0.3, 2.5, 10.0
# For each lane into a dead end: those outside can back off, and those inside cannot.
_DEAD_END, _DEEPEST = 2.0, 3
_SEARCHES, _MOST_SEARCHES = 20, 120


class Urgency:
    def __init__(self, depth: Ints, fleet: int, seed: int) -> None:
        """`depth` is by state: how far into a dead end."""
        self.priority = np.ones(fleet)
        self.behind = np.zeros(fleet)
        """Ticks by which each has fallen behind on its way to its next stop."""
        self._in_dead_end = 1 + _DEAD_END * depth.clip(max=_DEEPEST)
        self._before = np.full(fleet, NONE)
        self._rng, self._luck = np.random.default_rng(seed % 2**64), np.zeros(fleet)

    def reset(self, vehicle: int) -> None:
        self.behind[vehicle], self._before[vehicle] = 0.0, NONE

    def weigh(self, window: Window, unit: float, ticks: float) -> None:
        """So many ticks have passed. `unit` is the cost of one."""
        members, first, behind = window.members, window.legs[:, 0], self.behind
        going = np.flatnonzero(first["kind"] == STOP)
        tables, now = first["table"][going], members["state"][going]
        before = np.where(self._before[going] == NONE, now, self._before[going])
        left = window.togo[tables, now].astype(np.float64)
        progress = (window.togo[tables, before] - left) / unit
        behind[going] = (behind[going] + _USUAL_PROGRESS * ticks - progress).clip(min=0)
        behind[going[(left == NEVER) | ((left == 0) & (first["not_before"][going] > 0))]] = 0.0
        self._before[:] = members["state"]

        anew = self._rng.random(len(behind)) < ticks / _CHANCE_TICKS
        self._luck[anew] = self._rng.standard_normal(np.count_nonzero(anew))
        chance = np.exp(self._luck * (_CHANCE * np.sqrt(behind)).clip(max=_MOST_CHANCE))
        ageing = 1 + behind / _AGEING_TICKS
        members["weight"] = self.priority * ageing * chance * self._in_dead_end[members["state"]]
        members["searches"] = (_SEARCHES * ageing).clip(max=_MOST_SEARCHES)
