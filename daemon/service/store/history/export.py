"""Ended work as CSV. The calls are a call log, which `simulate` and `size` read as it is."""

import io
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import datetime, tzinfo

from daemon.service.store.database import Database
from daemon.service.store.history.reader import Reader, worded
from daemon.service.store.history.work import Work
from schemas.base import Json
from schemas.call_log import OUTCOME_COLUMNS
from schemas.errors import InputError
from schemas.files.tables import Verbatim, write_rows

STATES = ("done", "cancelled", "failed", "rejected", "withdrawn", "expired")
_OUTCOME = ", ".join(OUTCOME_COLUMNS)
_COLUMNS = {
    "calls": (
        "id, at, from, to, priority, release, latest_pickup, latest_drop, size, load.id, load.type, "
        f"load.weight, vehicle, vehicle_type, after, stops, {_OUTCOME}"
    ),
    "jobs": "id, received, release, due, operations, to, weight, rush, "
    + _OUTCOME.replace("done by, began, ", ""),
    "reports": f"id, received, reported, due, importance, position, damage, note, {_OUTCOME}",
}
_TIMES = {"at", "received", "reported", "release", "latest_pickup", "latest_drop", "due", "began", "ended"}


def read_states(text: str) -> list[str]:
    """Empty for all."""
    states = [] if text == "all" else list(dict.fromkeys(text.split(",")))
    if not set(states) <= set(STATES):
        raise InputError(f"expected all, or some of {','.join(STATES)}", "state")
    return states


def exported(
    connect: Callable[[], Database], kind: str, start: float, end: float, states: list[str], zone: tzinfo
) -> Iterator[bytes]:
    """The header, and then some rows at a time. The store is open until it ends or is dropped."""
    with closing(connect()) as database:
        with database.frozen():
            reader = Reader(database)
        since = max(start, reader.kept.work or start)
        yield from _as_csv(kind, reader.all_ended(kind, start, end, states), zone, since)


def _as_csv(kind: str, pages: Iterable[list[Work]], zone: tzinfo, since: float) -> Iterator[bytes]:
    """Times are the site's, and their headings name its offset at `since`."""
    columns, offset = _COLUMNS[kind].split(", "), datetime.fromtimestamp(since, zone).isoformat()[-6:]

    def cell(name: str, value: object) -> object:
        if name in _TIMES and isinstance(value, int | float):
            return datetime.fromtimestamp(round(value), zone).isoformat(" ").removesuffix(offset)
        if isinstance(value, list | dict):
            return json.dumps(value, ensure_ascii=False)
        return Verbatim(value) if isinstance(value, str) else value

    yield _encoded([[f"{name} (UTC{offset})" if name in _TIMES else name for name in columns]], "utf-8-sig")
    written: set[str] = set()
    for page in pages:
        rows = []
        for work in page:
            fields = _fields(work, written)
            rows.append([cell(name, fields.get(name)) for name in columns])
            written.add(work.id)
        yield _encoded(rows, "utf-8")


def _fields(work: Work, written: set[str]) -> Json:
    fields: Json = work.terms | {
        "id": work.id,
        "position": work.terms.get("at"),
        "at": work.received,
        "received": work.received,
        # In a simulation, a call would wait for ever for one that is not in the file.
        "after": [name for name in work.terms.get("after", ()) if name in written] or None,
        "outcome": work.state,
        "done by": work.by,
        "began": work.began,
        "ended": work.finish or work.ended,
        "waited (s)": work.wait if work.began or work.kind == "jobs" else None,
        "took (s)": work.duration,
        "late by (s)": work.late if work.has_deadline else None,
        "reason": worded(work.why).get("reason"),
    }
    if "damage" in fields:
        fields["damage"] = "; ".join(f"{part}: {minutes:g}" for part, minutes in fields["damage"].items())
    return fields | {"from": None, "to": None} if "stops" in fields else fields


def _encoded(rows: Iterable[list[object]], encoding: str) -> bytes:
    text = io.StringIO(newline="")
    write_rows(text, rows)
    return text.getvalue().encode(encoding, "replace")
