"""What looking ahead gains at ordinary load: with a rhythm, with one that changes, and with none."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from benchmarks.harness import Table, main
from benchmarks.paired import METHOD, Played, Policy, change, mean, play
from benchmarks.plants import PLANTS
from benchmarks.rhythms import CELLS, JITTER, changing_calls, rhythmic_calls
from daemon.sim.demand import generate_calls
from daemon.sim.floor import warm_up
from daemon.studies.executor import run_all

_LOGS = {"rhythm": rhythmic_calls, "change": changing_calls, "random": generate_calls}
_TITLES = {"rhythm": "Rhythmic", "change": "Rhythm changes", "random": "Random"}
_RATES = (145, 55, 350, 90)
"""By plant, calls an hour: half of what the rule can carry."""
SEEDS = 10


class Case(NamedTuple):
    log: str
    plant: int
    calls: int
    policies: tuple[Policy, ...] = ("rule", "ours")


CASES = (
    Case("rhythm", 0, 200),
    Case("rhythm", 2, 400, ("rule", "ours", "one plan")),
    Case("rhythm", 3, 250, ("rule", "ours", "one plan")),
    Case("change", 2, 300),
    Case("change", 3, 200),
    Case("random", 2, 200),
    Case("random", 3, 120),
)


def run(most: int, case: Case, policy: Policy, seed: int) -> Played:
    plant = PLANTS[case.plant]
    calls = _LOGS[case.log](plant.layout, min(most, case.calls), _RATES[case.plant], seed)
    return play(plant, calls, policy, seed)


def table(runs: Mapping[tuple[Case, Policy], Sequence[Played]], seeds: int) -> Table:
    rows = []
    for case in CASES:
        rule, ours, one = runs[case, "rule"], runs[case, "ours"], runs.get((case, "one plan"))
        rows.append(
            [
                *(_TITLES[case.log], PLANTS[case.plant].name, f"{case.calls} at {_RATES[case.plant]}"),
                f"{mean(rule, 'wait'):.1f} / {mean(ours, 'wait'):.1f}",
                *(change(rule, ours, figure) for figure in ("wait", "wait_p95", "empty_metres")),
                change(one, ours, "wait") if one else "",
            ]
        )
    return Table(
        "Looking ahead at ordinary load, against the openTCS rule",
        (
            *("Log", "Layout", "Calls, at so many an hour", "Mean wait, rule / ours (s)"),
            *("Change (rhythmic: target -50%)", "95% wait (target 0%)", "Empty distance (target +10%)"),
            "Mean wait against one kept plan (aim -10%)",
        ),
        rows,
        f"{seeds} seeds at half of the load that the rule can carry. Each run starts with nothing learnt. "
        f"In a rhythmic log up to {CELLS} cells each have a takt and a target, and a cycle varies by "
        f"{JITTER:.0%}; where it changes, all are drawn anew halfway. One kept plan has the same forecasts "
        f"and iterations, and plans for the likeliest future alone. {METHOD}",
    )


def tables(quick: bool) -> Iterable[Table]:
    most, seeds = (12, 1) if quick else (1000, SEEDS)
    settings = [(case, policy) for case in CASES if PLANTS[case.plant].layout for policy in case.policies]
    warm_up()
    runs = iter(run_all(partial(run, most), [(*each, seed) for each in settings for seed in range(seeds)]))
    yield table({each: [next(runs) for _ in range(seeds)] for each in settings}, seeds)


if __name__ == "__main__":
    main(tables)
