"""Opens the store that the settings name. The driver of PostgreSQL is imported only where it is used."""

from daemon.service.store.database import Database
from daemon.service.store.sqlite import SqliteDatabase
from daemon.service.store.store import Store
from schemas.settings.site import Settings


def open_store(settings: Settings) -> Store:
    """The state directory's, for a daemon. A store in PostgreSQL is opened with its lease."""
    database = SqliteDatabase(settings.state_dir, lock=True, create_for=settings.site)
    return Store(database, settings.site, settings.store)


def open_to_read(settings: Settings, *, stopped: bool = False) -> Database:
    """With `stopped`, it fails if a daemon is using the store."""
    if not settings.store.url:
        return SqliteDatabase(settings.state_dir, lock=stopped)
    return _in_postgres(settings, create=False, stopped=stopped)


def open_to_fill(settings: Settings) -> Database:
    if not settings.store.url:
        return SqliteDatabase(settings.state_dir, lock=True, create_for=settings.site)
    return _in_postgres(settings, create=True, stopped=True)


def _in_postgres(settings: Settings, *, create: bool, stopped: bool) -> Database:
    from daemon.service.store.postgres.connection import Location
    from daemon.service.store.postgres.database import PostgresDatabase

    database = PostgresDatabase(Location(settings.store, settings.site), create=create)
    try:
        if stopped:
            database.require_stopped()
    except BaseException:
        database.close()
        raise
    return database
