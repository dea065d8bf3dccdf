"""CSV as spreadsheets save it, and CSV that is safe to open in one."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

from schemas.files.text import file_error, read_text, shown

_DELIMITERS = ",;\t|，"
_MAX_TITLE_ROWS = 50
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Columns = Mapping[str, Collection[str]]
"""Each column's name, and the other headings that it may have."""


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: Mapping[str, str]
    """By column name, trimmed. Empty cells are left out."""


@dataclass(frozen=True, slots=True)
class Table:
    rows: Sequence[Row]
    delimiter: str
    ignored: Sequence[str] = ()
    """Headings that name no known column."""


def heading_key(heading: str) -> str:
    """ "Latest pickup", "latest_pickup" and "latestPickup" are one heading."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def column_names(columns: Columns) -> dict[str, str]:
    """The column for each `heading_key`."""
    return {heading_key(heading): name for name, others in columns.items() for heading in (name, *others)}


def read_table(path: Path | str, columns: Columns, required: Collection[str]) -> Table:
    return parse_table(read_text(path), path, columns, required)


def parse_table(text: str, path: Path | str, columns: Columns, required: Collection[str]) -> Table:
    """The header is the first row that holds the required columns, under whichever delimiter gives one."""
    names = column_names(columns)
    delimiter, header_line, headings = _find_header(text, path, names, required)
    header = [names.get(heading_key(heading)) for heading in headings]
    for name in columns:
        if header.count(name) > 1:
            raise file_error(path, f"two columns stand for {name!r}", header_line)
    rows = []
    try:
        for line, cells in _records(text, delimiter):
            if line <= header_line or not any(cells) or cells == headings:
                continue
            if cells[0].startswith("#") and not any(cells[1:]):
                continue
            if any(cells[len(header) :]):
                cause = f"the row has more cells than the header; quote values that hold {delimiter!r}"
                raise file_error(path, cause, line)
            named = zip(header, cells, strict=False)
            rows.append(Row(line, {name: _plain(cell) for name, cell in named if name and cell}))
    except csv.Error as error:
        raise file_error(path, f"a quotation mark is not closed, or a cell is too long: {error}") from None
    ignored = [heading for heading, name in zip(headings, header, strict=True) if heading and not name]
    return Table(rows, delimiter, ignored)


def write_table(target: Path | TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A file gets a byte-order mark, without which Excel misreads UTF-8."""
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8-sig", newline="") as file:
            write_table(file, header, rows)
        return
    writer = csv.writer(target)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)


def _inert(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula. Numbers stay numbers."""
    if isinstance(value, str) and value.lstrip("' ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _plain(cell: str) -> str:
    """Undoes `_inert`, and the ="007" with which exports keep leading zeros."""
    if cell.startswith("'") and cell.lstrip("' ").startswith(_FORMULA_STARTS):
        return cell[1:]
    return cell[2:-1] if len(cell) > 3 and cell.startswith('="') and cell.endswith('"') else cell


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # The closing line is swallowed, and so gives it away, if a quotation mark is left open.
    reader = csv.reader(io.StringIO(f"{text}\n\x01"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if cells == ["\x01"]:
            return
        if cells and cells[-1].endswith("\x01"):
            raise csv.Error(f"see line {line}")
        yield line, [cell.replace("\u200b", "").strip() for cell in cells]
        line = reader.line_num + 1


def _find_header(
    text: str, path: Path | str, names: Mapping[str, str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    nearest: tuple[int, list[str], int | None] = (0, list(required), None)
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_records(text, delimiter), _MAX_TITLE_ROWS + 1):
                found = {names.get(heading_key(cell)) for cell in cells} - {None}
                missing = [name for name in required if name not in found]
                if not missing:
                    return delimiter, line, cells
                if len(found) > nearest[0]:
                    nearest = (len(found), missing, line)
        except csv.Error:
            continue
    _, missing, place = nearest
    listed = ", ".join(map(shown, missing))
    cause = f"the header lacks {listed}" if place else f"no header row names the columns {listed}"
    raise file_error(path, cause, place)
