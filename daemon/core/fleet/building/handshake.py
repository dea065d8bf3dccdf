"""What one door or lift was asked and has said, and when its word can be trusted."""

from dataclasses import dataclass
from typing import Literal

from daemon.core.fleet.orders.link import LONGEST_FLIGHT
from schemas.settings.traffic import TrafficSettings

Trouble = Literal["fault", "silent", "stuck"]


@dataclass(slots=True)
class Handshake:
    """A position is where it stands open: a lift's map, or `open` for a door."""

    wanted: str | None = None
    asked: float = 0.0
    """When that last changed."""
    given_up: str | None = None
    """The position that was wanted before, while it may still be acting on that change."""
    doubted: bool = False
    """A word that agrees may have been written before the request arrived."""
    confirmed: bool = False
    state: str = "unknown"
    map: str | None = None
    open_at: str | None = None
    heard: float | None = None
    """Or when the daemon began to listen."""
    expected: float = 0.0
    """When it should be open at the latest."""
    trouble: Trouble | None = None
    rider: str | None = None
    """The vehicle that it was last held for, as long as it has stayed where it is."""

    @property
    def position(self) -> str | None:
        """Where it is known to stand open, and to stay so."""
        return self.wanted if self.confirmed and not self.trouble else None

    def ask(self, wanted: str | None, patience: float, now: float) -> None:
        recent = self.given_up == wanted and now < self.asked + LONGEST_FLIGHT
        self.doubted = recent or self.open_at == wanted
        self.given_up, self.wanted, self.asked = self.wanted, wanted, now
        self.confirmed, self.expected, self.rider = False, now + patience, None

    def hear(self, state: str, open_at: str | None, settings: TrafficSettings, now: float) -> None:
        self.state, self.open_at, self.heard = state, open_at, now
        if state == "closed":
            self.doubted, self.given_up = False, None
        settled = not self.doubted or now >= self.asked + settings.device_latency_seconds
        agrees = open_at is not None and open_at == self.wanted and settled
        if (self.confirmed and not agrees) or self.trouble in ("fault", "silent"):
            self.expected = max(self.expected, now + settings.stuck_seconds)
        self.confirmed = agrees
        if state == "fault":
            self.trouble = "fault"
        elif agrees or self.trouble != "stuck":
            self.trouble = None

    def started(self, patience: float, now: float) -> None:
        """Words that the broker has kept for us are of unknown age."""
        self.asked, self.doubted, self.confirmed, self.expected = now, True, False, now + patience
        self.heard = now

    def hurry(self, expected: float) -> bool:
        """True if that shortens the wait for it to open."""
        if self.trouble or not self.wanted or self.confirmed or expected >= self.expected:
            return False
        self.expected = expected
        return True

    def watch(self, settings: TrafficSettings, patience: float, now: float) -> bool:
        """True if time alone has changed its trouble. One that would not open is tried again in a while."""
        before = self.trouble
        if self.heard is not None and now >= self.heard + settings.device_silence_seconds:
            self.trouble, self.confirmed, self.doubted = "silent", False, True
            self.state, self.map, self.open_at = "unknown", None, None
        elif now >= self.expected and (before == "stuck" or (self.wanted and not (before or self.confirmed))):
            self.trouble = None if before else "stuck"
            self.expected = now + (patience if before else settings.stuck_seconds)
        return self.trouble != before
