"""Lets the fleet's travel tables follow closures and obstacles in bounded slices of work.

Routes always obey the floor as it is. Only the estimates by which calls are assigned lag behind it, on a
large floor, until their tables have been prepared for the new restrictions.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from daemon.core.traffic.floor import Floor, Restrictions

Preparation = Callable[[Restrictions], Iterator[None]]
"""Makes tables for these restrictions, and yields after each one."""

# In tables times nodes, whatever the caches save: a replay has to take as many slices.
_SLICE_WORK = 250_000
_PAUSE_SECONDS = 0.005


class MapUpdates:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._tables_per_slice = max(1, _SLICE_WORK // max(1, floor.size))
        self._at_once = len(floor.layout.stations) <= self._tables_per_slice
        self.prepare: Preparation = lambda _: iter(())
        self.finished = 0
        """Counts the updates."""
        self._estimated = self._wanted = floor.restrictions
        self._work: Iterator[None] | None = None
        self._sliced_at: float | None = None

    @property
    def estimated(self) -> Restrictions:
        """Those that the estimates go by."""
        return self._floor.restrictions if self._at_once else self._estimated

    @property
    def under_way(self) -> bool:
        return self._work is not None

    def skip(self) -> None:
        """After a restore, when there are no tables to go by in the meantime."""
        self._estimated, self._work = self._floor.restrictions, None

    def advance(self, now: float) -> None:
        """One slice an instant. An update is finished before the next begins, so that none is starved."""
        if now == self._sliced_at:
            return
        if self.estimated == self._floor.restrictions:
            self._work = self._sliced_at = None
            return
        if self._work is None:
            self._wanted = self._floor.restrictions
            self._work = self.prepare(self._wanted)
        self._sliced_at = now
        if len(list(islice(self._work, self._tables_per_slice))) < self._tables_per_slice:
            self._estimated, self._work = self._wanted, None
            self.finished += 1

    def next_wake(self, now: float) -> float:
        """Also once after the last slice, for the fleet to take up the new tables."""
        idle = self._sliced_at is None and self.estimated == self._floor.restrictions
        return math.inf if idle else now + _PAUSE_SECONDS
