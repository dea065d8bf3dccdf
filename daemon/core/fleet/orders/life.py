"""The life of a VDA 5050 order. Only proof leads to FREE: no timeout or count of tries does."""

from enum import StrEnum, auto


class Phase(StrEnum):
    IDLE = auto()
    SENT = auto()  # the latest order or update is not acknowledged
    RUNNING = auto()
    CANCELLING = auto()


class Evidence(StrEnum):
    # What the daemon does.
    WRITTEN = auto()
    WITHDRAWN = auto()  # it must not drive the rest of its base
    OVERRULED = auto()  # it sends no valid state, and an operator says where it stands
    # What a state shows.
    ACKNOWLEDGED = auto()
    UNANSWERED = auto()
    REFUSED = auto()  # or left unanswered several times
    FOREIGN = auto()  # it has an order that is not ours
    DROPPED = auto()  # it has lost ours: by a reboot, in manual mode, or to a late cancel
    COMPLETED = auto()
    UNPROVED = auto()  # it may still be driving
    EXPOSED = auto()  # it stands, but our order could yet reach it, or cancels do not work on it
    VOID = auto()  # it stands, and nothing that we sent can make it drive


class Action(StrEnum):
    NOTHING = auto()
    RESEND = auto()
    COUNT_REFUSAL = auto()
    CANCEL = auto()
    FENCE = auto()
    FINISH = auto()
    FREE = auto()


LIFE: dict[tuple[Phase, Evidence], tuple[Phase, Action]] = {
    (Phase.IDLE, Evidence.WRITTEN): (Phase.SENT, Action.NOTHING),
    (Phase.IDLE, Evidence.FOREIGN): (Phase.CANCELLING, Action.NOTHING),
    (Phase.IDLE, Evidence.WITHDRAWN): (Phase.IDLE, Action.FREE),
    (Phase.IDLE, Evidence.OVERRULED): (Phase.IDLE, Action.FREE),
    #
    (Phase.SENT, Evidence.ACKNOWLEDGED): (Phase.RUNNING, Action.NOTHING),
    (Phase.SENT, Evidence.UNANSWERED): (Phase.SENT, Action.RESEND),
    (Phase.SENT, Evidence.REFUSED): (Phase.CANCELLING, Action.COUNT_REFUSAL),
    (Phase.SENT, Evidence.FOREIGN): (Phase.CANCELLING, Action.NOTHING),
    (Phase.SENT, Evidence.DROPPED): (Phase.CANCELLING, Action.NOTHING),
    (Phase.SENT, Evidence.WITHDRAWN): (Phase.CANCELLING, Action.CANCEL),
    (Phase.SENT, Evidence.OVERRULED): (Phase.IDLE, Action.FREE),
    #
    (Phase.RUNNING, Evidence.WRITTEN): (Phase.SENT, Action.NOTHING),
    (Phase.RUNNING, Evidence.COMPLETED): (Phase.IDLE, Action.FINISH),
    (Phase.RUNNING, Evidence.FOREIGN): (Phase.CANCELLING, Action.NOTHING),
    (Phase.RUNNING, Evidence.DROPPED): (Phase.CANCELLING, Action.NOTHING),
    (Phase.RUNNING, Evidence.WITHDRAWN): (Phase.CANCELLING, Action.CANCEL),
    (Phase.RUNNING, Evidence.OVERRULED): (Phase.IDLE, Action.FREE),
    #
    (Phase.CANCELLING, Evidence.UNPROVED): (Phase.CANCELLING, Action.CANCEL),
    (Phase.CANCELLING, Evidence.EXPOSED): (Phase.CANCELLING, Action.FENCE),
    (Phase.CANCELLING, Evidence.VOID): (Phase.IDLE, Action.FREE),
    (Phase.CANCELLING, Evidence.WITHDRAWN): (Phase.CANCELLING, Action.NOTHING),
    (Phase.CANCELLING, Evidence.OVERRULED): (Phase.IDLE, Action.FREE),
}
"""A state is read again after each change of phase, so one state can lead through several rows."""
