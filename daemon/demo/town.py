"""A made-up town in the middle of the ocean: crooked streets, and a river with three bridges."""

import math
import random

from schemas.repair import LatLon, Position

_CENTRE = LatLon(lat=30, lon=-40)
_KM_PER_DEGREE = 111.2
_BLOCK_KM = 0.75
_COLUMNS, _ROWS = range(-8, 9), range(-1, 17)
# The river runs between this row and the next.
_BANK = 7
_BRIDGES = (-6, 0, 6)
_MAIN_ROWS = (0, 4, 10, 14)
_MISSING = 0.16

Corner = tuple[int, int]


def place(at: Position) -> LatLon:
    """From kilometres east and north of the centre."""
    assert isinstance(at, tuple)
    east = at[0] / _KM_PER_DEGREE / math.cos(math.radians(_CENTRE.lat))
    return LatLon(lat=round(_CENTRE.lat + at[1] / _KM_PER_DEGREE, 6), lon=round(_CENTRE.lon + east, 6))


def _corner(column: float, row: float) -> LatLon:
    east = column + 0.35 * math.sin(row / 1.7) + 0.12 * math.sin(2.1 * column + row)
    north = row + 0.5 * math.sin(column / 2.3) + 0.12 * math.sin(1.7 * row + column)
    return place((east * _BLOCK_KM, (north + (0.3 if row > _BANK else 0)) * _BLOCK_KM))


def _between(one: LatLon, other: LatLon) -> LatLon:
    return LatLon(lat=(one.lat + other.lat) / 2, lon=(one.lon + other.lon) / 2)


BRIDGE = _between(_corner(0, _BANK), _corner(0, _BANK + 1))


def _streets() -> list[tuple[Corner, Corner, dict[str, str]]]:
    rng, streets = random.Random(1), []
    for column in _COLUMNS:
        for row in _ROWS:
            if column + 1 in _COLUMNS and (row in _MAIN_ROWS or rng.random() > _MISSING):
                tags = {"highway": "secondary" if row in _MAIN_ROWS else "residential"}
                one_way = {"oneway": "yes" if row % 2 else "-1"} if row in (2, 3) else {}
                streets.append(((column, row), (column + 1, row), tags | one_way))
            if row + 1 in _ROWS and (column in _BRIDGES or (row != _BANK and rng.random() > _MISSING)):
                tags = {"highway": "primary" if column in _BRIDGES else "residential"}
                streets.append(((column, row), (column, row + 1), tags))
    return streets


def as_osm() -> str:
    numbers = {
        (column, row): 1 + len(_ROWS) * i + j
        for i, column in enumerate(_COLUMNS)
        for j, row in enumerate(_ROWS)
    }
    lines = ['<?xml version="1.0"?>', '<osm version="0.6">']
    for corner, number in numbers.items():
        at = _corner(*corner)
        lines.append(f'<node id="{number}" lat="{at.lat}" lon="{at.lon}"/>')
    for number, (start, end, tags) in enumerate(_streets(), 1):
        inner = [f'<nd ref="{numbers[each]}"/>' for each in (start, end)]
        inner += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        lines.append(f'<way id="{number}">{"".join(inner)}</way>')
    return "\n".join([*lines, "</osm>"])
