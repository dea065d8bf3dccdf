"""The `[traffic]` section: how far ahead vehicles are released, and how hard routes are improved."""

from typing import Literal

from pydantic import Field

from schemas.base import Section

USUAL_DRIVING_PRICE = 0.3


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
    """Scales the search that improves unreleased steps. With 0 it does the least that it can."""
    method: Literal["auto", "routes", "window"] = "auto"
    """Plan whole routes, or everybody's next few steps. `auto` takes the window on a full or vast floor."""
    driving_price: float = Field(USUAL_DRIVING_PRICE, ge=0, le=10)
    """What a second of driving costs beyond a second of waiting.

    With 0 only time counts: idle vehicles stay where they are, and are moved aside when they are in the way.
    """
    spread: bool = False
    """Idle vehicles drive towards where calls have come from, even where the prices do not pay for it."""
    classic: bool = False
    """The grid benchmarks' conflict model, released by the clock. `run` refuses it."""
