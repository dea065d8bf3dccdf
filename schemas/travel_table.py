"""A table of travel times: a row for each place, with its position and the minutes to every other."""

import math
from dataclasses import dataclass
from pathlib import Path

from schemas.base import parse
from schemas.errors import InputError
from schemas.files.headings import Column, Vocabulary, heading_key
from schemas.files.numbers import decimal_mark, parse_number
from schemas.files.sheet import cell_text
from schemas.files.tables import Row, Table, read_table
from schemas.files.text import file_error, read_bytes, shown
from schemas.repair import LatLon, Position

_COLUMNS = (
    Column("place", ("id", "name", "from", "地点")),
    Column("lat", ("latitude", "纬度")),
    Column("lon", ("longitude", "lng", "经度")),
    Column("x", ("easting",)),
    Column("y", ("northing",)),
)
_OWN = {column.name for column in _COLUMNS}


@dataclass(frozen=True)
class TravelTable:
    positions: list[Position]
    minutes: list[list[float]]
    """From a row's place to a column's. Infinite where the cell is empty: there is no way."""


def read_travel_table(path: Path) -> TravelTable:
    table = read_table(
        read_bytes(path), path, Vocabulary(_COLUMNS), [("place",), ("lat", "x")], keep_others=True
    )
    columns = _columns(table)
    texts = (cell for row in table.rows for key, cell in row.cells.items() if key != "place")
    mark = decimal_mark((cell for cell in texts if isinstance(cell, str)), table.delimiter)
    positions, minutes = [], []
    for row, own in zip(table.rows, columns, strict=True):
        values = {
            name: _number(row, name, mark)
            for name in row.cells
            if name != "place" and row.get(name) is not None
        }
        try:
            positions.append(_position(values))
        except InputError as error:
            raise file_error(row.place, str(error)) from None
        minutes.append([values.get(name, 0.0 if name == own else math.inf) for name in columns])
        if min(minutes[-1]) < 0:
            raise file_error(row.place, "a travel time is negative; leave the cell empty if there is no way")
        if type(positions[-1]) is not type(positions[0]):
            raise file_error(row.place, "some positions are in kilometres and some in degrees")
    return TravelTable(positions, minutes)


def _columns(table: Table) -> list[str]:
    """For each row, the column of its place."""
    free = {heading_key(name): name for name in table.headings if name not in _OWN}
    columns = []
    for row in table.rows:
        name = cell_text(row.cells.get("place", ""))
        if heading_key(name) not in free:
            raise file_error(row.place, f"the place {shown(name)} needs one row, and a column of its own")
        columns.append(free.pop(heading_key(name)))
    for name in free.values():
        raise file_error(table.source, f"the column {shown(name)} is no place that has a row")
    if not columns:
        raise file_error(table.source, "it names no place")
    return columns


def _number(row: Row, name: str, mark: str | None) -> float:
    cell = row.cells[name]
    with row.reading(name):
        return cell if isinstance(cell, float) else parse_number(cell, mark)


def _position(values: dict[str, float]) -> Position:
    if "lat" in values and "lon" in values:
        return parse(LatLon, {"lat": values["lat"], "lon": values["lon"]})
    if "x" in values and "y" in values:
        return values["x"], values["y"]
    raise InputError("a place needs lat and lon, or x and y")
