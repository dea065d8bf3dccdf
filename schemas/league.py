"""An instance of the League of Robot Runners: a map, where the vehicles start, and a stream of tasks."""

import re
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from schemas.base import Model, parse
from schemas.errors import InputError
from schemas.files.documents import parse_json
from schemas.files.text import file_error, read_text, remark, shown
from schemas.layouts.draft import Draft
from schemas.layouts.grids import read_movingai

_USED = ("mapFile", "agentFile", "taskFile", "teamSize", "numTasksReveal", "version")


class _Header(Model):
    map_file: str = Field(alias="mapFile", min_length=1)
    agent_file: str = Field(alias="agentFile", min_length=1)
    task_file: str = Field(alias="taskFile", min_length=1)
    team_size: int = Field(alias="teamSize", ge=1)
    reveal: float = Field(1.0, alias="numTasksReveal", gt=0, le=1000)


@dataclass(frozen=True)
class League:
    """Cells are named as a layout's nodes are."""

    starts: list[str]
    tasks: list[tuple[str, ...]]
    """The cells of each one's errands. After the last task the first comes again."""
    known: int
    """How many are open at any time."""


def is_league(text: str) -> bool:
    return len(text) < 10_000 and text.lstrip().startswith("{") and '"mapFile"' in text


def read_league(text: str, path: Path, draft: Draft) -> League:
    """Fills the draft with the map, and with a station on each cell that some task names."""
    data = parse_json(text, path)
    try:
        header = parse(_Header, data)
    except InputError as error:
        raise file_error(path, str(error)) from None
    if unused := [name for name in data if name not in _USED]:
        remark(path, f"not used: {', '.join(map(shown, unused))}")
    known = int(header.reveal * header.team_size)
    if not known:
        raise file_error(path, "numTasksReveal times teamSize is below 1, so no task is ever known")
    map_file, agent_file, task_file = (
        path.parent / name.replace("\\", "/")
        for name in (header.map_file, header.agent_file, header.task_file)
    )
    cells = read_movingai(read_text(map_file), map_file, draft)
    agents, tasks = _read_list(agent_file, cells, single=True), _read_list(task_file, cells, single=False)
    if len(agents) < header.team_size:
        raise file_error(agent_file, f"teamSize is {header.team_size}, but it lists {len(agents)} cells")
    draft.starts = [cell for (cell,) in agents[: header.team_size]]
    if len({*draft.starts}) < len(draft.starts):
        twice = next(cell for number, cell in enumerate(draft.starts) if cell in draft.starts[:number])
        raise file_error(agent_file, f"two vehicles start on row,column {twice}")
    for cell in sorted({cell for task in tasks for cell in task}):
        draft.add_station(cell, [cell], [cell])
    return League(draft.starts, tasks, known)


def _read_list(path: Path, cells: dict[int, str], single: bool) -> list[tuple[str, ...]]:
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if len(lines) < 2 or not re.fullmatch("[0-9]{1,12}", lines[0][1]):
        raise file_error(path, "expected a line with a count, and then a line of cells for each")
    if int(lines[0][1]) != len(lines) - 1:
        remark(path, f"the count says {lines[0][1]}, but {len(lines) - 1} lines follow; those count")
    rows = []
    for number, line in lines[1:]:
        if not re.fullmatch(r"[0-9]{1,12}" if single else r"[0-9]{1,12}(\s*,\s*[0-9]{1,12})*", line):
            wanted = "one cell's number" if single else "cells' numbers, with commas between them"
            raise file_error(path, f"expected {wanted}, not {shown(line)}", number)
        try:
            rows.append(tuple(cells[int(each)] for each in line.split(",")))
        except KeyError as error:
            raise file_error(path, f"cell {error.args[0]} is blocked or off the map", number) from None
    return rows
