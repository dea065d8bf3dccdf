"""The `[traffic]` section: how far ahead vehicles are released, and how hard routes are improved."""

from pydantic import Field

from schemas.base import Section


class TrafficSettings(Section):
    base_seconds: float = Field(3.0, ge=0)
    """Driving time that is released ahead of a vehicle, beyond its next move. Cover braking and latency."""
    stuck_seconds: float = Field(60.0, gt=0)
    """A wait for a vehicle that has not moved for this long is reported as stuck."""
    device_silence_seconds: float = Field(10.0, gt=0)
    """A door or a lift that has said nothing for this long cannot be used."""
    device_latency_seconds: float = Field(2.0, ge=0)
    """The longest that a request to a door or a lift and its next state take together."""
    effort: float = Field(1.0, ge=0, le=1000)
    """Scales the search that improves unreleased routes; 0 turns it off."""
    spread: bool = False
    """Idle vehicles drive towards where calls have come from: less waiting, more empty distance."""
    classic: bool = False
    """The grid benchmarks' conflict model, released by the clock, with `spread`. `run` refuses it."""
