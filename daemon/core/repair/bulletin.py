"""What the command post tells crews, reporters and the commander."""

from daemon.core.repair import reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.outlook import Outlook, situation
from daemon.core.repair.records import MINUTE, Crew, Report
from schemas.repair_messages import Assignment, Proposal, ReportState, ReportStatus, Visit

PROPOSAL = ("repair", "proposal")


class Bulletin:
    """The plan in force, at one moment."""

    def __init__(self, board: Board, now: float) -> None:
        self.board = board
        self.outlook = Outlook(situation(board, now), board.post.routes)
        self._proposed = {name for route in (board.post.proposed or {}).values() for name in route}
        self._crews: dict[str, dict[str, str]] = {}
        self._begun = {crew.hand.report for crew in board.crews.values() if crew.hand and crew.hand.begun}
        for crew in board.all_crews():
            for name in ([crew.hand.report] if crew.hand else []) + self.outlook.routes.get(crew.id, []):
                self._crews.setdefault(name, {})[crew.trade] = crew.id

    def publish(self) -> None:
        """Most messages are as they were, and are not even built again."""
        board, out = self.board, self.board.out
        for crew in board.all_crews():
            route = self.outlook.timetable.get(crew.id, [])
            stops = [(times, board.open[times.report]) for times in route]
            if self._is_news("crews", crew.id, (crew.available, crew.hand, stops, self._why_idle(crew))):
                out.retain(("crews", crew.id, "assignment"), self.assignment(crew))
        for report in board.open_reports():
            name = report.id
            source = (report, self.state(report), self._crews.get(name), self.outlook.completions.get(name))
            if self._is_news("damage", name, source):
                out.retain(("damage", name, "status"), self.status(report))
        for name in sorted(board.unpublished & board.closed.keys()):
            out.retain(("damage", name, "status"), self.status(board.closed[name]))
        if board.front.plans and self._is_news("repair", "front", board.front.number):
            out.retain(("repair", "front"), board.front)
        if board.post.proposed is not None:
            outlook = Outlook(self.outlook.situation, board.post.proposed)
            out.retain(
                PROPOSAL,
                Proposal(number=board.post.proposal, objectives=outlook.objectives, routes=outlook.routes),
            )
        elif PROPOSAL in out.retained:
            out.clear(PROPOSAL)
        board.unpublished.clear()
        board.needs_publishing = False

    def status(self, report: Report) -> ReportStatus:
        repaired = sorted(part for part, share in report.progress.items() if share >= 1)
        if report.outcome == "done":
            lateness = round(reports.lateness(report), 3)
            return ReportStatus(
                state="done", repaired=repaired, completion=report.last_finish, lateness=lateness
            )
        if report.outcome:
            return ReportStatus(state=report.outcome, repaired=repaired, reason=report.reason)
        completion = self.outlook.completions.get(report.id)
        return ReportStatus(
            state=self.state(report),
            crews=self._crews.get(report.id, {}),
            repaired=repaired,
            completion=completion,
            lateness=None
            if completion is None
            else round(max(0.0, completion - report.facts.due) / MINUTE, 3),
            reason=report.reason,
        )

    def state(self, report: Report) -> ReportState:
        """Of an open report."""
        if report.id in self.outlook.completions:
            return "repairing" if report.progress or report.id in self._begun else "planned"
        return "waiting" if not report.admitted or report.id in self._proposed else "left_out"

    def assignment(self, crew: Crew) -> Assignment:
        if not crew.available:
            return Assignment(state="unavailable", stops=[], reason="it has reported that it is unavailable")
        stops = [visits.shown(crew, crew.hand)] if crew.hand else []
        for times in self.outlook.timetable[crew.id]:
            report = self.board.open[times.report]
            stops.append(
                Visit(
                    crew=crew.id, at=report.facts.at, parts=report.parts_left(crew.trade), **times._asdict()
                )
            )
        if crew.hand:
            return Assignment(state="working" if crew.hand.begun else "travelling", stops=stops)
        return Assignment(state="idle", stops=stops, reason=None if stops else self._why_idle(crew))

    def _is_news(self, kind: str, name: str, source: object) -> bool:
        known = self.board.published.get((kind, name))
        self.board.published[kind, name] = source
        return known != source

    def _why_idle(self, crew: Crew) -> str:
        if (self.board.post.proposed or {}).get(crew.id):
            return "its next work awaits approval"
        return f"the plan has no more work for this {crew.trade} crew"
