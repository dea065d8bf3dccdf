"""The board as the solver sees it, and what a plan would achieve."""

import math
from functools import cached_property

from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE, Crew, Hand, Report
from schemas.repair_messages import Objectives
from solvers.repair.situation import CrewStart, Need, Routes, Situation


def situation(board: Board, now: float) -> Situation:
    """Of the available crews, and the reports that the re-planning rule has admitted."""
    hands: dict[str, dict[str, Hand]] = {}
    for crew in board.all_crews():
        if crew.hand:
            hands.setdefault(crew.hand.report, {})[crew.trade] = crew.hand
    needs = {
        report.id: _need(board, report, hands.get(report.id, {}))
        for report in board.open_reports()
        if report.admitted
    }
    crews = [_start(board, crew, now) for crew in board.all_crews() if crew.available]
    return Situation(
        board.ground, crews, needs, board.post.routes, board.settings.steadiness, more_to_come=True
    )


def _need(board: Board, report: Report, hands: dict[str, Hand]) -> Need:
    known = board.needs.get(report.id)
    if known is None or known[0] is not report or known[1] != hands:
        known = board.needs[report.id] = report, hands, _new_need(board, report, hands)
    return known[2]


def _new_need(board: Board, report: Report, hands: dict[str, Hand]) -> Need:
    facts, work = report.facts, report.work_left()
    finishes = [hand.finish for trade, hand in hands.items() if work.pop(trade, 0.0)]
    return Need(
        report.id,
        facts.at,
        facts.reported,
        facts.due,
        board.limit(report),
        facts.importance,
        work,
        max([report.last_finish or -math.inf, *finishes]),
        frozenset(report.pinned),
        frozenset(report.forbidden),
    )


def _start(board: Board, crew: Crew, now: float) -> CrewStart:
    if crew.hand:
        return CrewStart(crew.id, crew.trade, crew.hand.at, crew.hand.finish, crew.hand.finish)
    # A time to leave that has been published is not put off by each new event.
    soonest = min(now + board.settings.notice_seconds, math.inf if crew.leaves is None else crew.leaves)
    ready = max(soonest, crew.not_before, board.settings.start or 0.0)
    return CrewStart(crew.id, crew.trade, crew.at, ready, crew.last_finish or -math.inf)


def still_valid(situation: Situation, routes: Routes) -> Routes:
    """The routes less what is done, in hand, gone or forbidden. Nothing is added or moved."""

    def valid(crew: CrewStart, need: Need | None) -> bool:
        return need is not None and crew.trade in need.work and crew.id not in need.forbidden

    return {
        crew.id: [name for name in routes.get(crew.id, ()) if valid(crew, situation.needs.get(name))]
        for crew in situation.crews
    }


class Outlook:
    def __init__(self, situation: Situation, routes: Routes) -> None:
        self.situation = situation
        self.routes = still_valid(situation, routes)
        self.timetable = situation.timetable(self.routes)

    @cached_property
    def completions(self) -> dict[str, float]:
        return self.situation.completions(self.timetable)

    @property
    def objectives(self) -> Objectives:
        values = self.situation.objectives(self.completions)
        lateness = round(values["lateness"] / MINUTE, 3)
        return Objectives(importance=values["importance"], count=int(values["count"]), lateness=lateness)
