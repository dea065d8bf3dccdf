"""What is left to do and who can do it: the same for a problem file and for a live command post."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from schemas.repair import LatLon, Position, Problem, work_by_trade
from solvers.kernel import Floats

Routes = dict[str, list[str]]
"""For each crew, the ids of the reports that it visits, in order."""

_EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Ground:
    """How long travel and work take."""

    speed: float
    terrain: float
    fatigue: float

    def travel(self, origin: Position, target: Position) -> float:
        distance = math.dist(_point(origin), _point(target))
        if isinstance(origin, LatLon):
            distance = 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, distance / 2))
        return distance * (1 + self.terrain) / self.speed

    def travels(self, origins: Sequence[Position], targets: Sequence[Position]) -> Floats:
        """`travel`, with a row for each origin."""
        distances = np.zeros((len(origins), len(targets)))
        if not distances.size:
            return distances
        rows, columns = (np.array([_point(each) for each in side]).T for side in (origins, targets))
        for row, column in zip(rows, columns, strict=True):
            distances += np.subtract.outer(row, column) ** 2
        np.sqrt(distances, out=distances)
        if isinstance(origins[0], LatLon):
            distances = 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, distances / 2))
        return distances * ((1 + self.terrain) / self.speed)

    def best_pause(self, work: float) -> float:
        """The pause since the last repair that finishes `work` soonest.

        It is where the derivative of pause + work / (1 - exp(-fatigue * pause)) is 0.
        """
        return 2 * math.asinh(math.sqrt(work * self.fatigue) / 2) / self.fatigue if self.fatigue else 0.0

    def duration(self, work: float, pause: float) -> float:
        """How long `work` takes after that pause, which is infinite before a crew's first repair."""
        return work / -math.expm1(-self.fatigue * pause) if self.fatigue else work


def _point(position: Position) -> tuple[float, ...]:
    """On the plane, or on the unit sphere."""
    if isinstance(position, LatLon):
        north, east = math.radians(position.lat), math.radians(position.lon)
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
    return position


class CrewStart(NamedTuple):
    """A crew once the work in its hands is done."""

    id: str
    trade: str
    at: Position
    ready: float
    last_finish: float = -math.inf


class Need(NamedTuple):
    """A report, less the work that is done or in hand."""

    id: str
    at: Position
    release: float
    due: float
    limit: float
    """Completed any later, it is not worth starting."""
    importance: float
    work: Mapping[str, float]
    """By trade. Empty when all of it is in hand."""
    others_finish: float = -math.inf
    """When the work that is done or in hand ends."""
    pinned: frozenset[str] = frozenset()
    """Crews that must do their trade's work here. Such a report is repaired at any price."""
    forbidden: frozenset[str] = frozenset()


class Times(NamedTuple):
    report: str
    depart: float
    arrive: float
    begin: float
    finish: float


@dataclass(frozen=True)
class Situation:
    ground: Ground
    crews: Sequence[CrewStart]
    needs: Mapping[str, Need]
    published: Routes = field(default_factory=dict)
    """What the crews have been told."""
    steadiness: float = 0.0
    """The price of taking a repair from the crew that was told of it, as a share of a mean report's worth."""
    more_to_come: bool = False
    """Whether it pays to leave room for reports that are not yet known."""

    @classmethod
    def of(cls, problem: Problem) -> "Situation":
        needs = {
            report.id: Need(
                report.id,
                report.at,
                report.reported,
                report.due,
                problem.end,
                report.importance,
                work_by_trade(report.damage, problem.parts),
            )
            for report in problem.reports
        }
        crews = [CrewStart(crew.id, crew.trade, crew.at, problem.start) for crew in problem.crews]
        return cls(Ground(problem.speed, problem.terrain, problem.fatigue or 0.0), crews, needs)

    def timetable(self, routes: Routes) -> dict[str, list[Times]]:
        """Each crew leaves as soon as it may, and rests wherever that finishes the repair sooner."""
        table: dict[str, list[Times]] = {}
        for crew in self.crews:
            table[crew.id] = []
            for report in routes.get(crew.id, ()):
                need = self.needs[report]
                times = visit(self.ground, crew, need)
                table[crew.id].append(times)
                crew = CrewStart(crew.id, crew.trade, need.at, times.finish, times.finish)
        return table

    def completions(self, table: Mapping[str, Sequence[Times]]) -> dict[str, float]:
        """When each report is completed, of those whose work is all in hand or in the timetable."""
        finishes: dict[str, list[float]] = {report: [] for report in self.needs}
        for route in table.values():
            for times in route:
                finishes[times.report].append(times.finish)
        return {
            need.id: max([need.others_finish, *finishes[need.id]])
            for need in self.needs.values()
            if len(finishes[need.id]) == len(need.work)
        }

    def objectives(self, completions: Mapping[str, float]) -> dict[str, float]:
        return {
            "importance": round(sum(self.needs[report].importance for report in completions), 9),
            "count": len(completions),
            "lateness": sum(max(0.0, time - self.needs[report].due) for report, time in completions.items()),
        }


def visit(ground: Ground, crew: CrewStart, need: Need) -> Times:
    work = need.work[crew.trade]
    depart = max(crew.ready, need.release)
    arrive = depart + ground.travel(crew.at, need.at)
    # However little the work, a pause must show in the clock's last digit.
    begin = max(
        arrive, crew.last_finish + ground.best_pause(work), math.nextafter(crew.last_finish, math.inf)
    )
    return Times(need.id, depart, arrive, begin, begin + ground.duration(work, begin - crew.last_finish))
