"""Options that several commands take, and how they write a result."""

import math
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from schemas.files.tables import TableOptions

Prices = Annotated[
    str | None,
    typer.Option(metavar="K=V,..", help="Choose the plan that is cheapest at these prices per unit."),
]
Weights = Annotated[
    str | None,
    typer.Option(metavar="K=V,..", help="Choose by weights on objectives scaled to 0..1 over the front."),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result: .png, .svg or .pdf.")]
Travel = Annotated[Path | None, typer.Option(metavar="FILE", help="The travel times of a .fjs problem.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=HEADING", help="Take a field from this column of a table."),
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of a workbook. Default: the first that fits.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Of the random numbers.")]
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def parse_factors(text: str | None, option: str = "--prices") -> dict[str, float] | None:
    """`lateness=2,distance=0.5` as a mapping. The solver judges the names and the values."""
    if text is None:
        return None
    factors: dict[str, float] = {}
    for pair in text.split(","):
        name, _, value = map(str.strip, pair.partition("="))
        if name in factors:
            raise InputError(f"{name} is given twice", option)
        try:
            factors[name] = float(value)
        except ValueError:
            cause = f"expected NAME=NUMBER with a decimal point, as in lateness=0.5, but found {pair!r}"
            raise InputError(cause, option) from None
    return factors


def table_options(columns: list[str] | None, sheet: str | None, file: Path | None) -> "TableOptions":
    from schemas.files.headings import parse_choices
    from schemas.files.tables import TableOptions

    if file is None and (columns or sheet is not None):
        raise InputError("this is for a table, given with --calls FILE", "--column" if columns else "--sheet")
    return TableOptions(parse_choices(columns or ()), sheet)


def check_positive(value: float | None, option: str) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"expected a finite number above 0, but found {value:g}", option)


def check_output(output: Path | None, *inputs: Path | None) -> None:
    """Before the work starts, so that a slip loses neither the work nor an input."""
    if output is None:
        return
    if output.is_dir():
        raise InputError("this is a folder; name a file to write", str(output))
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent}", str(output))
    if output.is_file() and any(each and each.exists() and output.samefile(each) for each in inputs):
        raise InputError("this is an input, and would be overwritten", str(output))


def write_result(result: "BaseModel", output: Path | None) -> None:
    """As JSON in UTF-8, whatever the terminal's code page."""
    data = result.model_dump_json(exclude_none=True).encode() + b"\n"
    if output is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        output.write_bytes(data)


def describe(objectives: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {round(value, 3):.12g}" for name, value in objectives.items())


def say(message: str) -> None:
    """Progress and remarks go to standard error."""
    print(message, file=sys.stderr, flush=True)


def printable(line: str) -> str:
    """A vehicle's error text must not steer the terminal."""
    return _CONTROL.sub(" ", line)


def show(line: str) -> None:
    """On standard output, where a Chinese id must not fail on the terminal's code page."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding), flush=True)
