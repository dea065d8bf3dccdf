"""What the store needs of a database. Its SQL is that which SQLite and PostgreSQL share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from daemon.service.store.errors import StoreError
from daemon.service.store.history import tables as history
from daemon.service.store.migrations import present_format

Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Row]]
"""SQL with `?` for its parameters, run once for each row."""
TABLES = ("records", "clears", "journal", "setups", "snapshots", "earlier", *history.TABLES)


def tables_of(version: int) -> list[str]:
    """Those that a store of that format is sure to have."""
    return [table for table in TABLES if version >= history.FIRST_FORMAT or table not in history.TABLES]


class Database(ABC):
    """One site's tables. Any thread may call it. Every method raises StoreError."""

    name: str
    """For messages. It holds no secret."""
    local = False
    """Whether a commit waits for nothing but this machine's disk."""

    @abstractmethod
    def rows(self, query: str, *parameters: object) -> list[Row]: ...

    @abstractmethod
    def write(self, statements: Sequence[Statement], *, flush: bool) -> None:
        """One transaction. With `flush` it survives a power cut; without, the death of the daemon."""

    @abstractmethod
    def site(self) -> str: ...

    @abstractmethod
    def format(self) -> int: ...

    @abstractmethod
    def migrate(self, statements: Sequence[Statement], version: int) -> None:
        """Keeps a copy of the old state, then writes the statements and the new format together."""

    @abstractmethod
    def probe(self) -> None:
        """Fails unless there is room to go on for a while, so that a full disk does not make work flap."""

    @abstractmethod
    def frozen(self) -> AbstractContextManager[None]:
        """Within it, reads see one moment of a store that a daemon may be writing."""

    @abstractmethod
    def dump(self, table: str) -> Iterator[Row]:
        """Within `frozen`."""

    @abstractmethod
    def load(self, tables: Mapping[str, Iterable[Row]], version: int) -> None:
        """Fills an empty store, whole or not at all."""

    @abstractmethod
    def size(self) -> int:
        """Bytes on disk. It does not wait for the database."""

    def free(self) -> int | None:
        """Bytes left on its disk, where that is known."""
        return None

    @abstractmethod
    def close(self) -> None: ...

    def readable_format(self) -> int:
        if (version := self.format()) > present_format():
            raise StoreError(
                f"the store {self.name} has format {version}, from a newer dispatchd; "
                f"this one reads up to format {present_format()}"
            )
        return version

    def last_batch(self) -> tuple[int, float]:
        """Its number and its time."""
        rows = self.rows("SELECT batch, at FROM journal ORDER BY batch DESC LIMIT 1")
        return (rows[0][0], rows[0][1]) if rows else (0, 0.0)
