"""The core's time: near the system's, but never backwards and never with a silent leap."""

import time
from collections.abc import Callable

_SLEW = 0.1
_LEAP_SECONDS = 5.0
_TRUSTED_LEAD_SECONDS = 3600.0


class Clock:
    def __init__(
        self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._steady = wall, steady
        self._now, self._then = wall(), steady()
        self._leapt = False

    def resume(self, last: float) -> None:
        """Goes on from the store's last instant, unless that is so far ahead that it was the error."""
        if 0 < last - self._now <= _TRUSTED_LEAD_SECONDS:
            self._now = last

    def now(self) -> float:
        steady = self._steady()
        passed, self._then = steady - self._then, steady
        self._now += passed
        behind = self._wall() - self._now
        if behind > _LEAP_SECONDS:
            self._now += behind
            self._leapt = True
        else:
            self._now += max(-_SLEW * passed, min(_SLEW * passed, behind))
        return self._now

    def leapt(self) -> bool:
        """Whether it has followed the system clock in a jump forward, since this was last asked."""
        leapt, self._leapt = self._leapt, False
        return leapt

    @property
    def lead(self) -> float:
        """Seconds ahead of a system clock that was set back; zero when that is too little to mention."""
        lead = self.now() - self._wall()
        return lead if lead > _LEAP_SECONDS else 0.0
