"""The lease that makes one daemon the active one. The database alone decides who has it.

Each renewal, and each commit, checks the epoch and raises the lease's beat. The holder may send for
`SEND_SECONDS` from the moment at which it *asked* for a renewal. Another may take the lease once it has seen
the same beat for longer than that, counted from the moment at which it *heard* of it. So the two never
overlap, and no two clocks are ever compared.
"""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from daemon.service.permit import Permit
from daemon.service.store.database import Statement
from daemon.service.store.postgres import schema
from daemon.service.store.postgres.connection import Connection, Location
from daemon.service.store.standing import Fingerprint, Standby, Standing

SEND_SECONDS = 1.2
GONE_SECONDS = 1.5
"""The wait when the holder's connection has closed, as after a kill."""
SILENT_SECONDS = 10.0
"""The wait when it is still open: the holder may be only slow, or it is frozen or cut off."""

_UNFLUSHED: Statement = ("SET LOCAL synchronous_commit = off", [()])
# A daemon holds a shared lock on its own token for as long as it is connected.
_CONNECTED = "NOT pg_try_advisory_xact_lock(holder)"
_LIVING = (
    "SELECT classid::bigint << 32 | objid::bigint FROM pg_locks "
    "WHERE locktype = 'advisory' AND mode = 'ShareLock'"
)
_REPORT = (
    "INSERT INTO daemons VALUES (?, ?, ?, ?, now()) "
    "ON CONFLICT (token) DO UPDATE SET problem = excluded.problem, seen = excluded.seen, "
    "fingerprint = excluded.fingerprint"
)
_LOOK = f"""
    SELECT epoch, beat, flushes, holder, coalesce({_CONNECTED}, false), successor, name, fingerprint,
        (SELECT max(format) FROM site),
        (SELECT json_agg(json_build_array(token, name, problem, fingerprint) ORDER BY name)::text FROM daemons
            WHERE token IS DISTINCT FROM holder AND seen > now() - interval '3 s' AND token IN ({_LIVING})),
        EXISTS (SELECT FROM forwarded WHERE reply IS NULL AND expires > now()),
        working, working AND EXISTS (SELECT FROM daemons WHERE token = holder AND problem = '')
    FROM lease
"""


class Term:
    """One daemon's unbroken hold on the lease."""

    def __init__(self, epoch: int, token: int, flushes: int) -> None:
        self.epoch, self.token, self.flushes = epoch, token, flushes
        self.permit = Permit()

    @contextmanager
    def renewing(self, *, flush: bool) -> Iterator[list[Statement]]:
        """Gives the statements with which a transaction has to begin."""
        asked = self.permit.now()
        check: Statement = ("SELECT renew(?, ?, ?)", [(self.epoch, self.token, int(flush))])
        yield [check] if flush else [_UNFLUSHED, check]
        self.permit.extend(asked + SEND_SECONDS)
        if flush:
            self.flushes += 1


class Candidate(NamedTuple):
    """A daemon, for as long as its process lives."""

    name: str
    fingerprint: Fingerprint
    token: int

    @classmethod
    def new(cls, name: str, fingerprint: Fingerprint) -> "Candidate":
        return cls(name, fingerprint, secrets.randbits(62))


class Lease:
    """One daemon's side of it, over one connection. Its methods block, and raise StoreError."""

    def __init__(self, location: Location, me: Candidate) -> None:
        self.connection = Connection(location)
        self.me = me
        self._seen: tuple[int, int] | None = None
        self._seen_at = 0.0
        try:
            schema.create_if_new(self.connection)
            self.connection.run(
                [
                    ("SELECT pg_advisory_lock_shared(?)", [(me.token,)]),
                    ("DELETE FROM daemons WHERE seen < now() - interval '1 hour'", [()]),
                ]
            )
        except BaseException:
            self.connection.close()
            raise

    @property
    def unchanged_seconds(self) -> float:
        """How long ago the beat of the last look was first seen."""
        return time.monotonic() - self._seen_at

    def look(self, problem: str, term: Term | None = None) -> Standing:
        """Also shows this daemon to the others, and renews the term."""
        me = self.me
        look: list[Statement] = [
            (_REPORT, [(me.token, me.name, problem, json.dumps(me.fingerprint))]),
            (_LOOK, [()]),
        ]
        if term:
            with term.renewing(flush=False) as check:
                (row,) = self.connection.run([*check, *look])
        else:
            (row,) = self.connection.run([_UNFLUSHED, *look])
        raw = Standing(*row)
        if self._seen != (raw.epoch, raw.beat):
            self._seen, self._seen_at = (raw.epoch, raw.beat), time.monotonic()
        standbys = [
            Standby(token, name, trouble, json.loads(fingerprint))
            for token, name, trouble, fingerprint in json.loads(row[9] or "[]")
        ]
        return raw._replace(fingerprint=json.loads(row[7]), standbys=standbys)

    def take(self, standing: Standing) -> Term | None:
        """None if the lease has not lapsed, or has changed since that last look."""
        me = self.me
        wait = SILENT_SECONDS if standing.connected else GONE_SECONDS
        if standing.holder not in (None, me.token) and self.unchanged_seconds < wait:
            return None
        asked = Permit.now()
        taken = self.connection.rows(
            "UPDATE lease SET epoch = epoch + 1, holder = ?, successor = NULL, name = ?, working = false "
            "WHERE epoch = ? AND beat = ? RETURNING epoch, holder, flushes",
            *(me.token, me.name, standing.epoch, standing.beat),
        )
        if not taken:
            return None
        term = Term(*taken[0])
        term.permit.extend(asked + SEND_SECONDS)
        return term

    def begin_work(self, term: Term) -> None:
        """Only now do its settings become the site's, so a daemon that fails on them locks no other out."""
        self.connection.rows(
            "UPDATE lease SET working = true, fingerprint = ? WHERE epoch = ? AND holder = ?",
            *(json.dumps(self.me.fingerprint), term.epoch, term.token),
        )

    def ask_for_handover(self, epoch: int, successor: int) -> None:
        self.connection.rows("UPDATE lease SET successor = ? WHERE epoch = ?", successor, epoch)

    def release(self, term: Term) -> None:
        """Only after the term's permit is revoked."""
        self.connection.rows(
            "UPDATE lease SET holder = NULL, beat = beat + 1 WHERE epoch = ? AND holder = ?",
            *(term.epoch, term.token),
        )

    def leave(self) -> None:
        self.connection.rows("DELETE FROM daemons WHERE token = ?", self.me.token)


def is_held(connection: Connection) -> bool:
    """Whether a daemon runs the site, or waits to."""
    query = f"SELECT 1 FROM daemons, LATERAL (SELECT token AS holder) AS each WHERE {_CONNECTED}"
    return bool(connection.rows(query))
