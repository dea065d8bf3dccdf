"""What the kernels work on. A *task* is one crew's work in one trade on one report."""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernel import Flags, Floats, Ints

NONE = -1
NEVER = 1e300
FAR = 1e100
"""Times are cut off here, so that one beyond it means that there is no way."""

Records = Any
"""An array of one of the record types below. Kernels read a field as an attribute."""


def _record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


REPORT = _record(
    release=float,
    due=float,
    limit=float,
    importance=float,
    urgency=float,  # What its lateness weighs when plans are chosen by urgency.
    others_finish=float,
    first=np.int64,  # Its tasks run from here up to `end`, those of earlier stages first.
    end=np.int64,
    pinned=np.bool_,
    linked=np.bool_,  # Whether its tasks wait for each other.
)
TASK = _record(
    report=np.int64,
    trade=np.int64,  # The second crew of a trade counts as another trade.
    told=np.int64,  # The crew that was told to do it, or NONE.
    stage=np.int64,  # Its place in the report's sequence, from 1; 0 if it has none.
    work=float,
    pause=float,  # The pause before it that finishes it soonest.
    earliest=float,
    latest=float,
    joint=np.bool_,
)
CREW = _record(
    ready=float,
    last_finish=float,
    until=float,  # The end of its last shift.
    start=np.int64,  # A place, as is `base`, which may be NONE.
    base=np.int64,
    heading=np.int64,  # A task, or NONE.
    first_shift=np.int64,
    end_shift=np.int64,
    first_break=np.int64,
    end_break=np.int64,
)
STOP = _record(
    crew=np.int64,  # NONE while the task is in no route.
    shift=np.int64,
    depot=np.int64,  # The place where the crew stocks up on the way, or NONE.
    depart=float,
    begin=float,
    finish=float,
    hold=float,  # Other crews' work keeps it from beginning sooner.
    room=float,  # In a plain field: the latest arrival that keeps the rest of the route possible,
    ease=float,  # and the latest that makes none of it late.
    fits=np.bool_,
    timed=np.bool_,
)


class Field(NamedTuple):
    """Times count from when the first crew is ready. Places are reports, depots, bases, crews' starts."""

    travel: Floats
    """To a place, from a place."""
    reports: Records
    tasks: Records
    crews: Records
    able: Flags
    """By task and crew."""
    periods: Floats
    """Shifts and breaks."""
    spares: Ints
    """By part: what each task uses, then what each crew has on board, then what each has when full."""
    depots: int
    restock: float
    fatigue: float
    mean_work: float
    """Of a report."""
    linked: bool
    unbroken: bool
    """Each crew has one shift, and no breaks or spares."""
    plain: bool
    """Also no fatigue and no links, so that `room` and `ease` hold."""


class Schedule(NamedTuple):
    """One plan being worked on."""

    route: Ints
    """A row of tasks for each crew."""
    length: Ints
    cursor: Ints
    """By crew: working room for a position in its route."""
    stops: Records
    """By task."""
    done: Floats
    """By report: the latest finish of its work so far."""
    stock: Ints
    """By part: what is on board after each task. The last row is for the stop that is being tried."""

    def clone(self) -> "Schedule":
        arrays: list[Any] = [array.copy() for array in self]
        return Schedule(*arrays)
