"""A store in a state directory.

SQLite rewrites or deletes a database's side files even when nothing is written to it. So the file is only
read until the first commit, and a store that is refused stays as it was found.
"""

import errno
import re
import shutil
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

from daemon.service.store.database import Database, Row, Statement
from daemon.service.store.errors import StoreError, StoreFull, damaged
from daemon.service.store.history import tables as history
from daemon.service.store.lock import StoreLock
from daemon.service.store.migrations import present_format

FILE_NAME = "dispatchd.sqlite"
APPLICATION_ID = int.from_bytes(b"dspd")
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_TABLES = """
    CREATE TABLE site (name TEXT NOT NULL);
    CREATE TABLE records (
        kind TEXT, key TEXT, body TEXT NOT NULL, checksum INTEGER NOT NULL, PRIMARY KEY (kind, key)
    );
    CREATE TABLE clears (topic TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE journal (batch INTEGER PRIMARY KEY, at REAL NOT NULL, events TEXT NOT NULL, outcome TEXT);
    CREATE TABLE setups (id TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE snapshots (
        batch INTEGER PRIMARY KEY, at REAL NOT NULL, setup TEXT NOT NULL, bytes INTEGER NOT NULL
    );
    CREATE TABLE earlier (
        snapshot INTEGER, kind TEXT, key TEXT, body TEXT, PRIMARY KEY (snapshot, kind, key)
    );
"""
_FOREIGN = "it is empty, or another program's"
_INSERT = re.compile(r"(INSERT INTO \w+ VALUES )(\(.*?\))( ON CONFLICT.*)?")
_ROWS_AT_ONCE = 50  # a statement is compiled once for each count


def _joined(statement: str, rows: Sequence[Row]) -> Iterator[tuple[str, Row]]:
    """Many rows in one INSERT: each statement has to win the interpreter back from a busy event loop."""
    insert = _INSERT.fullmatch(statement) if len(rows) > 1 else None
    if insert is None:
        yield from ((statement, row) for row in rows)
        return
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        yield insert[1] + ", ".join([insert[2]] * len(part)) + (insert[3] or ""), tuple(chain(*part))


class SqliteDatabase(Database):
    local = True

    def __init__(self, folder: Path, *, lock: bool, create_for: str | None = None) -> None:
        """Without `lock` it is for reading beside a daemon. `create_for` is the site of a new store."""
        self.path = folder / FILE_NAME
        self.name = str(self.path)
        self._wal, self._shm = Path(f"{self.path}-wal"), Path(f"{self.path}-shm")
        self._lock: StoreLock | None = None
        self._turn = threading.RLock()
        self._flushes: bool | None = None
        self._writing = self._damaged = self._closed = self._made_shm = False
        if create_for is None and not self.path.is_file():
            raise StoreError(f"there is no store in {folder}")
        with self._translated(), ExitStack() as undo:
            if lock:
                folder.mkdir(0o700, parents=True, exist_ok=True)
                self._lock = StoreLock(folder)
                undo.callback(self._lock.release)
            if create_for is not None and not self.path.exists():
                self._create(create_for)
            # SQLite takes an empty file for a new database, and deletes its log.
            if self.path.stat().st_size < 100:
                raise damaged(self.path, _FOREIGN)
            self._db = self._connect(self._untouched() if lock else "mode=ro")
            undo.callback(self._disconnect)
            self._verify()
            undo.pop_all()

    def rows(self, query: str, *parameters: object) -> list[Row]:
        with self._translated():
            return self._db.execute(query, parameters).fetchall()

    def write(self, statements: Sequence[Statement], *, flush: bool) -> None:
        with self._transaction(flush=flush):
            for statement, rows in statements:
                for text, values in _joined(statement, rows):
                    self._db.execute(text, values)

    def site(self) -> str:
        return "".join(name for (name,) in self.rows("SELECT name FROM site"))

    def format(self) -> int:
        return int(self.rows("PRAGMA user_version")[0][0])

    def migrate(self, statements: Sequence[Statement], version: int) -> None:
        kept = self.path.with_suffix(f".format-{self.format()}.sqlite")
        with self._translated():
            kept.touch(0o600)
            with closing(sqlite3.connect(kept)) as copy:
                self._db.backup(copy)
        self.write([*statements, (f"PRAGMA user_version = {version}", [()])], flush=True)

    def probe(self) -> None:
        with self._translated():
            self._start_writing()
            self._db.execute("PRAGMA wal_checkpoint(RESTART)")
        with self._transaction(flush=True):
            self._db.execute("INSERT INTO setups VALUES ('probe', zeroblob(1048576))")
            self._db.execute("DELETE FROM setups WHERE id = 'probe'")

    @contextmanager
    def frozen(self) -> Iterator[None]:
        with self._translated():
            self._db.execute("BEGIN")
            with self._db:
                yield

    def dump(self, table: str) -> Iterator[Row]:
        with self._translated():
            yield from self._db.execute(f"SELECT * FROM {table}")

    def load(self, tables: Mapping[str, Iterable[Row]], version: int) -> None:
        with self._transaction(flush=True):
            for table, rows in tables.items():
                gaps = ", ".join("?" for _ in self.rows(f"PRAGMA table_info({table})"))
                self._db.executemany(f"INSERT INTO {table} VALUES ({gaps})", rows)
            self._db.execute(f"PRAGMA user_version = {version}")

    def size(self) -> int:
        size = 0
        for file in (self.path, self._wal, self._shm):
            with suppress(OSError):
                size += file.stat().st_size
        return size

    def free(self) -> int | None:
        try:
            return shutil.disk_usage(self.path.parent).free
        except OSError:
            return None

    def close(self) -> None:
        with self._turn:
            if self._closed:
                return
            self._closed = True
            self._disconnect()
            if self._lock:
                self._lock.release()

    def _create(self, site: str) -> None:
        """Made under another name first, so that an empty file is always damage and never a fresh start."""
        if (self._lock and self._lock.reached()) or self._wal.exists():
            raise damaged(self.path, "the file is missing")
        draft = self.path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        draft.touch(0o600)
        with closing(sqlite3.connect(draft, isolation_level=None)) as db:
            db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            db.executescript(f"BEGIN; {_TABLES}; PRAGMA user_version = {present_format()}; COMMIT;")
            db.executescript(";".join(history.CREATE))
            db.execute("INSERT INTO site VALUES (?)", (site,))
        draft.rename(self.path)

    def _untouched(self) -> str:
        """The options with which SQLite reads the file and its log, and changes neither."""
        if not self._wal.exists():
            return "immutable=1"
        self._made_shm = not self._shm.exists()
        return "mode=ro" if self._made_shm else "mode=ro&readonly_shm=1"

    def _connect(self, options: str) -> sqlite3.Connection:
        address = f"{self.path.resolve().as_uri()}?{options}"
        return sqlite3.connect(
            address, uri=True, isolation_level=None, timeout=1, check_same_thread=False, cached_statements=256
        )

    def _disconnect(self) -> None:
        with ExitStack() as later:
            if self._writing and self._damaged:
                # The last connection to close folds the log into the file, unless it is a reader.
                with suppress(sqlite3.Error):
                    later.enter_context(closing(self._connect("mode=ro"))).execute("PRAGMA user_version")
            self._db.close()
        if self._made_shm:
            self._shm.unlink(missing_ok=True)

    def _verify(self) -> None:
        if self.rows("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise damaged(self.path, _FOREIGN)
        self.readable_format()
        if not self._lock:
            return
        # Only the state is checked, so that the journal's length does not slow a restart.
        if (verdict := self.rows("PRAGMA quick_check(records)")[0][0]) != "ok":
            raise damaged(self.path, " ".join(verdict.split())[:200])
        if (last := self.last_batch()[0]) < self._lock.reached():
            raise StoreError(
                f"the store {self.path} ends at batch {last}, but had reached "
                f"{self._lock.reached()}. If you restored a backup on purpose, delete {self._lock.path}"
            )

    def _start_writing(self) -> None:
        if self._closed:
            raise StoreError(f"the store {self.path} is closed")
        if self._writing:
            return
        # Connections of one process share the index of the log, so the reader has to go first.
        self._db.close()
        try:
            self._db = self._connect("mode=rw")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA journal_size_limit = 8388608")
        except sqlite3.Error:
            self._db.close()
            self._db = self._connect(self._untouched())
            raise
        self._writing, self._made_shm, self._flushes = True, False, None

    @contextmanager
    def _transaction(self, *, flush: bool) -> Iterator[None]:
        with self._translated():
            self._start_writing()
            if flush != self._flushes:
                self._db.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
                self._flushes = flush
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield
            if flush and self._lock:
                with suppress(OSError, StoreError):
                    self._lock.note(self.last_batch()[0])

    @contextmanager
    def _translated(self) -> Iterator[None]:
        """Turns what SQLite and the system raise into a StoreError that says what to do."""
        full = f"cannot write to {self.path}: the disk is full or failing"
        try:
            with self._turn:
                yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            # With no room for a side file, SQLite says only that it cannot open the database.
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or self._no_room(name):
                raise StoreFull(f"{full} ({error})") from None
            if name.startswith(("SQLITE_BUSY", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
                raise StoreError(f"cannot use the store {self.path}: {error}") from None
            self._damaged = True
            raise damaged(self.path, str(error)[:200]) from None
        except OSError as error:
            if error.errno in NO_ROOM:
                raise StoreFull(f"{full} ({error.strerror})") from None
            raise StoreError(f"cannot use {error.filename or self.path}: {error.strerror}") from None

    def _no_room(self, error_name: str) -> bool:
        return error_name.startswith("SQLITE_CANTOPEN") and self.free() == 0
