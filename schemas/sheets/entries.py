"""A job's operations or a report's parts, where a table gives each a row or a pair of numbered columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from schemas.files.sheet import cell_text
from schemas.files.tables import Row, Table
from schemas.files.text import file_error, remark, shown
from schemas.sheets.cells import CellReader, add_amount
from schemas.sheets.words import Entries

_Rows = Sequence[tuple[Row, dict[str, Any]]]
_STEP = re.compile(r"(?:op|o|step|工序)?[ .]*(\d+(?:\.\d+)?)", re.IGNORECASE)
_ALTERNATIVES = re.compile(r"\s*(?:[|、,，;；]| or |或)\s*")


def with_step_numbers(table: Table, entries: Entries) -> Table:
    """Beside a column of machines, one headed "Operation" holds each step's number or name."""
    if not (entries.step and {entries.field, entries.key} <= set(table.headings)):
        return table
    headings = dict(table.headings)
    heading = headings.pop(entries.field)
    cells = [row.cells.get(entries.field, "") for row in table.rows]
    if entries.step in headings or not all(_STEP.fullmatch(cell_text(cell)) for cell in cells):
        remark(table.source, f"column not used: {shown(heading.text)}")
        return replace(table, headings=headings)
    rows = [
        Row(row.place, {**row.cells, entries.step: cell}) for row, cell in zip(table.rows, cells, strict=True)
    ]
    return replace(table, headings=headings | {entries.step: heading}, rows=rows)


def gather_entries(
    rows: _Rows, entries: Entries, readers: Mapping[str, CellReader], *, stepped: bool
) -> list[tuple[Row, dict[str, Any]]]:
    """Rows with one id become one message. A row without an id goes on with the one above it."""
    suffixes = [name.removeprefix(entries.key) for name in readers if name.partition(".")[0] == entries.key]
    for column in readers:
        root = column.partition(".")[0]
        partner = {entries.key: entries.amount, entries.amount: entries.key}.get(root)
        if rows and partner and partner + column.removeprefix(root) not in readers:
            fix = f"--column {partner}=HEADING names it, and --column {column}= leaves that out"
            cause = f"no column gives the {partner} for the column {shown(column)}; {fix}"
            raise file_error(rows[0][0].place, cause)
    if not suffixes:
        return list(rows)
    if entries.step in readers and "id" not in readers:
        cause = "no column tells which steps belong together; --column id=HEADING names it"
        raise file_error(rows[0][0].place, cause)
    groups: dict[object, list[tuple[Row, dict[str, Any]]]] = {}
    name: object = None
    for row, values in rows:
        name = values.get("id", name) if "id" in readers else row.place
        groups.setdefault(name, []).append((row, values))
    suffixes.sort(key=lambda suffix: int(suffix[1:] or 0))
    return [(group[0][0], _merged(group, entries, suffixes, readers, stepped)) for group in groups.values()]


def _merged(
    group: _Rows, entries: Entries, suffixes: list[str], readers: Mapping[str, CellReader], stepped: bool
) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    steps: dict[tuple[int, ...], dict[str, float]] = {}
    for place, (row, values) in enumerate(group):
        for name, value in values.items():
            if merged.setdefault(name, value) != value:
                raise file_error(row.place, f"{name}: it differs from that in an earlier row with this id")
        number = _step_number(row, entries.step) if entries.step in readers else (place, 0)
        for column, suffix in enumerate(suffixes):
            for key, amount in _entries(row, entries, suffix, readers, stepped):
                with row.reading(entries.key + suffix):
                    add_amount(steps.setdefault((*number, column) if stepped else (0, 0), {}), key, amount)
    if steps and entries.field in merged:
        raise file_error(group[0][0].place, f"{entries.field} is given both whole and in parts")
    if steps:
        merged[entries.field] = [steps[step] for step in sorted(steps)] if stepped else steps[0, 0]
    return merged


def _step_number(row: Row, column: str) -> tuple[int, int]:
    with row.reading(column):
        if not (digits := _STEP.fullmatch(cell_text(row.get(column) or ""))):
            raise ValueError("expected the operation's number")
        whole, _, part = digits[1].partition(".")
        return int(whole), int(part or 0)


def _entries(
    row: Row, entries: Entries, suffix: str, readers: Mapping[str, CellReader], stepped: bool
) -> Iterator[tuple[str, float]]:
    keys, amount = row.get(entries.key + suffix), row.get(entries.amount + suffix)
    if keys is None and amount is None:
        return
    if keys is None or amount is None:
        raise file_error(row.place, f"{entries.key} and {entries.amount} go together, and one is empty")
    with row.reading(entries.amount + suffix):
        number = readers[entries.amount + suffix].number(amount)
    for key in _ALTERNATIVES.split(cell_text(keys)) if stepped else [cell_text(keys)]:
        yield key, number
