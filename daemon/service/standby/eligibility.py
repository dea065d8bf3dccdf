"""Which daemon may take the lease, judged from one look at it."""

from daemon.service.reload.fingerprint import differences
from daemon.service.store.standing import Standby, Standing

_MOST_NAMED = 5


def mismatch(standby: Standby, standing: Standing) -> str:
    """How it differs from the daemon that works, or last did."""
    names = differences(standby.fingerprint, standing.fingerprint) if standing.fingerprint else []
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"it differs from {standing.name} in {', '.join(names[:_MOST_NAMED])}{more}" if names else ""


def hindrance(standby: Standby, standing: Standing) -> str:
    """Why it would not take over by itself."""
    return mismatch(standby, standing) or standby.problem


def fit_standbys(standing: Standing) -> list[Standby]:
    return [standby for standby in standing.standbys if not hindrance(standby, standing)]


def choose_successor(standing: Standing, asked: int, *, accept_changes: bool) -> Standby | str:
    """For a handover that the daemon `asked` was told to make: itself if it waits. Or else why none can."""
    candidates = [standby for standby in standing.standbys if standby.token == asked] or standing.standbys
    if not candidates:
        return "there is no standby"
    able = [standby for standby in candidates if not standby.problem]
    if not able:
        return f"the standby {candidates[0].name} cannot take over: {candidates[0].problem}"
    # An operator who accepts changes means the standby that has them.
    chosen = min(able, key=lambda standby: bool(mismatch(standby, standing)) != accept_changes)
    if (difference := mismatch(chosen, standing)) and not accept_changes:
        return f"the standby {chosen.name} would not take over: {difference}; see --accept-changes"
    return chosen
