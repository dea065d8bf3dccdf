"""A run's outcome in words."""

from collections.abc import Iterator, Sequence

from daemon.sim.floor import Outcome

_MOST_EXAMPLES = 5


def report(outcome: Outcome) -> str:
    return "\n".join(f"{name:<14}{text}" for name, text in _rows(outcome))


def _rows(outcome: Outcome) -> Iterator[tuple[str, str]]:
    run = outcome.figures
    yield "Calls", f"{run.done:,} of {run.calls:,} done in {run.seconds:,.0f} s"
    yield "Throughput", f"{run.throughput:,.1f} loads an hour"
    waits = f"mean {run.wait_mean:,.1f} s, median {run.wait_median:,.1f} s, 95% {run.wait_p95:,.1f} s"
    yield "Waiting", f"{waits}, longest {run.wait_max:,.1f} s"
    yield "Service time", f"mean {run.service_time:,.2f} s"
    yield "Lateness", f"{run.late:,} calls late; {run.lateness:,.0f} s, weighted by priority squared"
    yield "Distance", f"{run.empty_metres:,.0f} m empty, {run.loaded_metres:,.0f} m loaded"
    yield "Utilisation", f"{run.utilisation:.1%}"
    per_step = 1000 * run.planning_seconds / max(1.0, run.seconds)
    yield "Planning", f"{per_step:,.2f} ms of processor time per simulated second"
    yield "Overlaps", str(len(outcome.overlaps) or "none")
    met = [f"{o.first} and {o.second} at {o.time:,.1f} s, {o.distance:.2f} m apart" for o in outcome.overlaps]
    yield from _examples("", met)
    if outcome.overlaps_by_hand:
        yield "", f"not counted: {len(outcome.overlaps_by_hand):,} with a vehicle that a person had moved"
    yield from _examples("Wrong", outcome.breaches)
    yield from _examples(
        "Stalled" if outcome.stalled else "Not done", [*map(" ".join, outcome.undone.items())]
    )


def _examples(name: str, lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    for place, line in enumerate(lines[:_MOST_EXAMPLES]):
        yield "" if place else name, line
    if len(lines) > _MOST_EXAMPLES:
        yield "", f"and {len(lines) - _MOST_EXAMPLES:,} more"
