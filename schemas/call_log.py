"""A record of calls for the simulator to play: CSV, JSON Lines, or a kiva task file."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from schemas.files.documents import parse_json
from schemas.files.numbers import parse_number
from schemas.files.tables import column_names, heading_key, parse_table
from schemas.files.text import file_error, loosely, read_text, shown
from schemas.files.times import Cell, TimeReader
from schemas.layout import Layout
from schemas.layouts.draft import check_id, unknown

_COLUMNS = {
    "id": ("call", "call id", "编号", "任务号"),
    "at": ("time", "timestamp", "seconds", "created", "created at", "时间"),
    "date": ("日期",),
    "from": ("origin", "source", "起点"),
    "to": ("target", "destination", "终点"),
    "priority": ("优先级",),
    "latest_pickup": ("最晚取货时间",),
    "release": ("释放时间",),
}
_NAMES = column_names(_COLUMNS)
_TIMES = ("at", "latest_pickup", "release")
_NOTHING = ("", "-", "null", "none", "n/a", "na", "#n/a", "nan", "\\n")


@dataclass(frozen=True, slots=True)
class LoggedCall:
    """Times are seconds from the start of the log."""

    id: str
    at: float
    origin: str
    target: str
    priority: int = 1
    latest_pickup: float | None = None
    release: float | None = None


class _Entry(NamedTuple):
    place: str
    cells: dict[str, Cell]


def read_call_log(path: Path | str, layout: Layout, zone: tzinfo | None = None) -> list[LoggedCall]:
    """In order of time. `zone` is that of dates which name none."""
    text = read_text(path)
    opening = text.lstrip().partition("\n")[0].strip()
    if re.fullmatch("[0-9]{1,12}", opening):
        return sorted(_kiva_tasks(text, path, list(layout.stations)), key=lambda call: call.at)
    if re.match(r"\{|\[\s*(\{|\]|$)", opening) or Path(path).suffix.lower() in (".json", ".jsonl"):
        entries, delimiter = list(_json_entries(text, path)), ","
    else:
        table = parse_table(text, path, _COLUMNS, ("from", "to"))
        _refuse_misspelt(table.ignored, {name for row in table.rows for name in row.cells}, str(path))
        entries = [_Entry(f"{path}, line {row.line}", dict(row.cells)) for row in table.rows]
        delimiter = table.delimiter
    if not entries:
        raise file_error(path, "the log holds no calls")
    times = _times(entries, delimiter, zone, path)
    return sorted(_calls(entries, times, layout), key=lambda call: call.at)


@contextmanager
def _reading(place: str, column: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise file_error(place, f"{column}: {error}") from None


def _refuse_misspelt(ignored: Iterable[str], present: Iterable[str], place: str) -> None:
    """Other columns are welcome, but "priorty" or "priority (1-4)" must not be dropped in silence."""
    for heading in ignored:
        absent = {key: name for key, name in _NAMES.items() if name not in present}
        close = get_close_matches(heading_key(re.sub(r"[(\[].*", "", heading)), absent, n=1, cutoff=0.85)
        if close:
            raise file_error(place, f"unknown column {shown(heading)}; did you mean {absent[close[0]]!r}?")


def _json_entries(text: str, path: Path | str) -> Iterator[_Entry]:
    if text.lstrip().startswith("["):
        items = [(f"{path}, entry {place}", item) for place, item in enumerate(parse_json(text, path), 1)]
    else:
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        items = [(f"{path}, line {number}", parse_json(line, path, number)) for number, line in lines]
    shapes = set()
    for place, item in items:
        if not isinstance(item, dict):
            raise file_error(place, f"expected a call as a JSON object, not {shown(item)}")
        cells: dict[str, Cell] = {}
        for key, value in item.items():
            if (name := _NAMES.get(heading_key(key))) is None or value in (None, ""):
                continue
            if name in cells:
                raise file_error(place, f"two keys stand for {name!r}")
            if isinstance(value, bool) or not isinstance(value, str | int | float):
                raise file_error(place, f"{name}: expected text or a number, not {shown(value)}")
            cells[name] = value.strip() if isinstance(value, str) else value
        if tuple(item) not in shapes:
            shapes.add(tuple(item))
            _refuse_misspelt([key for key in item if heading_key(key) not in _NAMES], cells, place)
        yield _Entry(place, cells)


def _times(
    entries: list[_Entry], delimiter: str, zone: tzinfo | None, path: Path | str
) -> list[dict[str, float]]:
    written = [_time_cells(entry) for entry in entries]
    reader = TimeReader([cell for cells in written for cell in cells.values()], delimiter, zone)
    times: list[dict[str, float]] = []
    for entry, cells in zip(entries, written, strict=True):
        times.append({})
        for name, cell in cells.items():
            with _reading(entry.place, name):
                times[-1][name] = reader.read(cell)
    with _reading(str(path), "at"):
        start = reader.start([row["at"] for row in times])
    return [{name: round(seconds - start, 6) for name, seconds in row.items()} for row in times]


def _time_cells(entry: _Entry) -> dict[str, Cell]:
    cells = {name: entry.cells[name] for name in _TIMES if _filled(entry.cells, name)}
    if day := entry.cells.get("date"):
        # A date column completes times of day, and stands in for a missing `at`.
        cells = {
            name: f"{day} {cell}" if re.match(r"\d\d?:", str(cell)) else cell for name, cell in cells.items()
        }
        cells.setdefault("at", day)
    if "at" not in cells and "release" not in cells:
        raise file_error(entry.place, "the call has no time: fill in 'at', as seconds or as a date")
    return {"at": cells.get("release", 0.0), **cells}


def _filled(cells: Mapping[str, Cell], name: str) -> bool:
    return str(cells.get(name, "")).lower() not in _NOTHING


def _calls(entries: list[_Entry], times: list[dict[str, float]], layout: Layout) -> Iterable[LoggedCall]:
    spellings: dict[str, list[str]] = {}
    for name in layout.stations:
        spellings.setdefault(loosely(name), []).append(name)
    calls: dict[str, LoggedCall] = {}
    for index, (entry, moments) in enumerate(zip(entries, times, strict=True)):
        name = str(entry.cells.get("id", index))
        check_id(name, f"{entry.place}, id")
        origin, target = (_station(entry, column, layout, spellings) for column in ("from", "to"))
        call = LoggedCall(name, origin=origin, target=target, priority=_priority(entry), **moments)
        if calls.setdefault(name, call) != call:
            raise file_error(entry.place, f"id: {shown(name)} already names another call")
    return calls.values()


def _station(entry: _Entry, column: str, layout: Layout, spellings: Mapping[str, list[str]]) -> str:
    if column not in entry.cells:
        raise file_error(entry.place, f"{column}: the station is missing")
    name = str(entry.cells[column])
    if name in layout.stations:
        return name
    if len(alike := spellings.get(loosely(name), [])) == 1:
        return alike[0]
    raise file_error(entry.place, f"{column}: {unknown('station', name, layout.stations)}")


def _priority(entry: _Entry) -> int:
    if not _filled(entry.cells, "priority"):
        return 1
    with _reading(entry.place, "priority"):
        number = parse_number(str(entry.cells["priority"]))
        if number not in (1, 2, 3, 4):
            raise ValueError(f"must be 1, 2, 3 or 4, not {shown(entry.cells['priority'])}")
    return int(number)


def _kiva_tasks(text: str, path: Path | str, endpoints: list[str]) -> Iterator[LoggedCall]:
    (first, count), *lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    if int(count) != len(lines):
        raise file_error(path, f"the first line says {int(count)} tasks, the file has {len(lines)}", first)
    for index, (number, line) in enumerate(lines):
        if not re.fullmatch(r"[0-9]{1,12}(\s+[0-9]{1,12}){2,4}", line.strip()):
            raise file_error(
                path, "a task is whole numbers: release, pickup, delivery and two dwells", number
            )
        release, origin, target, *dwells = map(int, line.split())
        if max(origin, target) >= len(endpoints):
            cause = f"there is no endpoint {max(origin, target)}: the layout has {len(endpoints)}, from 0"
            raise file_error(path, cause, number)
        if any(dwells):
            raise file_error(path, "a task's dwells must be 0; set handling_seconds in the site file", number)
        yield LoggedCall(str(index), float(release), endpoints[origin], endpoints[target])
