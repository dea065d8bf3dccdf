"""Replays a repair plan. It shares no code with the search, but for the times along roads."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from schemas.errors import require
from schemas.repair import BASE, Crew, LatLon, Plan, Position, Problem, Report, Stop
from solvers.roads.ways import ways_of

_SLACK = 1e-6
_EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Visit:
    crew: Crew
    report: Report
    trade: str
    depart: float
    arrive: float
    begin: float
    finish: float
    paused: bool
    assists: bool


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
    travel, made = _Travel(problem), []
    for name, route in plan.routes.items():
        require(name in crews, f"there is no crew {name}")
        day = _Day(problem, crews[name], travel)
        for stop in route:
            require(stop.report in reports, f"there is no report {stop.report}")
            made.append(day.visit(reports[stop.report], stop))
        day.go_home()
    for name, there in _by_report(made).items():
        _check_crews(reports[name], there)
        _check_order(reports[name], there)
    return made


def completions(problem: Problem, made: list[Visit]) -> dict[str, float]:
    """When each report is completed, of those that every needed trade finishes before the end."""
    there, times = _by_report(made), {}
    for report in problem.reports:
        needed = {problem.parts[part] for part, time in report.damage.items() if time}
        if needed == {visit.trade for visit in there.get(report.id, ())}:
            times[report.id] = max(visit.finish for visit in there[report.id])
    return {name: time for name, time in times.items() if time <= problem.end + _SLACK}


def _by_report(made: Sequence[Visit]) -> dict[str, list[Visit]]:
    there: dict[str, list[Visit]] = {}
    for visit in made:
        there.setdefault(visit.report.id, []).append(visit)
    return there


def _check_crews(report: Report, there: Sequence[Visit]) -> None:
    for trade, count in Counter(visit.trade for visit in there).items():
        most = max(1, report.together.count(trade))
        require(count <= most, f"{trade} visits {report.id} {'twice' if most == 1 else 'too often'}")
        leads = any(visit.trade == trade and not visit.assists for visit in there)
        require(leads, f"every {trade} crew at {report.id} only assists")
    joint = [visit for visit in there if visit.trade in report.together]
    crews, needed = len({visit.crew.id for visit in joint}), len(report.together)
    require(crews in (0, needed), f"{report.id} needs {needed} crews at once, but has {crews}")
    for one, other in pairwise(joint):
        cause = f"{one.crew.id} begins {report.id} at {one.begin:g}, but {other.crew.id} at {other.begin:g}"
        require(abs(one.begin - other.begin) <= _SLACK, cause)
    for visit in joint:
        require(not visit.paused, f"{visit.crew.id} takes a break during the joint work on {report.id}")


def _check_order(report: Report, there: Sequence[Visit]) -> None:
    for visit in there:
        begins = f"{visit.crew.id} begins {report.id} at {visit.begin:g}"
        group = report.together if visit.trade in report.together else [visit.trade]
        stage = max((report.sequence.index(trade) for trade in group if trade in report.sequence), default=0)
        for trade in report.sequence[:stage]:
            finish = max((other.finish for other in there if other.trade == trade), default=math.inf)
            require(visit.begin >= finish - _SLACK, f"{begins}, before {trade} has finished there")
        if report.earliest is not None:
            require(visit.begin >= report.earliest - _SLACK, f"{begins}, before {report.earliest:g}")
        if report.latest is not None and not stage:
            require(visit.begin <= report.latest + _SLACK, f"{begins}, after {report.latest:g}")


class _Travel:
    def __init__(self, problem: Problem) -> None:
        self._ways, self._pace = ways_of(problem), (1 + problem.terrain) / problem.speed

    def __call__(self, origin: Position, target: Position) -> float:
        if self._ways:
            return float(self._ways.travels([origin], [target], self._pace)[0, 0])
        return _distance(origin, target) * self._pace


class _Day:
    """Follows one crew along its route."""

    def __init__(self, problem: Problem, crew: Crew, travel: _Travel) -> None:
        self.problem, self.crew, self.travel = problem, crew, travel
        self.at, self.free, self.stock = crew.at, problem.start, Counter(crew.stock)
        self.worked = False
        self.shifts: list[list[float]] = []
        until = math.inf if crew.until is None else crew.until
        for since, end in sorted((each.since, each.until) for each in crew.shifts) or [(-math.inf, math.inf)]:
            if self.shifts and since <= self.shifts[-1][1]:
                self.shifts[-1][1] = max(self.shifts[-1][1], min(end, until))
            elif min(end, until) > max(since, problem.start):
                self.shifts.append([since, min(end, until)])
        self.shift = 0
        self.base = crew.base if crew.base is not None and travel(crew.at, crew.base) < math.inf else None

    def visit(self, report: Report, stop: Stop) -> Visit:
        name, problem = self.crew.id, self.problem
        trade = self._trade(report, stop)
        work = sum(time for part, time in report.damage.items() if problem.parts[part] == trade)
        leaves = f"{name} leaves for {report.id} at {stop.depart:g}"
        require(work > 0, f"{name} has no work at {report.id}")
        require(stop.depart >= self.free - _SLACK, f"{leaves}, but is not free until {self.free:g}")
        require(stop.depart >= report.reported - _SLACK, f"{leaves}, before it is reported")
        self._enter_shift(stop.depart, leaves)
        arrive = self._after(stop.depart, self._journey(report, stop, trade))
        begin = arrive if stop.begin is None else stop.begin
        require(
            begin >= arrive - _SLACK, f"{name} begins {report.id} at {begin:g}, but arrives at {arrive:g}"
        )
        for pause in self.crew.breaks:
            inside = pause.since + _SLACK < begin < pause.until - _SLACK
            require(not inside, f"{name} begins {report.id} at {begin:g}, during a break")
        if self.worked and problem.fatigue:
            efficiency = 1 - math.exp(-problem.fatigue * max(0.0, begin - self.free))
            require(efficiency > 0, f"{name} begins {report.id} with no rest")
            work /= efficiency
        self.at, self.free, self.worked = report.at, self._after(begin, work), True
        paused = self.free > begin + work + _SLACK
        return Visit(
            self.crew, report, trade, stop.depart, arrive, begin, self.free, paused, bool(stop.assists)
        )

    def go_home(self) -> None:
        if self.worked:
            end = self.shifts[self.shift][1]
            home = self.free if self.base is None else self._after(self.free, self.travel(self.at, self.base))
            what = "finishes" if self.base is None else "is back at its base"
            require(home <= end + _SLACK, f"{self.crew.id} {what} at {home:g}, but its shift ends at {end:g}")

    def _trade(self, report: Report, stop: Stop) -> str:
        trades = self.crew.all_trades
        if stop.trade is not None:
            require(stop.trade in trades, f"{self.crew.id} is no {stop.trade} crew")
            return stop.trade
        needed = {self.problem.parts[part] for part, time in report.damage.items() if time}
        fitting = [trade for trade in trades if trade in needed]
        require(len(fitting) < 2, f"{self.crew.id} could work in several trades at {report.id}; name one")
        return (fitting or trades)[0]

    def _enter_shift(self, depart: float, leaves: str) -> None:
        inside = [index for index, (since, end) in enumerate(self.shifts) if since - _SLACK <= depart <= end]
        require(bool(inside), f"{leaves}, outside its shifts")
        if inside[0] != self.shift:
            self.go_home()
            self.shift = inside[0]
            if self.base is not None:
                self.at, self.stock = self.base, Counter(self.crew.stock)

    def _journey(self, report: Report, stop: Stop, trade: str) -> float:
        """Also takes the spares from the stock."""
        name, time = self.crew.id, 0.0
        used = Counter(
            {part: count for part, count in report.spares.items() if self.problem.parts[part] == trade}
        )
        if stop.assists:
            used.clear()
        if stop.via is not None:
            depots = {depot.id: depot.at for depot in self.problem.depots} | {BASE: self.base}
            depot = depots.get(stop.via)
            require(depot is not None, f"{name} cannot stock up at {stop.via}, for there is no such place")
            assert depot is not None
            time, self.at = self.travel(self.at, depot) + self.problem.restock, depot
            self.stock = Counter(self.crew.stock) | used
        for part in used - self.stock:
            require(
                False, f"{name} has {self.stock[part]} of {part} on board, and {report.id} needs {used[part]}"
            )
        self.stock -= used
        time += self.travel(self.at, report.at)
        require(time < math.inf, f"no road leads {name} to {report.id}")
        return time

    def _after(self, start: float, length: float) -> float:
        """Travel and work stand still during a break."""
        for pause in sorted(self.crew.breaks, key=lambda each: each.since):
            if pause.until > start and pause.since + _SLACK < start + length:
                start, length = pause.until, length - max(0.0, pause.since - start)
        return start + length


def _distance(origin: Position, target: Position) -> float:
    if isinstance(origin, LatLon) and isinstance(target, LatLon):
        north, east = math.radians(target.lat - origin.lat), math.radians(target.lon - origin.lon)
        narrowing = math.cos(math.radians(origin.lat)) * math.cos(math.radians(target.lat))
        haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
        return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
    assert isinstance(origin, tuple) and isinstance(target, tuple)
    return math.dist(origin, target)
