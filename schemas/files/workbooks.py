"""The sheets of an .xlsx workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path, PurePosixPath

from defusedxml.ElementTree import fromstring, iterparse
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from schemas.files.sheet import Cell, Line, Sheet, Unreadable
from schemas.files.text import MAX_FILE_BYTES, file_error, shown

MAX_CELLS = 20_000_000
# A spreadsheet keeps fifteen digits.
_EXACT = 1e15
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, RuntimeError)

_Flaws = dict[tuple[int, int], Unreadable]


def read_workbook(data: bytes, path: Path | str) -> list[Sheet]:
    """Hidden sheets come last."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise file_error(path, "the file is a ZIP archive, but no .xlsx workbook; save it as one")
            if sum(part.file_size for part in archive.infolist()) > 4 * MAX_FILE_BYTES:
                raise file_error(path, f"the workbook unpacks to more than {MAX_FILE_BYTES // 2**18} MiB")
            surveys = {name: _survey(archive, part, name, path) for name, part in _sheet_parts(archive)}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(partial(_lines, book.get_sheet_by_name(name), flaws), name, hidden=hidden)
            for name, (flaws, hidden) in surveys.items()
        ]
    except _DAMAGE as error:
        raise file_error(path, f"the workbook is damaged or cut short: {error}") from None


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each worksheet's name, and its file in the archive."""
    links = {link.get("Id"): link for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
    sheets = fromstring(archive.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet")
    for sheet in sorted(sheets, key=lambda sheet: sheet.get("state", "visible") != "visible"):
        link = links[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
        if link.attrib["Type"].endswith("/worksheet"):
            yield sheet.attrib["name"], str(PurePosixPath("/xl", link.attrib["Target"]))[1:]


def _survey(archive: zipfile.ZipFile, part: str, name: str, path: Path | str) -> tuple[_Flaws, list[int]]:
    """Finds errors and formulas without a result, which calamine gives as empty cells, and hidden rows.

    It also bounds the sheet's area, for all of which calamine reserves memory.
    """
    flaws: _Flaws = {}
    hidden = []
    height = width = 0
    for _, element in iterparse(archive.open(part)):
        if element.tag.endswith("}row"):
            if element.get("hidden") in ("1", "true") and any(map(len, element)):
                hidden.append(int(element.get("r", 0)))
            element.clear()
        elif element.tag.endswith("}c") and len(element) and (at := _REFERENCE.match(element.get("r", ""))):
            row = int(at[2]) - 1
            column = sum((ord(char) - 64) * 26**power for power, char in enumerate(at[1][::-1])) - 1
            height, width = max(height, row + 1), max(width, column + 1)
            parts = {child.tag.rpartition("}")[2]: child.text for child in element}
            if element.get("t") == "e" and parts.get("v") != "#N/A":
                flaws[row, column] = Unreadable(f"the cell shows the error {parts.get('v')}")
            elif "f" in parts and not parts.get("v") and element.get("t") != "str":
                flaws[row, column] = Unreadable("the formula has no result; save the file in a spreadsheet")
    if height * width > MAX_CELLS:
        raise file_error(path, f"sheet {shown(name)} spans more than the limit of {MAX_CELLS:,} cells")
    return flaws, hidden


def _lines(sheet: CalamineSheet, flaws: _Flaws) -> Iterator[Line]:
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), flaw in flaws.items():
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = flaw
    # A cell that is merged downwards holds for each of its rows.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if column < min(len(cells), len(rows[top])):
                cells[column] = rows[top][column]
    return enumerate(rows, 1)


def _cell(value: object) -> Cell:
    """Dates, times and whole numbers become the text that would stand for them in CSV."""
    if isinstance(value, float):
        if abs(value) >= _EXACT:
            return f"{value:.14E}"
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).replace("\u200b", "").strip()
