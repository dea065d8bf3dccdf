"""The core's time: near the system's, but never backwards and never with a silent jump."""

import time
from collections.abc import Callable

_SLEW = 0.1
_JUMP_SECONDS = 5.0
_TRUSTED_LEAD_SECONDS = 3600.0


class Clock:
    def __init__(
        self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._steady = wall, steady
        self._now, self._then = wall(), steady()
        self._jumped = False

    def resume(self, last: float) -> None:
        """Goes on from the store's last instant, unless that is so far ahead that it was the error."""
        if 0 < last - self.now() <= _TRUSTED_LEAD_SECONDS:
            self._now = last

    def now(self) -> float:
        steady = self._steady()
        passed, self._then = steady - self._then, steady
        self._now += passed
        behind = self._wall() - self._now
        if behind > _JUMP_SECONDS:
            self._now += behind
            self._jumped = True
        else:
            self._now += max(-_SLEW * passed, min(_SLEW * passed, behind))
        return self._now

    def jumped(self) -> bool:
        """Whether it has followed the system clock in a jump forward, since this was last asked."""
        jumped, self._jumped = self._jumped, False
        return jumped

    @property
    def lead(self) -> float:
        """Seconds ahead of a system clock that was set back; zero when that is too little to mention."""
        lead = self.now() - self._wall()
        return lead if lead > _JUMP_SECONDS else 0.0
