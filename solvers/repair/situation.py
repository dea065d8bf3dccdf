"""What is left to do and who can do it: the same for a problem file and for a live command post."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from schemas.repair import Crew, Position, Problem, Report, work_by_trade
from solvers.repair.ground import Ground
from solvers.repair.hours import ALWAYS, Periods, merged
from solvers.roads.ways import ways_of

Job = str | tuple[str, str, int]
"""A report's id, a trade and a seat; the id alone stands for a crew's only trade and seat 0.

Where several crews of a trade work together each has a seat, and the one in seat 0 brings the spares.
"""
Routes = dict[str, list[Job]]
"""For each crew, its jobs in order."""


def report_of(job: Job) -> str:
    return job if isinstance(job, str) else job[0]


def job_for(trades: Sequence[str], report: str, trade: str, seat: int) -> Job:
    return report if len(trades) == 1 and not seat else (report, trade, seat)


class Heading(NamedTuple):
    """The job that a crew is on its way to, and can still be turned away from."""

    job: Job
    arrive: float


class CrewStart(NamedTuple):
    """A crew once the work that no plan can take from it is done."""

    id: str
    trades: tuple[str, ...]
    at: Position
    ready: float
    last_finish: float = -math.inf
    base: Position | None = None
    shifts: Periods = ALWAYS
    """It starts the first from `at`, and the others from its base."""
    breaks: Periods = ()
    stock: Mapping[str, int] = {}
    full_stock: Mapping[str, int] = {}
    heading: Heading | None = None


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
    earliest: float = -math.inf
    latest: float = math.inf
    sequence: tuple[str, ...] = ()
    """It may name trades that are not in `work`. Those are done, or in hand until `in_hand` says."""
    together: tuple[tuple[str, int], ...] = ()
    """Trades and seats."""
    spares: Mapping[str, Mapping[str, int]] = {}
    """By trade and part."""
    in_hand: Mapping[str, float] = {}
    partial: bool = False
    """`work` is only what can be done for now, so it does not complete the report."""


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
    by_urgency: bool = False
    """In place of a choice: repair all that can be, with the least lateness weighted by importance."""
    turn_round: float = math.inf
    """The price of turning a crew away from its heading, as a mean report's lateness."""

    @classmethod
    def of(cls, problem: Problem) -> "Situation":
        depots = {depot.id: depot.at for depot in problem.depots}
        ground = Ground(
            problem.speed, problem.terrain, problem.fatigue or 0.0, ways_of(problem), depots, problem.restock
        )
        crews = [_crew(crew, problem.start) for crew in problem.crews]
        return cls(ground, crews, {report.id: _need(report, problem) for report in problem.reports})

    def objectives(self, completions: Mapping[str, float]) -> dict[str, float]:
        return {
            "importance": round(sum(self.needs[report].importance for report in completions), 9),
            "count": len(completions),
            "lateness": sum(max(0.0, time - self.needs[report].due) for report, time in completions.items()),
        }


def seats(together: Sequence[str]) -> tuple[tuple[str, int], ...]:
    return tuple((trade, together[:place].count(trade)) for place, trade in enumerate(together))


def spares_by_trade(spares: Mapping[str, int], parts: Mapping[str, str]) -> dict[str, dict[str, int]]:
    by_trade: dict[str, dict[str, int]] = {}
    for part, count in spares.items():
        if count:
            by_trade.setdefault(parts[part], {})[part] = count
    return by_trade


def _crew(crew: Crew, start: float) -> CrewStart:
    shifts = merged([(each.since, each.until) for each in crew.shifts] or ALWAYS, crew.until)
    return CrewStart(
        crew.id,
        crew.all_trades,
        crew.at,
        start,
        base=crew.base,
        shifts=[shift for shift in shifts if shift[1] > start],
        breaks=merged((each.since, each.until) for each in crew.breaks),
        stock=crew.stock,
        full_stock=crew.stock,
    )


def _need(report: Report, problem: Problem) -> Need:
    return Need(
        report.id,
        report.at,
        report.reported,
        report.due,
        problem.end,
        report.importance,
        work_by_trade(report.damage, problem.parts),
        earliest=-math.inf if report.earliest is None else report.earliest,
        latest=math.inf if report.latest is None else report.latest,
        sequence=tuple(report.sequence),
        together=seats(report.together),
        spares=spares_by_trade(report.spares, problem.parts),
    )
