"""`--method iwoa` with the paper's settings beside the paper's column, under each reading of the paper."""

import time
from collections.abc import Iterator
from statistics import mean

from benchmarks.harness import Table, main
from benchmarks.jobshop_sets import Instance, checked, instances
from solvers.evolution.budget import Budget
from solvers.jobshop.iwoa.decoding import BY_ARRIVAL, BY_NUMBER
from solvers.jobshop.iwoa.search import Population, Settings
from solvers.jobshop.model import Model
from solvers.jobshop.warm_up import compile_method

_RUNS = 5
_READINGS = {
    "By number, 1 try": Settings(listing=BY_NUMBER, tries=1),
    "By number, 20 tries": Settings(listing=BY_NUMBER, tries=20),
    "By arrival, 1 try": Settings(listing=BY_ARRIVAL, tries=1),
    "By arrival, 20 tries (`--method iwoa`)": Settings(),
}


def _makespans(instance: Instance, settings: Settings, generations: int) -> Iterator[float]:
    # No run can pass a proved optimum, so stopping there changes no result.
    problem, floor = instance.problem(), instance.best_known if instance.proved else 0.0
    for seed in range(_RUNS):
        population = Population(Model(problem), seed, settings)
        yield checked(problem, population.run(Budget(iterations=generations).start(), floor))


def _best(instance: Instance, settings: Settings) -> float:
    found = []
    for makespan in _makespans(instance, settings, 100):
        found.append(makespan)
        if instance.proved and makespan <= instance.best_known:
            break
    return min(found)


def _generation_ms(instance: Instance, settings: Settings) -> float:
    population, began = Population(Model(instance.problem()), 0, settings), time.process_time()
    population.run(Budget(iterations=100).start(), 0.0)
    return round((time.process_time() - began) * 10, 1)


def _readings(standard: list[Instance], unseen: list[Instance]) -> Iterator[Table]:
    rows = []
    for name, settings in _READINGS.items():
        found = [(each, _best(each, settings)) for each in standard]
        gaps = [best / each.paper - 1 for each, best in found]
        outcomes = sum(gap == 0 for gap in gaps), sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
        elsewhere = mean(_best(each, settings) / each.best_known - 1 for each in unseen)
        timed = _generation_ms(standard[0], settings)
        rows.append([name, *outcomes, f"{mean(gaps):+.2%}", f"{elsewhere:+.2%}", timed])
    yield Table(
        f"IWOA on Bilge and Ulusoy's {len(standard)} instances, beside the paper",
        ["Reading", "Same", "Better", "Worse", "Mean gap", "Deroussi-Norre", "Processor ms a generation"],
        rows,
        f"Best of {_RUNS} runs of 80 whales and 100 generations, bound 3, restart threshold 20, as in the "
        "paper. A reading says how vehicles are listed for their genes, and how many neighbours are tried in "
        "each neighbourhood. The last was chosen on these instances, with other seeds; Deroussi and Norre's "
        "played no part, and their gap is to the best known makespan.",
    )
    yield Table(
        "IWOA: where `--method iwoa` differs from the paper",
        ["Instance", "Best known", "Paper", "Ours"],
        [[each.name, each.best_known, each.paper, best] for each, best in found if best != each.paper],
    )


def _routed(flexible: list[Instance]) -> Table:
    runs = [list(_makespans(each, Settings(restart_threshold=10), 80)) for each in flexible]
    return Table(
        "IWOA on Lyu's EX136, with conflict-free paths",
        ["Instance", "Optimum", "Paper", "Ours", "Mean of the runs"],
        [
            [each.name, each.best_known, each.paper, min(found), mean(found)]
            for each, found in zip(flexible, runs, strict=True)
        ],
        f"Best of {_RUNS} runs of 80 whales and 80 generations, restart threshold 10. The paper does not "
        "give its lane times; this data has 1 for each lane, so the comparison is rough.",
    )


def tables(quick: bool) -> Iterator[Table]:
    stride = 20 if quick else 1
    standard, unseen = instances("bilge-ulusoy")[::stride], instances("deroussi-norre")[::stride]
    for network in (False, True):
        compile_method("iwoa", network=network)
    yield from _readings(standard, unseen)
    yield _routed(instances("lyu", "EX136")[::stride])


if __name__ == "__main__":
    main(tables)
