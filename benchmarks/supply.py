"""An eight-hour shift on the paper's workshop with tight slots, under both rules of replenishment."""

from collections.abc import Iterator

from benchmarks.harness import Table, main
from tests.supply import shift


def tables(quick: bool) -> Iterator[Table]:
    hours, rows = 1 if quick else 8, []
    for rule in ("ahead", "on_empty"):
        run = shift.Shift(rule).run(hours)
        counts = (run.finished, run.buffered, run.overflows, len(run.floor.overlaps()))
        rows.append((f"`{rule}`", run.starved_seconds, *counts, round(run.longest_pause)))
    yield Table(
        "A shift with tight slots",
        (
            "Replenishment",
            "Starved, s",
            "Parts made",
            "Through the buffer",
            "Overflows",
            "Overlaps",
            "Longest gap, s",
        ),
        rows,
        f"{hours} simulated hours, 5 vehicles, {shift.BUFFER} buffer slots, and 8 stations with "
        f"{shift.INPUTS} input, {shift.OUTPUTS} output and {shift.CARRIERS} material slots each. "
        "Starved is time with a part and no material, "
        "summed over the stations. The gap is between finished parts, the first included.",
    )


if __name__ == "__main__":
    main(tables)
