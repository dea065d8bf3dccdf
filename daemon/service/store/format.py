"""The store's tables, their version, and the way from an older version to this one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daemon.service.store.migrations import present_format
from schemas.errors import InputError

FILE_NAME = "dispatchd.sqlite"
APPLICATION_ID = int.from_bytes(b"dspd")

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


class StoreError(InputError):
    """The store cannot be read or written. Nothing in it has been changed."""


def damaged(path: Path, how: str) -> StoreError:
    return StoreError(
        f"the store {path} is damaged ({how}); it is left as it is. "
        "Restore a backup, or move the state directory away to start with no work"
    )


@contextmanager
def translated(path: Path) -> Iterator[None]:
    """Turns what SQLite and the system raise into a StoreError that says what to do."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise StoreError(f"cannot write to {path}: the disk is full or failing ({error})") from None
        if name.startswith(("SQLITE_BUSY", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            raise StoreError(f"cannot use the store {path}: {error}") from None
        raise damaged(path, str(error)[:200]) from None
    except OSError as error:
        raise StoreError(f"cannot use {error.filename or path}: {error.strerror}") from None


def create(path: Path, site: str) -> None:
    """Made under another name first, so that an empty file is always damage and never a fresh start."""
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    draft.touch(0o600)
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.executescript(f"BEGIN; {_TABLES}; PRAGMA user_version = {present_format()}; COMMIT;")
        db.execute("INSERT INTO site VALUES (?)", (site,))
    draft.rename(path)


def version_of(db: sqlite3.Connection, path: Path) -> int:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise damaged(path, "it is empty, or another program's")
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > present_format():
        raise StoreError(
            f"the store {path} has format {version}, from a newer dispatchd; "
            f"this one reads up to format {present_format()}"
        )
    return version


def keep_copy(db: sqlite3.Connection, path: Path, version: int) -> None:
    """For going back to the older program."""
    with closing(sqlite3.connect(path.with_suffix(f".format-{version}.sqlite"))) as copy:
        db.backup(copy)
