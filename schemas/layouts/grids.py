"""The grids of path-finding research: kiva warehouses and MovingAI maps. A node is "row,column"."""

import re
from collections.abc import Iterator
from itertools import groupby, takewhile
from pathlib import Path

from schemas.files.text import file_error, shown
from schemas.layout import Lane, Node
from schemas.layouts.draft import DEFAULT_MAP, MAX_NODES, Draft, check_size

Cell = tuple[int, int]
_Lines = list[tuple[int, str]]

_KIVA_SIZE = re.compile(r"(\d{1,7})\s*[,; \t]\s*(\d{1,7})", re.ASCII)
_MOVINGAI_HEADER = re.compile(r"(type|height|width)\s+(\S+)", re.IGNORECASE)
_MAX_CELLS = 16 * MAX_NODES


def is_grid(text: str) -> bool:
    first = text.lstrip().partition("\n")[0].strip()
    return bool(_KIVA_SIZE.fullmatch(first) or _MOVINGAI_HEADER.fullmatch(first))


def read_grid(text: str, path: Path, draft: Draft) -> None:
    lines = _lines(text)
    if size := _KIVA_SIZE.fullmatch(lines[0][1]):
        _read_kiva(lines, int(size[1]), int(size[2]), path, draft)
        return
    free, height, width = _movingai_cells(lines, path)
    _add_cells(draft, free, height)
    # The league's warehouses mark their stations. Elsewhere an S is a swamp.
    marked = [cell for cell, mark in free.items() if mark in "ES"] if "E" in free.values() else []
    for cell in marked or _shelf_faces(free, height, width):
        draft.add_station(_name(cell), [_name(cell)], [_name(cell)])


def read_movingai(text: str, path: Path, draft: Draft) -> dict[int, str]:
    """Adds no stations. Returns the nodes by their cells' numbers, which count row by row."""
    free, height, width = _movingai_cells(_lines(text), path)
    _add_cells(draft, free, height)
    return {row * width + column: _name((row, column)) for row, column in free}


def _lines(text: str) -> _Lines:
    return [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _read_kiva(lines: _Lines, height: int, width: int, path: Path, draft: Draft) -> None:
    if len(lines) < 4 or not all(re.fullmatch("[0-9]{1,12}", line) for _, line in lines[1:4]):
        raise file_error(path, "a kiva map starts with its size, then three lines with one number each")
    free = _free_cells(lines[4:], height, width, ".er", "@", path)
    _add_cells(draft, free, height)
    endpoints = [_name(cell) for cell, mark in free.items() if mark == "e"]
    draft.starts = [_name(cell) for cell, mark in free.items() if mark == "r"]
    # Task files count endpoints, so a miscount would shift every task.
    if len(endpoints) != int(lines[1][1]):
        raise file_error(
            path, f"the header says {lines[1][1]} endpoints, the grid has {len(endpoints)}", lines[1][0]
        )
    if len(draft.starts) != int(lines[2][1]):
        draft.note("the header's number of vehicles is not that of the r cells", lines[2][1])
    for name in endpoints:
        draft.add_station(name, [name], [name])


def _movingai_cells(lines: _Lines, path: Path) -> tuple[dict[Cell, str], int, int]:
    matches = list(takewhile(bool, (_MOVINGAI_HEADER.fullmatch(line) for _, line in lines[:3])))
    header = {match[1].lower(): match[2] for match in matches if match}
    size = _KIVA_SIZE.fullmatch(f"{header.get('height')},{header.get('width')}")
    rows = lines[len(matches) :]
    if not size or not rows or rows[0][1].lower() != "map":
        raise file_error(path, "a MovingAI map starts with the lines 'height', 'width' and 'map'")
    height, width = int(size[1]), int(size[2])
    return _free_cells(rows[1:], height, width, ".GSE", "@OTW", path), height, width


def _free_cells(
    rows: _Lines, height: int, width: int, free: str, blocked: str, path: Path
) -> dict[Cell, str]:
    check_size(height * width, _MAX_CELLS, "cells")
    if len(rows) != height:
        raise file_error(path, f"the header says {height} rows, the grid has {len(rows)}")
    for number, row in rows:
        if len(row) != width:
            raise file_error(path, f"the header says {width} columns, this row has {len(row)}", number)
        if strange := set(row) - set(free + blocked):
            raise file_error(
                path, f"{shown(min(strange))} is none of the cell marks {free + blocked!r}", number
            )
    check_size(sum(row.count(mark) for _, row in rows for mark in free), MAX_NODES, "nodes")
    return {
        (row, column): mark
        for row, (_, marks) in enumerate(rows)
        for column, mark in enumerate(marks)
        if mark in free
    }


def _name(cell: Cell) -> str:
    return f"{cell[0]},{cell[1]}"


def _neighbours(cell: Cell) -> tuple[Cell, ...]:
    row, column = cell
    return (row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)


def _add_cells(draft: Draft, free: dict[Cell, str], height: int) -> None:
    """Row 0 is drawn at the top, as in the file."""
    names, draft.grid = {cell: _name(cell) for cell in free}, True
    map_id = DEFAULT_MAP if draft.map_id is None else draft.map_id
    for (row, column), name in names.items():
        draft.nodes[name] = Node(name, float(column), float(height - 1 - row), map_id)
    for cell, name in names.items():
        for other in filter(None, map(names.get, _neighbours(cell))):
            lane = Lane(f"{name}>{other}", name, other, 1.0)
            draft.lanes[lane.id] = lane


def _shelf_faces(free: dict[Cell, str], height: int, width: int) -> list[Cell]:
    """The middle of each run of cells above or below an obstacle. The outer wall is a last resort."""
    inner = [cell for cell in free if 1 < cell[0] < height - 2]
    faces = sorted({*_run_middles(inner, free, -1), *_run_middles(inner, free, 1)})
    if len(faces) < 2:
        faces = sorted({*_run_middles(list(free), free, -1), *_run_middles(list(free), free, 1)})
    return faces


def _run_middles(cells: list[Cell], free: dict[Cell, str], side: int) -> Iterator[Cell]:
    facing = [(row, column) for row, column in cells if (row + side, column) not in free]
    for _, group in groupby(enumerate(facing), lambda item: (item[1][0], item[1][1] - item[0])):
        run = list(group)
        yield run[len(run) // 2][1]
