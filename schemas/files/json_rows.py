"""JSON objects, in a list or one a line, as the rows of a table."""

from pathlib import Path

from schemas.files.documents import parse_json
from schemas.files.headings import Heading, Vocabulary
from schemas.files.sheet import Cell
from schemas.files.tables import Row, Table, name_unused, single_headings
from schemas.files.text import file_error, shown


def json_table(text: str, path: Path | str, vocabulary: Vocabulary) -> Table:
    if text.lstrip().startswith("["):
        items = [(f"{path}, entry {place}", item) for place, item in enumerate(parse_json(text, path), 1)]
    else:
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        items = [(f"{path}, line {number}", parse_json(line, path, number)) for number, line in lines]
    shapes: dict[tuple[str, ...], dict[str, Heading]] = {}
    headings: dict[str, Heading] = {}
    unused: dict[str, None] = {}
    rows = []
    for place, item in items:
        if not isinstance(item, dict):
            raise file_error(place, f"expected a JSON object, not {shown(item)}")
        # An object or a list fills no cell, unless it has a column's very name and is a slip.
        keys = tuple(
            key for key in item if key in vocabulary.columns or not isinstance(item[key], dict | list)
        )
        unused |= dict.fromkeys(key for key in item if key not in keys)
        if keys not in shapes:
            shapes[keys] = single_headings(vocabulary.match(keys), place)
            for name, heading in shapes[keys].items():
                if headings.setdefault(name, heading).note != heading.note:
                    raise file_error(place, f"{shown(heading.text)} has another unit than {name} had before")
            used = {heading.text for heading in shapes[keys].values()}
            unused |= dict.fromkeys(key for key in keys if key not in used)
        values = {name: item[heading.text] for name, heading in shapes[keys].items()}
        rows.append(
            Row(
                place,
                {
                    name: _cell(value, name, place)
                    for name, value in values.items()
                    if value not in (None, "")
                },
            )
        )
    name_unused(list(unused), headings, vocabulary, str(path))
    return Table(str(path), headings, rows, ",", list(unused))


def _cell(value: object, name: str, place: str) -> Cell:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise file_error(place, f"{name}: expected text or a number, not {shown(value)}")
    return value.strip() if isinstance(value, str) else value
