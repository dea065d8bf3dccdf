"""What one look at a shared store's lease shows."""

from collections.abc import Mapping
from typing import NamedTuple

Fingerprint = Mapping[str, str]


class Standby(NamedTuple):
    token: int
    name: str
    problem: str
    """Why it could not work, whatever its settings."""
    fingerprint: Fingerprint


class Standing(NamedTuple):
    """The lease, and who waits for it."""

    epoch: int
    beat: int
    flushes: int
    """Commits that were flushed. A store that shows fewer than it once did has gone back in time."""
    holder: int | None
    connected: bool
    successor: int | None
    """Whom the holder is asked to hand over to."""
    name: str
    fingerprint: Fingerprint
    """Of the layout and settings of the last daemon that worked."""
    format: int
    standbys: list[Standby]
    forwarded: bool
    """Whether a standby has passed on a message that waits for its reply."""
    working: bool
    """Whether the holder has come online."""
    sound: bool
    """Whether it also has its broker now."""
