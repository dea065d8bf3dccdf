"""What every benchmark shares. A module has `tables(quick)` and ends with `main(tables)`."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.public_data import Missing
from tests.public_data import public_data as public_data

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "daemon" / "examples"
OUT = ROOT / "benchmarks" / "out"


@dataclass(frozen=True)
class Table:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[object]]
    method: str = ""
    """A sentence or two on how it was measured."""

    def __str__(self) -> str:
        lines = [self.head, ["---"] * len(self.head), *self.rows]
        grid = "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)
        return "\n\n".join(part for part in (f"### {self.title}", self.method, grid) if part) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else str(value)


def main(tables: Callable[[bool], Iterable[Table]]) -> None:
    """Prints the tables as Markdown. Progress belongs on standard error, plots in `OUT`."""
    parser = argparse.ArgumentParser(description=sys.modules[tables.__module__].__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and short limits")
    OUT.mkdir(exist_ok=True)
    before = psutil.cpu_times()
    try:
        for table in tables(parser.parse_args().quick):
            print(table, flush=True)
    except Missing as reason:
        print(f"skipped: {reason}", file=sys.stderr)
        return
    after = psutil.cpu_times()
    # On a virtual machine, this tells a noisy run from a slow program.
    stolen = getattr(after, "steal", 0) - getattr(before, "steal", 0)
    print(f"The host withheld {stolen / max(sum(after) - sum(before), 1e-9):.1%} of the processor time.")
