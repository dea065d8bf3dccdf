"""How a pair stands, for people and for Prometheus."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from daemon.core.desk import Alert
from daemon.service.duty import LOADING
from daemon.service.standby.eligibility import fit_standbys, hindrance, mismatch
from daemon.service.store.standing import Standby
from schemas.pair_view import PairView, StandbyView

if TYPE_CHECKING:
    from daemon.service.standby.pair import Pair

_REWOUND_SECONDS = 3600.0


def problem(pair: Pair) -> str:
    """Why the lease lets this daemon take no work; empty while it does."""
    if pair.store_problem or not pair.standing:
        return pair.hindrance
    if pair.term:
        return "" if pair.term.permit.valid else "the lease is not renewed in time"
    if not pair.hindrance:
        return f"standing by for {pair.standing.name}" if _held(pair) else "taking over"
    if not pair.had_partner:
        return pair.hindrance
    me = Standby(pair.me.token, pair.me.name, "", pair.me.fingerprint)
    stranded = not _held(pair) and pair.hindrance == mismatch(me, pair.standing)
    advice = "; no daemon is active, and `dispatchd handover --accept-changes` makes this one so"
    return f"standing by, but would not take over: {pair.hindrance}{advice * stranded}"


def view(pair: Pair) -> PairView:
    standing = pair.standing
    return PairView(
        name=pair.me.name,
        role="active" if _active(pair) else "standby",
        active=pair.me.name if _active(pair) else standing.name if standing and _held(pair) else None,
        epoch=pair.term.epoch if pair.term else standing.epoch if standing else 0,
        standbys=[
            StandbyView(name=each.name, problem=hindrance(each, standing))
            for each in (standing.standbys if standing else ())
            if standing and not (pair.term and each.token == pair.me.token)
        ],
    )


def alerts(pair: Pair, *, has_fleet: bool) -> Iterator[Alert]:
    # A fleet raises this one itself, until it is resumed.
    if not has_fleet and time.monotonic() < pair.rewound_at + _REWOUND_SECONDS:
        yield Alert("store_rewound", "the store has gone back in time: it has lost commits")
    if pair.store_problem:
        yield Alert("store_failed", pair.store_problem)
    if pair.reach.problem and not pair.term:
        yield Alert("broker_lost", pair.reach.problem)
    if not pair.standing:
        return
    standbys = view(pair).standbys
    for each in standbys if pair.had_partner or pair.term else ():
        if each.problem not in ("", LOADING):
            yield Alert("standby_unfit", f"the standby {each.name} would not take over: {each.problem}")
    if pair.term and pair.had_partner and not standbys:
        yield Alert("no_standby", "the standby is gone, and no daemon would take over")


def gauges(pair: Pair) -> dict[str, float]:
    found: dict[str, float] = {"active": _active(pair)}
    if not pair.term:
        found["broker_connected"] = not pair.reach.problem
    if pair.store_problem or not pair.term:
        found["store_ok"] = not pair.store_problem
    if pair.standing:
        found |= {"standbys": len(fit_standbys(pair.standing)), "lease_epoch": pair.standing.epoch}
    return found


def _active(pair: Pair) -> bool:
    return pair.term is not None and pair.term.permit.valid


def _held(pair: Pair) -> bool:
    return pair.standing is not None and pair.standing.connected
