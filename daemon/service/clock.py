"""The core's time: near the system's, and never with a silent jump. It goes backwards only in a jump."""

import time
from collections.abc import Callable

_SLEW = 0.1
_JUMP_SECONDS = 5.0
_REMEMBERED_SECONDS = 900.0


class Clock:
    def __init__(
        self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._steady = wall, steady
        self._now, self._then = wall(), steady()
        self._jumped = False
        self._last_setback = (0.0, 0.0)

    def resume(self, last: float) -> None:
        """Goes on from the store's last instant, unless the system clock has been set back since."""
        lead = last - self.now()
        if lead > _JUMP_SECONDS:
            self._last_setback = (lead, self._then)
        elif lead > 0:
            self._now = last

    def now(self) -> float:
        steady = self._steady()
        passed, self._then = steady - self._then, steady
        self._now += passed
        behind = self._wall() - self._now
        if abs(behind) > _JUMP_SECONDS:
            self._now += behind
            self._jumped = True
            self._last_setback = (max(0.0, -behind), steady)
        else:
            self._now += max(-_SLEW * passed, min(_SLEW * passed, behind))
        return self._now

    def jumped(self) -> bool:
        """Whether it has followed the system clock in a jump, since this was last asked."""
        jumped, self._jumped = self._jumped, False
        return jumped

    @property
    def setback(self) -> float:
        """By how many seconds the system clock was set back lately; otherwise zero."""
        self.now()
        seconds, when = self._last_setback
        return seconds if self._then - when < _REMEMBERED_SECONDS else 0.0
