"""CSV as spreadsheets save it."""

import csv
import io
from collections.abc import Iterator
from functools import partial

from schemas.files.sheet import Line, Sheet

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DELIMITERS = ",;\t|，"


def split_text(text: str) -> list[Sheet]:
    """The text under each delimiter. Drawing a sheet's lines may raise csv.Error."""
    return [Sheet(partial(_lines, text, delimiter), delimiter=delimiter) for delimiter in _DELIMITERS]


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    # The closing line is swallowed, and so gives it away, if a quotation mark is left open.
    reader = csv.reader(io.StringIO(f"{text}\n\x01"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if cells == ["\x01"]:
            return
        if cells and cells[-1].endswith("\x01"):
            raise csv.Error(f"see line {line}")
        yield line, [_plain(cell.replace("\u200b", "").strip()) for cell in cells]
        line = reader.line_num + 1


def _plain(cell: str) -> str:
    """Drops the apostrophe that guards against formulas, and the ="007" that keeps leading zeros."""
    if cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS):
        return cell[1:]
    return cell[2:-1] if len(cell) > 3 and cell.startswith('="') and cell.endswith('"') else cell
