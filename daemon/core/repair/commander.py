"""The commander's commands."""

from daemon.core.repair import choice, planning, positions
from daemon.core.repair.board import Board
from daemon.core.repair.records import Crew, Report
from schemas.errors import InputError
from schemas.repair_messages import (
    AboutAssignment,
    AboutCrew,
    AboutProposal,
    Choice,
    ConfirmPosition,
    PickPlan,
    RequireApproval,
    SetRepairChoice,
)
from solvers.repair.situation import Routes, report_of


def set_choice(board: Board, command: SetRepairChoice) -> str:
    if command.prices or command.weights or command.by_urgency:
        board.update(choice=Choice(prices=command.prices, weights=command.weights), implied_prices=None)
    board.update(picked=False, orders=board.post.orders + 1)
    for report in board.open_reports():
        board.put_report(report.but(passed_over=False))
    board.replan()
    way = "urgency" if choice.by_urgency(board) else "weights" if choice.current(board).weights else "prices"
    return f"plans are chosen by {way}"


def pick_plan(board: Board, command: PickPlan) -> str:
    """Picking a plan is approving it."""
    front = board.fronts.get(command.front)
    if front is None:
        raise InputError(
            f"front {command.front} is not at hand; the latest is number {board.front.number}", "front"
        )
    if command.plan >= len(front.plans):
        raise InputError(f"the front has {len(front.plans)} plans, counted from 0", "plan")
    routes = front.plans[command.plan].routes
    included = {report_of(job) for route in routes.values() for job in route}
    for report in board.open_reports():
        known = report.admitted and report.received <= front.time
        board.put_report(report.but(passed_over=known and report.id not in included))
    board.update(picked=True, declined=False)
    _put_in_force(board, routes)
    return f"plan {command.plan} is held until the next set_repair_choice; new reports are added to it"


def pin(board: Board, command: AboutAssignment) -> str:
    report, crew = _assignment(board, command)
    for other in board.all_crews():
        hand = other.hand
        if (
            other is not crew
            and hand
            and hand.report == report.id
            and hand.trade in crew.trades
            and not hand.seat
        ):
            raise InputError(
                f"{other.id} has that repair in hand; forbid it first if it has not begun", "crew"
            )
    pinned = (board.crews[name] for name in report.pinned if name in board.crews)
    others = tuple(other.id for other in pinned if not set(other.trades) & set(crew.trades))
    _rule(board, report.but(pinned=(*others, crew.id), forbidden=_less(report.forbidden, crew.id)))
    return f"{crew.id} is pinned to {report.id}"


def forbid(board: Board, command: AboutAssignment) -> str:
    report, crew = _assignment(board, command)
    if crew.hand and crew.hand.report == report.id and crew.hand.begun:
        raise InputError(f"{crew.id} has begun that repair, and a repair is never interrupted", "crew")
    forbidden = (*_less(report.forbidden, crew.id), crew.id)
    _rule(board, report.but(pinned=_less(report.pinned, crew.id), forbidden=forbidden))
    return f"{crew.id} is forbidden to take {report.id}"


def free(board: Board, command: AboutAssignment) -> str:
    report = _open_report(board, command.report)
    if command.crew not in (*board.crews, *report.pinned, *report.forbidden):
        raise InputError(f"unknown crew {command.crew!r}", "crew")
    _rule(
        board,
        report.but(
            pinned=_less(report.pinned, command.crew), forbidden=_less(report.forbidden, command.crew)
        ),
    )
    return f"{command.crew} is neither pinned nor forbidden at {report.id}"


def confirm_position(board: Board, command: ConfirmPosition, now: float) -> str:
    if command.report is not None:
        report = _open_report(board, command.report)
        board.put_report(report.but(confirmed=report.facts.at, held=False))
    else:
        crew = _known_crew(board, command.crew)
        if crew.doubt is None:
            raise InputError(f"no position of {crew.id} is in doubt", "crew")
        positions.believe(board, crew, crew.doubt.at, now)
    board.replan()
    return f"the position of {command.report or command.crew} is believed"


def revoke_link(board: Board, command: AboutCrew) -> str:
    crew, links = _known_crew(board, command.crew), board.post.links
    board.update(links=links | {crew.id: links.get(crew.id, 0) + 1})
    return f"the link of {crew.id} no longer works; hand out the new one"


def require_approval(board: Board, command: RequireApproval) -> str:
    board.update(approval=command.required)
    board.replan()
    return "new plans wait for approval" if command.required else "new plans go straight to the crews"


def approve(board: Board, command: AboutProposal) -> str:
    _check_proposal(board, command)
    _put_in_force(board, planning.draft(board))
    return "approved"


def reject(board: Board, command: AboutProposal) -> str:
    _check_proposal(board, command)
    board.update(proposed=None, declined=True)
    board.needs_plan = True
    return "rejected; another is proposed when the reports, the crews or the choice change"


def _put_in_force(board: Board, routes: Routes) -> None:
    board.update(routes=routes, proposed=None)
    board.needs_plan = True


def _check_proposal(board: Board, command: AboutProposal) -> None:
    if board.post.proposed is None:
        raise InputError("no plan awaits approval", "proposal")
    if command.proposal != board.post.proposal:
        raise InputError(f"the proposal has changed; it is now number {board.post.proposal}", "proposal")


def _open_report(board: Board, name: str) -> Report:
    if closed := board.closed.get(name):
        raise InputError(f"{name} is {closed.outcome}", "report")
    if name not in board.open:
        raise InputError(f"unknown report {name!r}", "report")
    return board.open[name]


def _known_crew(board: Board, name: str | None) -> Crew:
    if name not in board.crews:
        raise InputError(f"unknown crew {name!r}", "crew")
    return board.crews[name]


def _assignment(board: Board, command: AboutAssignment) -> tuple[Report, Crew]:
    report, crew = _open_report(board, command.report), _known_crew(board, command.crew)
    if not any(report.parts_left(trade) for trade in crew.trades):
        raise InputError(f"{report.id} has no work left for a {' or '.join(crew.trades)} crew", "crew")
    return report, crew


def _rule(board: Board, report: Report) -> None:
    board.put_report(report.but(passed_over=False))
    board.replan()


def _less(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(each for each in names if each != name)
