"""Rows of cells, from CSV or from a workbook, before any of them is known to be the header."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

Cell = str | float
"""Trimmed text. A number is a float only where the file stores it as one."""
Line = tuple[int, list[Cell]]
"""A row's number in the file, and its cells."""


class Unreadable(str):
    """Stands for a cell that shows no value. Its text says why."""


@dataclass(frozen=True, slots=True)
class Sheet:
    lines: Callable[[], Iterator[Line]]
    name: str = ""
    """Of a workbook's sheet."""
    delimiter: str = ""
    """Of CSV."""
    hidden: Collection[int] = ()
    """The numbers of rows that a spreadsheet does not show."""


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def column_letters(index: int) -> str:
    """As a spreadsheet names the column: A for 0."""
    rest, last = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)
