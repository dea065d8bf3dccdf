"""What times mean that are only digits: 830 may be seconds or half past eight, and 47514.5 a day number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal

from schemas.files.dates import parse_clock, parse_date
from schemas.files.numbers import is_number, parse_number
from schemas.files.sheet import Cell, cell_text
from schemas.files.text import shown

Meaning = Literal["amounts", "clock times", "day numbers", "shares of a day"]

_BARE = re.compile(r"\d+(?:[.,]\d+)?|\d\d?([-.])\d\d(?:\1\d\d)?", re.ASCII)
# What spreadsheets hold for the years 2009 to 2064 when a cell loses its date format.
_DAY_NUMBERS = (40_000, 60_000)
_LONGEST_DAYS = 400
_DAY_ZERO = datetime(1899, 12, 30)
_DAWN = timedelta(hours=5)
_FIX = "or add (s) to the heading if they are seconds"


def is_bare(cell: Cell) -> bool:
    return not isinstance(cell, str) or _BARE.fullmatch(cell) is not None


def meaning_of(cells: Sequence[Cell], mark: str | None, *, dated: bool, workbook: bool) -> Meaning:
    """Of such cells together. `dated`: the table's other times are dates or clock times.

    Raises ValueError where they may well be either seconds or something else.
    """
    if not cells:
        return "amounts"
    if all(is_day_number(cell, mark) for cell in cells):
        values = [number(cell, mark) for cell in cells]
        close = max(values) - min(values) < _LONGEST_DAYS
        if dated or (close and any(round(value, 3) != value for value in values)):
            return "day numbers"
        if close:
            raise ValueError(f"the times may be a spreadsheet's day numbers; format them as dates, {_FIX}")
    shares = [re.fullmatch(r"0(?:[.,](\d+))?", cell_text(cell)) for cell in cells]
    if all(shares) and any(len(share[1] or "") > (2 if dated else 3) for share in shares if share):
        if dated:
            return "shares of a day"
        raise ValueError(f"the times may be a spreadsheet's shares of a day; format them as times, {_FIX}")
    return "clock times" if _are_clocks(cells, dated, workbook) else "amounts"


def _are_clocks(cells: Sequence[Cell], dated: bool, workbook: bool) -> bool:
    if not workbook and not all(isinstance(cell, str) for cell in cells):
        return False
    texts = as_typed(cells)
    clocks = [parse_clock(text, bare=True) for text in texts]
    evident = any(
        clock is not None and _only_a_clock(text) for text, clock in zip(texts, clocks, strict=True)
    )
    if None in clocks:
        if evident:
            raise ValueError(
                f"{shown(texts[clocks.index(None)])} is no clock time, as others are; mend it, {_FIX}"
            )
        return False
    if evident or (dated and all(len(text) > 3 and is_number(text) for text in texts)):
        return True
    by_day = len(set(texts)) > 1 and all(clock and clock >= _DAWN for clock in clocks)
    if is_number(texts[0]) and not (dated or by_day or any(re.match(r"0\d", text) for text in texts)):
        return False
    if len(texts[0]) > 5 and not is_number(texts[0]) and not dated:
        # As 14.03.25 is, they are dates too, and a table needs a day sooner than seconds.
        return False
    if dated and not is_number(texts[0]):
        return True
    fix = f"write it like 08:30 or add (hh.mm) to the heading, {_FIX}"
    raise ValueError(f"{shown(texts[0])} may be a clock time; {fix}")


def number(cell: Cell, mark: str | None) -> float:
    return parse_number(cell, mark) if isinstance(cell, str) else cell


def is_day_number(cell: Cell, mark: str | None) -> bool:
    with suppress(ValueError):
        digits = not isinstance(cell, str) or re.fullmatch(r"\d{5}([.,]\d+)?", cell)
        return bool(digits) and _DAY_NUMBERS[0] < number(cell, mark) < _DAY_NUMBERS[1]
    return False


def from_day_number(days: float) -> datetime:
    return _DAY_ZERO + share_of_day(days)


def share_of_day(days: float) -> timedelta:
    """To the second, unless the number has the digits for more."""
    return timedelta(seconds=round(days * 86_400, 0 if round(days, 8) == days else 2))


def as_typed(cells: Sequence[Cell]) -> list[str]:
    """A workbook holds a typed 8.30 as 8.3, and 8.00 as 8."""
    if not any(isinstance(cell, float) for cell in cells):
        return list(map(cell_text, cells))
    numbers = [float(cell) if str(cell).isdecimal() and len(str(cell)) < 3 else cell for cell in cells]
    return [
        f"{cell:.2f}" if isinstance(cell, float) and round(cell, 2) == cell else cell_text(cell)
        for cell in numbers
    ]


def _only_a_clock(text: str) -> bool:
    """Nobody pads a number of seconds to 08.30 or 0830, and 08-00-00 is no date."""
    if is_number(text):
        return bool(re.fullmatch(r"0[1-9](?:[.,]\d\d|\d\d|\d{4})", text))
    try:
        parse_date(text if len(text) > 5 else f"{text}-2028")
    except ValueError:
        return True
    return False
