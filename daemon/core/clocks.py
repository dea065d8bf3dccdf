"""Other parties' clocks, which may be wrong, and expected times."""

from schemas.errors import InputError

_TRUSTED_LEAD = 60.0


def is_late(stamp: float | None, last: float | None, now: float) -> bool:
    """A last stamp from the future proves nothing, or one such message would silence its sender for good."""
    return stamp is not None and last is not None and stamp < last <= now + _TRUSTED_LEAD


def too_late() -> InputError:
    return InputError("this state is older than the last one, and is ignored", "at")


def by_our_clock(instant: float, stamp: float | None, now: float) -> float:
    """For an instant in a message with that stamp. A small gap is delay on the way, and not skew."""
    return instant if stamp is None or abs(now - stamp) <= _TRUSTED_LEAD else instant + now - stamp


def has_moved(old: float | None, new: float, now: float) -> bool:
    """Whether an expected time has changed enough to be worth a message."""
    return old is None or abs(new - old) > max(3.0, 0.1 * (new - now))
