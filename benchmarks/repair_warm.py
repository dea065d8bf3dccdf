"""Re-planning 200 open reports and 30 crews after one event: from the last front, one plan, or nothing."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

import moocore
import numpy as np

from benchmarks.harness import Table
from benchmarks.repair_cases import backlog, value
from daemon.core.repair.optimiser import FRONT_SIZE
from daemon.core.repair.planning import reassigned
from schemas.repair import Problem
from schemas.settings.repair import RepairSettings
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.repair.checker import replay
from solvers.repair.mend import Mender
from solvers.repair.situation import Routes, Situation
from solvers.repair.solve import optimise, timed_plan
from solvers.repair.workspace import Front

_OPEN, _CREWS = 200, 30


def _problems(events: int) -> Iterator[Problem]:
    """The first, then one after each event: a new report or, every third time, the loss of a crew."""
    whole = backlog(_OPEN + events, _CREWS)
    for event in range(events + 1):
        lost = event // 3
        yield whole.model_copy(
            update={"reports": whole.reports[: _OPEN + event - lost], "crews": whole.crews[lost:]}
        )


def _search(problem: Problem, seconds: float, population: Sequence[Routes], seed: int) -> Front:
    steadiness = RepairSettings.model_fields["steadiness"].default
    situation = replace(
        Situation.of(problem),
        published=population[0] if population else {},
        steadiness=steadiness,
        more_to_come=True,
    )
    return optimise(situation, Options(Budget(seconds=seconds), seed), population, FRONT_SIZE)


def _population(front: Front) -> list[Routes]:
    return [front.plans[front.chosen], *front.plans]


def _measure(problem: Problem, fronts: Sequence[Front], before: Routes) -> list[tuple[float, float, float]]:
    """For each front: the chosen plan's value and changed assignments, and the relative hypervolume."""
    mender = Mender(situation := replace(Situation.of(problem), published=before))
    checked = [
        [replay(problem, timed_plan(mender.timetable(routes))) for routes in front.plans] for front in fronts
    ]
    points = [np.array([(-p["importance"], -p["count"], p["lateness"]) for p in plans]) for plans in checked]
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    volumes = [
        moocore.hypervolume((each - low) / np.maximum(high - low, 1e-9), ref=[1.1] * 3) for each in points
    ]
    return [
        (value(plans[front.chosen]), reassigned(situation, front.plans[front.chosen]), volume / max(volumes))
        for front, plans, volume in zip(fronts, checked, volumes, strict=True)
    ]


def tables(quick: bool) -> Iterator[Table]:
    long, events = (1.0, 3) if quick else (2.0, 6)
    short = long / 20
    first, *later = _problems(events)
    population = _population(_search(first, long, [], 0))
    names = [("Cold", long), ("Cold", short), ("Warm, one plan", short), ("Warm, the last front", short)]
    measured = []
    for seed, problem in enumerate(later, 1):
        starts = ([], [], population[:1], population)
        fronts = [
            _search(problem, seconds, start, seed) for (_, seconds), start in zip(names, starts, strict=True)
        ]
        measured.append(_measure(problem, fronts, population[0]))
        population = _population(_search(problem, long / 2, _population(fronts[-1]), seed))
    rows = [
        [name, seconds, *(statistics.mean(column) for column in zip(*runs, strict=True)), ""]
        for (name, seconds), runs in zip(names, zip(*measured, strict=True), strict=True)
    ]
    rows[-1][-1] = "the first row's value, with fewer changes"
    method = (
        f"Means over {events} events in a row, at {_OPEN} open reports and {_CREWS} crews; every third is "
        f"the loss of a crew, the others are reports. Between events the search goes on for {long / 2:g} s, "
        "as the daemon's does. Hypervolume is a share of the best at that event."
    )
    head = ["Start", "Seconds", "Value", "Assignments changed", "Hypervolume", "Target"]
    yield Table("Repair: re-planning after one event", head, rows, method)
