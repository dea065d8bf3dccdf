"""The command post for the dashboard, the metrics and the alerts."""

import heapq
from collections import Counter
from collections.abc import Iterator
from typing import get_args

from daemon.core.effects import Sample
from daemon.core.repair import choice, reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.bulletin import Bulletin
from daemon.core.repair.outlook import Outlook, objectives, report_ids
from daemon.core.repair.records import MINUTE, Closure, Crew, Report
from schemas.repair_messages import CrewActivity, Objectives
from schemas.repair_view import ClosureView, CrewView, Preview, RepairView, ReportView
from solvers.roads.roads import Roads

_CLOSED_SHOWN = 100
# After this long, reckoning says more than a crew's last reported position.
_POSITION_HOLDS = MINUTE


def view(bulletin: Bulletin, now: float) -> RepairView:
    board, outlook = bulletin.board, Outlook.afresh(bulletin.board, now)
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
        roads=settings.roads is not None,
        closures=[_closure(board, each) for each in post.closures] if settings.roads else [],
        depots=list(settings.depots),
        crews=[_crew(bulletin, crew, now) for crew in board.all_crews()],
        reports=[_report(bulletin, report) for report in (*board.open_reports(), *latest)],
        achieved=Objectives(importance=round(importance, 9), count=count, lateness=round(lateness, 3)),
        expected=objectives(bulletin.outlook.timetable),
        front_number=board.front.number,
        front=[_preview(outlook.of(plan.routes), now) for plan in board.front.plans],
        chosen=board.front.chosen if board.front.plans and not post.picked else None,
        picked=post.picked,
        prices=chosen_by.prices,
        weights=choice.weights_at(board, now),
        weights_schedule=chosen_by.weights,
        replan=settings.replan,
        approval=choice.needs_approval(board),
        proposal_number=None if post.proposed is None else post.proposal,
        proposal=None if post.proposed is None else _preview(outlook.of(post.proposed), now),
    )


def _crew(bulletin: Bulletin, crew: Crew, now: float) -> CrewView:
    board, assignment = bulletin.board, bulletin.assignment(crew)
    moving = assignment.state in ("travelling", "returning") and now > crew.seen + _POSITION_HOLDS
    return CrewView(
        id=crew.id,
        trade=crew.trade,
        trades=list(crew.trades),
        at=visits.position(board, crew, now) if crew.seen_at is None or moving else crew.seen_at,
        base=board.rota.base(crew),
        past=list(crew.past),
        doubted=crew.doubt and crew.doubt.at,
        **dict(assignment),
    )


def _closure(board: Board, closure: Closure) -> ClosureView:
    roads = board.ground.ways
    line = roads.network.road_at(closure.at) if isinstance(roads, Roads) and not closure.radius_km else None
    return ClosureView(at=closure.at, radius_km=closure.radius_km, line=line)


def _report(bulletin: Bulletin, report: Report) -> ReportView:
    known = dict(bulletin.status(report)) | dict(report.facts)
    return ReportView(id=report.id, pinned=list(report.pinned), forbidden=list(report.forbidden), **known)


def _preview(outlook: Outlook, now: float) -> Preview:
    times = {
        crew: [
            (round(each.depart - now), round(each.begin - now), round(each.finish - now))
            for each in outlook.stops(crew)
        ]
        for crew in outlook.routes
    }
    completions = {name: round(time - now) for name, time in outlook.timetable.completions.items()}
    return Preview(
        objectives=objectives(outlook.timetable),
        routes=report_ids(outlook.routes),
        times=times,
        completions=completions,
    )


def gauges(bulletin: Bulletin) -> Iterator[Sample]:
    board = bulletin.board
    states = Counter(bulletin.state(report) for report in board.open.values())
    for state in ("waiting", "held", "planned", "repairing", "left_out"):
        yield Sample("repair_reports", states[state], (("state", state),))
    activities = Counter(bulletin.activity(crew) for crew in board.crews.values())
    for activity in get_args(CrewActivity):
        yield Sample("repair_crews", activities[activity], (("state", activity),))
    yield Sample("repair_closures", len(board.post.closures))
    yield Sample("repair_front_plans", len(board.front.plans))
    yield Sample("repair_awaiting_approval", board.post.proposed is not None)
