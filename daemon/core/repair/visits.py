"""The visit in a crew's hands, and its way home: taking them up, estimating them, and letting them go."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE, Crew, Hand, Homing, Report
from schemas.repair import Position
from schemas.repair_messages import Restock, Visit
from solvers.repair.hours import after, before, first_gap, working_time
from solvers.repair.timetable import Times
from solvers.roads.geometry import between

if TYPE_CHECKING:
    from daemon.core.repair.outlook import Outlook

NEGLIGIBLE = 30.0
"""An estimate that moves by less changes no plan."""
_REMEMBERED_VISITS = 20
_YEAR = 365 * 86_400


def planned(report: Report, times: Times) -> Hand:
    return Hand(
        report=report.id,
        trade=times.trade,
        seat=times.seat,
        origin=times.origin,
        at=report.facts.at,
        parts=tuple(report.parts_left(times.trade)),
        spares={} if times.seat else report.spares_left(times.trade),
        via=times.restock and Restock(**times.restock._asdict()),
        depart=times.depart,
        arrive=times.arrive,
        begin=times.begin,
        duration=times.finish - times.begin,
    )


def duration(board: Board, crew: Crew, report: Report, trade: str, begin: float) -> float:
    """With the breaks that fall into it."""
    work = report.work_left().get(trade, 0.0)
    if crew.last_finish is not None and work:
        # By the formula, a crew that reports no pause at all would never finish.
        work = board.ground.duration(work, max(begin - crew.last_finish, board.ground.best_pause(work) / 2))
    breaks = board.rota.duty(crew, begin).breaks
    return after(breaks, begin, work) - begin if breaks else work


def destination(board: Board, crew: Crew) -> Position | None:
    if crew.hand:
        return crew.hand.via.at if crew.hand.via else crew.hand.at
    return board.rota.base(crew) if crew.homing else None


def drives_to(board: Board, crew: Crew, target: Position, now: float) -> bool:
    hand = crew.hand
    if hand is None:
        return crew.homing is not None and board.rota.base(crew) == target
    return not hand.begun and now < hand.arrive + hand.delay and target in (hand.at, hand.via and hand.via.at)


def position(board: Board, crew: Crew, now: float) -> Position:
    """On the way, reckoned along the road or the straight line."""
    hand, target = crew.hand, destination(board, crew)
    if target is None:
        return crew.at
    if hand:
        start, arrive = crew.since, (hand.via or hand).arrive + hand.delay
    else:
        assert crew.homing
        start, arrive = crew.homing.depart, crew.homing.arrive
    if (hand and hand.begun) or now >= arrive or arrive <= start:
        return target
    if now <= start:
        return crew.at
    breaks = board.rota.duty(crew, start).breaks
    share = working_time(breaks, start, now) / (working_time(breaks, start, arrive) or 1.0)
    line = board.ground.line(crew.at, target)
    return line.at(share) if line else between(crew.at, target, share)


def from_there(board: Board, crew: Crew, at: Position, time: float, keep_delay: bool = False) -> Crew:
    """The crew as it goes on from that place at that time. If no road leads on, it is free."""
    crew, hand, ground = crew.but(at=at, since=time, homing=None), crew.hand, board.ground
    if hand is None or (report := board.open.get(hand.report)) is None:
        return crew
    breaks, via, leave = board.rota.duty(crew, time).breaks, hand.via, time
    if via:
        there = after(breaks, time, ground.travel(at, via.at))
        leave = after(breaks, there, ground.restock)
        via = via.model_copy(update={"arrive": there, "leave": leave})
    arrive = after(breaks, leave, ground.travel(via.at if via else at, report.facts.at))
    if arrive == math.inf:
        return let_go(board, crew, time)
    # A crew that had said that it would be late is not made early by a road that closes.
    delay = max(0.0, hand.arrive + hand.delay - arrive) if keep_delay and hand.delay else 0.0
    rested = (crew.last_finish or -math.inf) + ground.best_pause(report.work_left().get(hand.trade, 0.0))
    begin = first_gap(breaks, max(arrive, rested, report.facts.earliest or 0.0), 0.0)
    length = duration(board, crew, report, hand.trade, begin)
    times = {"arrive": arrive, "begin": begin, "duration": length, "delay": delay, "assumed_finish": 0.0}
    return crew.but(hand=hand.but(at=report.facts.at, via=via, **times))


def shown(crew: Crew, hand: Hand) -> Visit:
    late = 0.0 if hand.begun else hand.delay
    via = hand.via and hand.via.model_copy(
        update={"arrive": hand.via.arrive + late, "leave": hand.via.leave + late}
    )
    return Visit(
        report=hand.report,
        crew=crew.id,
        trade=hand.trade,
        assists=True if hand.seat else None,
        at=hand.at,
        parts=list(hand.parts),
        spares=hand.spares or None,
        via=via,
        depart=hand.depart,
        arrive=hand.arrive + late,
        begin=hand.begin + late,
        finish=hand.finish,
        state="working" if hand.begun else "travelling",
    )


def stocked_up(board: Board, crew: Crew, time: float) -> Crew:
    """It takes its usual stock, and whatever more the visit in hand needs."""
    hand, full = crew.hand, Counter(board.rota.full_stock(crew))
    stock = full | Counter(hand.spares if hand else {})
    crew = crew.but(stock=None if stock == full else dict(stock))
    if hand is None or hand.via is None:
        return crew
    planned_leave, crew = (
        hand.via.leave + hand.delay,
        crew.but(at=hand.via.at, since=time, hand=hand.but(via=None)),
    )
    return crew if time == planned_leave else from_there(board, crew, crew.at, time)


def stock_after(board: Board, crew: Crew) -> dict[str, int]:
    """Once the visit in hand is done."""
    hand = crew.hand
    if hand is None or not hand.spares:
        return dict(board.rota.stock(crew))
    stock = board.rota.full_stock(crew) if hand.via else board.rota.stock(crew)
    return {part: max(0, count - hand.spares.get(part, 0)) for part, count in stock.items()}


def let_go(board: Board, crew: Crew, time: float, done: bool = False) -> Crew:
    """The crew, free where it then stood."""
    hand = crew.hand
    if hand is None:
        return crew.but(at=position(board, crew, time), since=time, homing=None) if crew.homing else crew
    ended = shown(crew, hand)
    times = {name: min(getattr(ended, name), time) for name in ("depart", "arrive", "begin")}
    ended = ended.model_copy(update=times | {"finish": time, "state": "done" if done else "abandoned"})
    return crew.but(
        hand=None,
        at=hand.at if done else position(board, crew, time),
        since=time,
        seen_at=None,
        not_before=0.0 if done else crew.not_before,
        stock=stock_after(board, crew) if done and hand.spares else crew.stock,
        last_finish=time if done or hand.begun else crew.last_finish,
        past=(*crew.past, ended)[-_REMEMBERED_VISITS:],
    )


def next_step(crew: Crew) -> float:
    """When `advance` next has something to do for it. Word of a finish is given a few seconds to arrive."""
    if hand := crew.hand:
        return hand.via.leave + hand.delay if hand.via else hand.finish + 5.0
    homing = crew.homing
    home = math.inf if homing is None else homing.arrive if homing.begun else homing.depart
    return min(math.inf if crew.leaves is None else crew.leaves, home)


def advance(board: Board, now: float) -> None:
    """Crews are taken to keep to their times; those that are overdue, to need longer."""
    for crew in board.all_crews():
        if now < (time := next_step(crew)):
            continue
        board.needs_plan = True
        if crew.hand and crew.hand.via:
            board.put_crew(stocked_up(board, crew, time))
        elif crew.hand:
            more = max(MINUTE, (now - crew.hand.due_finish) / 2)
            board.put_crew(crew.but(hand=crew.hand.but(assumed_finish=now + more)))
            board.retime()
        elif crew.homing and crew.homing.begun:
            home = board.rota.base(crew) or crew.at
            board.put_crew(crew.but(at=home, since=time, homing=None, stock=None, seen_at=None))
            board.retime()
        elif crew.homing and time == crew.homing.depart:
            board.put_crew(crew.but(homing=crew.homing.but(begun=True), seen_at=None))
        else:
            _leave(board, crew, time)


def _leave(board: Board, crew: Crew, time: float) -> None:
    hand, routes = crew.first_stop, board.post.routes
    crew = crew.but(leaves=None, first_stop=None)
    if hand and routes.get(crew.id, [])[:1] == [crew.job(hand)]:
        crew = crew.but(hand=hand, at=hand.origin or crew.at, since=time, seen_at=None, homing=None)
        board.update(routes=routes | {crew.id: routes[crew.id][1:]})
    board.put_crew(crew)


def follow_shifts(board: Board, now: float) -> None:
    if now >= board.next_shift_change:
        board.retime()


def review(board: Board, now: float) -> None:
    """Follows amendments, and frees the crews that travel to no purpose. Work is never stopped."""
    hands = [crew.hand for crew in board.crews.values() if crew.hand]
    working = {(hand.report, hand.trade, hand.seat) for hand in hands if hand.begun}
    for crew in board.all_crews():
        if (hand := crew.hand) is None:
            continue
        report = board.open.get(hand.report)
        taken = (hand.report, hand.trade, hand.seat) in working
        if (hand.begun or not taken) and board.reviewed.get(crew.id) == (report, hand, crew.stock):
            continue
        parts = tuple(report.parts_left(hand.trade)) if report else ()
        if not hand.begun and (not report or not parts or taken or not _may_go_on(board, crew, hand, report)):
            board.put_crew(let_go(board, crew, now))
        elif report and parts:
            if not hand.begun and hand.at != report.facts.at:
                crew = from_there(board, crew, position(board, crew, now), now)
            if hand := crew.hand:
                spares = {} if hand.seat else report.spares_left(hand.trade)
                length = duration(board, crew, report, hand.trade, hand.begin)
                length = hand.duration if abs(length - hand.duration) < 1e-3 else length
                crew = crew.but(hand=hand.but(parts=parts, spares=spares, duration=length))
            board.put_crew(crew)
            board.reviewed[crew.id] = report, crew.hand, crew.stock


def _may_go_on(board: Board, crew: Crew, hand: Hand, report: Report) -> bool:
    """Not if the report is held, its appointment has moved, or it needs what the crew does not carry."""
    lacking = Counter({} if hand.seat or hand.via else report.spares_left(hand.trade)) - Counter(
        board.rota.stock(crew)
    )
    early = hand.begin + hand.delay < (report.facts.earliest or 0.0) - 1e-3
    seated = hand.seat < max(1, report.facts.together.count(hand.trade))
    return seated and not (crew.id in report.forbidden or report.held or lacking or early)


def turn_round(board: Board, outlook: "Outlook", now: float) -> bool:
    """Frees the crews whose plan no longer begins where they are going. Returns whether there were any."""
    turned = False
    for start in outlook.situation.crews:
        if start.heading is None:
            continue
        crew, route = board.crews[start.id], outlook.timetable.routes[start.id]
        if route[:1] == [start.heading.job]:
            if not outlook.timetable.starts_later(start.id):
                continue
            board.update(routes=board.post.routes | {start.id: route})
        board.put_crew(let_go(board, crew, now))
        board.out.sample("repair_crews_turned_round_total")
        board.out.note("crew turned round", crew=crew.id, report=crew.hand and crew.hand.report)
        turned = True
    return turned


def prepare(board: Board, outlook: "Outlook", now: float) -> None:
    """Notes what each crew does next, so that it happens on time with no further plan."""
    for crew in board.all_crews():
        if hand := crew.hand:
            # Waiting for other crews can move the work of one that is on its way.
            if crew.id in outlook.heading and board.open[hand.report].facts.linked:
                times = outlook.timetable.of(crew.id, 1)[0]
                if abs(times.begin - hand.begin - hand.delay) > 1e-3:
                    length = times.finish - times.begin
                    board.put_crew(crew.but(hand=hand.but(begin=times.begin - hand.delay, duration=length)))
            continue
        first = outlook.timetable.of(crew.id, 1)[0] if outlook.timetable.routes.get(crew.id) else None
        stop = first and planned(board.open[first.report], first)
        shifts = board.rota.duty(crew, now).shifts
        works_on = first is not None and shifts[0][0] <= now and first.depart < shifts[0][1]
        if works_on and crew.homing:
            board.put_crew(crew := let_go(board, crew, now))
        homing = None if works_on or not crew.available or not crew.located else _homing(board, crew, now)
        restocks = not works_on and crew.at == board.rota.base(crew) and not board.rota.on_duty(crew, now)
        changes = {"leaves": first and first.depart, "first_stop": stop, "homing": homing}
        board.change_crew(crew, **changes, stock=None if restocks else crew.stock)
    changes_of_shift = (board.rota.next_change(crew, now) for crew in board.crews.values())
    board.next_shift_change = min(changes_of_shift, default=math.inf)


def _homing(board: Board, crew: Crew, now: float) -> Homing | None:
    """A crew that has been out stays for a while. One that was placed in the field stays while it can."""
    base = board.rota.base(crew)
    if crew.homing and crew.homing.begun:
        return crew.homing
    if base is None or base == crew.at or (way := board.ground.travel(crew.at, base)) == math.inf:
        return None
    shifts, breaks = board.rota.duty(crew, now)
    stays = crew.past[-1].finish + board.settings.return_after_minutes * MINUTE if crew.past else math.inf
    if shifts and (shifts[0][0] <= now or not crew.past):
        stays = min(stays, before(breaks, shifts[0][1], way))
    else:
        stays = now
    if stays > now + _YEAR:
        return None
    depart = max(stays, now, crew.not_before)
    return Homing(depart=depart, arrive=after(breaks, depart, way), begun=depart <= now)
