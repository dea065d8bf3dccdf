"""What crews report. It overrides every estimate, and a repeat or an overtaken message does no harm."""

from daemon.core.repair import positions, reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.records import HOUR, MINUTE, Crew, Hand, Report
from schemas.base import MAX_ID_LENGTH
from schemas.errors import InputError
from schemas.repair import MAX_CREWS, check_parts, check_trades
from schemas.repair_messages import CrewState

# Only a crew's word finishes a repair.
_MOST_ESTIMATED = 0.9


def muster(board: Board, now: float) -> None:
    """Brings the crews into line with the site file."""
    named = {crew.id: crew for crew in board.settings.crews}
    for crew in board.all_crews():
        if crew.configured and (crew.id not in named or named[crew.id].all_trades != crew.trades):
            _stop(board, crew, now, None, now)
            board.forget_crew(crew.id)
            board.replan()
    for name, entry in named.items():
        if name not in board.crews:
            trade, *others = entry.all_trades
            board.put_crew(Crew(id=name, trade=trade, other_trades=others, at=entry.at, configured=True))
            board.replan()
        for trade in entry.all_trades:
            if trade not in board.settings.parts.values():
                board.out.note("no part needs this trade", warning=True, crew=name, trade=trade)
    positions.review_reports(board)


def forget_gone(board: Board, now: float) -> None:
    """Crews that joined by message and have long been unavailable."""
    for crew in board.all_crews():
        if (
            not (crew.available or crew.configured)
            and now >= crew.heard + board.settings.forget_after_hours * HOUR
        ):
            board.forget_crew(crew.id)


def hear(board: Board, message: CrewState, name: str, now: float) -> str | None:
    crew = _identify(board, message, name)
    _check(board, message)
    report = _named_report(board, message, crew)
    time = now if message.time is None else min(message.time, now)
    if name not in board.crews:
        board.put_crew(crew)
        board.replan()
    if message.state == "finished":
        _finished(board, crew, report, message.trade, time, now)
    elif message.state != "position" and time < crew.heard:
        return "ignored, since a later state has already come"
    elif message.state == "began":
        _began(board, crew, report, message.trade, time, now)
    elif message.state == "late":
        _late(board, crew, message, time)
    elif message.state == "unavailable":
        _unavailable(board, crew, message, time, now)
    elif message.state == "back":
        _back(board, crew, time)
    elif message.state == "lacks":
        _lacks(board, crew, report, message, time, now)
    _update(board, board.crews[name], message, time)
    if message.at is not None and positions.seen(board, board.crews[name], message.at, time):
        return positions.HELD
    return None


def _check(board: Board, message: CrewState) -> None:
    board.check_position(message.at)
    board.check_position(message.base, "base")
    if message.base is not None and (doubt := positions.doubt_about(board, message.base, near=message.at)):
        raise InputError(doubt.english(), "base")
    for field, parts in (("part", [message.part] if message.part else []), ("stock", message.stock or {})):
        try:
            check_parts(parts, board.settings.parts)
        except ValueError as error:
            raise InputError(str(error), field) from None


def _identify(board: Board, message: CrewState, name: str) -> Crew:
    trades = tuple(dict.fromkeys(message.trades or ([message.trade] if message.trade else [])))
    if trades:
        try:
            check_trades(trades, board.settings.parts)
        except ValueError as error:
            raise InputError(str(error), "trade") from None
    if crew := board.crews.get(name):
        if not {*trades, message.trade} <= {*crew.trades, None}:
            cause = f"{name} is a {' and '.join(crew.trades)} crew; another trade needs another id"
            raise InputError(cause, "trade")
        return crew
    if not 0 < len(name) <= MAX_ID_LENGTH or not name.isprintable():
        raise InputError(f"a crew's id has 1 to {MAX_ID_LENGTH} printable characters")
    if not trades or message.at is None:
        raise InputError(f"unknown crew {name!r}; name it in the site file, or let it send its trade and at")
    if len(board.crews) >= MAX_CREWS:
        raise InputError(f"there are {MAX_CREWS} crews, which is the limit")
    stock = message.stock or {}
    return Crew(
        id=name, trade=trades[0], other_trades=trades[1:], at=message.at, located=False, full_stock=stock
    )


def _named_report(board: Board, message: CrewState, crew: Crew) -> Report | None:
    if message.state not in ("began", "finished", "lacks"):
        return None
    name = message.report or (crew.hand.report if crew.hand else None)
    if name is None:
        return None
    report = board.report(name)
    if report is None or report.details is None:
        raise InputError(f"unknown report {name!r}", "report")
    in_hand = crew.hand and crew.hand.report == report.id
    if not in_hand and not set(crew.trades) & set(report.facts.trades.values()):
        raise InputError(f"{report.id} has no work for a {' or '.join(crew.trades)} crew", "report")
    if message.state == "lacks" and message.part not in report.facts.damage:
        raise InputError(f"{message.part!r} is not among the damaged parts of {report.id}", "part")
    return report


def _update(board: Board, crew: Crew, message: CrewState, time: float) -> None:
    """Its base, its hours and its stock may come with any state."""
    changed = crew
    if message.base is not None:
        changed = changed.but(base=message.base)
    if message.until is not None and time >= (crew.until or (0.0, 0.0))[1]:
        changed = changed.but(until=(message.until, time))
    if message.state == "stocked":
        changed = visits.stocked_up(board, changed.but(heard=time), time)
    if message.stock is not None and time >= crew.heard:
        changed = changed.but(stock=message.stock)
    if changed != crew:
        board.put_crew(changed)
        board.replan()


def _hand_for(crew: Crew, report: Report, trade: str | None) -> Hand | None:
    hand = crew.hand
    return hand if hand and hand.report == report.id and trade in (None, hand.trade) else None


def _trade_at(crew: Crew, report: Report, named: str | None) -> str | None:
    """Of work that the crew was not sent to: the first that it can do."""
    order = (*report.facts.sequence, *crew.trades)
    return next(
        (each for each in order if each in crew.trades and named in (None, each) and report.parts_left(each)),
        None,
    )


def _began(
    board: Board, crew: Crew, report: Report | None, named: str | None, time: float, now: float
) -> None:
    assert report
    hand = _hand_for(crew, report, named)
    trade = hand.trade if hand else _trade_at(crew, report, named)
    if (hand and hand.begun) or trade is None:
        return
    expected = hand.finish if hand else 0.0
    if hand is None:
        crew = _stop(board, crew, time, None, now)
    elif hand.via:
        crew = visits.stocked_up(board, crew, time)
    seat = hand.seat if hand else _free_seat(board, report, trade)
    begun = Hand(
        report=report.id,
        trade=trade,
        seat=seat,
        at=report.facts.at,
        parts=tuple(report.parts_left(trade)),
        spares={} if seat else report.spares_left(trade),
        depart=min(hand.depart, time) if hand else time,
        arrive=min(hand.arrive + hand.delay, time) if hand else time,
        begin=time,
        duration=visits.duration(board, crew, report, trade, time),
        begun=True,
    )
    at_work = crew.but(hand=begun, available=True, heard=time, not_before=0.0, seen_at=None)
    board.put_crew(at_work.but(leaves=None, first_stop=None, homing=None))
    board.needs_plan = True
    if abs(begun.finish - expected) > visits.NEGLIGIBLE:
        board.retime()


def _free_seat(board: Board, report: Report, trade: str) -> int:
    """For a crew that comes unasked: one that no crew has, or else one whose crew has not begun."""
    hands = (crew.hand for crew in board.crews.values() if crew.hand and crew.hand.report == report.id)
    taken = {hand.seat: 1 + hand.begun for hand in hands if hand.trade == trade}
    return min(range(max(1, report.facts.together.count(trade))), key=lambda seat: taken.get(seat, 0))


def _finished(
    board: Board, crew: Crew, report: Report | None, named: str | None, time: float, now: float
) -> None:
    assert report
    hand = _hand_for(crew, report, named)
    trade = hand.trade if hand else _trade_at(crew, report, named)
    before = [each for each in crew.past if each.report == report.id and each.state == "done"]
    # Not when it is a late repeat from a visit before this one, to equipment that was damaged again.
    if trade is None or any(
        each.finish >= time - 1e-3 and named in (None, each.trade or crew.trade) for each in before
    ):
        return
    # Nor does a repeat finish the work of the crew's next trade there.
    other_trade = any(each.finish >= report.received and each.trade not in (None, trade) for each in before)
    if other_trade and named is None and not (hand and hand.begun):
        return
    if hand is None and time >= crew.heard and not (crew.hand and crew.hand.begun):
        # It went there of its own accord, and did not say that it began.
        available = crew.available
        _began(board, crew, report, trade, time, now)
        crew = board.crews[crew.id].but(available=available)
        hand = crew.hand
    if hand:
        board.put_crew(visits.let_go(board, crew, time, done=True).but(heard=max(time, crew.heard)))
    others = (each.hand for each in board.crews.values() if each.hand and each.hand.begun)
    if (
        hand
        and hand.seat
        and any((each.report, each.trade, each.seat) == (report.id, trade, 0) for each in others)
    ):
        # The crew that it assisted says when the work is done.
        board.put_report(report.but(released=(*report.released, (trade, hand.seat))))
    else:
        reports.credit(board, report, trade, 1.0, time, now)
    board.retime()


def _lacks(
    board: Board, crew: Crew, report: Report | None, message: CrewState, time: float, now: float
) -> None:
    """The repair goes back into the plan: this crew fetches the part, or one that carries it comes."""
    assert message.part
    if report and not report.outcome:
        if _hand_for(crew, report, board.settings.parts[message.part]):
            crew = _stop(board, crew, time, message.remaining_minutes, now)
        report = board.open.get(report.id, report)
        spares = {message.part: 1} | {part: count for part, count in report.facts.spares.items() if count}
        board.put_report(report.but(details=report.facts.but(spares=spares)))
    board.put_crew(crew.but(stock={**board.rota.stock(crew), message.part: 0}, heard=time))
    board.out.note("crew lacks a part", crew=crew.id, part=message.part)
    board.replan()


def _late(board: Board, crew: Crew, message: CrewState, time: float) -> None:
    hand, delay = crew.hand, (message.minutes or 0.0) * MINUTE
    if message.report is not None and (hand is None or hand.report != message.report):
        return
    if hand is None:
        crew = crew.but(not_before=message.expected_finish or time + delay, leaves=None)
    else:
        if message.expected_finish is not None:
            delay = max(message.expected_finish, time) - hand.begin - hand.duration
        if not hand.begun:
            # What holds it up on this journey would hold it up on any other.
            crew = crew.but(not_before=max(time, crew.not_before) + delay - hand.delay)
        crew = crew.but(hand=hand.but(delay=delay, assumed_finish=0.0))
    board.put_crew(crew.but(heard=time))
    board.retime()


def _unavailable(board: Board, crew: Crew, message: CrewState, time: float, now: float) -> None:
    stopped = _stop(board, crew, time, message.remaining_minutes, now)
    board.put_crew(stopped.but(available=False, leaves=None, heard=time))
    if crew.available:
        board.out.note("crew unavailable", warning=True, crew=crew.id)
        board.replan()


def _back(board: Board, crew: Crew, time: float) -> None:
    board.put_crew(crew.but(available=True, not_before=0.0, heard=time))
    if not crew.available or crew.not_before:
        board.replan()


def _stop(board: Board, crew: Crew, time: float, minutes_left: float | None, now: float) -> Crew:
    """Ends the visit in hand unfinished. What was done of it is remembered."""
    hand = crew.hand
    report = board.report(hand.report) if hand else None
    if hand and report and (work := report.work_left().get(hand.trade)):
        if minutes_left is not None:
            reports.credit(board, report, hand.trade, max(0.0, 1 - minutes_left * MINUTE / work), time, now)
        elif hand.begun and time > hand.begin:
            spent = (time - hand.begin) / max(hand.finish - hand.begin, time - hand.begin)
            reports.credit(board, report, hand.trade, min(spent, _MOST_ESTIMATED), time, now)
    return visits.let_go(board, crew, time)
