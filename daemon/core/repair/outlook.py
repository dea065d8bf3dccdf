"""The board as the solver sees it, and what a plan would achieve."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

from daemon.core.repair import choice, visits
from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE, Crew, Hand, Report
from schemas.repair_messages import Objectives
from solvers.repair.mend import Mender
from solvers.repair.situation import (
    CrewStart,
    Heading,
    Need,
    Routes,
    Situation,
    report_of,
    seats,
    spares_by_trade,
)
from solvers.repair.timetable import Times, Timetable

# What a part of a repair is worth, as a share of the whole, while the rest has no crew.
_PARTIAL = 0.25
# Crews that begin within so long of each other begin together.
_TOGETHER = MINUTE

Hands = list[tuple[Hand, bool]]
"""The visits that crews have in hand at one report, each with whether a plan can still move it."""


def situation(board: Board, now: float) -> Situation:
    """Of the available crews, and the reports that the re-planning rule has admitted."""
    turn_round, by_urgency = choice.turn_round(board), choice.by_urgency(board)
    hands: dict[str, Hands] = {}
    crews = []
    for crew in board.all_crews():
        movable = crew.hand is not None and _is_movable(board, crew.hand, turn_round < math.inf, now)
        if crew.hand:
            hands.setdefault(crew.hand.report, []).append((crew.hand, movable))
        if crew.available and crew.located:
            crews.append(_start(board, crew, movable, now))
    needs = {
        report.id: _need(board, report, hands.get(report.id), now)
        for report in board.open_reports()
        if report.admitted
    }
    if by_urgency:
        _cut_to_what_can_be_done(needs, crews, set(board.settings.parts.values()))
    published = headings_first(crews, board.post.routes)
    return Situation(
        board.ground, crews, needs, published, board.settings.steadiness, True, by_urgency, turn_round
    )


def _is_movable(board: Board, hand: Hand, may_turn: bool, now: float) -> bool:
    """Until work begins, a crew can be turned round, and its work put off to wait for other crews."""
    if hand.begun or (report := board.open.get(hand.report)) is None or not report.admitted:
        return False
    facts = report.facts
    if now < hand.begin + hand.delay:
        return (may_turn and not hand.via) or facts.linked
    return bool(report.waits_for(hand.trade))


def _need(board: Board, report: Report, hands: Hands | None, now: float) -> Need:
    starting = hands is not None and any(
        not movable and now <= hand.begin + _TOGETHER for hand, movable in hands
    )
    known = board.needs.get(report.id)
    if known is None or known[0] is not report or known[1] != (hands, starting):
        known = board.needs[report.id] = (
            report,
            (hands, starting),
            _new_need(board, report, hands or [], starting),
        )
    return known[2]


def _new_need(board: Board, report: Report, hands: Hands, starting: bool) -> Need:
    """`starting` is whether a crew has only just begun there, so that its partners have to join it now."""
    facts, work = report.facts, report.work_left()
    fixed = {(hand.trade, hand.seat): hand for hand, movable in hands if not movable and hand.trade in work}
    filled = {*fixed, *(seat for seat in report.released if (seat[0], 0) in fixed)}
    together = tuple(seat for seat in seats(facts.together) if seat[0] in work and seat not in filled)
    in_hand: dict[str, float] = {}
    for (trade, _), hand in fixed.items():
        in_hand[trade] = max(hand.finish, in_hand.get(trade, 0.0))
    partners = [hand.begin for (trade, _), hand in fixed.items() if together and trade in facts.together]
    # A crew that is on its way is not called back because it has fallen behind.
    behind = [hand for hand, movable in hands if movable]
    # Work that was broken off has kept its appointment, and so has the work that a partner has begun.
    kept = partners or any(share < 1 or choice.by_urgency(board) for share in report.progress.values())
    latest = math.inf if facts.latest is None or kept else facts.latest
    sequence = facts.sequence
    if partners and starting:
        latest = max(partners) + _TOGETHER
        sequence = tuple(
            trade for trade in sequence if trade in facts.together or trade in work.keys() - in_hand
        )
    # Behind its appointment, it is late from then on, so that a crew which can keep it takes over.
    missed = [latest + hand.duration for hand in behind if hand.begin + hand.delay > latest + MINUTE]
    need = Need(
        report.id,
        facts.at,
        facts.reported,
        min([facts.due, *missed]),
        max([board.limit(report), *(hand.finish + 1e-3 for hand in behind)]),
        facts.importance,
        {trade: time for trade, time in work.items() if trade not in in_hand or trade in dict(together)},
        max([report.last_finish or -math.inf, *in_hand.values()]),
        frozenset(report.pinned),
        frozenset(report.forbidden),
        max([facts.earliest or -math.inf, *partners]),
        max([latest, *(hand.begin + hand.delay + 1e-3 for hand in behind)]),
        sequence,
        together,
        spares_by_trade({part: facts.spares.get(part, 0) for part in report.parts_left()}, facts.trades),
        in_hand,
    )
    # Work that has begun goes on, but nobody is sent to a position that is held.
    return need._replace(work={}, together=(), partial=bool(need.work)) if report.held else need


def _cut_to_what_can_be_done(needs: dict[str, Need], crews: Sequence[CrewStart], trades: set[str]) -> None:
    """A trade does its part of a repair even while another has no crew."""
    on_duty = [crew for crew in crews if crew.shifts]
    staffed = Counter(trade for crew in on_duty for trade in crew.trades)
    all_staffed = trades <= staffed.keys()
    for need in needs.values():
        if all_staffed and not need.together and not need.forbidden:
            continue
        allowed: Mapping[str, int] = staffed
        if need.forbidden:
            allowed = Counter(
                trade for crew in on_duty if crew.id not in need.forbidden for trade in crew.trades
            )
        blocked = {
            trade
            for trade, seat in [*need.together, *((each, 0) for each in need.work)]
            if allowed[trade] <= seat
        }
        joint = {trade for trade, _ in need.together}
        for _ in range(2):
            blocked |= joint if joint & blocked else set()
            first = next((place for place, trade in enumerate(need.sequence) if trade in blocked), None)
            blocked |= set() if first is None else set(need.sequence[first:])
        blocked |= joint if joint & blocked else set()
        if blocked:
            work = {trade: time for trade, time in need.work.items() if trade not in blocked}
            together = () if joint & blocked else need.together
            needs[need.id] = need._replace(
                work=work, together=together, importance=_PARTIAL * need.importance, partial=True
            )


def _start(board: Board, crew: Crew, movable: bool, now: float) -> CrewStart:
    hand, rota, heading = crew.hand, board.rota, None
    at, rested, stock = crew.at, crew.last_finish or -math.inf, rota.stock(crew)
    if hand and movable:
        at = visits.position(board, crew, now)
        ready = max(now, min(crew.not_before, hand.arrive + hand.delay))
        heading = Heading(crew.job(hand), hand.arrive + hand.delay)
        if hand.via:
            at, ready = hand.via.at, max(now, hand.via.leave + hand.delay)
            stock = Counter(rota.full_stock(crew)) | Counter(hand.spares)
    elif hand:
        at, ready, rested = hand.at, hand.finish, hand.finish
        stock = visits.stock_after(board, crew) if hand.spares else stock
    else:
        # A time to leave that has been published is not put off by each new event.
        soonest = min(now + board.settings.notice_seconds, math.inf if crew.leaves is None else crew.leaves)
        at, ready = (
            visits.position(board, crew, now),
            max(soonest, crew.not_before, board.settings.start or 0.0),
        )
    base, full, (shifts, breaks) = rota.base(crew), rota.full_stock(crew), rota.duty(crew, now)
    shifts = shifts if not shifts or shifts[0][1] > ready else [each for each in shifts if each[1] > ready]
    if base is not None and shifts and ready < shifts[0][0] and (hand or crew.past):
        at, stock = base, full
    return CrewStart(crew.id, crew.trades, at, ready, rested, base, shifts, breaks, stock, full, heading)


def headings_first(crews: Sequence[CrewStart], routes: Routes) -> Routes:
    """Each crew that is on its way begins with that job."""
    headings = {crew.id: crew.heading.job for crew in crews if crew.heading}
    if not headings:
        return routes
    return routes | {
        crew: [
            job,
            *(
                route
                if job not in (route := routes.get(crew, []))
                else (each for each in route if each != job)
            ),
        ]
        for crew, job in headings.items()
    }


def without_headings(crews: Sequence[CrewStart], routes: Routes) -> Routes:
    """What comes after the visits in hand."""
    kept = [crew.id for crew in crews if crew.heading and routes[crew.id][:1] == [crew.heading.job]]
    return routes | {crew: routes[crew][1:] for crew in kept}


def objectives(timetable: Timetable) -> Objectives:
    values = timetable.model.situation.objectives(timetable.completions)
    lateness = round(values["lateness"] / MINUTE, 3)
    return Objectives(importance=values["importance"], count=int(values["count"]), lateness=lateness)


def report_ids(routes: Routes) -> dict[str, list[str]]:
    return {crew: list(map(report_of, route)) for crew, route in routes.items()}


class Outlook:
    """A plan as it would run."""

    def __init__(self, mender: Mender, timetable: Timetable) -> None:
        self.mender, self.timetable, self.situation = mender, timetable, mender.situation

    @classmethod
    def in_force(cls, board: Board, now: float) -> "Outlook":
        return board.outlook or cls.afresh(board, now)

    @classmethod
    def afresh(cls, board: Board, now: float) -> "Outlook":
        """Crews with no work have not waited for the plan that was last mended; they can leave only now."""
        mender = Mender(situation(board, now))
        return cls(mender, mender.timetable(mender.situation.published))

    def of(self, routes: Routes) -> "Outlook":
        """Another plan for the same situation."""
        return Outlook(self.mender, self.mender.timetable(headings_first(self.situation.crews, routes)))

    @cached_property
    def routes(self) -> Routes:
        """After the visits in hand."""
        return without_headings(self.situation.crews, self.timetable.routes)

    @cached_property
    def heading(self) -> set[str]:
        """The crews whose timetable begins with the visit that they have in hand."""
        return {crew for crew, route in self.routes.items() if route is not self.timetable.routes[crew]}

    def stops(self, crew: str) -> list[Times]:
        """After the visit in hand."""
        return self.timetable.of(crew)[crew in self.heading :]
