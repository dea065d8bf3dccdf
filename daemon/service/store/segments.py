"""Reads the journal snapshot by snapshot, while its daemon may go on running."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic_core import from_json

from daemon.core.effects import Records
from daemon.service.encoding import to_text
from daemon.service.store.database import Database
from daemon.service.store.journal import Batch
from schemas.base import Json

_END = 2**62
_NEVER = 1e18


class Segment(NamedTuple):
    """A snapshot, and the batches up to the next one."""

    first_batch: int
    setup: str
    records: Records
    batches: list[Batch]


def segments(db: Database, since: float, until: float, mention: str | None = None) -> Iterator[Segment]:
    """Those that overlap the time, and whose events or outcomes hold the id `mention`."""
    starts = [batch for (batch,) in db.rows("SELECT batch FROM snapshots ORDER BY batch")]
    for start, end in zip(starts, [*starts[1:], _END], strict=False):
        # One short transaction each: a long one would make the running daemon's log grow.
        with db.frozen():
            segment = _read(db, start) if _wanted(db, start, end, since, until, mention) else None
        if segment:
            yield segment


def _wanted(db: Database, start: int, end: int, since: float, until: float, mention: str | None) -> bool:
    query = "SELECT 1 FROM journal WHERE batch >= ? AND batch < ? AND at BETWEEN ? AND ?"
    texts = [] if mention is None else [to_text(mention)] * 2
    if texts:
        query += " AND (replace(events, ?, '') <> events OR replace(outcome, ?, '') <> outcome)"
    return bool(db.rows(f"{query} LIMIT 1", start, end, max(since, -_NEVER), min(until, _NEVER), *texts))


def _read(db: Database, start: int) -> Segment | None:
    setup = db.rows("SELECT body FROM snapshots JOIN setups ON id = setup WHERE batch = ?", start)
    if not setup:
        return None
    end = db.rows("SELECT min(batch) FROM snapshots WHERE batch > ?", start)[0][0] or _END
    bodies = {(kind, key): body for kind, key, body in db.rows("SELECT kind, key, body FROM records")}
    undo = db.rows("SELECT kind, key, body FROM earlier WHERE snapshot >= ? ORDER BY snapshot DESC", start)
    bodies.update(((kind, key), body) for kind, key, body in undo)
    records: dict[str, dict[str, Json]] = {}
    for (kind, key), body in sorted(bodies.items()):
        if body is not None:
            records.setdefault(kind, {})[key] = from_json(body)
    rows = db.rows(
        "SELECT at, events, outcome FROM journal WHERE batch >= ? AND batch < ? ORDER BY batch", start, end
    )
    return Segment(start, setup[0][0], records, [Batch(*row) for row in rows])
