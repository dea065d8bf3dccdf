"""Which positions are believed. One that is far from everything, or an impossible jump, is held and named."""

import math

from daemon.core.repair import visits
from daemon.core.repair.board import Board
from daemon.core.repair.records import HOUR, MINUTE, Crew, Doubt, Report
from schemas.reasons.reason import Reason, because
from schemas.repair import LatLon, Position
from solvers.roads.geometry import distance

HELD = "held, since its position is not believed"
_FASTEST_KMH = 200.0
# Phones in a poor place are off by this much, and so are reports' own positions.
_LEEWAY_KM = 3.0


def doubt_about(board: Board, at: Position, near: Position | None = None) -> Reason | None:
    """Why the position is not believed. `near` is a further one that is."""
    settings, ways = board.settings, board.ground.ways
    known = [crew.at for crew in board.crews.values() if crew.located]
    known += [place for _, place in settings.places] + ([near] if near else [])
    if known and not any(distance(at, place) <= settings.reach_km for place in known):
        km = round(min(distance(at, place) for place in known))
        if isinstance(at, LatLon) and abs(at.lon) <= 90:
            swapped = LatLon(lat=at.lon, lon=at.lat)
            if any(distance(swapped, place) <= settings.reach_km for place in known):
                return because("perhaps_swapped", km)
        return because("far_away", km)
    if ways and (gap := ways.gap(at)) > settings.max_snap_km:
        return because("off_the_roads" if settings.roads else "off_the_table", round(gap, 1))
    return None


def vetted(board: Board, report: Report) -> Report:
    doubt = None if report.confirmed == report.facts.at else doubt_about(board, report.facts.at)
    if doubt:
        if not report.held:
            board.out.sample("repair_positions_held_total")
        return report.but(held=True, why=doubt, admitted=False)
    return report.but(held=False, why=None) if report.held else report


def review_reports(board: Board) -> None:
    """A crew has joined, or the site file may have changed: that can put a report in reach, or out of it."""
    in_hand = {crew.hand.report for crew in board.crews.values() if crew.hand}
    for report in board.open_reports():
        if report.id not in in_hand and (now_known := vetted(board, report)).held != report.held:
            board.put_report(now_known)
            board.replan()


def seen(board: Board, crew: Crew, at: Position, time: float) -> Reason | None:
    """Takes a reported position, or returns why it does not."""
    if time < max(crew.seen, crew.since):
        return None
    near = visits.position(board, crew, time) if crew.located else None
    close_by = near is not None and distance(near, at) <= _LEEWAY_KM
    if close_by or not (doubt := doubt_about(board, at, near) or _jump(board, crew, at, time)):
        believe(board, crew, at, time)
        return None
    if crew.doubt is None:
        board.out.sample("repair_positions_held_total")
    board.put_crew(crew.but(doubt=Doubt(at=at, why=doubt)))
    return doubt


def _jump(board: Board, crew: Crew, at: Position, time: float) -> Reason | None:
    """Only what the crew itself has said proves where it was; reckoning does not."""
    finished = [(each.finish, each.at) for each in crew.past[-1:] if each.state == "done"]
    began = [(crew.hand.begin, crew.hand.at)] if crew.hand and crew.hand.begun else []
    fixes = [*finished, *began, *([(crew.seen, crew.last_fix)] if crew.last_fix else [])]
    if not fixes:
        return None
    then, place = max(fixes, key=lambda fix: fix[0])
    settings, km = board.settings, distance(place, at)
    fastest = max(_FASTEST_KMH, 2 * settings.speed_kmh, *settings.road_speeds_kmh.values())
    if km <= _LEEWAY_KM + fastest * max(0.0, time - then) / HOUR:
        return None
    return because("impossible_jump", round(km), math.ceil(max(0.0, time - then) / MINUTE))


def believe(board: Board, crew: Crew, at: Position, time: float) -> None:
    joined, hand = not crew.located, crew.hand
    shown, moved = crew.doubt is not None, joined
    reckoned = visits.position(board, crew, time)
    crew = crew.but(seen=time, seen_at=at, last_fix=at, doubt=None, located=True)
    if hand is None:
        # Off duty, its people may be anywhere; the next shift still starts from the base.
        at_home = board.rota.base(crew) == crew.at and not board.rota.on_duty(crew, time)
        if moved := joined or (
            not at_home and distance(reckoned, at) * board.ground.pace > visits.NEGLIGIBLE
        ):
            crew = crew.but(at=at, since=time, homing=None)
    elif not hand.begun and (report := board.open.get(hand.report)) and report.parts_left(hand.trade):
        there = visits.from_there(board, crew, at, time)
        # A crew that stands at the equipment has arrived, however often it says so; a delay that it has
        # reported stands until its position shows more.
        shift = (there.hand.arrive if there.hand else math.inf) - hand.arrive - hand.delay
        arrived = (
            not hand.via and distance(at, hand.at) * board.ground.pace <= visits.NEGLIGIBLE and shift > 0
        )
        if moved := not arrived and (shift if hand.delay else abs(shift)) > visits.NEGLIGIBLE:
            crew = there
    board.put_crew(crew, shown=moved or shown)
    if joined:
        review_reports(board)
    if moved:
        board.retime()
