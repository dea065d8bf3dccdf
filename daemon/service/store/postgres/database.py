"""A site's tables in PostgreSQL, as the store uses them."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from daemon.service.store.database import TABLES, Database, Row, Statement
from daemon.service.store.errors import StoreError
from daemon.service.store.history import tables as history
from daemon.service.store.postgres import schema
from daemon.service.store.postgres.connection import Connection, Location
from daemon.service.store.postgres.lease import Term, is_held

_READ_SECONDS = 30.0
_MEASURE_SECONDS = 10.0
_SIZE = "SELECT " + " + ".join(
    f"coalesce(pg_total_relation_size(to_regclass('{table}')), 0)" for table in TABLES
)


class PostgresDatabase(Database):
    def __init__(self, location: Location, term: Term | None = None, *, create: bool = False) -> None:
        """Only the holder of the lease has a `term`, and can commit."""
        self.name = str(location)
        self._term = term
        self._size, self._measure_at = 0, 0.0
        self._connection = Connection(location, read_only=not (term or create))
        with ExitStack() as undo:
            undo.callback(self.close)
            if create:
                schema.create_if_new(self._connection)
            elif not schema.exists(self._connection):
                raise StoreError(
                    f"there is no store of the site {location.site!r} in {location}; is --site right?"
                )
            self.readable_format()
            undo.pop_all()

    def rows(self, query: str, *parameters: object) -> list[Row]:
        return self._connection.rows(query, *parameters, seconds=_READ_SECONDS)

    def write(self, statements: Sequence[Statement], *, flush: bool) -> None:
        if not self._term:
            raise StoreError(f"the store {self.name} is written only under its lease")
        measure = time.monotonic() > self._measure_at
        with self._term.renewing(flush=flush) as check:
            rows = self._connection.run([*check, *statements, (_SIZE, [()] * measure)])
        if measure:
            self._size, self._measure_at = rows[0][0], time.monotonic() + _MEASURE_SECONDS

    def site(self) -> str:
        return "".join(name for (name,) in self.rows("SELECT name FROM site"))

    def format(self) -> int:
        return int(self.rows("SELECT coalesce(max(format), 1) FROM site")[0][0])

    def migrate(self, statements: Sequence[Statement], version: int) -> None:
        kept = f"records_format_{self.format()}"
        keep = f"DROP TABLE IF EXISTS {kept}; CREATE TABLE {kept} AS TABLE records"
        self.write([(keep, [()]), *statements, ("UPDATE site SET format = ?", [(version,)])], flush=True)

    def probe(self) -> None:
        # Random text, since the server would compress anything plainer to nothing.
        fill = (
            "INSERT INTO setups SELECT 'probe', string_agg(gen_random_uuid()::text, '') "
            "FROM generate_series(1, 10000); DELETE FROM setups WHERE id = 'probe'"
        )
        self.write([(fill, [()])], flush=True)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        with self._connection.translated(), self._connection.raw.transaction():
            self.rows("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield

    def dump(self, table: str) -> Iterator[Row]:
        self.rows(f"DECLARE dump CURSOR FOR TABLE {table}")
        while rows := self.rows("FETCH 500 FROM dump"):
            yield from rows
        self.rows("CLOSE dump")

    def load(self, tables: Mapping[str, Iterable[Row]], version: int) -> None:
        raw = self._connection.raw
        with self._connection.translated(), raw.transaction():
            # A daemon that starts meanwhile waits for the lease, and then finds the whole store.
            self.rows("SELECT 1 FROM lease FOR UPDATE")
            self.require_stopped()
            for statement in history.CREATE:
                self.rows(statement)
            for table, rows in tables.items():
                with raw.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            self.rows("UPDATE site SET format = ?", version)

    def require_stopped(self) -> None:
        if is_held(self._connection):
            raise StoreError(f"a daemon is using the store {self.name}")

    def size(self) -> int:
        return self._size

    def close(self) -> None:
        self._connection.close()
