"""Why a report is not in the plan."""

from collections import Counter

from daemon.core.repair.board import Board
from daemon.core.repair.outlook import Outlook
from daemon.core.repair.records import MINUTE, Report
from solvers.repair.mend import Mender
from solvers.repair.model import candidates
from solvers.repair.situation import Situation, visit

_WAITS = {
    "completion": "it enters the plan when the next repair is completed",
    "batch": "it enters the plan when the present batch is finished",
}


def explain(board: Board, outlook: Outlook, mender: Mender) -> None:
    """Gives each open report its reason, or None if the plan in force completes it."""
    left_out = board.open.keys() - outlook.completions.keys()
    no_room = mender.without_room(outlook.routes) if left_out else {}
    proposed = Counter(name for route in (board.post.proposed or {}).values() for name in route)
    for report in board.open_reports():
        if report.id not in left_out:
            reason = None
        elif not report.admitted:
            reason = _WAITS.get(board.settings.replan)
        elif report.id in proposed:
            reason = "the plan that repairs it awaits approval"
        else:
            reason = _obstacle(board, outlook.situation, report) or _trade_off(board, report, no_room)
        if reason != report.reason:
            board.put_report(report.but(reason=reason))


def _obstacle(board: Board, situation: Situation, report: Report) -> str | None:
    """What keeps it out of every plan."""
    need = situation.needs[report.id]
    in_time = need.others_finish <= need.limit
    for trade in need.work:
        able = candidates(need, trade, situation.crews)
        if not able and any(crew.trade == trade for crew in situation.crews):
            return f"every available {trade} crew is forbidden to take it"
        if not able:
            return f"no {trade} crew is available"
        in_time &= any(visit(situation.ground, crew, need).finish <= need.limit for crew in able)
    return None if in_time else f"it cannot be completed {_in_time(board, report)}"


def _trade_off(board: Board, report: Report, no_room: dict[str, str]) -> str:
    if board.post.declined:
        return "the commander rejected the last plan"
    if report.passed_over:
        return "the plan that the commander picked leaves it out"
    if report.id in no_room:
        return f"other repairs leave the {no_room[report.id]} crews no time for it {_in_time(board, report)}"
    return "the lateness that it would add outweighs it, by the commander's choice"


def _in_time(board: Board, report: Report) -> str:
    most = board.settings.max_lateness_minutes
    if most is not None and board.limit(report) == report.facts.due + most * MINUTE:
        return "within max_lateness_minutes of its due time"
    return "before the operation ends"
