"""Calls, damage reports, jobs and material demands from the rows of a table."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from schemas.base import Json, iso, parse
from schemas.calls import Call
from schemas.errors import InputError
from schemas.files.headings import Vocabulary
from schemas.files.numbers import decimal_mark, is_number
from schemas.files.sheet import Cell, cell_text
from schemas.files.tables import Required, Row, Table, TableOptions, read_table
from schemas.files.text import file_error, remark
from schemas.files.times import read_instants
from schemas.files.units import KILOMETRE, SECOND
from schemas.production import ProductionJob
from schemas.repair_messages import Damage
from schemas.sheets.cells import CellReader
from schemas.sheets.entries import gather_entries, with_step_numbers
from schemas.sheets.fields import Field, message_fields, table_columns, time_roles
from schemas.sheets.words import ENTRIES
from schemas.supply import Demand

MODELS: dict[str, type[BaseModel]] = {
    "calls": Call,
    "damage": Damage,
    "jobs": ProductionJob,
    "materials": Demand,
}
ARRIVAL = Field("at", "instant", SECOND)
"""When a call is made. It is no part of the message."""
# What makes a row the header. Each tuple is met by any one of its columns.
_REQUIRED: dict[str, Required] = {
    "calls": [("from", "stops"), ("to", "stops")],
    "damage": [("damage", "part", "at", "due", "importance", "withdrawn")],
    "jobs": [("operations", "machine")],
    "materials": [("station",), ("materials", "material")],
}


def sheet_fields(topic: str) -> dict[str, Field]:
    fields = message_fields(topic, MODELS[topic])
    positions = {
        name: field._replace(unit=KILOMETRE) for name, field in fields.items() if field.shape == "position"
    }
    return {"at": ARRIVAL, **fields} if topic == "calls" else fields | positions


def read_sheet(
    data: bytes | str,
    path: Path | str,
    topic: str,
    options: TableOptions,
    now: datetime,
    keys: Iterable[str] = (),
) -> list[tuple[str, Json]]:
    """Each message with its place in the file. `now` is in the site's zone, and `keys` are its parts."""
    fields = sheet_fields(topic)
    vocabulary = Vocabulary(table_columns(topic, fields, keys), options.columns)
    table = read_table(data, path, vocabulary, _REQUIRED[topic], options.sheet)
    if not table.rows:
        raise file_error(table.source, "the table has no rows")
    if topic in ENTRIES:
        table = with_step_numbers(table, ENTRIES[topic])
    times = read_instants(table, time_roles(fields.values()), now, unitless=topic == "calls")
    readers = cell_readers(table, fields, topic)
    if topic == "calls":
        readers = without_other_shapes(table, readers)
    rows = [
        (row, row_values(row, fields, readers) | _instants(moments, topic))
        for row, moments in zip(table.rows, times, strict=True)
    ]
    if topic in ENTRIES:
        rows = gather_entries(
            rows, ENTRIES[topic], readers, stepped=fields[ENTRIES[topic].field].shape == "steps"
        )
    if "id" not in table.headings:
        remark(table.source, "no column holds ids, so sending the file again makes new work")
        batch = uuid.uuid4().hex[:8]
        rows = [(row, {"id": f"{batch}-{number}", **values}) for number, (row, values) in enumerate(rows, 1)]
    return [(row.place, _checked(nested(values, fields, row), topic, row)) for row, values in rows]


def cell_readers(table: Table, fields: Mapping[str, Field], topic: str) -> dict[str, CellReader]:
    """For each column but those of times."""
    entries = ENTRIES.get(topic)
    owners: dict[str, Field] = {}
    for name in table.headings:
        root = name.partition(".")[0]
        field = fields.get(name) or fields.get(entries.field if entries and root in entries else root)
        if field and field.shape != "instant":
            owners[name] = field
    numeric = [name for name, field in owners.items() if field.shape != "text"]
    cells = (row.cells.get(name) for row in table.rows for name in numeric)
    mark = decimal_mark((cell for cell in cells if isinstance(cell, str)), table.delimiter)
    return {name: CellReader(field, table.headings[name].note, mark) for name, field in owners.items()}


def without_other_shapes(table: Table, readers: Mapping[str, CellReader]) -> dict[str, CellReader]:
    """Passes over a column such as `size` or `load` of which no cell is what a call means by that name."""
    kept = dict(readers)
    for name, reader in readers.items():
        root, cells = (
            name.partition(".")[0],
            [cell for row in table.rows if (cell := row.get(name)) is not None],
        )
        lenient = root in Call.shapes and "from" in table.headings
        if lenient and cells and not any(_fits(name, reader, cell) for cell in cells):
            remark(
                table.source,
                f"the column for {name} is ignored, since it does not hold {Call.shapes[root].description}",
            )
            del kept[name]
    return kept


def _fits(name: str, reader: CellReader, cell: Cell) -> bool:
    try:
        value = reader.value(cell)
    except ValueError:
        return False
    if name == "stops":
        return not is_number(cell_text(cell))
    return name != "load" or isinstance(value, dict)


def row_values(row: Row, fields: Mapping[str, Field], readers: Mapping[str, CellReader]) -> dict[str, Any]:
    """By field. Members such as `spares: engine` or `step 2` are put together."""
    values: dict[str, Any] = {}
    for name in sorted(readers, key=_in_order):
        root, _, member = name.partition(".")
        # Only where a field may be empty does a dash or "n/a" say so.
        cell = (
            row.cells.get(name)
            if name in ("id", "from", "to") and row.cells.get(name) != "-"
            else row.get(name)
        )
        if cell is None or root not in fields:
            continue
        with row.reading(name):
            if name in fields:
                values[name] = readers[name].value(cell)
            elif fields[root].shape == "steps":
                values[root] = [*values.get(root, ()), readers[name].amounts(cell_text(cell))]
            elif amount := readers[name].number(cell):
                values[root] = {**values.get(root, {}), member: amount}
    return values


def nested(values: Mapping[str, Any], fields: Mapping[str, Field], row: Row) -> Json:
    """`load.id` goes into `load`, and `at.x` and `at.y` make a pair."""
    message: Json = {name: value for name, value in values.items() if "." not in name}
    for root, members in _members(values):
        if root in message:
            raise file_error(row.place, f"{root} is given both whole and in parts")
        message[root] = members
        if fields[root].shape == "position":
            if set(members) not in ({"x", "y"}, {"lat", "lon"}):
                raise file_error(row.place, f"{root}: a position needs either x and y, or lat and lon")
            message[root] = [members["x"], members["y"]] if "x" in members else members
    return message


def _members(values: Mapping[str, Any]) -> Iterator[tuple[str, Json]]:
    split = [(*name.split(".", 1), value) for name, value in values.items() if "." in name]
    for root in dict.fromkeys(root for root, _, _ in split):
        yield root, {member: value for owner, member, value in split if owner == root}


def _in_order(name: str) -> tuple[str, str]:
    root, _, member = name.partition(".")
    return root, member.zfill(9) if member.isdecimal() else member


def _instants(moments: dict[str, float], topic: str) -> Json:
    if topic == "calls" and "at" in moments:
        # It is sent now, and treated as if it were made then.
        made = moments.pop("at")
        release = max(made, moments.get("release", made))
        moments = {"latest_pickup": release, **moments, "release": release}
    return {name: iso(seconds) for name, seconds in moments.items()}


def _checked(message: Json, topic: str, row: Row) -> Json:
    if set(message) == {"id"}:
        raise file_error(row.place, "the row holds nothing but an id; begin a note with #")
    try:
        parse(MODELS[topic], message)
    except InputError as error:
        raise file_error(row.place, str(error).replace("Field required", "the cell is empty")) from None
    return message
