"""A repair problem played through the core: its settings, a feed of its reports, and what the crews did."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any

from daemon.core.effects import Effects, Outbox
from daemon.core.engine import Core
from daemon.core.repair.desk import RepairDesk
from daemon.sim.actors import SITE, Actor, Message, Script
from daemon.sim.crews import NOTICE, SimulatedCrew
from daemon.sim.loop import START, Loop
from schemas.base import Json, iso, parse
from schemas.errors import InputError
from schemas.repair import MAX_REPORTS, Crew, Plan, Problem, Report, Stop, form_of
from schemas.repair_messages import Damage, Visit
from schemas.result import Result, Search
from schemas.settings.repair import RepairSettings
from schemas.topics import Topics
from solvers.repair.checker import replay
from solvers.repair.workspace import choice_of
from solvers.roads.ways import load_ways, ways_of

_TOPICS = Topics(SITE)
_LONGEST = 100 * 365 * 86_400
# Instants on the wire are cut to the millisecond. With so many seconds to a unit, that breaks no appointment.
_SLOW_UNIT = 10_000.0


@dataclass(frozen=True)
class Clock:
    """Lays a problem's times on the daemon's."""

    zero: float
    """The instant of the problem's time 0."""
    unit: float = 60.0
    """Seconds to one of its units. Fewer than the true number play it faster."""

    def instant(self, time: float) -> float:
        return self.zero + time * self.unit

    def time(self, instant: float) -> float:
        return (instant - self.zero) / self.unit

    def minutes(self, duration: float) -> float:
        return duration * self.unit / 60


def timed_reports(reports: Iterable[Report], clock: Clock, topics: Topics) -> Iterator[tuple[float, Message]]:
    """For a `Script`, which sends each report at its time and no sooner."""
    for report in sorted(reports, key=lambda each: each.reported):
        damage = Damage(
            id=report.id,
            at=report.at,
            importance=report.importance,
            reported=clock.instant(report.reported),
            due=clock.instant(report.due),
            damage={part: clock.minutes(time) for part, time in report.damage.items()},
            earliest=None if report.earliest is None else clock.instant(report.earliest),
            latest=None if report.latest is None else clock.instant(report.latest),
            sequence=report.sequence or None,
            together=report.together or None,
            spares=report.spares or None,
        )
        yield (
            clock.instant(report.reported),
            Message(topics.build("damage"), damage.model_dump(mode="json", exclude_defaults=True)),
        )


def section_for(
    problem: Problem,
    clock: Clock,
    prices: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
) -> Json:
    """The `[repair]` section that a problem describes. With no choice given, it has the problem's weights."""
    choice = choice_of(prices, weights)
    factors = dict(zip(choice.names, choice.factors.tolist(), strict=True))
    if weights is not None:
        chosen: Json = {"weights": [factors]}
    elif prices is None and problem.weights:
        chosen = {
            "weights": [
                each.by_name() | {"from": iso(min(max(0.0, clock.instant(each.since)), START + _LONGEST))}
                for each in problem.weights
            ]
        }
    else:
        chosen = {"prices": factors | {"lateness": factors["lateness"] / clock.minutes(1)}}
    places = problem.positions
    section = {
        "parts": problem.parts,
        "crews": [_crew_entry(crew, clock) for crew in problem.crews],
        "depots": [depot.model_dump(mode="json") for depot in problem.depots],
        "restock_minutes": clock.minutes(problem.restock),
        "positions": form_of(places[0]) if places else None,
        "speed_kmh": problem.speed * 3600 / clock.unit,
        "terrain": problem.terrain,
        "fatigue": (problem.fatigue or 0.0) / clock.minutes(1),
        "start": iso(clock.instant(problem.start)),
        "end": iso(clock.instant(problem.end)),
    }
    return section | chosen


def _crew_entry(crew: Crew, clock: Clock) -> Json:
    def instant(time: float) -> str:
        return iso(min(max(0.0, clock.instant(time)), START + _LONGEST))

    entry = crew.model_dump(mode="json", exclude_defaults=True)
    for name, periods in (("shifts", crew.shifts), ("breaks", crew.breaks)):
        entry[name] = [{"from": instant(each.since), "until": instant(each.until)} for each in periods]
    return entry | ({} if crew.until is None else {"until": instant(crew.until)})


def command_post(settings: RepairSettings, zone: tzinfo = UTC) -> Core:
    out = Outbox()
    return Core([RepairDesk(settings, out, zone)], out, zone=zone)


def simulate(
    problem: Problem,
    prices: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    **settings: Any,
) -> Result[Plan]:
    """What the daemon's core carries out when it learns of each report at its time.

    `iterations` is the budget of each search; `settings` are those of `[repair]`, such as `replan`.
    """
    ways_of(problem)
    crews = [SimulatedCrew(crew.id) for crew in problem.crews]
    unit = _SLOW_UNIT if _has_exact_times(problem) else problem.unit_seconds
    first = min([problem.start, *(report.reported for report in problem.reports)])
    clock = Clock(START - first * unit, unit)
    if problem.reports:
        limits = {"notice_seconds": NOTICE, "max_open_reports": MAX_REPORTS, "forget_after_hours": 1e9}
        # A file's positions are believed, and its crews wait where they are until their shifts end.
        limits |= {"reach_km": 1e9, "max_snap_km": 1e9, "return_after_minutes": 1e9}
        limits |= {"notice_seconds": NOTICE / 3} if unit == _SLOW_UNIT else {}
        post = _settings(problem, clock, prices, weights, limits | settings)
        actors: list[Actor] = [Script(timed_reports(problem.reports, clock, _TOPICS)), *crews]
        loop = Loop(lambda: _on_ways(post, problem, clock), actors, seed=seed, iterations=iterations)
        loop.observers.append(_no_refusals)
        loop.run_for(clock.instant(problem.end) - START + 1)
    routes = {
        crew.name: [_stop(visit, clock, len(entry.all_trades) > 1) for visit in crew.done]
        for crew, entry in zip(crews, problem.crews, strict=True)
    }
    plan = Plan(objectives=replay(problem, Plan(objectives={}, routes=routes)), routes=routes)
    search = Search(method=settings.get("method", "default"), seed=seed)
    return Result[Plan](kind="repair", plans=[plan], search=search)


def _has_exact_times(problem: Problem) -> bool:
    conditions = (
        (each.earliest, each.latest, each.sequence or each.together or None) for each in problem.reports
    )
    hours = ((each.until, each.shifts or each.breaks or None) for each in problem.crews)
    return any(value is not None for values in (*conditions, *hours) for value in values)


def _on_ways(settings: RepairSettings, problem: Problem, clock: Clock) -> Core:
    """The problem's roads or table of times run on the same clock as the rest."""
    form, seconds = settings.form, problem.unit_seconds / clock.unit
    out = Outbox()
    return Core(
        [RepairDesk(settings, out, ways=load_ways(problem.roads, problem.travel, form, seconds, {}))], out
    )


def _settings(
    problem: Problem,
    clock: Clock,
    prices: Mapping[str, float] | None,
    weights: Mapping[str, float] | None,
    more: Json,
) -> RepairSettings:
    if clock.instant(problem.end) - START > _LONGEST:
        raise InputError("an operation of more than a hundred years cannot be simulated", "end")
    return parse(RepairSettings, section_for(problem, clock, prices, weights) | more)


def _no_refusals(events: object, effects: Effects, now: float) -> None:
    for reply in effects.replies.values():
        if not reply.ok:
            raise InputError(f"a live command post cannot have this problem: {reply.message}", reply.field)


def _stop(visit: Visit, clock: Clock, several_trades: bool) -> Stop:
    waits = visit.begin > visit.arrive + NOTICE / 4
    return Stop(
        report=visit.report,
        depart=clock.time(visit.depart),
        begin=clock.time(visit.begin) if waits else None,
        trade=visit.trade if several_trades else None,
        assists=visit.assists,
        via=visit.via.depot if visit.via else None,
    )
