"""What at the command post needs a person."""

import math
from collections.abc import Iterator

from daemon.core.desk import Alert
from daemon.core.repair.board import Board
from daemon.core.repair.bulletin import Bulletin
from daemon.core.repair.records import MINUTE, Crew, Hand, Report
from schemas.reasons.reason import because

_OVERDUE = 10 * MINUTE
_SOON_AFTER = 30 * MINUTE
# The commander has decided these, or they end by themselves.
_EXPECTED = ("plan_rejected", "passed_over", "beyond_the_shifts")


def alerts(bulletin: Bulletin, now: float) -> Iterator[Alert]:
    board = bulletin.board
    if board.post.proposed is not None:
        yield Alert.of("repair_approval", because("plan_awaits_approval", board.post.proposal))
    for crew in board.all_crews():
        yield from _of_crew(board, crew, now)
    for report in sorted(board.open_reports(), key=lambda each: -each.facts.importance):
        if alert := _of_report(bulletin, report):
            yield alert
        # So soon after the repair, it may only be the old report sent again.
        since = report.received - (report.last_repaired or -math.inf)
        if since < _SOON_AFTER and bulletin.state(report) != "repairing":
            yield Alert.of(
                "failed_again", because("failed_again", report.id, math.ceil(since / MINUTE)), report.id
            )


def _of_crew(board: Board, crew: Crew, now: float) -> Iterator[Alert]:
    name, hand, base = crew.id, crew.hand, board.rota.base(crew)
    if crew.doubt:
        yield Alert.of("position_held", because("crew_position_held", name, crew.doubt.why), name)
    if not crew.available:
        yield Alert.of("crew_unavailable", because("crew_unavailable", name), name)
    elif hand and now > hand.due_finish + _OVERDUE:
        yield Alert.of("crew_overdue", because("crew_overdue", name, hand.report), name, hand.report)
    if hand:
        yield from _of_hand(board, crew, hand)
    if board.post.closures and base and board.ground.travel(hand.at if hand else crew.at, base) == math.inf:
        yield Alert.of("crew_stranded", because("crew_stranded", name), name)


def _of_hand(board: Board, crew: Crew, hand: Hand) -> Iterator[Alert]:
    """No plan breaks an appointment or a shift, but a crew that falls behind does."""
    report, shifts = board.open.get(hand.report), board.rota.duty(crew, hand.depart).shifts
    if report and report.facts.latest and not (hand.begun or report.progress or report.waits_for(hand.trade)):
        late = round((hand.begin + hand.delay - report.facts.latest) / MINUTE)
        if late > 0:
            yield Alert.of(
                "appointment_broken", because("appointment_broken", report.id, crew.id, late), report.id
            )
    if shifts and hand.finish > shifts[0][1] + MINUTE:
        over = round((hand.finish - shifts[0][1]) / MINUTE)
        yield Alert.of("crew_past_shift", because("crew_past_shift", crew.id, hand.report, over), crew.id)


def _of_report(bulletin: Bulletin, report: Report) -> Alert | None:
    name, why = report.id, report.cause
    if why is None:
        late = (bulletin.completions.get(name, -math.inf) - report.facts.due) / MINUTE
        if late > bulletin.board.settings.late_alert_minutes:
            return Alert.of("repair_very_late", because("report_very_late", name, round(late)), name)
        return None
    if report.held:
        return Alert.of("position_held", because("report_held", name, why), name)
    if report.pinned:
        return Alert.of("pin_broken", because("pin_broken", name, why), name)
    if bulletin.state(report) == "left_out" and why.code not in _EXPECTED:
        return Alert.of("repair_left_out", because("report_left_out", name, why), name)
    return None
