"""A connection to one site's schema, on which no request waits for ever."""

import hashlib
import math
import os
import re
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psycopg
from psycopg.conninfo import conninfo_to_dict

from daemon.service.store.database import Row, Statement
from daemon.service.store.errors import StoreError, StoreFull, StoreLost
from schemas.errors import InputError
from schemas.settings.service import StoreSettings

ANSWER_SECONDS = 5.0
LEASE_LOST = "DL001"
"""The SQLSTATE with which the database refuses a daemon that no longer has the lease."""

_BYTES_PER_SECOND = 200_000
# The URL's own parameters override these.
_DEFAULTS = {
    "connect_timeout": "3",
    "target_session_attrs": "read-write",
    "application_name": "dispatchd",
    "keepalives_idle": "10",
    "keepalives_interval": "3",
}
_SESSION = """
    SET search_path = {schema};
    SET default_transaction_isolation = 'read committed';
    SET extra_float_digits = 3;
    SET tcp_keepalives_idle = 10;
    SET tcp_keepalives_interval = 3;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""


class Location(NamedTuple):
    """Where a site's store is."""

    settings: StoreSettings
    site: str

    @property
    def schema(self) -> str:
        plain = re.sub("[^a-z0-9_]", "_", self.site.lower())[:32]
        digest = "" if plain == self.site else "_" + hashlib.sha256(self.site.encode()).hexdigest()[:10]
        return f"dispatchd_{plain}{digest}"

    def __str__(self) -> str:
        return f"{(self.settings.url or '').partition('?')[0]} (schema {self.schema})"

    def parameters(self) -> dict[str, str]:
        """The password's file is read each time, so that it can be changed under a running daemon."""
        try:
            given = conninfo_to_dict(self.settings.url or "")
        except psycopg.Error as error:
            raise InputError(_one_line(error), "store.url") from None
        try:
            password = self.settings.secret()
        except InputError as error:
            raise StoreLost(f"no connection to the database: {error}") from None
        secret = {"password": password} if password else {}
        return _DEFAULTS | {key: str(value) for key, value in given.items()} | secret


class Connection:
    """Any thread may call it. Once it has raised StoreLost it is of no more use."""

    def __init__(self, location: Location, *, read_only: bool = False) -> None:
        self.location = location
        self._turn = threading.RLock()
        self._deadline = math.inf
        self._overdue = False
        self._closed = threading.Event()
        parameters = location.parameters() | ({"target_session_attrs": "any"} if read_only else {})
        try:
            self.raw = psycopg.connect(
                psycopg.conninfo.make_conninfo("", **parameters),
                autocommit=True,
                client_encoding="UTF8",
                cursor_factory=psycopg.ClientCursor,
                prepare_threshold=None,
            )
        except psycopg.Error as error:
            raise StoreLost(f"no connection to the database: {_one_line(error)}") from None
        self._cursor = psycopg.ClientCursor(self.raw)
        self._socket = socket.socket(fileno=os.dup(self.raw.fileno()))
        threading.Thread(target=self._watch, name="database-watch", daemon=True).start()
        try:
            self.run([(_SESSION.format(schema=location.schema), [()])])
            if (encoding := self.raw.info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
                raise StoreError(f"the database of {location} is in {encoding}; ids need one in UTF8")
        except StoreError:
            self.close()
            raise

    def rows(self, query: str, *parameters: object, seconds: float = ANSWER_SECONDS) -> list[Row]:
        return self.run([(query, [parameters])], seconds)

    def run(self, statements: Sequence[Statement], seconds: float = ANSWER_SECONDS) -> list[Row]:
        """One transaction. Returns the rows of its last statement.

        It travels as one message, which the server carries out and commits without a further word from
        us. So it takes one round trip, and a daemon that freezes never holds a lock.
        """
        with self.translated():
            cursor = self._cursor
            script = ";\n".join(
                cursor.mogrify(statement.replace("?", "%s"), row) if row else statement
                for statement, rows in statements
                for row in rows
            )
            self._deadline = time.monotonic() + seconds + len(script) / _BYTES_PER_SECOND
            try:
                cursor.execute(script)
            finally:
                self._deadline = math.inf
            cursor.set_result(-1)
            return cursor.fetchall() if cursor.description else []

    def close(self) -> None:
        """A request that is under way on another thread fails."""
        self._closed.set()
        if not self._turn.acquire(blocking=False):
            self._cut()
            self._turn.acquire()
        self.raw.close()
        self._socket.close()
        self._turn.release()

    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            with self._turn:
                yield
        except psycopg.Error as error:
            cause = error.diag.message_primary or _one_line(error)
            if error.sqlstate == LEASE_LOST:
                raise StoreLost(cause) from None
            if self._overdue:
                raise StoreLost("the database does not answer") from None
            if self.raw.closed:
                raise StoreLost(f"no connection to the database: {cause}") from None
            if isinstance(error, psycopg.errors.DiskFull):
                raise StoreFull(f"cannot write to {self.location}: the disk is full ({cause})") from None
            if isinstance(error, psycopg.OperationalError | psycopg.errors.ReadOnlySqlTransaction):
                raise StoreLost(f"the database cannot be used now: {cause}") from None
            raise StoreError(f"cannot use the store {self.location}: {cause}") from None

    def _watch(self) -> None:
        """libpq has no timeout for an answer, and TCP's own do not notice a server that is frozen."""
        while not self._closed.wait(0.25):
            if time.monotonic() > self._deadline:
                self._overdue = True
                self._cut()
                return

    def _cut(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


def _one_line(error: Exception) -> str:
    """libpq adds lines of advice, and a paragraph for each address that it tried."""
    return " ".join(str(error).strip().partition("\n")[0].removeprefix("connection failed: ").split())
