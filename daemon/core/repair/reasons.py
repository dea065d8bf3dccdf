"""Why a report is not in the plan."""

import math
from functools import cached_property

from daemon.core.repair import choice, survey
from daemon.core.repair.board import Board
from daemon.core.repair.outlook import Outlook
from daemon.core.repair.records import MINUTE, Report
from daemon.core.repair.rota import DAYS_AHEAD
from schemas.reasons.reason import Reason, because
from solvers.repair.model import candidates
from solvers.repair.situation import CrewStart, Need, report_of

CROWDED_OUT = ("no_time", "outweighed", "delays_more_important")


def explain(board: Board, outlook: Outlook, settled: set[str], now: float) -> None:
    """Gives each open report its reason, or None if the plan completes it. The `settled` keep theirs."""
    completions = outlook.timetable.completions
    left_out = board.open.keys() - completions.keys() - settled
    inquiry = _Inquiry(board, outlook, left_out, now)
    for report in board.open_reports():
        if report.id in left_out:
            if (why := inquiry.why(report)) != report.why or report.reason:
                board.put_report(report.but(why=why, reason=None))
        elif (report.why or report.reason) and report.id in completions and not report.held:
            board.put_report(report.but(why=None, reason=None))


class _Inquiry:
    def __init__(self, board: Board, outlook: Outlook, reports: set[str], now: float) -> None:
        self._board, self._outlook, self._reports, self._now = board, outlook, reports, now
        self._proposed = {report_of(job) for route in (board.post.proposed or {}).values() for job in route}
        self._crews = outlook.situation.crews

    @cached_property
    def _impossible(self) -> dict[str, str]:
        return self._outlook.mender.impossible(self._outlook.timetable, self._reports)

    @cached_property
    def _without_room(self) -> dict[str, str]:
        return self._outlook.mender.without_room(self._outlook.timetable, self._reports)

    def why(self, report: Report) -> Reason | None:
        board = self._board
        if report.held:
            return report.why
        if not report.admitted:
            if not survey.can_be_planned(board, report):
                return because("finding_roads")
            return because("awaits_batch" if board.settings.replan == "batch" else "awaits_completion")
        need = self._outlook.situation.needs[report.id]
        if report.id in self._proposed and not need.partial:
            return because("awaits_approval")
        return (
            self._short_of_crews(report, need)
            or self._obstacle(report, need)
            or self._trade_off(report, need)
        )

    def _short_of_crews(self, report: Report, need: Need) -> Reason | None:
        if not (need.partial or need.together or report.id in self._impossible):
            return None
        on_duty = [crew for crew in self._crews if crew.shifts]
        for trade in report.work_left() if need.partial else need.work:
            if trade not in need.in_hand and not candidates(need, trade, on_duty, seat=1):
                some = any(trade in crew.trades for crew in on_duty)
                return because("crews_forbidden" if some else "no_crew", trade)
        able = {crew.id for trade, _ in need.together for crew in candidates(need, trade, on_duty, seat=1)}
        if need.partial or len(able) < len(need.together):
            return because("too_few_crews", len(report.facts.together))
        return None

    def _obstacle(self, report: Report, need: Need) -> Reason | None:
        """What keeps it out of every plan."""
        trade = self._impossible.get(report.id)
        if trade is None:
            return because("too_late", self._limit(report)) if need.others_finish > need.limit else None
        able = candidates(need, trade, self._crews)
        reaching = [
            crew for crew in able if self._outlook.timetable.model.travel(crew.id, report.id) < math.inf
        ]
        if not reaching:
            return because("cut_off", trade)
        if need.latest < self._now:
            return because("appointment_missed")
        if not any(self._gets_spares(crew, need, trade) for crew in reaching):
            return because("no_spares", trade)
        last_shift = max(crew.shifts[-1][1] if crew.shifts else -math.inf for crew in reaching)
        later = any(self._board.rota.repeats(crew.id) for crew in reaching)
        if later and max(need.earliest, need.release) > last_shift:
            return because("beyond_the_shifts", DAYS_AHEAD)
        if need.latest < need.limit:
            return because("appointment_out_of_reach", trade)
        return (
            because("no_shift_fits", trade)
            if last_shift < need.limit
            else because("too_late", self._limit(report))
        )

    def _gets_spares(self, crew: CrewStart, need: Need, trade: str) -> bool:
        if all(crew.stock.get(part, 0) >= count for part, count in need.spares.get(trade, {}).items()):
            return True
        ground = self._board.ground
        depots = [*ground.depots.values(), *([crew.base] if crew.base else [])]
        return any(
            ground.travel(crew.at, depot) + ground.travel(depot, need.at) < math.inf for depot in depots
        )

    def _trade_off(self, report: Report, need: Need) -> Reason:
        if self._board.post.declined:
            return because("plan_rejected")
        if report.passed_over:
            return because("passed_over")
        if trade := self._without_room.get(report.id):
            able = candidates(need, trade, self._crews)
            if need.latest < need.limit:
                return because("no_time", trade, because("within_appointment"))
            if all(not crew.shifts or crew.shifts[-1][1] < need.limit for crew in able):
                return because("no_time", trade, because("within_shifts"))
            return because("no_time", trade, self._limit(report))
        if not choice.by_urgency(self._board):
            return because("outweighed")
        return because("no_common_time" if report.facts.linked else "delays_more_important")

    def _limit(self, report: Report) -> Reason:
        most = self._board.settings.max_lateness_minutes
        if most is not None and self._board.limit(report) == report.facts.due + most * MINUTE:
            return because("within_max_lateness")
        return because("before_the_end")
