"""A vehicle as routing sees it."""

import math
from dataclasses import dataclass, field

from schemas.settings.fleet import USUAL_RADIUS
from solvers.routing.poses import Steering


@dataclass(frozen=True, slots=True)
class Body:
    """What routing needs to know of a vehicle."""

    type: str
    speed: float = 1.0
    turn_speed: float = math.inf
    radius: float = USUAL_RADIUS
    """Of the disc that covers it, loaded and whichever way it faces."""
    height: float = 0.0
    """At its lowest."""
    load_sets: tuple[str, ...] = ()
    """Those that it may carry. Empty if that is not known."""
    lacks: tuple[tuple[str, str], ...] = ()
    """Actions that it cannot do, each with NODE or EDGE. It keeps off the places that require them."""
    steering: Steering | None = field(default=None, repr=False)
    """None for a disc that may turn anywhere, whose headings need no planning."""
    measures: str = field(init=False, repr=False, compare=False)
    """All of it as text. Made once, since every state of a standing vehicle is held against it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "measures", repr(self) + (repr(self.steering) if self.steering else ""))
