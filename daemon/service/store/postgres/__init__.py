"""A store in PostgreSQL, which a pair of daemons shares. It needs the extra `postgres`."""

from importlib.util import find_spec

from schemas.errors import InputError

if not find_spec("psycopg"):
    raise InputError("a store in PostgreSQL needs the extra: pip install 'dispatchd[postgres]'", "store.url")
