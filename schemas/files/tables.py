"""Tables as people keep them, in CSV or a workbook, and CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import NamedTuple, TextIO

from schemas.errors import InputError
from schemas.files.dates import read_format
from schemas.files.delimited import FORMULA_STARTS, split_text
from schemas.files.headings import Heading, Vocabulary, heading_key
from schemas.files.numbers import is_number
from schemas.files.sheet import Cell, Sheet, Unreadable, cell_text, column_letters
from schemas.files.text import as_text, file_error, loosely, remark, shown
from schemas.files.units import find_unit

_MAX_TITLE_ROWS = 50
_TOTALS = {"total", "totals", "sum", "grandtotal", "合计", "总计"}
_NOTHING = {"", "-", "–", "—", "null", "none", "n/a", "na", "#n/a", "nan", "\\n", "无"}
_ROUNDED = re.compile(r"\d[.,]\d+[Ee]\+\d\d")
_VALUE = re.compile(r"\d+[-/.:年 ]\w|\d+$|[A-Za-z]{3,9},? \d+,? \d")
_PLAIN_NUMBER = re.compile("0|[1-9][0-9]{0,10}")
_MONTHS = "january february march april may june july august september october november december"
_VALUE_WORDS = {
    "e",
    "t",
    "z",
    "am",
    "pm",
    *"年月日时分秒",
    *(name[:size] for name in _MONTHS.split() for size in (3, 4, 9)),
}

Required = Sequence[Sequence[str]]
"""What a header needs: of each entry, any one column."""


class Verbatim(str):
    """Text that a spreadsheet has to show as it stands, such as the id 007."""


@dataclass(frozen=True, slots=True)
class TableOptions:
    """What the user says of a table: `--column` and `--sheet`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None

    def refuse_for(self, path: Path | str) -> None:
        """For a file that is no table."""
        if self.columns or self.sheet is not None:
            raise InputError(f"{path} is no table", "--column" if self.columns else "--sheet")


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    """The file and the line, for messages."""
    cells: Mapping[str, Cell]
    """By column name. Empty cells are left out."""

    def get(self, name: str) -> Cell | None:
        """An optional cell, in which a dash or `n/a` also means empty."""
        cell = self.cells.get(name)
        return None if isinstance(cell, str) and cell.lower() in _NOTHING else cell

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Gives a ValueError the cell's place."""
        try:
            yield
        except ValueError as error:
            raise file_error(self.place, f"{name}: {error}") from None


@dataclass(frozen=True, slots=True)
class Table:
    source: str
    headings: Mapping[str, Heading]
    rows: Sequence[Row]
    delimiter: str = ""
    """Empty for a workbook."""
    unused: Sequence[str] = ()
    titles: Sequence[str] = ()
    """The rows above the header."""


class _Header(NamedTuple):
    sheet: Sheet
    line: int
    texts: list[str]
    found: dict[str, list[Heading]]
    missing: list[str]

    @property
    def merit(self) -> tuple[bool, int, bool]:
        """A title such as `From, 1 May, To, 7 May` names fewer columns than the header, and holds values."""
        values = any(_VALUE.match(text) for text in self.texts)
        return not values or len(self.found) > 2, len(self.found), not self.missing


def read_table(
    data: bytes | str,
    path: Path | str,
    vocabulary: Vocabulary,
    required: Required,
    sheet: str | None = None,
    *,
    keep_others: bool = False,
    beside: Sequence[str] = (),
) -> Table:
    """From a file's content. Whatever is left unused is named in a remark.

    With `keep_others`, a column that the vocabulary lacks is kept under its own heading.
    The columns `beside` pass without a remark if they are all there, as in a file that we wrote.
    """
    if isinstance(data, bytes) and is_workbook(data):
        # Imported here, so that only those who read a workbook wait for the library.
        from schemas.files.workbooks import read_workbook

        sheets = _named(read_workbook(data, path), sheet, path)
    elif sheet is not None:
        raise InputError(f"{path} is no workbook", "--sheet")
    else:
        sheets = split_text(as_text(data, path) if isinstance(data, bytes) else data)
    header = _choose_header(sheets, vocabulary, required, path)
    source = f"{path}, sheet {shown(header.sheet.name)}" if header.sheet.name else str(path)
    found = _with_others(header) if keep_others else header.found
    headings = single_headings(found, _place(source, header.sheet, header.line))
    try:
        lines = list(_data_lines(header, source))
    except csv.Error as error:
        raise file_error(path, f"a quotation mark is not closed, or a cell is too long: {error}") from None
    if lines and (units := _units_row(lines[0][1], headings, vocabulary)):
        headings, lines = units, lines[1:]
    for place, cells in lines[1:]:
        if _is_total(cells):
            remark(place, "the row of totals is not used")
        elif _is_another_header(cells, headings, vocabulary):
            raise file_error(place, "a second table begins here; give it a file or a sheet of its own")
    lines = [*lines[:1], *(line for line in lines[1:] if not _is_total(line[1]))]
    if titles := _titles(header):
        remark(
            source,
            f"not used, above the header: {', '.join(map(shown, titles[:5]))}{', ...' * (len(titles) > 5)}",
        )
    if hidden := sorted(line for line in header.sheet.hidden if line > header.line):
        remark(source, f"{len(hidden)} hidden rows are read too, the first being row {hidden[0]}")
    check_notes(headings, vocabulary, source)
    used = {heading.position for heading in headings.values()}
    filled = {index for _, cells in lines for index, cell in enumerate(cells) if cell != ""} - used
    texts = dict(enumerate(header.texts))
    unused = [text for index, text in texts.items() if text and index not in used]
    unused += [f"column {column_letters(index)}" for index in sorted(filled) if not texts.get(index)]
    ours = [text for text in unused if text in beside or text.partition(" (")[0] in beside]
    strange = [text for text in unused if text not in ours or len(ours) < len(beside)]
    name_unused(strange, headings, vocabulary, source)
    rows = [_row(place, cells, headings) for place, cells in lines]
    return Table(source, headings, rows, header.sheet.delimiter, unused, titles)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def is_json(text: str, path: Path | str) -> bool:
    """A title such as `[Week 5]` opens no JSON."""
    opening = text.lstrip().partition("\n")[0].strip()
    return bool(re.match(r"\{|\[\s*(\{|\]|$)", opening)) or Path(path).suffix.lower() in (".json", ".jsonl")


def single_headings(found: Mapping[str, list[Heading]], place: str) -> dict[str, Heading]:
    for name, (first, *others) in found.items():
        if others:
            raise file_error(
                place, f"two columns stand for {name!r}: {shown(first.text)} and {shown(others[0].text)}"
            )
    return {name: headings[0] for name, headings in found.items()}


def check_notes(headings: Mapping[str, Heading], vocabulary: Vocabulary, place: str) -> None:
    """A unit of the wrong measure is refused, even where the user chose the heading."""
    for name, heading in headings.items():
        if find_unit(heading.note) and not vocabulary.understands(name, heading.note):
            raise file_error(place, f"{name} cannot be given in {shown(heading.note)}")


def name_unused(unused: Sequence[str], used: Collection[str], vocabulary: Vocabulary, place: str) -> None:
    """Other columns are welcome, but one that is all but a field's name, such as "priorty", is refused."""
    absent = [name for name in vocabulary.columns if name not in used and not name.endswith(".date")]
    listed = []
    for text in unused:
        if name := vocabulary.nearest(text, absent, by_name=True):
            fix = f"--column {name}=HEADING takes it, and --column {name}= leaves it out"
            raise file_error(place, f"unknown column {shown(text)}; did you mean {name!r}? {fix}")
        name = vocabulary.nearest(text, absent)
        listed.append(f"{shown(text)} (meant as {name}?)" if name else shown(text))
    if listed:
        remark(place, f"columns not used: {', '.join(listed)}; --column FIELD=HEADING takes one")


def write_table(target: Path | TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A file gets a byte-order mark, without which Excel misreads UTF-8."""
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8-sig", newline="") as file:
            write_table(file, header, rows)
        return
    write_rows(target, chain([header], rows))


def write_rows(target: TextIO, rows: Iterable[Sequence[object]]) -> None:
    csv.writer(target).writerows(map(_inert, row) for row in rows)


def _inert(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula. Numbers stay numbers."""
    if isinstance(value, str) and value.lstrip("' ").startswith(FORMULA_STARTS):
        return f"'{value}"
    if isinstance(value, Verbatim) and _is_converted(value):
        return f'="{value}"'
    return value


def _is_converted(text: str) -> bool:
    """Whether a spreadsheet would take it for a number, a date or a truth value, and show something else."""
    if '"' in text or len(text) > 250 or _PLAIN_NUMBER.fullmatch(text):
        return False
    if text.lower() in ("true", "false") or text != text.strip() or text.startswith("'"):
        return True
    words = re.findall(r"[^\W\d]+", text.lower())
    return any(map(str.isdigit, text)) and text[0] not in "eEtTzZ" and _VALUE_WORDS.issuperset(words)


def _named(sheets: list[Sheet], name: str | None, path: Path | str) -> list[Sheet]:
    if name is None:
        return sheets
    if wanted := [sheet for sheet in sheets if loosely(sheet.name) == loosely(name)]:
        return wanted
    known = ", ".join(shown(sheet.name) for sheet in sheets)
    raise file_error(path, f"there is no sheet {shown(name)}; the workbook has {known}")


def _place(source: str, sheet: Sheet, line: int) -> str:
    return f"{source}, {'line' if sheet.delimiter else 'row'} {line}"


def _choose_header(
    sheets: list[Sheet], vocabulary: Vocabulary, required: Required, path: Path | str
) -> _Header:
    """Of CSV the best under any delimiter; of a workbook the first sheet that has one."""
    wanted = [*required, *((name,) for name, text in vocabulary.chosen.items() if text)]
    headers = [header for sheet in sheets if (header := _best_row(sheet, vocabulary, wanted))]
    whole = [header for header in headers if header.sheet.name and not header.missing]
    best = whole[0] if whole else max(headers, key=lambda header: header.merit, default=None)
    if best is None or best.missing or not best.merit[0]:
        raise _no_header(best if best and best.found and best.merit[0] else None, wanted, vocabulary, path)
    if others := [shown(header.sheet.name) for header in headers if header.sheet.name and header is not best]:
        remark(path, f"sheets not used: {', '.join(others)}; --sheet NAME takes one")
    return best


def _best_row(sheet: Sheet, vocabulary: Vocabulary, wanted: Required) -> _Header | None:
    rows = []
    with suppress(csv.Error):
        for line, cells in islice((line for line in sheet.lines() if any(line[1])), _MAX_TITLE_ROWS + 1):
            texts = list(map(cell_text, cells))
            found = vocabulary.match(texts)
            present = {*found, *(name.partition(".")[0] for name in found)}
            missing = [names[0] for names in wanted if present.isdisjoint(names)]
            rows.append(_Header(sheet, line, texts, found, missing))
    return max(rows, key=lambda row: row.merit, default=None)


def _no_header(
    best: _Header | None, wanted: Required, vocabulary: Vocabulary, path: Path | str
) -> InputError:
    missing = dict.fromkeys(best.missing if best else (names[0] for names in wanted))
    listed = ", ".join(shown(vocabulary.chosen.get(name) or name) for name in missing)
    fix = "--column FIELD=HEADING names a heading of your own"
    if best is None:
        return file_error(path, f"no header row names the columns {listed}; {fix}")
    has = ", ".join(shown(text) for text in best.texts[:30] if text)
    return file_error(
        _place(str(path), best.sheet, best.line), f"the header lacks {listed}; it has {has}; {fix}"
    )


def _data_lines(header: _Header, source: str) -> Iterator[tuple[str, list[Cell]]]:
    sheet, keys = header.sheet, _keys(header.texts)
    for line, cells in sheet.lines():
        if line <= header.line or not any(cells) or _keys(cells) == keys:
            continue
        if str(cells[0]).startswith(("#", "```")) and not any(cells[1:]):
            continue
        if sheet.delimiter and any(cells[len(header.texts) :]):
            cause = f"the row has more cells than the header; quote values that hold {sheet.delimiter!r}"
            raise file_error(source, cause, line)
        yield _place(source, sheet, line), cells


def _keys(cells: Sequence[Cell]) -> list[str]:
    return [str(cell).casefold() for cell in cells]


def _with_others(header: _Header) -> dict[str, list[Heading]]:
    found = {name: list(headings) for name, headings in header.found.items()}
    taken = {heading.position for headings in found.values() for heading in headings}
    for position, text in enumerate(header.texts):
        if text and position not in taken:
            found.setdefault(text, []).append(Heading(position, text))
    return found


def _titles(header: _Header) -> list[str]:
    above = takewhile(lambda line: line[0] < header.line, header.sheet.lines())
    texts = (" ".join(cell_text(cell) for cell in cells if cell != "") for _, cells in above)
    return [text for text in texts if text and not text.startswith(("#", "```", "sep="))]


def _is_another_header(cells: list[Cell], headings: Mapping[str, Heading], vocabulary: Vocabulary) -> bool:
    """Two cells prove little, since stations may be called Pickup and Drop."""
    named = (heading.position for heading in headings.values() if heading.position < len(cells))
    texts = [cell_text(cells[position]) for position in named if cells[position] != ""]
    own = {heading.text for heading in headings.values()}
    return (len(texts) > 1 and own.issuperset(texts)) or (
        len(texts) > 2 and all(map(vocabulary.knows, texts))
    )


def _is_total(cells: list[Cell]) -> bool:
    """A row that has a word for it first, and otherwise only numbers."""
    first, *others = (cell_text(cell) for cell in cells if cell != "")
    return heading_key(first) in _TOTALS and all(map(is_number, others))


def _units_row(
    cells: list[Cell], headings: Mapping[str, Heading], vocabulary: Vocabulary
) -> dict[str, Heading] | None:
    """The headings with their notes from the row below them, if that holds nothing else."""
    notes = {index: cell_text(cell).strip("()[]（）") for index, cell in enumerate(cells) if cell != ""}
    notes = {index: note for index, note in notes.items() if note != "-"}
    # A station may well be called S or M.
    names = {heading.position for name, heading in headings.items() if not vocabulary.column(name).numeric}
    if names & set(notes) or not all(find_unit(note) or read_format(note) for note in notes.values()):
        return None
    return {
        name: heading._replace(note=heading.note or notes.get(heading.position, ""))
        for name, heading in headings.items()
    }


def _row(place: str, cells: list[Cell], headings: Mapping[str, Heading]) -> Row:
    named = {
        name: cells[heading.position] for name, heading in headings.items() if heading.position < len(cells)
    }
    for name, cell in named.items():
        if isinstance(cell, Unreadable):
            raise file_error(place, f"{name}: {cell}")
    if isinstance(name_cell := named.get("id"), str) and _ROUNDED.fullmatch(name_cell):
        raise file_error(
            place, f"id: a spreadsheet has rounded {shown(name_cell)}; format the column as text"
        )
    return Row(place, {name: cell for name, cell in named.items() if cell != ""})
