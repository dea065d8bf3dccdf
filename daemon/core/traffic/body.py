"""A vehicle as routing sees it."""

import math
from dataclasses import dataclass, field

from solvers.routing.poses import Steering


@dataclass(frozen=True, slots=True)
class Body:
    """What routing needs to know of a vehicle."""

    type: str
    speed: float = 1.0
    turn_speed: float = math.inf
    radius: float = 0.4
    """Of the disc that covers it, loaded and whichever way it faces."""
    height: float = 0.0
    """At its lowest."""
    load_sets: tuple[str, ...] = ()
    """Those that it may carry. Empty if that is not known."""
    lacks: tuple[tuple[str, str], ...] = ()
    """Actions that it cannot do, each with NODE or EDGE. It keeps off the places that require them."""
    steering: Steering | None = field(default=None, repr=False)
    """None for a disc that may turn anywhere, whose headings need no planning."""

    @property
    def measures(self) -> str:
        """All of it as text."""
        return repr(self) + (repr(self.steering) if self.steering else "")
