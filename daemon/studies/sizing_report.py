"""A sizing study for the terminal and for spreadsheets."""

from pathlib import Path

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from daemon.studies.findings import MEASURES, Estimate, Study
from schemas.files.tables import write_table

_WAITS = {"wait_mean": "Mean wait", "wait_median": "Median", "wait_p95": "95th percentile"}
_PARTS = ("mean", "low", "high")
_EXAMPLES = 3


def report(study: Study) -> Group:
    """For a rich console. `*` marks the recommended fleet."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for head in ("Fleet", *_WAITS.values(), "Utilisation", "Done"):
        table.add_column(head, justify="right", overflow="fold")
    for fleet in study.fleets:
        table.add_row(
            f"{'* ' if fleet.vehicles == study.recommended else ''}{fleet.vehicles}",
            *(_interval(fleet.estimates[name]) for name in _WAITS),
            _interval(fleet.estimates["utilisation"], 100),
            # Rounded down, so that one lost call shows.
            f"{int(1000 * fleet.done) / 10:g}%{'' if fleet.sound else ' !'}",
        )
    seeds = len(study.trials) // len(study.fleets)
    notes = [
        f"Waits in seconds, utilisation in per cent: means of {seeds} seeds with 95% confidence intervals."
    ]
    if not all(fleet.sound for fleet in study.fleets):
        notes.append("! A run stalled or went wrong; `dispatchd simulate` with its fleet and seed shows how.")
    troubled = [trial for trial in study.trials if trial.undone or not trial.sound]
    for trial in sorted(troubled, key=lambda trial: trial.sound)[:_EXAMPLES]:
        example = next((f"call {name} is {why}" for name, why in trial.undone.items()), "it went wrong")
        notes.append(f"Fleet {trial.vehicles}, seed {trial.seed}: {example}.")
    advice = "No recommendation." if study.recommended is None else f"Recommended fleet: {study.recommended}."
    return Group(table, *map(Text, [*notes, f"{advice} {study.reason}"]))


def _interval(estimate: Estimate, scale: float = 1) -> str:
    mean, margin = (
        scale * estimate.mean,
        scale * max(estimate.high - estimate.mean, estimate.mean - estimate.low),
    )
    digits = 0 if mean >= 100 else 1
    return f"{mean:,.{digits}f} ± {margin:,.{digits}f}"


def write_csv(study: Study, path: Path) -> None:
    header = ["layout", "vehicles", "recommended", "done", "sound"]
    header += [name if part == "mean" else f"{name}_{part}" for name in MEASURES for part in _PARTS]
    rows = [
        [
            *(study.layout, fleet.vehicles, fleet.vehicles == study.recommended, fleet.done, fleet.sound),
            *(getattr(fleet.estimates[name], part) for name in MEASURES for part in _PARTS),
        ]
        for fleet in study.fleets
    ]
    write_table(path, header, rows)
