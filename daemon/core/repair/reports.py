"""The life of a damage report: received, amended, repaired bit by bit, closed and forgotten."""

import hashlib
import math

from daemon.core.repair import choice, positions
from daemon.core.repair.board import Board
from daemon.core.repair.records import HOUR, MINUTE, Details, Outcome, Report
from schemas.base import iso
from schemas.errors import InputError, Superseded
from schemas.reasons.reason import Reason, because
from schemas.repair import check_order, check_spares, work_by_trade
from schemas.repair_messages import Damage
from solvers.repair.situation import report_of

_REMEMBERED_VERSIONS = 16
_CLOSED_PER_OPEN = 10
_REQUIRED = ("at", "importance", "due", "damage")
_CONDITIONS = ("earliest", "latest", "sequence", "together", "spares", "note")


def receive(board: Board, message: Damage, now: float) -> str:
    known = board.report(message.id)
    report = known if known and known.outcome != "rejected" else Report(id=message.id, received=now)
    version = _digest(message)
    if report.versions[-1:] == (version,):
        return "a repeat; nothing has changed"
    if message.revision is not None and message.revision < report.revision:
        raise Superseded(f"ignored, since revision {report.revision} has already come", "revision")
    if version in report.versions:
        raise InputError(
            "it repeats an earlier message; to go back to that, give a higher revision", "revision"
        )
    newer = (message.revision or 0) > report.revision
    report = report.but(
        versions=(*report.versions, version)[-_REMEMBERED_VERSIONS:],
        revision=max(report.revision, message.revision or 0),
    )
    if message.withdrawn:
        return _withdraw(board, report, now)
    if report.outcome == "withdrawn" and not newer:
        raise InputError(f"{report.id} was withdrawn; to reopen it, give a higher revision", "revision")
    try:
        if report.outcome == "done" and _fails_again(report, message):
            return _reopen(board, report, message, now)
        details = _details(board, report.details, message, now)
        if _fails_again(report, message):
            left = {
                part: share
                for part, share in report.progress.items()
                if share < 1 or part not in details.damage
            }
            report = report.but(progress=left)
        return _accept(board, report.but(details=details), now)
    except InputError as error:
        if known is None or known.outcome == "rejected":
            close(
                board,
                Report(id=message.id, received=now),
                "rejected",
                now,
                because("report_refused", str(error)),
            )
        raise


def _digest(message: Damage) -> str:
    ordered = message.model_copy(update={"damage": message.damage and dict(sorted(message.damage.items()))})
    # Conditions count only where they are given, so that stored digests still tell a repeat.
    text = ordered.model_dump_json(exclude=set(_CONDITIONS) - message.model_fields_set)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _fails_again(report: Report, message: Damage) -> bool:
    """Whether the message reports new damage to parts that were repaired.

    Its `reported` tells. Without that, a message to a closed report does if it names nothing but such parts.
    """
    named = [part for part, minutes in (message.damage or {}).items() if minutes]
    repaired = [report.progress.get(part, 0.0) >= 1 for part in named]
    if not any(repaired):
        return False
    if message.reported is None:
        return report.outcome == "done" and all(repaired)
    # Senders' clocks may show whole seconds.
    return message.reported > max(report.facts.reported, (report.last_finish or 0.0) - 1.0)


def _reopen(board: Board, done: Report, message: Damage, now: float) -> str:
    """A new failure has its own window and conditions. The earlier repair still counts."""
    if message.due is None:
        raise InputError(f"{done.id} is repaired; if it has failed again, give a new due time", "due")
    kept = {
        name: getattr(done.facts, name) for name in ("at", "importance") if getattr(message, name) is None
    }
    details = _details(board, None, message.model_copy(update=kept), now)
    fresh = Report(id=done.id, received=now, revision=done.revision, versions=done.versions)
    totals = achieved(board, [done])
    _accept(board, fresh.but(details=details, confirmed=done.confirmed, last_repaired=done.last_finish), now)
    board.update(achieved=totals)
    board.out.sample("repair_reports_received_total")
    return "accepted as a new failure"


def _withdraw(board: Board, report: Report, now: float) -> str:
    """One that overtakes its report is kept too, so that the report does not start any work."""
    if report.outcome in ("done", "withdrawn"):
        board.put_report(report)
        return f"{report.id} is already {report.outcome}"
    close(board, report, "withdrawn", now)
    board.replan()
    if report.details is None:
        return f"no report {report.id} is known; if it comes, it counts as withdrawn"
    return "withdrawn"


def _details(board: Board, before: Details | None, message: Damage, now: float) -> Details:
    given = {name: getattr(message, name) for name in (*_REQUIRED, "reported")}
    for name, value in given.items():
        if value is None and before:
            given[name] = getattr(before, name)
        elif value is None and name != "reported":
            raise InputError("a new report needs at, importance, due and damage", name)
    board.check_position(given["at"])
    parts = board.settings.parts
    for name in _CONDITIONS:
        value = getattr(before if before and name not in message.model_fields_set else message, name)
        given |= {} if value is None else {name: value}
    field = "damage"
    try:
        work = work_by_trade(given["damage"], parts)
        field = "sequence" if message.sequence else "together" if message.together else field
        check_order(given.get("sequence", ()), given.get("together", ()), work)
        field = "spares"
        check_spares(message.spares or (), given["damage"])
    except ValueError as error:
        raise InputError(str(error), field) from None
    if given.get("latest", math.inf) < given.get("earliest", -math.inf):
        raise InputError("latest is before earliest", "latest")
    if given["reported"] is None:
        # It may have waited at the broker past its due time, which is no reason to lose it.
        given["reported"] = min(now, given["due"])
    if given["due"] < given["reported"]:
        cause = f"the window ends at {iso(given['due'])}, before it starts at {iso(given['reported'])}"
        raise InputError(cause, "due")
    given["damage"] = {part: minutes for part, minutes in sorted(given["damage"].items()) if minutes}
    return Details(**given, trades={part: parts[part] for part in given["damage"]})


def _accept(board: Board, report: Report, now: float) -> str:
    settings, known = board.settings, board.report(report.id)
    if not report.parts_left():
        close(board, report, "done", now)
        board.retime()
        return "amended; nothing is left to repair"
    if report.id not in board.open:
        if not choice.by_urgency(board) and report.facts.due + settings.forget_after_hours * HOUR < now:
            raise InputError(f"its window ended more than {settings.forget_after_hours:g} hours ago", "due")
        if len(board.open) >= settings.max_open_reports:
            raise InputError(f"{len(board.open)} reports are open, which is the limit (max_open_reports)")
        report = report.but(admitted=False)
    report = report.but(outcome=None, closed=0.0, why=None, reason=None, passed_over=False)
    board.put_report(report := positions.vetted(board, report))
    board.needs_plan = True
    if report.admitted:
        board.replan()
    amended = known and known.details
    if not amended:
        board.out.sample("repair_reports_received_total")
    if report.held:
        return positions.HELD
    return "amended" if amended else "accepted"


def credit(board: Board, report: Report, trade: str, share: float, time: float, now: float) -> None:
    """A crew has done that share of what its trade had left."""
    left = {part: 1 - report.progress.get(part, 0.0) for part in report.parts_left(trade)}
    if not left:
        return
    progress = report.progress | {part: 1 - rest * (1 - share) for part, rest in left.items()}
    report = report.but(
        progress=progress, released=tuple(each for each in report.released if each[0] != trade)
    )
    if share == 1:
        report = report.but(last_finish=max(time, report.last_finish or time))
    if report.parts_left():
        board.put_report(report)
    else:
        close(board, report, "done", now)
        board.completed = True


def close(board: Board, report: Report, outcome: Outcome, now: float, why: Reason | None = None) -> None:
    if report.outcome != outcome:
        board.out.sample("repair_reports_closed_total", outcome=outcome)
        board.out.note("report closed", report=report.id, outcome=outcome, reason=why and why.english())
        if outcome == "done":
            board.out.sample("repair_importance_total", report.facts.importance)
            board.out.sample("repair_lateness_seconds_total", lateness(report) * MINUTE)
    board.put_report(report.but(outcome=outcome, closed=now, why=why, reason=None, held=False))


def lateness(report: Report) -> float:
    """Of a report that is done, in minutes."""
    return max(0.0, (report.last_finish or 0.0) - report.facts.due) / MINUTE


def achieved(board: Board, closed: list[Report]) -> tuple[float, int, float]:
    """The objectives of the forgotten reports and these."""
    importance, count, late = board.post.achieved
    for report in sorted(closed, key=lambda each: each.id):
        if report.outcome == "done":
            importance, count, late = importance + report.facts.importance, count + 1, late + lateness(report)
    return importance, count, late


def expiry(board: Board, report: Report) -> float:
    """When a report that is left out is given up. Unless the commander's choice says so, age is no reason."""
    if choice.by_urgency(board):
        return board.limit(report)
    return min(board.limit(report), report.facts.due + board.settings.forget_after_hours * HOUR)


def sweep(board: Board, now: float) -> float:
    """Gives up reports whose time has run out and forgets old closed ones. Returns when it is next due."""
    held = {crew.hand.report for crew in board.crews.values() if crew.hand}
    soonest = math.inf
    for report in board.open_reports():
        if (report.why is None and report.reason is None) or report.id in held:
            continue
        if now < (time := expiry(board, report)):
            soonest = min(soonest, time)
        elif not any(report.id in map(report_of, route) for route in board.post.routes.values()):
            close(board, report, "expired", now, report.cause)
            board.needs_plan = True
    keep = board.settings.forget_after_hours * HOUR
    closed = sorted((each.closed, each.id) for each in board.closed.values() if each.id not in held)
    surplus = len(closed) - _CLOSED_PER_OPEN * board.settings.max_open_reports
    for place, (time, name) in enumerate(closed):
        if now < time + keep and place >= surplus:
            return min(soonest, time + keep)
        board.update(achieved=achieved(board, [board.closed[name]]))
        board.forget_report(name)
    return soonest
