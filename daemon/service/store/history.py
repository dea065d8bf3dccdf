"""Reads a store's history without taking its lock, so the daemon may go on running."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pydantic_core import from_json

from daemon.core.effects import Records
from daemon.service.encoding import to_text
from daemon.service.store.format import FILE_NAME, StoreError, translated, version_of
from daemon.service.store.journal import Batch
from schemas.base import Json

_END = 2**62


class Segment(NamedTuple):
    """A snapshot, and the batches up to the next one."""

    first_batch: int
    setup: str
    records: Records
    batches: list[Batch]


def segments(folder: Path, since: float, until: float, mention: str | None = None) -> Iterator[Segment]:
    """Those that overlap the time, and whose events or outcomes hold the id `mention`."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise StoreError(f"there is no store in {folder}")
    address = f"{path.resolve().as_uri()}?mode=ro"
    with translated(path), closing(sqlite3.connect(address, uri=True, isolation_level=None)) as db:
        version_of(db, path)
        starts = [batch for (batch,) in db.execute("SELECT batch FROM snapshots ORDER BY batch")]
        for start, end in zip(starts, [*starts[1:], _END], strict=False):
            # One short transaction each: a long one would make the running daemon's log grow.
            db.execute("BEGIN")
            segment = _read(db, start, end) if _wanted(db, start, end, since, until, mention) else None
            db.execute("COMMIT")
            if segment:
                yield segment


def _wanted(
    db: sqlite3.Connection, start: int, end: int, since: float, until: float, mention: str | None
) -> bool:
    text = "" if mention is None else to_text(mention)
    found = db.execute(
        "SELECT 1 FROM journal WHERE batch >= ? AND batch < ? AND at BETWEEN ? AND ? "
        "AND (instr(events, ?) OR instr(outcome, ?)) LIMIT 1",
        (start, end, since, until, text, text),
    )
    return found.fetchone() is not None


def _read(db: sqlite3.Connection, start: int, end: int) -> Segment | None:
    setup = db.execute(
        "SELECT body FROM snapshots JOIN setups ON id = setup WHERE batch = ?", (start,)
    ).fetchone()
    if setup is None:
        return None
    end = db.execute("SELECT ifnull(min(batch), ?) FROM snapshots WHERE batch > ?", (end, start)).fetchone()[
        0
    ]
    bodies = {(kind, key): body for kind, key, body in db.execute("SELECT kind, key, body FROM records")}
    undo = db.execute(
        "SELECT kind, key, body FROM earlier WHERE snapshot >= ? ORDER BY snapshot DESC", (start,)
    )
    bodies.update(((kind, key), body) for kind, key, body in undo)
    records: dict[str, dict[str, Json]] = {}
    for (kind, key), body in sorted(bodies.items()):
        if body is not None:
            records.setdefault(kind, {})[key] = from_json(body)
    rows = db.execute(
        "SELECT at, events, outcome FROM journal WHERE batch >= ? AND batch < ? ORDER BY batch", (start, end)
    )
    return Segment(start, setup[0], records, [Batch(*row) for row in rows])
