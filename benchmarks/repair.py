"""Field repair: the front, and the re-planning rules."""

import statistics
from collections.abc import Iterator, Mapping

from benchmarks import repair_warm
from benchmarks.harness import EXAMPLES, Table, main
from benchmarks.repair_cases import FIELD_12_FRONT, covered, generated, value
from daemon.sim.repair import simulate
from schemas.repair import Problem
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


def tables(quick: bool) -> Iterator[Table]:
    for method in METHODS:
        warm_up(method)
    yield _known_in_advance(quick)
    yield _rules(quick)
    yield from repair_warm.tables(quick)


if __name__ == "__main__":
    main(tables)
