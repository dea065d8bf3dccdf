"""Numbers as they are typed into cells. A column shows which mark is its decimal one."""

import math
import re
import unicodedata
from collections.abc import Iterable

from schemas.files.sheet import Cell
from schemas.files.text import shown
from schemas.files.units import Unit, find_unit

_SPELLINGS = {
    ".": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII),
    ",": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?", re.ASCII),
}
_WITH_UNIT = re.compile(r"(.*\d) ?(\D+)")
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that fits."""
    text = _GROUPING.sub("", unicodedata.normalize("NFKC", text).strip().replace("−", "-"))
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def is_number(text: str) -> bool:
    return bool(_readings(text))


def decimal_mark(cells: Iterable[str], delimiter: str = "") -> str | None:
    """The mark that the cells prove, if they agree on one."""
    proved = {next(iter(readings)) for readings in map(_readings, cells) if len(readings) == 1}
    if len(proved) == 1:
        return proved.pop()
    # Where the comma is the decimal mark, spreadsheets part cells with something else.
    return "." if delimiter == "," and not proved else None


def parse_number(text: str, mark: str | None = None) -> float:
    """Raises ValueError, also for a spelling such as 1,234 while the mark is unknown."""
    readings = _readings(text)
    values = {readings[mark]} if mark in readings else set(readings.values())
    if len(values) > 1:
        low, high = sorted(values, key=abs)
        raise ValueError(f"{shown(text)} is ambiguous: write {high:.0f} or {low:.4f}")
    if not values or not math.isfinite(value := values.pop()):
        raise ValueError(f"{shown(text)} is not a finite number")
    return value


def parse_quantity(cell: Cell, mark: str | None, wanted: Unit | None, given: Unit | None = None) -> float:
    """In the unit `wanted`. `given` is that of the heading, which one in the cell overrides."""
    digits, own = split_unit(cell)
    number = parse_number(digits, mark) if isinstance(digits, str) else digits
    if not (unit := own or given):
        return number
    if wanted is None or unit.measure != wanted.measure:
        raise ValueError(f"{shown(cell)} has a unit that does not fit here")
    return number if unit == wanted else round(number * unit.size / wanted.size, 9)


def split_unit(cell: Cell) -> tuple[Cell, Unit | None]:
    """`1,5 h` is `1,5` in hours."""
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell)) if isinstance(cell, str) else None
    unit = find_unit(match[2]) if match and is_number(match[1]) else None
    return (match[1], unit) if match and unit else (cell, None)
