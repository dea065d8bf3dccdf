"""The state directory: the core's records, the journal, and snapshots for replay.

A snapshot copies nothing when it is taken. The first change to a record after it keeps the old body in
`earlier`, so its cost follows the changes and not the size of the state.
"""

import hashlib
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pydantic_core import from_json

from daemon.core.effects import Records, Topic
from daemon.service.encoding import to_text
from daemon.service.store import format as store_format
from daemon.service.store.format import FILE_NAME, StoreError, damaged, translated
from daemon.service.store.journal import Batch
from daemon.service.store.lock import StoreLock
from daemon.service.store.migrations import differences, migrated, present_format
from schemas.base import Json
from schemas.settings.service import StoreSettings

Changes = Mapping[tuple[str, str], Json | None]

_SNAPSHOTS_IN_FULL_JOURNAL = 16
_ROWS_PER_SWEEP = 200
_ROW_BYTES = 32


class Store:
    """Every method raises StoreError, and then has changed nothing."""

    def __init__(self, folder: Path, site: str, settings: StoreSettings) -> None:
        self.path = folder / FILE_NAME
        self._settings = settings
        self._saved: set[tuple[str, str]] = set()
        self._snapshot, self._snapshot_at, self._bytes = 0, 0.0, 0
        self._sweeping = True
        self._cleared: set[Topic] = set()
        with translated(self.path), ExitStack() as undo:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            self._lock = StoreLock(folder)
            undo.callback(self._lock.release)
            self._create_if_new(site)
            self._db = sqlite3.connect(self.path, isolation_level=None, timeout=1, check_same_thread=False)
            undo.callback(self._db.close)
            version = store_format.version_of(self._db, self.path)
            last = self._db.execute("SELECT batch, at FROM journal ORDER BY batch DESC LIMIT 1").fetchone()
            self.last_batch: int = last[0] if last else 0
            self.last_at: float = last[1] if last else 0.0
            self._verify(site)
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA journal_size_limit = 8388608")
            if version < present_format():
                self._migrate(version)
            self._close = undo.pop_all().close

    def _create_if_new(self, site: str) -> None:
        if self.path.exists():
            return
        if self._lock.reached() or Path(f"{self.path}-wal").exists():
            raise damaged(self.path, "the file is missing")
        store_format.create(self.path, site)

    def _verify(self, site: str) -> None:
        # Only the state is checked, so that the journal's length does not slow a restart.
        verdict = self._db.execute("PRAGMA quick_check(records)").fetchone()[0]
        if verdict != "ok":
            raise damaged(self.path, " ".join(verdict.split())[:200])
        owners = [name for (name,) in self._db.execute("SELECT name FROM site")]
        if owners != [site]:
            raise StoreError(f"the store {self.path} belongs to the site {''.join(owners)!r}, not {site!r}")
        if self.last_batch < self._lock.reached():
            raise StoreError(
                f"the store {self.path} ends at batch {self.last_batch}, but had reached "
                f"{self._lock.reached()}. If you restored a backup on purpose, delete {self._lock.path}"
            )

    def _migrate(self, version: int) -> None:
        before = self.records()
        try:
            changes = differences(before, migrated(before, version))
        except Exception as error:
            raise StoreError(
                f"the store {self.path} cannot be taken from format {version} to {present_format()}, "
                f"and is left as it is: {type(error).__name__}: {error}"
            ) from error
        store_format.keep_copy(self._db, self.path, version)
        # The old bodies go to the last snapshot, so that its history stays whole.
        self._snapshot = self._db.execute("SELECT ifnull(max(batch), 0) FROM snapshots").fetchone()[0]
        with self._transaction(flush=True):
            self._write(changes)
            self._db.execute(f"PRAGMA user_version = {present_format()}")
        self._snapshot = 0

    def close(self) -> None:
        self._close()

    @property
    def size(self) -> int:
        """Bytes on disk."""
        return sum(file.stat().st_size for file in self.path.parent.glob(f"{FILE_NAME}*"))

    def records(self) -> Records:
        found: dict[str, dict[str, Json]] = {}
        with translated(self.path):
            rows = self._db.execute("SELECT kind, key, body, checksum FROM records ORDER BY kind, key")
            for kind, key, body, checksum in rows:
                if checksum != _checksum(kind, key, body):
                    raise damaged(self.path, f"the {kind} record {key!r} fails its checksum")
                found.setdefault(kind, {})[key] = from_json(body)
        return found

    def clears(self) -> list[Topic]:
        """Retained topics whose clearing the broker has not confirmed."""
        with translated(self.path):
            return [tuple(from_json(topic)) for (topic,) in self._db.execute("SELECT topic FROM clears")]

    def cleared(self, topic: Topic) -> None:
        """Noted with the next commit."""
        self._cleared.add(topic)

    def commit(self, batch: Batch, changes: Changes, clears: Iterable[Topic] = (), *, flush: bool) -> None:
        """With `flush` it survives a power cut; without, it survives the death of the process."""
        with self._transaction(flush=flush):
            self._db.execute("INSERT INTO journal VALUES (?, ?, ?, ?)", (self.last_batch + 1, *batch))
            size = self._write(changes) + len(batch.events) + len(batch.outcome or "") + _ROW_BYTES
            self._for_topics("DELETE FROM clears WHERE topic = ?", self._cleared)
            self._for_topics("INSERT OR IGNORE INTO clears VALUES (?)", clears)
            if self._sweeping:
                self._sweep()
        self.last_batch += 1
        self.last_at = batch.at
        self._bytes += size
        self._saved.update(changes)
        self._cleared.clear()
        if flush:
            with suppress(OSError):
                self._lock.note(self.last_batch)

    def snapshot_due(self, now: float) -> bool:
        share = self._settings.journal_megabytes * 1e6 / _SNAPSHOTS_IN_FULL_JOURNAL
        return self._bytes >= share or now - self._snapshot_at >= self._settings.snapshot_seconds

    def snapshot(self, changes: Changes, setup: str, now: float) -> None:
        """Writes the changes, marks the records as the start of the next batch, and drops old history."""
        batch, setup_id = self.last_batch + 1, hashlib.sha256(setup.encode()).hexdigest()[:16]
        with self._transaction(flush=False):
            size = self._bytes + self._write(changes) if self._snapshot else self._unmeasured()
            last = "(SELECT max(batch) FROM snapshots)"
            self._db.execute(f"UPDATE snapshots SET bytes = ? WHERE batch = {last}", (size,))
            if not self._db.execute("SELECT 1 FROM setups WHERE id = ?", (setup_id,)).fetchone():
                self._db.execute("INSERT INTO setups VALUES (?, ?)", (setup_id, setup))
            self._db.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, 0)", (batch, now, setup_id))
            self._expire_history(now)
        self._snapshot, self._snapshot_at, self._bytes = batch, now, 0
        self._saved.clear()

    def probe(self) -> None:
        """Fails unless there is room to go on for a while, so that a full disk does not make work flap."""
        with translated(self.path):
            self._db.execute("PRAGMA wal_checkpoint(RESTART)")
        with self._transaction(flush=True):
            self._db.execute("INSERT INTO setups VALUES ('probe', zeroblob(1048576))")
            self._db.execute("DELETE FROM setups WHERE id = 'probe'")

    @contextmanager
    def _transaction(self, *, flush: bool) -> Iterator[None]:
        with translated(self.path):
            self._db.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    def _for_topics(self, statement: str, topics: Iterable[Topic]) -> None:
        for topic in topics:
            self._db.execute(statement, (to_text(topic),))

    def _write(self, changes: Changes) -> int:
        """Returns about how many bytes of history that made."""
        size = 0
        for (kind, key), record in changes.items():
            body = None if record is None else to_text(record)
            if (kind, key) not in self._saved:
                self._db.execute(
                    "INSERT OR IGNORE INTO earlier "
                    "VALUES (:1, :2, :3, (SELECT body FROM records WHERE kind = :2 AND key = :3))",
                    {"1": self._snapshot, "2": kind, "3": key},
                )
                size += len(body or "") + 2 * (len(key) + _ROW_BYTES)
            if body is None:
                self._db.execute("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key))
            else:
                self._db.execute(
                    "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT (kind, key) "
                    "DO UPDATE SET body = excluded.body, checksum = excluded.checksum",
                    (kind, key, body, _checksum(kind, key, body)),
                )
        return size

    def _unmeasured(self) -> int:
        """The history that the previous process wrote after its last snapshot."""
        size: float = self._db.execute(
            "SELECT total(length(events) + ifnull(length(outcome), 0) + ?) FROM journal "
            "WHERE batch >= (SELECT max(batch) FROM snapshots)",
            (_ROW_BYTES,),
        ).fetchone()[0]
        return int(size)

    def _expire_history(self, now: float) -> None:
        room = self._settings.journal_megabytes * 1e6 * (1 - 1 / _SNAPSHOTS_IN_FULL_JOURNAL)
        horizon, ends = now - self._settings.journal_days * 86_400, now
        for batch, at, size in self._db.execute(
            "SELECT batch, at, bytes FROM snapshots ORDER BY batch DESC"
        ).fetchall():
            room -= size
            if room < 0 or ends < horizon:
                self._db.execute("DELETE FROM snapshots WHERE batch <= ?", (batch,))
                self._db.execute("DELETE FROM setups WHERE id NOT IN (SELECT setup FROM snapshots)")
                self._sweeping = True
                return
            ends = at

    def _sweep(self) -> None:
        """Deletes forgotten history a little at a time, so that no commit stalls the fleet."""
        deleted = 0
        for table, column in (("journal", "batch"), ("earlier", "snapshot")):
            deleted += self._db.execute(
                f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} "
                f"WHERE {column} < (SELECT min(batch) FROM snapshots) LIMIT {_ROWS_PER_SWEEP})"
            ).rowcount
        self._sweeping = deleted > 0


def _checksum(kind: str, key: str, body: str) -> int:
    return zlib.crc32(f"{kind}\n{key}\n{body}".encode())
