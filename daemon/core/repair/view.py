"""The command post for the dashboard, the metrics and the alerts."""

import heapq
from collections import Counter
from collections.abc import Iterator
from typing import get_args

from daemon.core.desk import Alert
from daemon.core.effects import Sample
from daemon.core.repair import choice, planning, reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.bulletin import Bulletin
from daemon.core.repair.outlook import Outlook
from daemon.core.repair.records import MINUTE, Crew, Report
from schemas.repair_messages import Assignment, CrewActivity, Objectives
from schemas.repair_view import CrewView, Preview, RepairView, ReportView

_CLOSED_SHOWN = 100
_OVERDUE_ALERT = 10 * MINUTE
# After this long, reckoning says more than a crew's last reported position.
_POSITION_HOLDS = MINUTE


def view(bulletin: Bulletin, now: float) -> RepairView:
    board, current = bulletin.board, bulletin.outlook.situation
    post, settings, chosen_by = board.post, board.settings, choice.current(board)
    described = (report for report in board.closed.values() if report.details)
    latest = heapq.nlargest(_CLOSED_SHOWN, described, key=lambda report: (report.closed, report.id))
    importance, count, lateness = reports.achieved(board, list(board.closed.values()))
    return RepairView(
        now=now,
        start=settings.start,
        end=settings.end,
        positions=settings.form,
        parts=settings.parts,
        crews=[_crew(crew, bulletin.assignment(crew), now) for crew in board.all_crews()],
        reports=[_report(bulletin, report) for report in (*board.open_reports(), *latest)],
        achieved=Objectives(importance=round(importance, 9), count=count, lateness=round(lateness, 3)),
        expected=bulletin.outlook.objectives,
        front_number=board.front.number,
        front=[_preview(Outlook(current, plan.routes), now) for plan in board.front.plans],
        chosen=board.front.chosen if board.front.plans and not post.picked else None,
        picked=post.picked,
        prices=chosen_by.prices,
        weights=choice.weights_at(board, now),
        weights_schedule=chosen_by.weights,
        replan=settings.replan,
        approval=planning.needs_approval(board),
        proposal_number=None if post.proposed is None else post.proposal,
        proposal=None if post.proposed is None else _preview(Outlook(current, post.proposed), now),
    )


def _crew(crew: Crew, assignment: Assignment, now: float) -> CrewView:
    moving = assignment.state == "travelling" and now > crew.seen + _POSITION_HOLDS
    at = visits.position(crew, now) if crew.seen_at is None or moving else crew.seen_at
    return CrewView(id=crew.id, trade=crew.trade, at=at, past=list(crew.past), **dict(assignment))


def _report(bulletin: Bulletin, report: Report) -> ReportView:
    known = dict(bulletin.status(report)) | dict(report.facts)
    return ReportView(id=report.id, pinned=list(report.pinned), forbidden=list(report.forbidden), **known)


def _preview(outlook: Outlook, now: float) -> Preview:
    times = {
        crew: [
            (round(each.depart - now), round(each.begin - now), round(each.finish - now)) for each in route
        ]
        for crew, route in outlook.timetable.items()
    }
    completions = {name: round(time - now) for name, time in outlook.completions.items()}
    return Preview(objectives=outlook.objectives, routes=outlook.routes, times=times, completions=completions)


def gauges(bulletin: Bulletin) -> Iterator[Sample]:
    board = bulletin.board
    states = Counter(bulletin.state(report) for report in board.open.values())
    for state in ("waiting", "planned", "repairing", "left_out"):
        yield Sample("repair_reports", states[state], (("state", state),))
    activities = Counter(bulletin.assignment(crew).state for crew in board.crews.values())
    for activity in get_args(CrewActivity):
        yield Sample("repair_crews", activities[activity], (("state", activity),))
    yield Sample("repair_front_plans", len(board.front.plans))
    yield Sample("repair_awaiting_approval", board.post.proposed is not None)


def alerts(board: Board, now: float) -> Iterator[Alert]:
    if board.post.proposed is not None:
        yield Alert("repair_approval", f"repair plan {board.post.proposal} awaits approval")
    for crew in board.all_crews():
        if not crew.available:
            yield Alert("crew_unavailable", f"crew {crew.id} is unavailable", (crew.id,))
        elif crew.hand and now > crew.hand.due_finish + _OVERDUE_ALERT:
            text = f"crew {crew.id} should have finished {crew.hand.report} and has sent no word"
            yield Alert("crew_overdue", text, (crew.id, crew.hand.report))
    for report in board.open_reports():
        if report.pinned and report.reason:
            yield Alert("pin_broken", f"{report.id} is pinned, but {report.reason}", (report.id,))
