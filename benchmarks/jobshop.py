"""The default job-shop search on the public sets: does it reach the best known makespan, and how soon?"""

from collections.abc import Iterator
from statistics import median

from benchmarks.harness import Table, main
from benchmarks.jobshop_sets import Instance, Run, instances, run
from solvers.evolution.budget import Budget

_THREADS = 2
# Title, folder, prefix, seconds, seeds, and whether every run has to reach the best known.
_SETS = (
    ("Bilge-Ulusoy", "bilge-ulusoy", "", 1.0, 3, True),
    ("Deroussi-Norre", "deroussi-norre", "", 5.0, 3, True),
    ("Lyu EX136-3 to -7, routed", "lyu", "EX136", 5.0, 3, True),
    ("Lyu, routed", "lyu", "", 5.0, 1, False),
    ("Liu, routed", "liu", "", 5.0, 1, False),
    ("Kumar", "kumar", "", 1.0, 1, False),
    ("Fattahi, small", "homayouni-fontes", "SFJST", 1.0, 1, False),
    ("Fattahi, medium", "homayouni-fontes", "MFJST", 5.0, 1, False),
)


def tables(quick: bool) -> Iterator[Table]:
    rows, routed = [], []
    for title, family, prefix, seconds, seeds, required in _SETS:
        chosen = instances(family, prefix)[:: 8 if quick else 1]
        seconds, seeds = (min(seconds, 1.0), 1) if quick else (seconds, seeds)
        runs = [
            (each, run(each, Budget(seconds), seed, _THREADS)) for each in chosen for seed in range(seeds)
        ]
        rows.append([title, seconds, "all" if required else "", *_summary(runs)])
        if family in ("lyu", "liu") and not prefix:
            routed += _by_layout(family, runs)
    yield Table(
        "Job shop: reaching the best known makespan",
        ["Set", "Limit, s", "Target", "Runs that reach it", "Median, s", "Slowest, s", "Others (best known)"],
        rows,
        f"{_THREADS} threads; three seeds where there is a target, else one. A run stops at the best known "
        "value, and its time counts from the loaded problem to the finished plan, routing included. "
        "The settings were tuned on these sets.",
    )
    yield Table(
        "Job shop: the Lyu and Liu sets with conflict-free paths",
        ["Instance", "Vehicles", "Best known", "Found", "Slowest, s"],
        routed,
        "Liu's EX31, EX51 and EX71 have only lower bounds as best known: the published routes share a node.",
    )


def _summary(runs: list[tuple[Instance, Run]]) -> list[object]:
    times = [found.seconds for each, found in runs if found.makespan <= each.best_known]
    others = [
        f"{each.name} {found.makespan:g} ({each.best_known:g})"
        for each, found in runs
        if found.makespan != each.best_known
    ]
    spread = [round(median(times), 3), round(max(times), 3)] if times else ["", ""]
    return [f"{len(times)} of {len(runs)}", *spread, ", ".join(others)]


def _by_layout(family: str, runs: list[tuple[Instance, Run]]) -> list[list[object]]:
    groups: dict[str, list[tuple[Instance, Run]]] = {}
    for each, found in runs:
        groups.setdefault(each.name.partition("-")[0], []).append((each, found))
    return [
        [
            f"{family.title()} {name}",
            ", ".join(each.name.partition("-")[2] for each, _ in group),
            ", ".join(f"{each.best_known:g}" for each, _ in group),
            ", ".join(f"{found.makespan:g}" for _, found in group),
            round(max(found.seconds for _, found in group), 2),
        ]
        for name, group in groups.items()
    ]


if __name__ == "__main__":
    main(tables)
