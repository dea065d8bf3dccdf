"""The default job-shop search beside CP-SAT, on one core each."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean, median

from benchmarks.equal_time import processor
from benchmarks.harness import Table, main
from benchmarks.jobshop_cpsat import run_cpsat
from benchmarks.jobshop_sets import Instance, instances, run
from solvers.jobshop.solve import warm_up

_LIMIT = 20.0
_SEEDS = 5


def _time_to_best(quick: bool) -> Table:
    chosen = instances("bilge-ulusoy")[:: 10 if quick else 1]
    ours = [[run(each, processor(_LIMIT), seed) for seed in range(_SEEDS)] for each in chosen]
    theirs = [[run_cpsat(each.problem(), processor(_LIMIT), each.best_known)] for each in chosen]
    rows, totals = [], []
    for name, runs in ((f"dispatchd, mean of {_SEEDS} seeds", ours), ("CP-SAT", theirs)):
        times = [mean(found.seconds for found in seeds) for seeds in runs]
        pairs = zip(chosen, runs, strict=True)
        reached = sum(all(found.makespan <= each.best_known for found in seeds) for each, seeds in pairs)
        totals.append(sum(times))
        rows.append([name, f"{reached} of {len(chosen)}", median(times), max(times), sum(times)])
    rows.append(["Times faster", "", "", "", round(totals[1] / totals[0], 1)])
    return Table(
        "Job shop: time to the best known makespan on Bilge-Ulusoy",
        ["Solver", "Reached", "Median, s", "Slowest, s", "Sum, s"],
        rows,
        f"One thread each, stopped at the best known value or after {_LIMIT:g} s of processor time. "
        "Our settings were tuned on this set. CP-SAT has optional "
        "intervals, an order for each pair of a vehicle's trips and a cumulative constraint; building "
        "its model is not timed, while building our arrays is.",
    )


def _cpsat(instance: Instance, seconds: float) -> float:
    return run_cpsat(instance.problem(), processor(seconds), instance.best_known).makespan


def _equal_time(quick: bool) -> Table:
    chosen, seconds = instances("homayouni-fontes", "MKT")[: 2 if quick else 10], 3.0 if quick else 30.0
    rows, gaps = [], []
    with ProcessPoolExecutor(1, get_context("spawn")) as peer:
        pending = [peer.submit(_cpsat, each, seconds) for each in chosen]
        ours = [run(each, processor(seconds)).makespan for each in chosen]
        for each, makespan, theirs in zip(chosen, ours, pending, strict=True):
            found = makespan, theirs.result()
            gaps.append([100 * (value / each.best_known - 1) for value in found])
            rows.append(
                [each.name, each.best_known, found[0], _percent(gaps[-1][0]), found[1], _percent(gaps[-1][1])]
            )
    means = list(map(mean, zip(*gaps, strict=True)))
    rows.append(["Mean", "", "", _percent(means[0]), "", _percent(means[1])])
    return Table(
        f"Job shop: MKT instances, {seconds:g} s each",
        ["Instance", "Best known", "dispatchd", "Gap", "CP-SAT", "Gap"],
        rows,
        "One thread each, side by side, in processor time, with seed 0. Both stop at the best known value, "
        "which comes from runs of up to hours, and our settings were tuned on this set. CP-SAT routes the "
        "vehicles by a multiple circuit. It starts from our greedy plan, which stands if it finds none.",
    )


def _percent(gap: float) -> str:
    return f"{gap:.2f}%"


def tables(quick: bool) -> Iterator[Table]:
    warm_up()
    yield _time_to_best(quick)
    yield _equal_time(quick)


if __name__ == "__main__":
    main(tables)
