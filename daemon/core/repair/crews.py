"""What crews report. It overrides every estimate, and a repeat or an overtaken message does no harm."""

from daemon.core.repair import reports, visits
from daemon.core.repair.board import Board
from daemon.core.repair.records import HOUR, MINUTE, Crew, Hand, Report
from schemas.base import MAX_ID_LENGTH
from schemas.errors import InputError
from schemas.repair import MAX_CREWS, Position, check_trade
from schemas.repair_messages import CrewState

# A position that moves an estimate by less than this changes no plan.
_NEGLIGIBLE = 30.0
# Only a crew's word finishes a repair.
_MOST_ESTIMATED = 0.9


def muster(board: Board, now: float) -> None:
    """Brings the crews into line with the site file."""
    named = {crew.id: crew for crew in board.settings.crews}
    for crew in board.all_crews():
        if crew.configured and (crew.id not in named or named[crew.id].trade != crew.trade):
            _stop(board, crew, now, None, now)
            board.forget_crew(crew.id)
            board.replan()
    for name, entry in named.items():
        if name not in board.crews:
            board.put_crew(Crew(id=name, trade=entry.trade, at=entry.at, configured=True))
            board.replan()


def forget_gone(board: Board, now: float) -> None:
    """Crews that joined by message and have long been unavailable."""
    for crew in board.all_crews():
        if (
            not (crew.available or crew.configured)
            and now >= crew.heard + board.settings.forget_after_hours * HOUR
        ):
            board.forget_crew(crew.id)


def hear(board: Board, message: CrewState, name: str, now: float) -> str | None:
    board.check_position(message.at)
    crew = _identify(board, message, name)
    report = _named_report(board, message, crew)
    time = now if message.time is None else min(message.time, now)
    if name not in board.crews:
        board.put_crew(crew)
        board.replan()
    if message.state == "finished":
        _finished(board, crew, report, time, now)
    elif message.state != "position" and time < crew.heard:
        return "ignored, since a later state has already come"
    elif message.state == "began":
        _began(board, crew, report, time, now)
    elif message.state == "late":
        _late(board, crew, message, time)
    elif message.state == "unavailable":
        _unavailable(board, crew, message, time, now)
    elif message.state == "back":
        _back(board, crew, time)
    if message.at is not None:
        _seen(board, board.crews[name], message.at, time)
    return None


def _identify(board: Board, message: CrewState, name: str) -> Crew:
    if message.trade is not None:
        try:
            check_trade(message.trade, board.settings.parts)
        except ValueError as error:
            raise InputError(str(error), "trade") from None
    if crew := board.crews.get(name):
        if message.trade not in (None, crew.trade):
            raise InputError(f"{name} is a {crew.trade} crew; another trade needs another id", "trade")
        return crew
    if not 0 < len(name) <= MAX_ID_LENGTH or not name.isprintable():
        raise InputError(f"a crew's id has 1 to {MAX_ID_LENGTH} printable characters")
    if message.trade is None or message.at is None:
        raise InputError(f"unknown crew {name!r}; name it in the site file, or let it send its trade and at")
    if len(board.crews) >= MAX_CREWS:
        raise InputError(f"there are {MAX_CREWS} crews, which is the limit")
    return Crew(id=name, trade=message.trade, at=message.at)


def _named_report(board: Board, message: CrewState, crew: Crew) -> Report | None:
    if message.state not in ("began", "finished") or message.report is None:
        return None
    report = board.report(message.report)
    if report is None or report.details is None:
        raise InputError(f"unknown report {message.report!r}", "report")
    if crew.trade not in report.facts.trades.values() and not (crew.hand and crew.hand.report == report.id):
        raise InputError(f"{report.id} has no work for a {crew.trade} crew", "report")
    return report


def _began(board: Board, crew: Crew, report: Report | None, time: float, now: float) -> None:
    assert report
    hand = crew.hand if crew.hand and crew.hand.report == report.id else None
    if (hand and hand.begun) or not (hand or report.parts_left(crew.trade)):
        return
    expected = hand.finish if hand else 0.0
    if hand is None:
        crew = _stop(board, crew, time, None, now)
    begun = Hand(
        report=report.id,
        at=report.facts.at,
        parts=tuple(report.parts_left(crew.trade)),
        depart=min(hand.depart, time) if hand else time,
        arrive=min(hand.arrive + hand.delay, time) if hand else time,
        begin=time,
        duration=visits.duration(board, crew, report, time),
        begun=True,
    )
    board.put_crew(
        crew.but(hand=begun, available=True, leaves=None, heard=time, not_before=0.0, seen_at=None)
    )
    board.needs_plan = True
    if abs(begun.finish - expected) > _NEGLIGIBLE:
        board.retime()


def _finished(board: Board, crew: Crew, report: Report | None, time: float, now: float) -> None:
    assert report
    in_hand = crew.hand is not None and crew.hand.report == report.id
    # Not when it is a late repeat from a visit before this one, to equipment that was damaged again.
    if any(
        each.report == report.id and each.state == "done" and each.finish >= time - 1e-3 for each in crew.past
    ):
        return
    if not in_hand and not report.parts_left(crew.trade):
        return
    if not in_hand and time >= crew.heard and not (crew.hand and crew.hand.begun):
        # It went there of its own accord, and did not say that it began.
        available = crew.available
        _began(board, crew, report, time, now)
        crew, in_hand = board.crews[crew.id].but(available=available), True
    if in_hand:
        board.put_crew(visits.let_go(crew, time, done=True).but(heard=max(time, crew.heard)))
    reports.credit(board, report, crew.trade, 1.0, time, now)
    board.retime()


def _late(board: Board, crew: Crew, message: CrewState, time: float) -> None:
    hand, delay = crew.hand, (message.minutes or 0.0) * MINUTE
    if message.report is not None and (hand is None or hand.report != message.report):
        return
    if hand is None:
        crew = crew.but(not_before=message.expected_finish or time + delay, leaves=None)
    else:
        if message.expected_finish is not None:
            delay = max(message.expected_finish, time) - hand.begin - hand.duration
        crew = crew.but(hand=hand.but(delay=delay, assumed_finish=0.0))
    board.put_crew(crew.but(heard=time))
    board.retime()


def _unavailable(board: Board, crew: Crew, message: CrewState, time: float, now: float) -> None:
    remaining = None if message.remaining_minutes is None else message.remaining_minutes * MINUTE
    board.put_crew(_stop(board, crew, time, remaining, now).but(available=False, leaves=None, heard=time))
    if crew.available:
        board.out.note("crew unavailable", warning=True, crew=crew.id)
        board.replan()


def _back(board: Board, crew: Crew, time: float) -> None:
    board.put_crew(crew.but(available=True, not_before=0.0, heard=time))
    if not crew.available or crew.not_before:
        board.replan()


def _stop(board: Board, crew: Crew, time: float, remaining: float | None, now: float) -> Crew:
    """Ends the visit in hand unfinished. What was done of it is remembered."""
    hand = crew.hand
    report = board.report(hand.report) if hand else None
    if hand and report and (work := report.work_left().get(crew.trade)):
        if remaining is not None:
            reports.credit(board, report, crew.trade, max(0.0, 1 - remaining / work), time, now)
        elif hand.begun and time > hand.begin:
            spent = (time - hand.begin) / max(hand.finish - hand.begin, time - hand.begin)
            reports.credit(board, report, crew.trade, min(spent, _MOST_ESTIMATED), time, now)
    return visits.let_go(crew, time)


def _seen(board: Board, crew: Crew, at: Position, time: float) -> None:
    if time < max(crew.seen, crew.since):
        return
    crew, hand = crew.but(seen=time, seen_at=at), crew.hand
    moved = False
    if hand is None:
        if moved := board.ground.travel(crew.at, at) > _NEGLIGIBLE:
            crew = crew.but(at=at, since=time)
    elif not hand.begun and (report := board.open.get(hand.report)) and report.parts_left(crew.trade):
        journey = board.ground.travel(at, hand.at)
        # A crew that stands at the equipment has arrived, however often it says so; a delay that it has
        # reported stands until its position shows more.
        shift = time + journey - hand.arrive - hand.delay
        arrived = journey <= _NEGLIGIBLE and shift > 0
        if moved := not arrived and (shift if hand.delay else abs(shift)) > _NEGLIGIBLE:
            crew = crew.but(at=at, since=time)
            crew = crew.but(hand=visits.set_out(board, crew, report, time).but(depart=hand.depart))
    board.put_crew(crew, shown=moved)
    if moved:
        board.retime()
