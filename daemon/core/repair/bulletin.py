"""What the command post tells crews, reporters and the commander."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

from daemon.core.repair import reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.outlook import Outlook, objectives, report_ids
from daemon.core.repair.records import MINUTE, Crew, Report
from schemas import repair_messages as messages
from schemas.reasons.reason import Reason, because, explained
from schemas.repair import Position
from schemas.repair_messages import Assignment, CrewActivity, Line, ReportState, ReportStatus, Visit
from solvers.repair.ground import Ground
from solvers.repair.situation import report_of, seats
from solvers.repair.timetable import Restock, Times

PROPOSAL = ("repair", "proposal")
_LINES = 3
"""For so many of a crew's stops, the way is given."""


class Bulletin:
    """The plan in force, at one moment."""

    def __init__(self, board: Board, now: float) -> None:
        self.board, self._now = board, now
        self.outlook = Outlook.in_force(board, now)
        self.completions = self.outlook.timetable.completions
        self._proposed = {report_of(job) for route in (board.post.proposed or {}).values() for job in route}
        self._begun = {crew.hand.report for crew in board.crews.values() if crew.hand and crew.hand.begun}

    @cached_property
    def _hands(self) -> dict[str, dict[str, str]]:
        """By report and trade, the crews that have it in hand."""
        hands: dict[str, dict[str, str]] = {}
        for crew in self.board.all_crews():
            if hand := crew.hand:
                hands.setdefault(hand.report, {})[_post(hand.trade, hand.seat)] = crew.id
        return hands

    @cached_property
    def _joint(self) -> bool:
        return any(report.facts.together for report in self.board.open.values())

    def publish(self) -> None:
        """Most messages are as they were, and are not even built again."""
        board, out, timetable = self.board, self.board.out, self.outlook.timetable
        for crew in board.all_crews():
            if self._is_news("crews", crew.id, self._source(crew)):
                out.retain(("crews", crew.id, "assignment"), self.assignment(crew))
        planned, hands, completions = timetable.crews, self._hands, self.completions
        for report in board.open_reports():
            name = report.id
            state = name in self._begun, name in self._proposed
            if self._is_news(
                "damage", name, (report, state, planned.get(name), hands.get(name), completions.get(name))
            ):
                out.retain(("damage", name, "status"), self.status(report))
        for name in sorted(board.unpublished & board.closed.keys()):
            out.retain(("damage", name, "status"), self.status(board.closed[name]))
        if board.front.plans and self._is_news("repair", "front", board.front.number):
            out.retain(("repair", "front"), self._front())
        if board.post.proposed is not None:
            proposed = Outlook.afresh(board, self._now).of(board.post.proposed)
            outline = {"objectives": objectives(proposed.timetable), "routes": report_ids(proposed.routes)}
            out.retain(PROPOSAL, messages.Proposal(number=board.post.proposal, **outline))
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
            return ReportStatus(state=report.outcome, repaired=repaired, **explained(report.cause))
        completion = self.completions.get(report.id)
        return ReportStatus(
            state=self.state(report),
            crews=self._crews(report.id),
            last_repaired=report.last_repaired,
            repaired=repaired,
            completion=completion,
            lateness=None
            if completion is None
            else round(max(0.0, completion - report.facts.due) / MINUTE, 3),
            **explained(report.cause),
        )

    def state(self, report: Report) -> ReportState:
        """Of an open report."""
        if report.id in self.completions:
            return "repairing" if report.progress or report.id in self._begun else "planned"
        if report.held:
            return "held"
        return "waiting" if not report.admitted or report.id in self._proposed else "left_out"

    def activity(self, crew: Crew) -> CrewActivity:
        if not crew.available:
            return "unavailable"
        if crew.hand:
            return "working" if crew.hand.begun else "travelling"
        if crew.homing and crew.homing.begun:
            return "returning"
        return "idle" if self.board.rota.on_duty(crew, self._now) else "off_duty"

    def assignment(self, crew: Crew) -> Assignment:
        rota, stops = self.board.rota, self.stops(crew)
        shifts, breaks = rota.duty(crew, self._now)
        base, homing, home = rota.base(crew), crew.homing, None
        if homing and base:
            home = messages.Journey(
                at=base,
                depart=homing.depart,
                arrive=homing.arrive,
                line=line_through(self.board.ground, [crew.at, base]),
            )
        state = self.activity(crew)
        # A crew that is still out after its shift is not told of the next one as if it were in it.
        since, until = (
            shifts[0] if shifts and (shifts[0][0] <= self._now or state == "off_duty") else (0, -math.inf)
        )
        breaks = [pause for pause in breaks if pause[1] > since]
        return Assignment(
            state=state,
            stops=stops,
            home=home,
            until=until if math.isfinite(until) else None,
            next_break=messages.Break(since=breaks[0][0], until=breaks[0][1])
            if breaks and breaks[0][0] < until
            else None,
            stock=dict(rota.stock(crew)) or None,
            **explained(None if stops else self._why_idle(crew)),
        )

    def stops(self, crew: Crew) -> list[Visit]:
        """The one in hand, then the planned ones."""
        stops, hand, ground = [], crew.hand, self.board.ground
        if hand:
            report = self.board.report(hand.report)
            line = None if hand.begun else line_through(ground, _leg(crew.at, hand.via, hand.at))
            stops.append(
                visits.shown(crew, hand).model_copy(
                    update={"line": line, **self._conditions(crew, report, hand.trade)}
                )
            )
        for times in self.outlook.stops(crew.id):
            stops.append(self._planned(crew, times, ground.ways is not None and len(stops) < _LINES))
        return stops

    def legs(self, crew: Crew) -> list[list[Position]]:
        """Beside `stops`: from where the crew goes there, by which depot, and to where."""
        planned = self.outlook.stops(crew.id)
        legs = [_leg(each.origin, each.restock, self.board.open[each.report].facts.at) for each in planned]
        return [_leg(crew.at, crew.hand.via, crew.hand.at), *legs] if crew.hand else legs

    def _planned(self, crew: Crew, times: Times, with_line: bool) -> Visit:
        report, restock = self.board.open[times.report], times.restock
        facts = report.facts
        return Visit(
            report=report.id,
            crew=crew.id,
            trade=times.trade,
            assists=True if times.seat else None,
            at=facts.at,
            parts=report.parts_left(times.trade),
            spares=None if times.seat else report.spares_left(times.trade) or None,
            via=restock and messages.Restock(**restock._asdict()),
            depart=times.depart,
            arrive=times.arrive,
            begin=times.begin,
            finish=times.finish,
            **self._conditions(crew, report, times.trade),
            line=line_through(self.board.ground, _leg(times.origin, restock, facts.at))
            if with_line
            else None,
        )

    def _conditions(self, crew: Crew, report: Report | None, trade: str) -> dict[str, Any]:
        """What a crew has to know of the report, and of the other crews there."""
        if report is None or (facts := report.details) is None:
            return {}
        told: dict[str, Any] = {"note": facts.note, "earliest": facts.earliest, "latest": facts.latest}
        if facts.linked:
            told["after"] = report.waits_for(trade) or None
        if trade in facts.together:
            posts, crews = (_post(*seat) for seat in seats(facts.together)), self._crews(report.id)
            told["partners"] = [crews[post] for post in posts if crews.get(post, crew.id) != crew.id] or None
        return told

    def _crews(self, report: str) -> dict[str, str]:
        planned = {_post(trade, seat): crew for trade, seat, crew in self.outlook.timetable.posts(report)}
        return planned | self._hands.get(report, {})

    def _front(self) -> messages.Front:
        front = self.board.front
        plans = [
            messages.Outline(objectives=plan.objectives, routes=report_ids(plan.routes))
            for plan in front.plans
        ]
        return messages.Front(number=front.number, time=front.time, plans=plans, chosen=front.chosen)

    def _source(self, crew: Crew) -> object:
        """All that the crew's assignment is made from."""
        board, route = self.board, self.outlook.routes.get(crew.id, ())
        stops = [board.open[job if isinstance(job, str) else job[0]] for job in route]
        in_hand = crew.hand and board.report(crew.hand.report)
        own = crew.available, crew.hand, crew.homing, crew.at, crew.stock, board.rota.duty(crew, self._now)
        there = (*stops, in_hand) if in_hand and in_hand.details else stops
        partners = (
            [self._crews(report.id) for report in there if report.facts.together] if self._joint else None
        )
        why = None if route or crew.hand else self._why_idle(crew)
        ways = board.ground.ways and (board.post.closures, board.surveys)
        return (
            own,
            self.activity(crew),
            in_hand,
            partners,
            route,
            stops,
            self.outlook.timetable.signature(crew.id),
            why,
            ways,
        )

    def _is_news(self, kind: str, name: str, source: object) -> bool:
        known = self.board.published.get((kind, name))
        self.board.published[kind, name] = source
        return known != source

    def _why_idle(self, crew: Crew) -> Reason:
        if not crew.available:
            return because("crew_said_unavailable")
        if crew.doubt and not crew.located:
            return crew.doubt.why
        if (self.board.post.proposed or {}).get(crew.id):
            return because("work_awaits_approval")
        if not self.board.rota.on_duty(crew, self._now):
            return because("off_duty")
        if self.outlook.timetable.model.is_cut_off(crew.id):
            return because("crew_cut_off")
        return because("no_more_work", "/".join(crew.trades))


def _leg(origin: Position, via: messages.Restock | Restock | None, target: Position) -> list[Position]:
    return [origin, via.at, target] if via else [origin, target]


def line_through(ground: Ground, places: list[Position]) -> Line | None:
    points: Line = []
    for origin, target in pairwise(places):
        if (line := ground.line(origin, target)) is None:
            return None
        points += line.rounded[bool(points) :]
    return points


def _post(trade: str, seat: int) -> str:
    return f"{trade}/{seat + 1}" if seat else trade
