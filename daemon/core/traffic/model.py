"""The words in which the fleet and traffic control talk."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from daemon.core.traffic.course import Course
from schemas.reasons.reason import Reason
from solvers.kernel import Floats


class Purpose(NamedTuple):
    """What a stop is for. Traffic control only hands it back."""

    kind: Literal["pick", "drop", "action", "visit", "charge", "approach"]
    call: str = ""
    number: int = 0
    """Tells the stops of a round apart."""

    @property
    def moves_load(self) -> bool:
        return self.kind in ("pick", "drop")

    @property
    def acts(self) -> bool:
        """At any other stop, arriving is all that there is to do."""
        return self.kind in ("pick", "drop", "action")

    @property
    def of_call(self) -> bool:
        """It is one of its call's stops, and not just a place to wait."""
        return self.kind not in ("charge", "approach")


@dataclass(frozen=True, slots=True)
class Stop:
    """Somewhere that a vehicle has to stand and do something."""

    purpose: Purpose
    nodes: tuple[str, ...]
    """Any one of them will do."""
    dwell: float = 0.0
    not_before: float = 0.0
    """It is not released for an earlier start, and the vehicle waits where it blocks nobody."""
    loaded_after: bool = False
    stay: bool = False
    """The route ends here, in place of a refuge. Only on the last stop."""


class Step(NamedTuple):
    """A move to a node, or a stop on the node of the step before."""

    number: int
    """Runs on by one along a vehicle's route, and is fixed once released."""
    node: str
    lane: str | None
    """None for a stop, and for where the vehicle was placed."""
    arrive: float
    leave: float
    stop: Purpose | None = None
    course: Course | None = None
    """None if its headings are not planned. On the first step, that of its way to the node."""


class Wait(NamedTuple):
    reason: Reason
    """Stable while the cause lasts."""
    blockers: tuple[str, ...]
    since: float
    stuck: bool = False
    """It will not end by itself."""


class Reach(NamedTuple):
    """The quickest way to a goal from every node, on an empty floor; infinite where there is none."""

    seconds: Floats
    metres: Floats
