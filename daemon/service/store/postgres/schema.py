"""A site's tables in PostgreSQL. Each site has a schema of its own."""

from daemon.service.store.errors import StoreError
from daemon.service.store.history import tables as history
from daemon.service.store.migrations import present_format
from daemon.service.store.postgres.connection import LEASE_LOST, Connection

_TABLES = f"""
    CREATE TABLE IF NOT EXISTS site (name text PRIMARY KEY, format integer NOT NULL);
    CREATE TABLE IF NOT EXISTS records (
        kind text, key text, body text NOT NULL, checksum bigint NOT NULL, PRIMARY KEY (kind, key)
    ) WITH (fillfactor = 50);
    CREATE TABLE IF NOT EXISTS clears (topic text PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS journal (
        batch bigint PRIMARY KEY, at float8 NOT NULL, events text NOT NULL, outcome text
    );
    CREATE TABLE IF NOT EXISTS setups (id text PRIMARY KEY, body text NOT NULL);
    CREATE TABLE IF NOT EXISTS snapshots (
        batch bigint PRIMARY KEY, at float8 NOT NULL, setup text NOT NULL, bytes bigint NOT NULL
    );
    CREATE TABLE IF NOT EXISTS earlier (
        snapshot bigint, kind text, key text, body text, PRIMARY KEY (snapshot, kind, key)
    );
    CREATE TABLE IF NOT EXISTS lease (
        single boolean PRIMARY KEY DEFAULT true CHECK (single),
        epoch bigint NOT NULL DEFAULT 0,
        beat bigint NOT NULL DEFAULT 0,
        flushes bigint NOT NULL DEFAULT 0,
        holder bigint,
        successor bigint,
        name text NOT NULL DEFAULT '',
        working boolean NOT NULL DEFAULT false,
        fingerprint text NOT NULL DEFAULT '{{}}'
    );
    CREATE TABLE IF NOT EXISTS daemons (
        token bigint PRIMARY KEY,
        name text NOT NULL,
        problem text NOT NULL,
        fingerprint text NOT NULL,
        seen timestamptz NOT NULL
    );
    CREATE TABLE IF NOT EXISTS forwarded (
        id bigint PRIMARY KEY, expires timestamptz NOT NULL, message text NOT NULL, reply text
    );
    CREATE OR REPLACE FUNCTION renew(held bigint, token bigint, flushed integer) RETURNS void AS $$
    BEGIN
        UPDATE lease SET beat = beat + 1, flushes = flushes + flushed WHERE epoch = held AND holder = token;
        IF NOT FOUND THEN
            RAISE 'this daemon no longer has the lease' USING ERRCODE = '{LEASE_LOST}';
        END IF;
    END $$ LANGUAGE plpgsql;
    INSERT INTO lease DEFAULT VALUES ON CONFLICT DO NOTHING
"""


def exists(connection: Connection) -> bool:
    """Also false for a schema that this user may not enter."""
    return connection.rows("SELECT to_regclass('site') IS NOT NULL") == [(True,)]


def create_if_new(connection: Connection) -> None:
    """An administrator may have made the empty schema, for a user who may not."""
    if exists(connection):
        return
    location = connection.location
    schema = (
        f"DO $$ BEGIN IF to_regnamespace('{location.schema}') IS NULL THEN "
        f"CREATE SCHEMA {location.schema}; END IF; END $$"
    )
    try:
        connection.run(
            [
                # Both daemons of a new pair may get here at once.
                ("SELECT pg_advisory_xact_lock(hashtext(?), 0)", [(location.schema,)]),
                (schema, [()]),
                (_TABLES.replace("EXISTS ", f"EXISTS {location.schema}."), [()]),
                *((statement, [()]) for statement in history.CREATE),
                (
                    "INSERT INTO site VALUES (?, ?) ON CONFLICT DO NOTHING",
                    [(location.site, present_format())],
                ),
            ],
            seconds=30,
        )
    except StoreError:
        if connection.raw.closed or not exists(connection):
            raise
