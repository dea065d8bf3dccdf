"""Seeded runs on small random floors with every fault, judged from the wire and from what vehicles did."""

import sys
from collections import Counter
from collections.abc import Iterable
from functools import partial

from benchmarks.harness import Table, main
from daemon.sim.floor import warm_up
from daemon.studies.executor import run_all
from tests.trials.trial import Verdict, run_impatient_trial, run_trial

KINDS = ("release", "overlap", "load", "stall")
CASES = (
    ("All faults", 2000, run_trial),
    ("No faults, on tiny full floors", 320, partial(run_trial, faulty=False)),
    ("All faults, planned by windows", 300, partial(run_trial, method="window")),
    ("No faults, on tiny full floors, by windows", 100, partial(run_trial, faulty=False, method="window")),
    ("All faults, and a timeout frees a silent vehicle's base", 100, run_impatient_trial),
)


def row(name: str, verdicts: list[Verdict]) -> list[object]:
    calls = sum((verdict.calls for verdict in verdicts), Counter())
    runs = Counter(kind for verdict in verdicts for kind in {finding.kind for finding in verdict.findings})
    if failed := [seed for seed, verdict in enumerate(verdicts) if verdict.findings]:
        print(f"{name}: findings on seeds {failed}", file=sys.stderr)
    return [
        *(name, len(verdicts), sum(verdict.faults.total() for verdict in verdicts)),
        *(calls[state] for state in ("done", "cancelled", "failed", "impossible")),
        *(runs[kind] for kind in KINDS),
    ]


def tables(quick: bool) -> Iterable[Table]:
    warm_up()
    yield Table(
        "Seeded runs on small random floors",
        (
            *("Case", "Runs", "Faults", "Calls done", "Cancelled", "Failed", "Impossible"),
            *("Runs with an unsafe release", "With an overlap", "With a lost load", "With a stall"),
        ),
        [
            row(name, run_all(play, [(seed,) for seed in range(runs // 50 if quick else runs)], title=name))
            for name, runs, play in CASES
        ],
        "Seeds count from 0. The last four columns should be 0, except in the last row, which shows that "
        "the judges notice a wrong daemon. A call is impossible if no order of moves lets any vehicle do it.",
    )


if __name__ == "__main__":
    main(tables)
