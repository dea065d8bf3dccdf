"""A record of calls for the simulator to play: CSV, a workbook, JSON, or a kiva task file."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path

from schemas.base import Json, parse
from schemas.calls import Call
from schemas.errors import InputError
from schemas.files.headings import Vocabulary
from schemas.files.json_rows import json_table
from schemas.files.numbers import parse_number
from schemas.files.sheet import cell_text
from schemas.files.tables import Row, Table, TableOptions, is_json, is_workbook, read_table
from schemas.files.text import as_text, file_error, loosely, read_bytes, remark, shown
from schemas.files.times import read_log_times
from schemas.layout import Layout
from schemas.layouts.draft import check_id, unknown
from schemas.sheets.fields import Field, table_columns, time_roles
from schemas.sheets.messages import cell_readers, nested, row_values, sheet_fields, without_other_shapes

OUTCOME_COLUMNS = ("outcome", "done by", "began", "ended", "waited (s)", "took (s)", "late by (s)", "reason")
"""What an export of the history has beside each call. Playing the calls again has no use for it."""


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
    latest_drop: float | None = None
    terms: Json = field(default_factory=dict, hash=False)
    """The message's further fields. With `stops` among them, `origin` and `target` are its two ends."""


def read_call_log(
    path: Path | str, layout: Layout, zone: tzinfo = UTC, options: TableOptions | None = None
) -> list[LoggedCall]:
    """In order of time. `zone` is that of dates which name none."""
    data, options = read_bytes(path), options or TableOptions()
    text = None if is_workbook(data) else as_text(data, path)
    if (
        text
        and re.fullmatch("[0-9]{1,12}", text.lstrip().partition("\n")[0].strip())
        and not re.search("[,;]", text)
    ):
        options.refuse_for(path)
        return sorted(_kiva_tasks(text, path, list(layout.stations)), key=lambda call: call.at)
    fields = sheet_fields("calls")
    vocabulary = Vocabulary(table_columns("calls", fields), options.columns)
    if text and is_json(text, path) and options.sheet is None:
        table = json_table(text, path, vocabulary)
    else:
        table = read_table(
            text or data,
            path,
            vocabulary,
            [("from", "stops"), ("to", "stops")],
            options.sheet,
            beside=OUTCOME_COLUMNS,
        )
    if not table.rows:
        raise file_error(path, "the log holds no calls")
    times = _with_arrivals(table, read_log_times(table, time_roles(fields.values()), zone))
    return sorted(_calls(table, fields, times, layout), key=lambda call: call.at)


def _with_arrivals(table: Table, times: list[dict[str, float]]) -> Iterator[dict[str, float]]:
    # Where a column is left over, it is more likely that the times were not recognised.
    timeless = not (any(times) or table.unused or "at" in table.headings)
    if timeless:
        remark(table.source, "no column holds times, so all calls arrive at the start")
    for row, moments in zip(table.rows, times, strict=True):
        if not (timeless or "at" in moments or "release" in moments):
            fix = (
                "fill in 'at', as seconds or as a date"
                if "at" in table.headings
                else "name its column with --column at=HEADING"
            )
            raise file_error(row.place, f"the call has no time: {fix}")
        yield {"at": moments.get("release", 0.0), **moments}


def _calls(
    table: Table, fields: Mapping[str, Field], times: Iterable[dict[str, float]], layout: Layout
) -> Iterable[LoggedCall]:
    spellings: dict[str, list[str]] = {}
    for name in (*layout.stations, *layout.groups):
        spellings.setdefault(loosely(name), []).append(name)
    calls: dict[str, LoggedCall] = {}
    readers = without_other_shapes(table, cell_readers(table, fields, "calls"))
    readers = {name: each for name, each in readers.items() if name.partition(".")[0] in Call.shapes}
    for index, (row, moments) in enumerate(zip(table.rows, times, strict=True)):
        name = cell_text(row.cells.get("id", index))
        check_id(name, f"{row.place}, id")
        terms = nested(row_values(row, fields, readers), fields, row) if readers else {}
        ends = {
            column: _station(row, column, layout, spellings)
            for column in ("from", "to")
            if "stops" not in terms or row.get(column) is not None
        }
        places = _checked(name, ends, terms, row, layout) if terms else [*ends.values()]
        call = LoggedCall(
            name, origin=places[0], target=places[-1], priority=_priority(row), terms=terms, **moments
        )
        if calls.setdefault(name, call) != call:
            raise file_error(row.place, f"id: {shown(name)} already names another call")
    return calls.values()


def _checked(name: str, ends: Json, terms: Json, row: Row, layout: Layout) -> list[str]:
    """Returns the places of the call's stops."""
    try:
        call = parse(Call, {"id": name, **ends, **terms})
    except InputError as error:
        raise file_error(row.place, str(error)) from None
    for key in ("size", "load"):
        if key in terms and key not in call.model_fields_set:
            raise file_error(row.place, f"{key}: expected {Call.shapes[key].description}")
    for stop in call.stops or ():
        if stop.node and stop.node not in layout.nodes:
            raise file_error(row.place, f"stops: {unknown('node', stop.node, layout.nodes)}")
        if stop.station and stop.station not in layout.stations and stop.station not in layout.groups:
            raise file_error(row.place, f"stops: {unknown('station', stop.station, layout.stations)}")
    return [stop.station or stop.node or "" for stop in call.stops] if call.stops else [*ends.values()]


def _station(row: Row, column: str, layout: Layout, spellings: Mapping[str, list[str]]) -> str:
    if column not in row.cells:
        raise file_error(row.place, f"{column}: the station is missing")
    name = cell_text(row.cells[column])
    if name in layout.stations or name in layout.groups:
        return name
    if len(alike := spellings.get(loosely(name), [])) == 1:
        return alike[0]
    raise file_error(row.place, f"{column}: {unknown('station', name, layout.stations)}")


def _priority(row: Row) -> int:
    if (cell := row.get("priority")) is None:
        return 1
    with row.reading("priority"):
        number = parse_number(cell_text(cell))
        if number not in (1, 2, 3, 4):
            raise ValueError(f"must be 1, 2, 3 or 4, not {shown(cell)}")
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
