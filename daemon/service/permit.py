"""A daemon's right to send, which ends by its own clock unless it is renewed."""

import math
import time

# Unlike the monotonic clock, Linux's boot clock goes on while the machine is suspended.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class Permit:
    def __init__(self) -> None:
        self.final = False
        """No renewal is coming, so what cannot be sent now never will be."""
        self._until = -math.inf
        self._revoked = False

    @staticmethod
    def now() -> float:
        return time.clock_gettime(_CLOCK)

    @property
    def valid(self) -> bool:
        return not self._revoked and self.now() < self._until

    def extend(self, until: float) -> None:
        self._until = max(self._until, until)

    def revoke(self) -> None:
        self.final = self._revoked = True
