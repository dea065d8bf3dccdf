"""Keeping the plan true at each event, and taking up better ones."""

from collections.abc import Container

from daemon.core.repair import choice, reasons, visits
from daemon.core.repair.board import Board
from daemon.core.repair.optimiser import Task
from daemon.core.repair.outlook import Outlook, situation, still_valid
from schemas.base import Json
from schemas.repair_messages import Front
from solvers.repair.mend import Mender
from solvers.repair.situation import Routes, Situation


def needs_approval(board: Board) -> bool:
    return board.settings.approval if board.post.approval is None else board.post.approval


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
        if not report.admitted and (everything or report.pinned or report.id in held)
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
    if board.settings.replan == "event" or offered is not None:
        wanted = {name for name, report in board.open.items() if not report.passed_over}
    best = mender.mend(draft(board), wanted)
    if offered is not None:
        rival = mender.mend(offered, wanted)
        # The commander is not asked about a trifle.
        margin = mender.change_price if needs_approval(board) else 0.0
        if rival.cost < best.cost - max(margin, 1e-9 * abs(best.cost)):
            best = rival
    _issue(board, current, best.routes)
    outlook = Outlook(current, board.post.routes)
    for crew in board.all_crews():
        route = outlook.timetable.get(crew.id)
        board.put_crew(crew.but(leaves=route[0].depart if route and not crew.hand else None))
    reasons.explain(board, outlook, mender)


def _issue(board: Board, current: Situation, routes: Routes) -> None:
    """Puts the routes into force, or before the commander."""
    post = board.post
    in_force = still_valid(current, post.routes)
    if not needs_approval(board):
        if changed := reassigned(in_force, routes):
            board.out.sample("repair_reassignments_total", changed)
        board.update(routes=routes, proposed=None)
    elif routes == in_force or post.declined:
        board.update(routes=in_force, proposed=None)
    else:
        same = post.proposed is not None and routes == still_valid(current, post.proposed)
        board.update(routes=in_force, proposed=routes, proposal=post.proposal + (not same))


def reassigned(before: Routes, after: Routes) -> int:
    """How many repairs are taken from the crew that had them."""
    return sum(len(set(route).difference(after.get(crew, ()))) for crew, route in before.items())


def task(board: Board, now: float) -> Task | None:
    if not board.open and not any(each.objectives.count for each in board.front.plans):
        return None
    post, scaled = board.post, bool(choice.current(board).weights)
    return Task(
        situation(board, now),
        [draft(board), *(each.routes for each in board.front.plans)],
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
    front = Front(
        number=last.number + 1, time=proposal["time"], plans=proposal["plans"], chosen=proposal["chosen"]
    )
    known = all(report.received <= last.time for report in board.open.values())
    if not known or (front.plans, front.chosen) != (last.plans, last.chosen):
        board.put_front(front)
    if not board.post.picked:
        board.update(implied_prices=proposal["implied_prices"])
        plan(board, now, front.plans[front.chosen].routes)
