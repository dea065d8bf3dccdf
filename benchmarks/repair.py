"""Field repair: the front, the re-planning rules, and the answer to one more report."""

import statistics
import time
from collections.abc import Iterator, Mapping

from benchmarks import repair_warm
from benchmarks.harness import EXAMPLES, Table, main
from benchmarks.repair_cases import FIELD_12_FRONT, backlog, covered, generated, value
from daemon.core.events import Received, Started
from daemon.sim.actors import SITE
from daemon.sim.loop import START
from daemon.sim.repair import Clock, command_post, section_for, simulate, timed_reports
from schemas.base import parse
from schemas.repair import Problem
from schemas.settings.repair import RepairSettings
from schemas.topics import Topics
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.repair.solve import METHODS, solve, warm_up
from solvers.repair.workspace import DEFAULT_PRICES

_PRICED = "Value is importance + 0.1 x count - 0.04 x minutes late."
_TARGETS = {"field-12": "5.6, 10, at most 32", "field-40": "value 24.35"}


def _example(name: str) -> Problem:
    return Problem.model_validate_json((EXAMPLES / f"{name}.json").read_bytes())


def _cells(objectives: Mapping[str, float]) -> list[object]:
    return [objectives["importance"], objectives["count"], objectives["lateness"], value(objectives)]


def _known_in_advance(quick: bool) -> Table:
    rows = []
    for name in ("field-12", "field-40"):
        for method in METHODS:
            problem = _example(name)
            result = solve(
                problem, Options(Budget(seconds=0.3 if quick else 1), method=method, prices=DEFAULT_PRICES)
            )
            verify(problem, result)
            front = f"{covered(result)} of {len(FIELD_12_FRONT)}" if name == "field-12" else ""
            target = "all covered" if front and method == "default" else ""
            rows.append([name, method, *_cells(result.plan.objectives), len(result.plans), front, target])
    head = [
        "Case",
        "Method",
        "Importance",
        "Count",
        "Lateness",
        "Value",
        "Plans",
        "Best known front",
        "Target",
    ]
    return Table(
        "Repair: all reports known",
        head,
        rows,
        f"One search of {0.3 if quick else 1} s on one core. {_PRICED}",
    )


def _rules(quick: bool) -> Table:
    cases = {name: [_example(name)] for name in _TARGETS}
    if not quick:
        cases["4 random cases of 40, mean"] = [generated(40, 10, seed, 470, 560) for seed in range(100, 104)]
    rows: list[list[object]] = [
        ["field-12", "the paper's rule, as it reports", 4.6, 8, 32, 4.12, ""],
        ["field-12", "batches, as the paper reports", 3.7, 6, 367.5, -10.4, ""],
    ]
    for name, problems in cases.items():
        for rule in ("event", "completion", "batch"):
            runs = [simulate(problem, DEFAULT_PRICES, replan=rule).plan.objectives for problem in problems]
            mean = {objective: statistics.mean(run[objective] for run in runs) for objective in runs[0]}
            rows.append([name, rule, *_cells(mean), _TARGETS.get(name, "") if rule == "event" else ""])
    method = f"The daemon's core in virtual time; no report is known before its time. {_PRICED}"
    return Table(
        "Repair: when to re-plan",
        ["Case", "Rule", "Importance", "Count", "Lateness", "Value", "Target"],
        rows,
        method,
    )


def _answer_times(reports: int, crews: int, samples: int) -> list[float]:
    problem, clock = backlog(reports + samples, crews), Clock(START)
    core = command_post(
        parse(RepairSettings, section_for(problem, clock, DEFAULT_PRICES) | {"max_open_reports": 3000})
    )
    events = [
        Received("damage", each.payload) for _, each in timed_reports(problem.reports, clock, Topics(SITE))
    ]
    now = clock.instant(problem.start)
    core.handle([Started(), *events[:reports]], now)
    times = []
    for index, event in enumerate(events[reports:], 1):
        began = time.perf_counter()
        effects = core.handle([event], now + 5 * index)
        times.append(1000 * (time.perf_counter() - began))
        assert any(each.topic == ("damage", event.data["id"], "status") for each in effects.publications)
    return times


def _first_plan(quick: bool) -> Table:
    rows = []
    for reports, crews in ((20, 5), (200, 30), *(() if quick else ((1000, 150),))):
        times = _answer_times(reports, crews, 10 if quick or reports > 200 else 30)
        rows.append(
            [reports, crews, statistics.median(times), max(times), "under 100" if reports == 200 else ""]
        )
    method = "From a report reaching the core until its status and the changed assignments are ready to send."
    return Table(
        "Repair: the first plan after a report",
        ["Open reports", "Crews", "Median ms", "Worst ms", "Target"],
        rows,
        method,
    )


def tables(quick: bool) -> Iterator[Table]:
    for method in METHODS:
        warm_up(method)
    yield _known_in_advance(quick)
    yield _rules(quick)
    yield _first_plan(quick)
    yield from repair_warm.tables(quick)


if __name__ == "__main__":
    main(tables)
