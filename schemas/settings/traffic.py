"""The `[traffic]` section: how far ahead vehicles are released, and how hard routes are improved."""

from pydantic import Field

from schemas.base import Section


class TrafficSettings(Section):
    base_seconds: float = Field(3.0, ge=0)
    """Driving time that is released ahead of a vehicle, beyond its next move. Cover braking and latency."""
    stuck_seconds: float = Field(60.0, gt=0)
    """A wait for a vehicle that has not moved for this long is reported as stuck."""
    effort: float = Field(1.0, ge=0, le=1000)
    """Scales the search that improves unreleased routes; 0 turns it off."""
    spread: bool = False
    """Idle vehicles drive towards where calls have come from: less waiting, more empty distance."""
    classic: bool = False
    """The grid benchmarks' conflict model, released by the clock, with `spread`. `run` refuses it."""
