"""The core's records, the journal, and snapshots for replay, on either database.

A snapshot copies nothing when it is taken. The first change to a record after it keeps the old body in
`earlier`, so its cost follows the changes and not the size of the state.
"""

import hashlib
import zlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack

from pydantic_core import from_json

from daemon.core.effects import Records, Topic
from daemon.service.encoding import to_text
from daemon.service.store.database import Database, Row, Statement
from daemon.service.store.errors import StoreError, damaged
from daemon.service.store.history import tables as history
from daemon.service.store.journal import Batch
from daemon.service.store.migrations import differences, migrated, present_format
from schemas.base import Json
from schemas.settings.service import StoreSettings

Changes = Mapping[tuple[str, str], Json | None]

_SNAPSHOTS_IN_FULL_JOURNAL = 16
_ROW_BYTES = 32
_KEEP = (
    "INSERT INTO earlier VALUES (?, ?, ?, (SELECT body FROM records WHERE kind = ? AND key = ?)) "
    "ON CONFLICT DO NOTHING"
)
_PUT = (
    "INSERT INTO records VALUES (?, ?, ?, ?) "
    "ON CONFLICT (kind, key) DO UPDATE SET body = excluded.body, checksum = excluded.checksum"
)
# Forgotten history goes a little at a time, so that no commit stalls the fleet.
_SWEEPS = [
    f"DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM {table} "
    f"WHERE {batch} < (SELECT min(batch) FROM snapshots) ORDER BY {batch} LIMIT 200)"
    for table, batch, key in (("journal", "batch", "batch"), ("earlier", "snapshot", "snapshot, kind, key"))
]
_UNSWEPT = (
    "SELECT 1 WHERE (SELECT min(batch) FROM journal) < (SELECT min(batch) FROM snapshots) "
    "OR (SELECT min(snapshot) FROM earlier) < (SELECT min(batch) FROM snapshots)"
)


class Store:
    """Every method raises StoreError. Unless that is a StoreLost, it has then changed nothing."""

    def __init__(self, database: Database, site: str, settings: StoreSettings) -> None:
        """It owns the database from here on, and writes nothing to it before the first commit."""
        self.database, self.name, self.close = database, database.name, database.close
        self.written = False
        """Whether it has taken a commit since it was opened."""
        self._settings = settings
        self._saved: set[tuple[str, str]] = set()
        self._snapshot_at: float | None = None
        self._bytes = 0
        self._sweeping = True
        self._cleared: set[Topic] = set()
        with ExitStack() as undo:
            undo.callback(database.close)
            require_site(database, site)
            self._format = database.readable_format()
            self.last_batch, self.last_at = database.last_batch()
            self._snapshot: int = database.rows("SELECT coalesce(max(batch), 0) FROM snapshots")[0][0]
            undo.pop_all()

    def records(self) -> Records:
        """In the present format, whichever the store has."""
        return self._migrated(verified_records(self.database))

    def clears(self) -> list[Topic]:
        """Retained topics whose clearing the broker has not confirmed."""
        return [tuple(from_json(topic)) for (topic,) in self.database.rows("SELECT topic FROM clears")]

    def cleared(self, topic: Topic) -> None:
        """Noted with the next commit. It may be called while another thread commits."""
        self._cleared.add(topic)

    def commit(
        self,
        batch: Batch,
        changes: Changes,
        clears: Iterable[Topic] = (),
        *,
        flush: bool,
        facts: str | None = None,
    ) -> None:
        """With `flush` it survives a power cut; without, it survives the death of the process."""
        self._migrate()
        self._sweeping = self._sweeping and bool(self.database.rows(_UNSWEPT))
        cleared = self._cleared.copy()
        writes, size = self._writes(changes)
        self.database.write(
            [
                ("INSERT INTO journal VALUES (?, ?, ?, ?)", [(self.last_batch + 1, *batch)]),
                ("INSERT INTO history_facts VALUES (?, ?)", [(self.last_batch + 1, facts)] if facts else []),
                *writes,
                ("DELETE FROM clears WHERE topic = ?", [(to_text(topic),) for topic in cleared]),
                ("INSERT INTO clears VALUES (?) ON CONFLICT DO NOTHING", [(to_text(one),) for one in clears]),
                *((sweep, [()]) for sweep in _SWEEPS if self._sweeping),
            ],
            flush=flush,
        )
        self.last_batch += 1
        self.last_at, self.written = batch.at, True
        self._bytes += size + len(batch.events) + len(batch.outcome or "") + _ROW_BYTES
        self._saved.update(changes)
        self._cleared.difference_update(cleared)

    def snapshot_due(self, now: float) -> bool:
        share = self._settings.journal_megabytes * 1e6 / _SNAPSHOTS_IN_FULL_JOURNAL
        return self._bytes >= share or now - (self._snapshot_at or 0) >= self._settings.snapshot_seconds

    def snapshot(self, changes: Changes, setup: str, now: float) -> None:
        """Writes the changes, marks the records as the start of the next batch, and drops old history."""
        self._migrate()
        batch, setup_id = self.last_batch + 1, hashlib.sha256(setup.encode()).hexdigest()[:16]
        writes, size = self._writes(changes)
        size += self._unmeasured() if self._snapshot_at is None else self._bytes
        known = self.database.rows("SELECT 1 FROM setups WHERE id = ?", setup_id)
        expired = self._last_expired(size, now)
        self.database.write(
            [
                *writes,
                ("UPDATE snapshots SET bytes = ? WHERE batch = ?", [(size, self._snapshot)]),
                ("DELETE FROM snapshots WHERE batch <= ? OR batch = ?", [(expired, batch)]),
                ("INSERT INTO snapshots VALUES (?, ?, ?, 0)", [(batch, now, setup_id)]),
                ("INSERT INTO setups VALUES (?, ?)", [] if known else [(setup_id, setup)]),
                ("DELETE FROM setups WHERE id NOT IN (SELECT setup FROM snapshots)", [()]),
            ],
            flush=False,
        )
        self._snapshot, self._snapshot_at, self._bytes = batch, now, 0
        self._sweeping = self._sweeping or expired > 0
        self._saved.clear()

    def _migrated(self, records: Records) -> Records:
        try:
            return migrated(records, self._format)
        except Exception as error:
            raise StoreError(
                f"the store {self.name} cannot be taken from format {self._format} to {present_format()}, "
                f"and is left as it is: {type(error).__name__}: {error}"
            ) from error

    def _migrate(self) -> None:
        """The old bodies go to the last snapshot like any others, so that its history stays whole."""
        if self._format < present_format():
            before = verified_records(self.database)
            writes, _ = self._writes(differences(before, self._migrated(before)))
            self.database.migrate([*((table, [()]) for table in history.CREATE), *writes], present_format())
            self._format = present_format()

    def _writes(self, changes: Changes) -> tuple[list[Statement], int]:
        """The statements, and about how many bytes of history they make."""
        kept: list[Row] = []
        gone: list[Row] = []
        put: list[Row] = []
        size = 0
        for (kind, key), record in changes.items():
            body = None if record is None else to_text(record)
            if (kind, key) not in self._saved:
                kept.append((self._snapshot, kind, key, kind, key))
                size += len(body or "") + 2 * (len(key) + _ROW_BYTES)
            if body is None:
                gone.append((kind, key))
            else:
                put.append((kind, key, body, _checksum(kind, key, body)))
        return [(_KEEP, kept), ("DELETE FROM records WHERE kind = ? AND key = ?", gone), (_PUT, put)], size

    def _unmeasured(self) -> int:
        """The history that the previous process wrote after its last snapshot."""
        query = "SELECT sum(length(events) + coalesce(length(outcome), 0) + ?) FROM journal WHERE batch >= ?"
        return int(self.database.rows(query, _ROW_BYTES, self._snapshot)[0][0] or 0)

    def _last_expired(self, newest_size: int, now: float) -> int:
        """The newest snapshot that is beyond the limits on history, or 0."""
        room = self._settings.journal_megabytes * 1e6 * (1 - 1 / _SNAPSHOTS_IN_FULL_JOURNAL)
        horizon, ends = now - self._settings.journal_days * 86_400, now
        for batch, at, size in self.database.rows(
            "SELECT batch, at, bytes FROM snapshots ORDER BY batch DESC"
        ):
            room -= newest_size if batch == self._snapshot else size
            if room < 0 or ends < horizon:
                return int(batch)
            ends = at
        return 0


def require_site(database: Database, site: str) -> None:
    if (owner := database.site()) != site:
        raise StoreError(f"the store {database.name} belongs to the site {owner!r}, not {site!r}")


def verified_records(database: Database) -> Records:
    found: dict[str, dict[str, Json]] = {}
    # Sorted here, since a database's order of text depends on its locale.
    rows = database.rows("SELECT kind, key, body, checksum FROM records")
    for kind, key, body, checksum in sorted(rows, key=lambda row: (str(row[0]), str(row[1]))):
        if checksum != _checksum(kind, key, body):
            raise damaged(database.name, f"the {kind} record {key!r} fails its checksum")
        found.setdefault(kind, {})[key] = from_json(body)
    return found


def _checksum(kind: str, key: str, body: str) -> int:
    return zlib.crc32(f"{kind}\n{key}\n{body}".encode())
