"""The large kiva warehouse with 100 and with 500 vehicles, beside published results."""

from collections.abc import Iterable

from benchmarks.harness import Table, main
from benchmarks.kiva import Case, milliseconds_a_step, play_all, published


def tables(quick: bool) -> Iterable[Table]:
    fleets, calls = ((100,), 20) if quick else ((100, 500), None)
    cases = [
        Case("kiva_large", f"kiva-{vehicles}-1000-50.map", "kiva-1000-50.task", vehicles, calls=calls)
        for vehicles in fleets
    ]
    rows = [
        (
            vehicles,
            figures.service_time,
            "-" if quick else published("kiva_large", vehicles, 50, reviewed=True),
            round(figures.seconds),
            milliseconds_a_step(figures),
        )
        for vehicles, figures in zip(fleets, play_all(cases), strict=True)
    ]
    yield Table(
        "Large kiva warehouse: mean service time in steps",
        [
            "Vehicles",
            "`--classic`",
            "Target: published",
            "Makespan",
            "Planning, ms a step (target 1,000)",
        ],
        rows,
        f"{calls or 1000:,} calls at 50 a step on 81 by 101 cells, run and checked as the small one is. "
        "The published figures are for the medium warehouse of Xu et al. (IROS 2022, Table III), which has "
        "the same size, calls and rate; that its files are the same is not confirmed.",
    )


if __name__ == "__main__":
    main(tables)
