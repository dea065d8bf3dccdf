"""The usual text formats of job shops: flexible or not, and with setups, travel times, both or neither."""

import glob
import math
import re
from collections.abc import Iterator
from itertools import takewhile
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
_MOST_MACHINES = 2000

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


def is_shop_text(path: Path) -> bool:
    """Whether a file begins with the numbers of jobs and machines, and nothing else."""
    lines = _in_pairs(_lines(path))
    words = _words(lines[0]) if lines else []
    return len(words) == 2 and all(word.isdecimal() for word in words)


def read_fjs(path: Path, travel_path: Path | None) -> Problem:
    """Without `travel_path`, the matrix follows the jobs, or lies in a file beside them, or there is none."""
    lines = _in_pairs(_lines(path))
    if not lines:
        raise file_error(path, "the file is empty")
    head, *rest = lines
    count, machines = _sizes(head)
    if len(rest) < count:
        raise head.error(f"it announces {count} jobs, one to a line, but {len(rest)} lines follow")
    jobs = _jobs(head, rest[:count], machines)
    setups, after = _split_setups(rest[count:], machines, sum(map(len, jobs)))
    if after and travel_path:
        raise after[0].error(f"there is more after the {count} jobs, though --travel names the matrix")
    source = path if after else travel_path or _beside(path)
    if source:
        problem = _floor(after or _lines(source), machines, source)
        named = problem["locations"][1 : machines + 1]
    else:
        named = [f"M{number}" for number in range(1, machines + 1)]
        problem = {"locations": named}
    first = 0 if any(0 in operation for job in jobs for operation in job) else 1
    names = dict(enumerate(named, first))
    problem["jobs"] = [
        {"id": f"J{number}", "operations": [_named(operation, names, line) for operation in job]}
        for number, (job, line) in enumerate(zip(jobs, rest, strict=False), 1)
    ]
    if setups:
        problem["machines"] = _set_up(problem["jobs"], named, setups)
    try:
        return parse(Problem, problem | {"name": path.stem})
    except InputError as error:
        own = error.field.startswith(("jobs", "machines"))
        raise file_error(path if own else source or path, str(error)) from None


def _lines(path: Path) -> list[_Line]:
    texts = (text.partition("#")[0].strip(" \xa0\u3000\x1a") for text in read_text(path).split("\n"))
    return [_Line(path, number, text) for number, text in enumerate(texts, 1) if text.strip(',;" \t')]


def _in_pairs(lines: list[_Line]) -> list[_Line]:
    """Taillard's own layout, a table of times and one of machines, as pairs. Any other stays as it is."""
    if len(lines) < 2 or not lines[0].text.lower().startswith("nb of jobs"):
        return lines
    count, machines = _sizes(lines[1])
    titles = [line.text.strip().lower() for line in lines[2 :: count + 1]]
    if titles != ["times", "machines"] or len(lines) != 2 * count + 4:
        raise lines[0].error(f"expected one shop: `Times` and `Machines`, each over {count} rows")
    paired = [lines[1]._replace(text=f"{count} {machines}")]
    for times, order in zip(lines[3 : count + 3], lines[count + 4 :], strict=True):
        if len(_words(times)) != len(_words(order)):
            raise order.error(f"this row is not as long as its row of times, in line {times.number}")
        paired.append(
            times._replace(text=" ".join(map(" ".join, zip(_words(order), _words(times), strict=True))))
        )
    return paired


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
    words = iter(_words(line))
    jobs, machines = _whole(line, words, "the number of jobs"), _whole(line, words, "the number of machines")
    if machines > _MOST_MACHINES:
        raise line.error(f"it announces {machines} machines; {_MOST_MACHINES} is the most")
    return jobs, machines


def _words(line: _Line) -> list[str]:
    return line.text.split()


def _jobs(head: _Line, lines: list[_Line], machines: int) -> list[_Operations]:
    """A short heading may stand over either form. Where both fit, the file's ending decides."""
    if len(_words(head)) > 2:
        return list(map(_job, lines))
    paired = all(len(_words(line)) == 2 * machines for line in lines[:1])
    likely, other = (
        (_fixed_job, _job) if paired and head.path.suffix.lower() != ".fjs" else (_job, _fixed_job)
    )
    try:
        return list(map(likely, lines))
    except InputError:
        if not all(len(_words(line)) == 2 * machines for line in lines) or other is _job:
            raise
        return list(map(other, lines))


def _fixed_job(line: _Line) -> _Operations:
    """Taillard's form: a machine and a time for each operation."""
    words = _words(line)
    if len(words) % 2:
        raise line.error("expected pairs of machine and time, but one number is left over")
    machines = iter(words[::2])
    return [{_whole(line, machines, "a machine's number", least=0): line.value(time)} for time in words[1::2]]


def _job(line: _Line) -> _Operations:
    words, operations = iter(_words(line)), []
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


def _split_setups(lines: list[_Line], machines: int, operations: int) -> tuple[list[_Line], list[_Line]]:
    """The rows of setup times, a square for each machine, and what follows them."""
    rows = list(takewhile(lambda line: all(map(_is_number, _cells(line.text))), lines))
    if not rows or len(_cells(rows[0].text)) != operations:
        return [], lines
    needed = machines * operations
    if operations - machines in (1, 2) and (len(rows) <= machines + 2 or len(rows) == operations):
        return [], lines  # As wide as a travel matrix, and no longer.
    if len(rows) < needed:
        bad = lines[min(len(rows), len(lines) - 1)]
        raise bad.error(
            f"expected {needed} rows of setup times, {operations} for each machine; found {len(rows)}"
        )
    for line in rows[:needed]:
        if (found := len(_cells(line.text))) != operations:
            raise line.error(f"expected {operations} setup times, one for each operation; found {found}")
    return lines[:needed], lines[needed:]


def _set_up(jobs: list[Json], machines: list[str], rows: list[_Line]) -> Json:
    """Makes each operation a family of its own, and returns the machines' tables."""
    operations: list[tuple[str, Json]] = []
    for job in jobs:
        job["family"] = [f"{job['id']}.{index}" for index in range(len(job["operations"]))]
        operations += zip(job["family"], job["operations"], strict=True)
    tables: Json = {}
    for rank, machine in enumerate(machines):
        own = {number: family for number, (family, options) in enumerate(operations) if machine in options}
        times = {number: _cells(rows[rank * len(operations) + number].text) for number in own}
        setups = {own[one]: {own[other]: float(times[one][other]) for other in own} for one in own}
        tables[machine] = {"setups": setups}
    return tables


def _beside(path: Path) -> Path | None:
    if found := next(filter(Path.is_file, map(path.with_suffix, _BESIDE)), None):
        return found
    # Passing over it would plan the shop without its vehicles.
    for other in sorted(path.parent.glob(f"{glob.escape(path.stem)}.[tT]ravel*")):
        raise file_error(path, f"if {other.name} has its travel times, name that file with --travel")
    return None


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
