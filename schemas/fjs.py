"""The usual text format of flexible job shops, with a matrix of travel times after it or beside it."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from schemas.base import Json, parse
from schemas.errors import InputError
from schemas.files.text import file_error, loosely, read_text, shown
from schemas.jobshop import Problem

_BESIDE = (".travel", ".travel.txt", ".travel.csv")
_SETTINGS = ("vehicles", "handling", "return_to_depot")
_SETTING = re.compile(rf"({'|'.join(_SETTINGS)})\b[\s=:,;]*(.*?)[\s,;]*", re.IGNORECASE)
_USUAL_VEHICLES = 2

_Operations = list[dict[int, float]]


class _Line(NamedTuple):
    path: Path
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return file_error(self.path, cause, self.number)

    def value(self, word: str) -> float:
        if not _is_number(word):
            raise self.error(f"expected a number of 0 or more, found {shown(word)}")
        return float(word)


def read_fjs(path: Path, travel_path: Path | None) -> Problem:
    """Without `travel_path`, the matrix follows the jobs, or else lies in a file beside them."""
    lines = _lines(path)
    if not lines:
        raise file_error(path, "the file is empty")
    head, *rest = lines
    count, machines = _sizes(head)
    if len(rest) < count:
        raise head.error(f"it announces {count} jobs, one to a line, but {len(rest)} lines follow")
    jobs, after = [_job(line) for line in rest[:count]], rest[count:]
    if after and travel_path:
        raise after[0].error(f"there is more after the {count} jobs, though --travel names the matrix")
    source = path if after else travel_path or _beside(path, machines)
    problem = _floor(after or _lines(source), machines, source)
    first = 0 if any(0 in operation for job in jobs for operation in job) else 1
    names = dict(enumerate(problem["locations"][1 : machines + 1], first))
    problem["jobs"] = [
        {"id": f"J{number}", "operations": [_named(operation, names, line) for operation in job]}
        for number, (job, line) in enumerate(zip(jobs, rest, strict=False), 1)
    ]
    try:
        return parse(Problem, problem | {"name": path.stem})
    except InputError as error:
        raise file_error(path if error.field.startswith("jobs") else source, str(error)) from None


def _lines(path: Path) -> list[_Line]:
    texts = (text.partition("#")[0].strip(" \xa0\u3000\x1a") for text in read_text(path).split("\n"))
    return [_Line(path, number, text) for number, text in enumerate(texts, 1) if text.strip(',;" \t')]


def _is_number(word: str) -> bool:
    try:
        return 0 <= float(word) < math.inf
    except ValueError:
        return False


def _whole(line: _Line, words: Iterator[str], what: str, least: int = 1) -> int:
    word = next(words, None)
    if word is None:
        raise line.error(f"the line ends where {what} should be")
    if not _is_number(word) or float(word) % 1 or float(word) < least:
        raise line.error(f"expected {what}, found {shown(word)}")
    return int(float(word))


def _sizes(line: _Line) -> tuple[int, int]:
    """A third number, the mean count of machines for an operation, says nothing new."""
    words = iter(line.text.split())
    return _whole(line, words, "the number of jobs"), _whole(line, words, "the number of machines")


def _job(line: _Line) -> _Operations:
    words, operations = iter(line.text.split()), []
    for _ in range(_whole(line, words, "the number of operations")):
        options: dict[int, float] = {}
        for _ in range(_whole(line, words, "an operation's number of machines")):
            machine = _whole(line, words, "a machine's number", least=0)
            if machine in options:
                raise line.error(f"an operation names machine {machine} twice")
            if (time := next(words, None)) is None:
                raise line.error("the line ends where a processing time should be")
            options[machine] = line.value(time)
        operations.append(options)
    if (extra := next(words, None)) is not None:
        raise line.error(f"{shown(extra)} follows the job's last operation")
    return operations


def _named(operation: dict[int, float], names: dict[int, str], line: _Line) -> dict[str, float]:
    for machine in operation.keys() - names.keys():
        raise line.error(f"there is no machine {machine}; they count from {min(names)} to {max(names)}")
    return {names[machine]: time for machine, time in operation.items()}


def _beside(path: Path, machines: int) -> Path:
    candidates = [path.with_suffix(suffix) for suffix in _BESIDE]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise file_error(
        path,
        f"it has no travel times; put {machines + 1} rows of {machines + 1} times (the depot, then each "
        f"machine) after the jobs or in {candidates[0].name}, or name their file with --travel",
    )


def _cells(text: str) -> list[str]:
    """Where semicolons or tabs part the cells, a comma is a decimal mark."""
    if delimiter := next((mark for mark in ";\t" if mark in text.strip()), None):
        text = re.sub(r"(?<=\d),(?=\d{1,2}\b|\d{4})", ".", text)
    cells = text.split(delimiter or ("," if "," in text else None))
    return [cell for cell in (cell.strip().strip('"').strip() for cell in cells) if cell]


def _ends_with_totals(rows: list[list[str]]) -> bool:
    """A sheet's sums would pass for an unloading station, but that is no time away from itself."""
    times = [[float(cell) for cell in cells if _is_number(cell)] for cells in rows]
    if len(times) < 3 or len({len(row) for row in times}) > 1 or not any(times[-1][-1:]):
        return False
    return all(math.isclose(sum(above), last, rel_tol=0.01) for *above, last in zip(*times, strict=True))


def _floor(lines: list[_Line], machines: int, path: Path) -> Json:
    """Everything but the jobs."""
    floor: Json = {"vehicles": _USUAL_VEHICLES}
    rows = []
    for line in lines:
        if setting := _SETTING.fullmatch(line.text.replace('"', "").strip()):
            floor[setting[1].lower()] = setting[2]
        else:
            rows.append((line, _cells(line.text)))
    heading: list[str] = []
    while rows and not any(map(_is_number, rows[0][1])):
        heading = rows.pop(0)[1]
    if _ends_with_totals([cells for _, cells in rows]):
        raise rows[-1][0].error("this row adds up those above it; take the totals out")
    size = len(rows)
    if size - machines not in (1, 2):
        raise file_error(
            path, f"expected {machines + 1} rows of times, for the depot and each machine; found {size}"
        )
    usual = ["LU", *(f"M{number}" for number in range(1, machines + 1)), "UL"][:size]
    across = heading[-size:] if len(heading) >= size else None
    floor["locations"], floor["travel_time"] = [], []
    for rank, (line, cells) in enumerate(rows):
        expected = across[rank] if across else usual[rank]
        name = expected if _is_number(cells[0]) or cells[0].startswith("-") else cells.pop(0)
        if len(cells) != size:
            raise line.error(f"expected {size} times, found {len(cells)}")
        if (name != usual[rank] and name in usual[1 : machines + 1]) or (
            across and loosely(name) != loosely(expected)
        ):
            raise line.error(
                f"{shown(name)} is out of place; rows and columns go depot, machine 1, 2 and so on"
            )
        floor["locations"].append(name)
        floor["travel_time"].append([line.value(cell) for cell in cells])
    floor["depot"] = floor["locations"][0]
    if size == machines + 2:
        floor = {"return_to_depot": True, "unload": floor["locations"][-1]} | floor
    return floor
