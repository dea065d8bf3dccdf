"""What each cell of a table's time columns holds: an amount of time, a clock time or a date."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from schemas.files import bare_times
from schemas.files.bare_times import Meaning
from schemas.files.dates import ORDERS, Dated, Format, parse_clock, parse_date, read_format
from schemas.files.headings import heading_key
from schemas.files.numbers import decimal_mark, is_number, parse_quantity, split_unit
from schemas.files.sheet import Cell, cell_text
from schemas.files.tables import Table
from schemas.files.text import file_error, remark, shown
from schemas.files.units import MINUTE, SECOND, find_unit

# From September 2001 on, a number is a Unix time; no log lasts 31 years.
_UNIX_SECONDS, _UNIX_MILLISECONDS = 1e9, 1e12
_COMPACT_DATE = re.compile(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")


class Amount(NamedTuple):
    seconds: float
    has_unit: bool


Value = Amount | timedelta | Dated


def time_format(table: Table, name: str) -> Format:
    return read_format(table.headings[name].note) or Format()


def read_time_cells(
    table: Table, times: Collection[str], days: Collection[str], *, unitless: bool
) -> list[dict[str, Value]]:
    """For each row by column. `days` are the columns that hold dates for the clock times in `times`.

    `unitless` says whether a number without a unit may be seconds.
    """
    columns = {
        name: {place: cell for place, row in enumerate(table.rows) if (cell := row.get(name)) is not None}
        for name in (*times, *days)
    }
    texts = (split_unit(cell)[0] for cells in columns.values() for cell in cells.values())
    mark = decimal_mark((text for text in texts if isinstance(text, str)), table.delimiter)
    day_numbers = [
        name
        for name in times
        if not (unitless or table.headings[name].note)
        and all(bare_times.is_day_number(cell, mark) for cell in columns[name].values())
    ]
    doubtful = {name: list(columns[name].values()) for name in times if name not in day_numbers}
    meanings = _meanings(table, doubtful, mark, dated=bool(days))
    values: list[dict[str, Value]] = [{} for _ in table.rows]
    for name, cells in columns.items():
        meaning = "day numbers" if name in day_numbers else meanings.get(name, "amounts")
        typed: Sequence[Cell] = list(cells.values())
        for place, cell in zip(
            cells, bare_times.as_typed(typed) if meaning == "clock times" else typed, strict=True
        ):
            with table.rows[place].reading(name):
                values[place][name] = (
                    _day(cell, mark) if name in days else _value(cell, table, name, meaning, mark)
                )
    return values


def _meanings(
    table: Table, columns: dict[str, list[Cell]], mark: str | None, *, dated: bool
) -> dict[str, Meaning]:
    """Of each column's bare digits. A heading's note settles it; otherwise the other cells do."""
    meanings: dict[str, Meaning] = {}
    bare: dict[str, list[Cell]] = {}
    for name, cells in columns.items():
        if time_format(table, name).clock == "hours":
            meanings[name], dated = "clock times", True
        elif not (find_unit(table.headings[name].note) or time_format(table, name).clock):
            bare[name] = [cell for cell in cells if bare_times.is_bare(cell)]
            dated = dated or any(map(_is_spelt_out, cells))

    def judge(cells: list[Cell], dated: bool) -> Meaning:
        return bare_times.meaning_of(cells, mark, dated=dated, workbook=not table.delimiter)

    try:
        if dated:
            meanings |= {name: judge(cells, True) for name, cells in bare.items()}
        else:
            meanings |= dict.fromkeys(bare, judge([cell for cells in bare.values() for cell in cells], False))
    except ValueError as doubt:
        # Under the format's own heading, a plain number is what the format says.
        if dated or "at" not in bare or heading_key(table.headings["at"].text) != "at":
            raise file_error(table.source, str(doubt)) from None
        remark(table.source, f"the times are read as seconds, but {doubt}")
    for name, cells in bare.items():
        if cells and meanings.get(name, "amounts") != "amounts":
            remark(
                table.source,
                f"the numbers under {shown(table.headings[name].text)} are read as {meanings[name]}",
            )
    return meanings


def _is_spelt_out(cell: Cell) -> bool:
    return isinstance(cell, str) and not bare_times.is_bare(cell) and not is_number(str(split_unit(cell)[0]))


def _value(cell: Cell, table: Table, name: str, meaning: Meaning, mark: str | None) -> Value:
    if meaning == "day numbers" and bare_times.is_bare(cell):
        return _day(cell, mark)
    if meaning == "shares of a day" and bare_times.is_bare(cell):
        return bare_times.share_of_day(bare_times.number(cell, mark))
    text, note = cell_text(cell), table.headings[name].note
    if (clock := parse_clock(text, bare=meaning == "clock times")) is not None:
        if find_unit(note) in (SECOND, MINUTE):
            raise ValueError(f"{shown(text)} is no number of {note}, which its heading asks for")
        in_minutes = note and time_format(table, name).clock == "minutes" and text.count(":") == 1
        return Amount(clock.total_seconds() / 60, True) if in_minutes else clock
    digits, own_unit = split_unit(cell)
    if isinstance(digits, str) and not is_number(digits):
        return parse_date(text)
    if meaning == "clock times" and not own_unit:
        raise ValueError(f"{shown(text)} is no clock time")
    unit = find_unit(note)
    if not unit and _COMPACT_DATE.fullmatch(text):
        raise ValueError(f"{shown(cell)} may be a date or seconds; write dates like 2030-01-31 08:00")
    seconds = parse_quantity(cell, mark, SECOND, unit)
    if seconds < 0:
        raise ValueError(f"{shown(cell)} is negative")
    unix = seconds / 1000 if seconds >= _UNIX_MILLISECONDS else seconds
    if unix >= 30 * _UNIX_SECONDS:
        raise ValueError(f"{shown(cell)} is too large for a time")
    if unix >= _UNIX_SECONDS:
        return _dated(text, datetime.fromtimestamp(unix, UTC))
    return Amount(seconds, bool(unit or own_unit))


def _day(cell: Cell, mark: str | None) -> Dated:
    if not bare_times.is_day_number(cell, mark):
        return parse_date(cell_text(cell))
    days = bare_times.number(cell, mark)
    dated = _dated(cell_text(cell), bare_times.from_day_number(days))
    return dated if days % 1 else dated._replace(clock=None)


def _dated(text: str, moment: datetime) -> Dated:
    clock = moment - datetime.combine(moment, time(), moment.tzinfo)
    return Dated(text, dict.fromkeys(ORDERS, moment.date()), clock, moment.tzinfo)
