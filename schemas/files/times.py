"""The times of a log, as seconds from its start, however they are written."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import Literal

from schemas.files.dates import date_order, parse_clock, parse_date
from schemas.files.numbers import decimal_mark, is_number, parse_number
from schemas.files.text import shown

Cell = str | float
_Kind = Literal["a number of seconds", "a time of day", "a date", "a date with a zone"]

# From September 2001 on, a number is a Unix time; no log lasts 31 years.
_UNIX_SECONDS = 1e9
_UNIX_MILLISECONDS = 1e12
# What spreadsheets hold for the years 2009 to 2064 when a cell loses its date format.
_SERIAL_DAYS = (40_000, 60_000)
_HALF_DAY = 43_200


class TimeReader:
    """Sees all cells first, since together they settle the decimal mark and the order of day and month.

    Its methods raise ValueError.
    """

    def __init__(self, cells: Sequence[Cell], delimiter: str, zone: tzinfo | None) -> None:
        texts = [cell for cell in cells if isinstance(cell, str)]
        self._mark = decimal_mark(texts, delimiter)
        self._order = date_order(texts)
        self._zone = zone
        self._first: tuple[_Kind, Cell] | None = None

    def read(self, cell: Cell) -> float:
        """Seconds from an origin that all cells share."""
        kind, seconds = self._read(cell)
        self._first = self._first or (kind, cell)
        if kind != self._first[0]:
            raise ValueError(
                f"{shown(cell)} is {kind}, but {shown(self._first[1])} before it is {self._first[0]}"
            )
        return seconds

    def start(self, times: Sequence[float]) -> float:
        """Plain seconds count from 0; anything else from the earliest of `times`."""
        kind = self._first[0] if self._first else None
        if kind == "a time of day" and any(one - other > _HALF_DAY for one, other in pairwise(times)):
            raise ValueError("the times of day seem to run past midnight; write them with their dates")
        if kind != "a number of seconds" or min(times) >= _UNIX_SECONDS:
            return min(times)
        in_range = _SERIAL_DAYS[0] < min(times) <= max(times) < min(_SERIAL_DAYS[1], min(times) + 400)
        if in_range and any(round(time, 3) != time for time in times):
            raise ValueError("the times look like a spreadsheet's day numbers; format the cells as dates")
        return 0.0

    def _read(self, cell: Cell) -> tuple[_Kind, float]:
        if not isinstance(cell, str) or is_number(cell):
            number = parse_number(cell, self._mark) if isinstance(cell, str) else cell
            if number < 0:
                raise ValueError(f"{shown(cell)} is negative")
            if re.fullmatch(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", str(cell)):
                raise ValueError(f"{shown(cell)} may be a date or seconds; write dates like 2030-01-31 08:00")
            if number >= 100 * _UNIX_MILLISECONDS:
                raise ValueError(f"{shown(cell)} is too large for a time")
            return "a number of seconds", number / 1000 if number >= _UNIX_MILLISECONDS else float(number)
        if (clock := parse_clock(cell)) is not None:
            return "a time of day", clock.total_seconds()
        moment = parse_date(cell, self._order)
        if moment.tzinfo:
            return "a date with a zone", moment.timestamp()
        kind: _Kind = "a date with a zone" if self._zone else "a date"
        return kind, moment.replace(tzinfo=self._zone or UTC).timestamp()
