"""One level of a building as the file has it, in the file's own units."""

from dataclasses import dataclass
from typing import NamedTuple

from schemas.errors import InputError
from schemas.files.text import shown
from schemas.layouts.record import Record


class Vertex(NamedTuple):
    point: complex
    name: str
    parameters: Record


class Edge(NamedTuple):
    """A lane, a door or a measurement, between two vertices by their numbers."""

    start: int
    end: int
    parameters: Record


@dataclass(frozen=True)
class Level:
    name: str
    record: Record
    vertices: list[Vertex]
    lanes: list[Edge]
    doors: list[Edge]
    measurements: list[Edge]
    fiducials: dict[str, complex]


def named(record: Record, key: str) -> dict[str, object]:
    """A mapping whose keys are names, and so keep their case."""
    found = record.raw(key) or {}
    if not isinstance(found, dict):
        raise record.error(key, f"must be a mapping by name, not {shown(found)}")
    return found


def typed_parameters(data: object, where: str) -> Record:
    """Each is written as [type, value]. The name tells the type as well."""
    if isinstance(data, dict):
        pairs = {key: value for key, value in data.items() if isinstance(value, list)}
        for key, pair in pairs.items():
            if len(pair) != 2:
                raise InputError(f"{key} must be [type, value], not {shown(pair)}", where)
        data = data | {key: pair[1] for key, pair in pairs.items()}
    return Record(data or {}, where)


def read_level(name: str, data: object) -> Level:
    record = Record(data or {}, f"level {shown(name)}")
    vertices = [_vertex(*row) for row in _rows(record, "vertices")]
    lanes, doors, measurements = (
        [_edge(row, where, len(vertices)) for row, where in _rows(record, key)]
        for key in ("lanes", "doors", "measurements")
    )
    fiducials = {}
    for row, where in _rows(record, "fiducials"):
        fields = _fields(row, where, "x", "y", "name")
        if label := fields.text("name"):
            fiducials[label] = point_of(fields)
    return Level(name, record, vertices, lanes, doors, measurements, fiducials)


def point_of(record: Record) -> complex:
    return complex(record.required_number("x"), record.required_number("y"))


def _rows(record: Record, key: str) -> list[tuple[object, str]]:
    return [(row, f"{record.where}, {key}[{place}]") for place, row in enumerate(record.items(key))]


def _fields(row: object, where: str, *names: str) -> Record:
    if not isinstance(row, list) or not 2 <= len(row) <= len(names):
        raise InputError(f"expected [{', '.join(names)}], not {shown(row)}", where)
    return Record(dict(zip(names, row, strict=False)), where)


def _vertex(row: object, where: str) -> Vertex:
    if isinstance(row, list) and len(row) == 3 and isinstance(row[2], dict):
        raise InputError(
            "this is a generated navigation graph; give the .building.yaml that it was made from"
        )
    fields = _fields(row, where, "x", "y", "z", "name", "parameters")
    fields.number("z")
    name = (fields.text("name") or "").strip()
    return Vertex(point_of(fields), name, typed_parameters(fields.raw("parameters"), where))


def _edge(row: object, where: str, vertices: int) -> Edge:
    fields = _fields(row, where, "start", "end", "parameters")
    start, end = fields.required_number("start"), fields.required_number("end")
    for number in (start, end):
        if not (number.is_integer() and 0 <= number < vertices):
            raise InputError(
                f"there is no vertex {number:g}: the level has {vertices}, counted from 0", where
            )
    return Edge(int(start), int(end), typed_parameters(fields.raw("parameters"), where))
