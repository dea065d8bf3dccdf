"""Writes the digest of the waiting facts, and keeps the history within its size."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from daemon.service.logs import warn_throttled
from daemon.service.store.database import Database, Row, Statement
from daemon.service.store.errors import StoreError
from daemon.service.store.history.digest import PROGRESS, Digest, Progress
from daemon.service.store.history.tables import pack
from daemon.service.store.history.tally import WIDTHS, Tally
from daemon.service.store.history.work import Work
from daemon.service.threads import in_thread

EVERY_SECONDS = 30.0
_ROWS_AT_ONCE = 200
_MOST_BYTES = 1_000_000  # a digest is written as JSON in one call, which holds the interpreter
_DROPPED_AT_ONCE = 500
_PUT_STATE = "INSERT INTO history_state VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET body = excluded.body"
_PUT_TALLY = (
    "INSERT INTO history_tallies VALUES (?, ?, ?) "
    "ON CONFLICT (width, start) DO UPDATE SET body = excluded.body"
)
_PUT_REEL = (
    "INSERT INTO history_playback VALUES (?, ?) ON CONFLICT (start) DO UPDATE SET body = excluded.body"
)
_PUT_WORK = "INSERT INTO history_work VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"


class Shelf(NamedTuple):
    """Rows that are dropped from the oldest on, when they outgrow their share of the size."""

    share: float
    table: str
    time: str
    row_bytes: int
    """What a row and its index entries take beside the body."""
    where: str = "true"


# The shares leave a seventh for the room that a database keeps free in its pages.
SHELVES = {
    "playback": Shelf(0.35, "history_playback", "start", 100),
    "work": Shelf(0.3, "history_work", "ended", 150),
    **{
        str(width): Shelf(share, "history_tallies", "start", 100, f"width = {width}")
        for width, share in zip(WIDTHS, (0.08, 0.04, 0.06, 0.03), strict=True)
    },
}


async def keep_summarising(database: Database, ready: asyncio.Event, megabytes: float) -> None:
    """Until it is cancelled. What cannot be written now stays as facts for the next time."""
    while await ready.wait():
        try:
            await in_thread("history", partial(summarise, database, megabytes))
        except Exception:
            warn_throttled("the history could not be summarised", exc_info=True)
        await asyncio.sleep(EVERY_SECONDS)


def summarise(database: Database, megabytes: float) -> None:
    """Only one may run at a time. In PostgreSQL the lease sees to that among daemons."""
    while _summarise_some(database):
        pass
    while _drop_some(database, megabytes):
        pass


def waiting_facts(database: Database) -> Iterator[Row]:
    """In small reads, since a commit has to wait for one that shares its connection."""
    query, batch = (
        f"SELECT batch, body FROM history_facts WHERE batch > ? ORDER BY batch LIMIT {_ROWS_AT_ONCE}",
        0,
    )
    while True:
        rows = database.rows(query, batch)
        yield from rows
        if len(rows) < _ROWS_AT_ONCE:
            return
        batch = rows[-1][0]


def _summarise_some(database: Database) -> bool:
    """Returns whether more facts wait."""
    rows, size = [], 0
    for row in waiting_facts(database):
        rows.append(row)
        if (size := size + len(row[1])) > _MOST_BYTES:
            break
    if not rows:
        return False
    digest = Digest(database)
    try:
        digest.feed(rows)
        digest.close()
        statements = list(digest_statements(database, digest))
    except StoreError:
        raise
    except Exception:
        # They would fail again each time, and all later facts would pile up behind them.
        warn_throttled("facts that cannot be read are left out of the history", exc_info=True)
        statements = []
    database.write([*statements, ("DELETE FROM history_facts WHERE batch <= ?", [rows[-1][:1]])], flush=False)
    return size > _MOST_BYTES


def digest_statements(database: Database, digest: Digest) -> Iterator[Statement]:
    progress = digest.progress

    def grow(shelf: str, body: bytes, old: bytes | None = None) -> bytes:
        added = len(body) - len(old) if old else len(body) + SHELVES[shelf].row_bytes
        progress.sizes[shelf] = progress.sizes.get(shelf, 0) + added
        return body

    for width in WIDTHS:
        tallies: defaultdict[int, Tally] = defaultdict(Tally)
        for minute, tally in digest.minutes.items():
            tallies[minute // width * width].merge(tally)
        for start, tally in tallies.items():
            stored = database.rows(
                "SELECT body FROM history_tallies WHERE width = ? AND start = ?", width, start
            )
            for (body,) in stored:
                tally.merge(Tally.read(body))
            yield _PUT_TALLY, [(width, start, grow(str(width), tally.packed(), *(row[0] for row in stored)))]
    reels = {reel.start: reel for reel in digest.reels if reel.changed}
    yield _PUT_REEL, [(start, grow("playback", pack(reel.body()))) for start, reel in reels.items()]
    yield (
        _PUT_WORK,
        [
            (
                work.ended,
                work.kind,
                work.id,
                batch,
                work.state,
                work.wait,
                work.late,
                grow("work", pack(work.body())),
            )
            for batch, work in digest.ended
        ],
    )
    shards = {
        key: {name: work.body() if isinstance(work, Work) else work for name, work in shard.items()}
        for key, shard in digest.shards.items()
    }
    yield _PUT_STATE, [(key, pack(body)) for key, body in (shards | {PROGRESS: progress.body()}).items()]


def _drop_some(database: Database, megabytes: float) -> bool:
    progress = Digest(database).progress
    statements = [
        statement
        for name, shelf in SHELVES.items()
        if (statement := _drop_oldest(database, progress, name, shelf.share * megabytes * 1e6))
    ]
    if statements:
        database.write([*statements, (_PUT_STATE, [(PROGRESS, pack(progress.body()))])], flush=False)
    return bool(statements)


def _drop_oldest(database: Database, progress: Progress, name: str, room: float) -> Statement | None:
    """The newest row always stays, since it may still be added to."""
    shelf, size = SHELVES[name], progress.sizes.get(name, 0)
    if size <= room:
        return None
    rows = f"FROM {shelf.table} WHERE {shelf.where}"
    query = (
        f"SELECT {shelf.time}, sum(length(body) + {shelf.row_bytes}) {rows} "
        f"GROUP BY {shelf.time} ORDER BY {shelf.time} LIMIT {_DROPPED_AT_ONCE}"
    )
    oldest = database.rows(query)
    if len(oldest) < 2:
        return None
    for (_, taken), (kept, _) in pairwise(oldest):
        size, progress.dropped[name] = size - int(taken), kept
        if size <= room:
            break
    progress.sizes[name] = size
    return f"DELETE {rows} AND {shelf.time} < ?", [(progress.dropped[name],)]
