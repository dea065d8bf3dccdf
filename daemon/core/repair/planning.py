"""Keeping the plan true at each event, and taking up better ones."""

from collections.abc import Container
from dataclasses import replace

from daemon.core.repair import choice, reasons, survey, visits
from daemon.core.repair.board import Board
from daemon.core.repair.optimiser import Task
from daemon.core.repair.outlook import Outlook, headings_first, situation, without_headings
from daemon.core.repair.records import Front
from schemas.base import Json
from solvers.repair.mend import Mender
from solvers.repair.situation import Routes, Situation
from solvers.repair.timetable import Timetable

_MOST_TRIED_AGAIN = 10


def draft(board: Board) -> Routes:
    """The plan that is being improved: the one awaiting approval, or else the one in force."""
    return board.post.routes if board.post.proposed is None else board.post.proposed


def plan(board: Board, now: float, offered: Routes | None = None) -> None:
    """Mends the draft, or takes the `offered` plan if that is better once it is mended too."""
    visits.review(board, now)
    admitted = _admit(board, now) if board.completed or board.settings.replan != "completion" else []
    _replan(board, now, offered, admitted)
    # Under the slower rules, reports do not wait for crews that have run out of work.
    if admitted := _admit(board, now, only_if_idle=True):
        _replan(board, now, None, admitted)
    elif board.completed and board.settings.replan != "event" and not any(board.post.routes.values()):
        # Crews that were quicker than expected may have time for what was left out.
        board.update(revision=board.post.revision + 1)
    board.completed = board.needs_plan = False


def _admit(board: Board, now: float, only_if_idle: bool = False) -> list[str]:
    busy = any(crew.hand for crew in board.crews.values())
    begun = now >= (board.settings.start or 0.0)
    idle = not busy and not (begun and any(board.post.routes.values()))
    # A pin is the commander's word, and so is a crew's that it has begun.
    held = {crew.hand.report for crew in board.crews.values() if crew.hand}
    everything = idle or (not only_if_idle and board.settings.replan != "batch")
    waiting = [
        report
        for report in board.open_reports()
        if not report.admitted
        and (report.id in held or ((everything or report.pinned) and survey.can_be_planned(board, report)))
    ]
    for report in waiting:
        board.put_report(report.but(admitted=True))
    if waiting:
        board.replan()
    return [report.id for report in waiting]


def _replan(board: Board, now: float, offered: Routes | None, admitted: list[str]) -> None:
    current = situation(board, now)
    mender = Mender(current, choice.prices(board))
    wanted: Container[str] = set(admitted)
    settled = _settled(board) if admitted and offered is None else set()
    if board.settings.replan == "event" or offered is not None:
        wanted = {name for name, report in board.open.items() if not report.passed_over} - settled
    start = current.published if board.post.proposed is None else headings_first(current.crews, draft(board))
    best = mender.mend(start, wanted)
    # The commander is not asked about a trifle.
    margin = mender.change_price if choice.needs_approval(board) else 0.0
    for routes in _readings(current, offered):
        rival = mender.mend(routes, wanted)
        if rival.cost < best.cost - max(margin, 1e-12 * abs(best.cost), 1e-9):
            best = rival
    outlook = Outlook(mender, _issue(board, mender, best.timetable))
    if visits.turn_round(board, outlook, now):
        current = situation(board, now)
        mender = Mender(current, choice.prices(board))
        outlook = Outlook(mender, mender.timetable(current.published))
    visits.prepare(board, outlook, now)
    board.outlook = outlook
    reasons.explain(board, outlook, settled, now)


def _settled(board: Board) -> set[str]:
    """New reports make no room for those that were crowded out, so many of these wait for the search."""
    crowded = {
        name for name, report in board.open.items() if report.why and report.why.code in reasons.CROWDED_OUT
    }
    return crowded if len(crowded) > _MOST_TRIED_AGAIN else set()


def _readings(current: Situation, offered: Routes | None) -> list[Routes]:
    """A search may mean to turn a crew round, or may only have begun before the crew set out."""
    if offered is None:
        return []
    kept = headings_first(current.crews, offered)
    return [kept] if kept == offered else [kept, offered]


def _issue(board: Board, mender: Mender, best: Timetable) -> Timetable:
    """Puts the plan into force, or before the commander. Returns the one that is then in force."""
    post, current = board.post, mender.situation
    routes = without_headings(current.crews, best.routes)
    if not choice.needs_approval(board):
        if changed := reassigned(current, best.routes):
            board.out.sample("repair_reassignments_total", changed)
        board.update(routes=routes, proposed=None)
        return best

    def still_valid(earlier: Routes) -> Routes:
        return without_headings(
            current.crews, mender.timetable(headings_first(current.crews, earlier)).routes
        )

    in_force = still_valid(post.routes)
    if routes == in_force or post.declined:
        board.update(routes=in_force, proposed=None)
    else:
        same = post.proposed is not None and routes == still_valid(post.proposed)
        board.update(routes=in_force, proposed=routes, proposal=post.proposal + (not same))
    return mender.timetable(current.published)


def reassigned(current: Situation, routes: Routes) -> int:
    """How many repairs that are still to be done are taken from the crew that was told of them."""
    count = 0
    for crew in current.crews:
        for job in set(current.published.get(crew.id, ())).difference(routes.get(crew.id, ())):
            report, trade = (job, crew.trades[0]) if isinstance(job, str) else job[:2]
            count += report in current.needs and trade in current.needs[report].work
    return count


def task(board: Board, now: float) -> Task | None:
    if not board.open and not any(each.objectives.count for each in board.front.plans):
        return None
    post, scaled = board.post, bool(choice.current(board).weights)
    current = situation(board, now)
    population = (draft(board), *(each.routes for each in board.front.plans))
    return Task(
        replace(current, ground=survey.for_another_thread(board)),
        [headings_first(current.crews, routes) for routes in population],
        None if scaled else choice.prices(board),
        post.factors if scaled else None,
        now,
        post.revision,
        post.orders,
    )


def adopt(board: Board, proposal: Json, now: float) -> None:
    if proposal["orders"] != board.post.orders:
        return
    last = board.front
    found = Front(number=last.number + 1, **{key: proposal[key] for key in ("time", "plans", "chosen")})
    in_hand = {crew.id: [crew.job(crew.hand)] for crew in board.crews.values() if crew.hand}
    after = [
        each.but(routes={crew: jobs[jobs[:1] == in_hand.get(crew) :] for crew, jobs in each.routes.items()})
        for each in found.plans
    ]
    front = found.but(plans=after)
    known = all(report.received <= last.time for report in board.open.values())
    if not known or (front.plans, front.chosen) != (last.plans, last.chosen):
        board.put_front(front)
    if not board.post.picked:
        board.update(implied_prices=proposal["implied_prices"])
        plan(board, now, found.plans[found.chosen].routes)
