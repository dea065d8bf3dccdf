"""The visit in a crew's hands: taking it up, estimating it, and letting it go."""

import math

from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE, Crew, Hand, Report
from schemas.repair import LatLon, Position
from schemas.repair_messages import Visit
from solvers.repair.situation import CrewStart, Need, visit

_REMEMBERED_VISITS = 20


def set_out(board: Board, crew: Crew, report: Report, depart: float) -> Hand:
    """The visit of a crew that leaves `crew.at` then."""
    rested = -math.inf if crew.last_finish is None else crew.last_finish
    need = Need(report.id, report.facts.at, depart, 0.0, 0.0, 0.0, report.work_left())
    times = visit(board.ground, CrewStart(crew.id, crew.trade, crew.at, depart, rested), need)
    return Hand(
        report=report.id,
        at=report.facts.at,
        parts=tuple(report.parts_left(crew.trade)),
        depart=depart,
        arrive=times.arrive,
        begin=times.begin,
        duration=times.finish - times.begin,
    )


def duration(board: Board, crew: Crew, report: Report, begin: float) -> float:
    work = report.work_left().get(crew.trade, 0.0)
    if crew.last_finish is None or not work:
        return work
    # By the formula, a crew that reports no pause at all would never finish.
    return board.ground.duration(work, max(begin - crew.last_finish, board.ground.best_pause(work) / 2))


def position(crew: Crew, now: float) -> Position:
    """On the way, reckoned along the straight line."""
    hand = crew.hand
    if hand is None:
        return crew.at
    arrive = hand.arrive + hand.delay
    if hand.begun or now >= arrive or arrive <= crew.since:
        return hand.at
    share = max(0.0, now - crew.since) / (arrive - crew.since)
    if isinstance(crew.at, LatLon) and isinstance(hand.at, LatLon):
        east = (hand.at.lon - crew.at.lon + 180) % 360 - 180
        north = hand.at.lat - crew.at.lat
        return LatLon(lat=crew.at.lat + share * north, lon=(crew.at.lon + share * east + 180) % 360 - 180)
    assert isinstance(crew.at, tuple) and isinstance(hand.at, tuple)
    return crew.at[0] + share * (hand.at[0] - crew.at[0]), crew.at[1] + share * (hand.at[1] - crew.at[1])


def shown(crew: Crew, hand: Hand) -> Visit:
    late = 0.0 if hand.begun else hand.delay
    return Visit(
        report=hand.report,
        crew=crew.id,
        at=hand.at,
        parts=list(hand.parts),
        depart=hand.depart,
        arrive=hand.arrive + late,
        begin=hand.begin + late,
        finish=hand.finish,
        state="working" if hand.begun else "travelling",
    )


def let_go(crew: Crew, time: float, done: bool = False) -> Crew:
    """The crew, free where it then stood."""
    hand = crew.hand
    if hand is None:
        return crew
    ended = shown(crew, hand)
    times = {name: min(getattr(ended, name), time) for name in ("depart", "arrive", "begin")}
    ended = ended.model_copy(update=times | {"finish": time, "state": "done" if done else "abandoned"})
    return crew.but(
        hand=None,
        at=hand.at if done else position(crew, time),
        since=time,
        seen_at=None,
        last_finish=time if done or hand.begun else crew.last_finish,
        past=(*crew.past, ended)[-_REMEMBERED_VISITS:],
    )


def advance(board: Board, now: float) -> None:
    """Crews whose time to leave has come are taken to have left; crews that are overdue, to need longer."""
    for crew in board.all_crews():
        route = board.post.routes.get(crew.id)
        if crew.leaves is not None and now >= crew.leaves and route:
            hand = set_out(board, crew, board.open[route[0]], crew.leaves)
            board.put_crew(crew.but(hand=hand, since=crew.leaves, leaves=None, seen_at=None))
            board.update(routes=_without(board.post.routes, crew.id, hand.report))
            board.needs_plan = True
        elif crew.hand and now >= overdue_at(crew.hand):
            more = max(MINUTE, (now - crew.hand.due_finish) / 2)
            board.put_crew(crew.but(hand=crew.hand.but(assumed_finish=now + more)))
            board.retime()


def overdue_at(hand: Hand) -> float:
    """Word of a finish is given a few seconds to arrive."""
    return hand.finish + 5.0


def _without(routes: dict[str, list[str]], crew: str, report: str) -> dict[str, list[str]]:
    return routes | {crew: [each for each in routes[crew] if each != report]}


def review(board: Board, now: float) -> None:
    """Follows amendments, and frees the crews that are on their way to no purpose. Work is never stopped."""
    working = {
        (crew.hand.report, crew.trade) for crew in board.crews.values() if crew.hand and crew.hand.begun
    }
    for crew in board.all_crews():
        if (hand := crew.hand) is None:
            continue
        report = board.open.get(hand.report)
        parts = tuple(report.parts_left(crew.trade)) if report else ()
        if not hand.begun and (
            not report or not parts or crew.id in report.forbidden or (report.id, crew.trade) in working
        ):
            board.put_crew(let_go(crew, now))
        elif report and parts:
            if not hand.begun and hand.at != report.facts.at:
                crew = crew.but(at=position(crew, now), since=now)
                hand = set_out(board, crew, report, now).but(depart=hand.depart)
            hand = hand.but(parts=parts, duration=duration(board, crew, report, hand.begin))
            board.put_crew(crew.but(hand=hand))
