"""Replays a repair plan. It shares no code with the search."""

import math
from dataclasses import dataclass

from schemas.errors import require
from schemas.repair import Crew, LatLon, Plan, Position, Problem, Report, Stop

_SLACK = 1e-6
_EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Visit:
    crew: Crew
    report: Report
    depart: float
    arrive: float
    begin: float
    finish: float


def replay(problem: Problem, plan: Plan) -> dict[str, float]:
    """The plan's true objectives. Raises `Violation` at the first rule that it breaks."""
    completed = completions(problem, visits(problem, plan))
    repaired = [report for report in problem.reports if report.id in completed]
    return {
        "importance": round(sum(report.importance for report in repaired), 9),
        "count": len(repaired),
        "lateness": sum(max(0.0, completed[report.id] - report.due) for report in repaired),
    }


def visits(problem: Problem, plan: Plan) -> list[Visit]:
    crews = {crew.id: crew for crew in problem.crews}
    reports = {report.id: report for report in problem.reports}
    made: dict[tuple[str, str], Visit] = {}
    for name, route in plan.routes.items():
        require(name in crews, f"there is no crew {name}")
        crew, last = crews[name], None
        for stop in route:
            require(stop.report in reports, f"there is no report {stop.report}")
            require((stop.report, crew.trade) not in made, f"{crew.trade} visits {stop.report} twice")
            last = made[stop.report, crew.trade] = _visit(problem, crew, reports[stop.report], stop, last)
    return list(made.values())


def completions(problem: Problem, made: list[Visit]) -> dict[str, float]:
    """When each report is completed, of those that every needed trade finishes before the end."""
    finishes = {(visit.report.id, visit.crew.trade): visit.finish for visit in made}
    times = {
        report.id: max(
            finishes.get((report.id, problem.parts[part]), math.inf)
            for part, time in report.damage.items()
            if time
        )
        for report in problem.reports
    }
    return {name: time for name, time in times.items() if time <= problem.end + _SLACK}


def _visit(problem: Problem, crew: Crew, report: Report, stop: Stop, last: Visit | None) -> Visit:
    work = sum(time for part, time in report.damage.items() if problem.parts[part] == crew.trade)
    free = last.finish if last else problem.start
    leaves = f"{crew.id} leaves for {report.id} at {stop.depart:g}"
    require(work > 0, f"{crew.id} has no work at {report.id}")
    require(stop.depart >= free - _SLACK, f"{leaves}, but is not free until {free:g}")
    require(stop.depart >= report.reported - _SLACK, f"{leaves}, before it is reported")
    distance = _distance(last.report.at if last else crew.at, report.at)
    arrive = stop.depart + distance * (1 + problem.terrain) / problem.speed
    begin = arrive if stop.begin is None else stop.begin
    require(begin >= arrive - _SLACK, f"{crew.id} begins {report.id} at {begin:g}, but arrives at {arrive:g}")
    efficiency = 1.0
    if last and problem.fatigue:
        efficiency = 1 - math.exp(-problem.fatigue * max(0.0, begin - free))
        require(efficiency > 0, f"{crew.id} begins {report.id} with no rest")
    return Visit(crew, report, stop.depart, arrive, begin, begin + work / efficiency)


def _distance(origin: Position, target: Position) -> float:
    if isinstance(origin, LatLon) and isinstance(target, LatLon):
        north, east = math.radians(target.lat - origin.lat), math.radians(target.lon - origin.lon)
        narrowing = math.cos(math.radians(origin.lat)) * math.cos(math.radians(target.lat))
        haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
        return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
    assert isinstance(origin, tuple) and isinstance(target, tuple)
    return math.dist(origin, target)
