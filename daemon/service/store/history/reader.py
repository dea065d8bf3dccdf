"""Reads the history, while its daemon may go on writing it. It blocks, so it belongs on a thread."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

from daemon.service.store.database import Database
from daemon.service.store.errors import StoreError
from daemon.service.store.history.digest import Digest
from daemon.service.store.history.summariser import waiting_facts
from daemon.service.store.history.tables import FIRST_FORMAT, unpack
from daemon.service.store.history.tally import Tally
from daemon.service.store.history.work import Why, Work
from schemas.base import Json
from schemas.history import Kept, Order
from schemas.reasons.reason import because, explained

_ROWS_AT_ONCE = 500
_IN_SPAN = "FROM history_work WHERE kind = ? AND ended >= ? AND ended < ?"


class Reader:
    """For one request, within the database's `frozen`."""

    def __init__(self, database: Database) -> None:
        if database.format() < FIRST_FORMAT:
            raise StoreError(
                f"the store {database.name} has no history yet; it begins when this release runs"
            )
        self._database = database
        self._digest = Digest(database)
        self._summarised = self._digest.progress.batch
        self._digest.feed(waiting_facts(database))
        self._digest.close()
        self.progress = self._digest.progress

    @cached_property
    def kept(self) -> Kept:
        first, dropped = self.progress.first, self.progress.dropped

        def since(shelf: str) -> float | None:
            return max(first, dropped.get(shelf, 0)) or None

        return Kept(
            summaries=since("86400"),
            work=since("work"),
            playback=since("playback") if self.progress.floor else None,
            until=self.progress.last or None,
        )

    def stored_tallies(self, width: int, start: int, end: int) -> Iterator[tuple[int, Tally]]:
        query = "SELECT start, body FROM history_tallies WHERE width = ? AND start >= ? AND start < ?"
        return ((at, Tally.read(body)) for at, body in self._database.rows(query, width, start, end))

    def fresh_tallies(self, start: int, end: int) -> list[tuple[int, Tally]]:
        return [(minute, tally) for minute, tally in self._digest.minutes.items() if start <= minute < end]

    def reels(self, start: float, end: float) -> list[tuple[float, Json]]:
        """From the last one that begins before the span."""
        rows = self._database.rows(
            "SELECT start, body FROM history_playback WHERE start <= ? AND start >= "
            "coalesce((SELECT max(start) FROM history_playback WHERE start <= ?), 0)",
            *(end, start),
        )
        reels = {at: unpack(body) for at, body in rows}
        reels |= {
            each.start: each.body() for each in self._digest.reels if each.changed and each.start <= end
        }
        return sorted(reels.items())

    def find(self, kind: str, name: str, ended: float | None) -> Work | None:
        """An id may have been used several times. This is its latest use, or the one that ended nearest."""
        rows = self._database.rows("SELECT body FROM history_work WHERE id = ? AND kind = ?", name, kind)
        found = [Work.read(unpack(body)) for (body,) in rows]
        found += [work for _, work in self._digest.ended if (work.kind, work.id) == (kind, name)]
        if ended is not None and found:
            return min(found, key=lambda work: abs(work.ended - ended))
        return self._digest.open_work(kind, name) or max(found, key=lambda work: work.ended, default=None)

    def foremost(
        self, kind: str, start: float, end: float, states: Collection[str], order: Order, most: int
    ) -> list[Work]:
        """Of the work that ended in the span: the latest, the most late, or that which waited longest."""
        # The bodies are read afterwards, so that a long span's are not all sorted along.
        keys = (
            f"SELECT ended, kind, id {_IN_SPAN}{_among(states)} AND {order} > 0 ORDER BY {order} DESC LIMIT ?"
        )
        query = f"SELECT body FROM history_work JOIN ({keys}) AS chosen USING (ended, kind, id)"
        rows = self._database.rows(query, kind, start, end, *states, most)
        found = [Work.read(unpack(body)) for (body,) in rows]
        found += [work for work in self._fresh(kind, start, end, states) if getattr(work, order) > 0]
        return sorted(found, key=lambda work: -getattr(work, order))[:most]

    def all_ended(self, kind: str, start: float, end: float, states: Collection[str]) -> Iterator[list[Work]]:
        """A page at a time, in the order of ending. Draw it after `frozen`, or the log would grow."""
        query = (
            f"SELECT ended, id, body {_IN_SPAN}{_among(states)} AND batch <= ? AND (ended > ? OR id > ?) "
            f"ORDER BY ended, kind, id LIMIT {_ROWS_AT_ONCE}"
        )
        time, name = start, ""
        while rows := self._database.rows(query, kind, time, end, *states, self._summarised, time, name):
            yield [Work.read(unpack(body)) for *_, body in rows]
            time, name, _ = rows[-1]
        yield self._fresh(kind, start, end, states)

    def _fresh(self, kind: str, start: float, end: float, states: Collection[str]) -> list[Work]:
        ended = (work for _, work in self._digest.ended if work.kind == kind and start <= work.ended < end)
        return [work for work in ended if not states or work.state in states]


def _among(states: Collection[str]) -> str:
    return f" AND state IN ({', '.join('?' * len(states))})" if states else ""


def worded(said: Why | None) -> dict[str, Any]:
    """The fields of `Explained`. A code that this release no longer words is given as it stands."""

    def reason(parts: Why) -> Any:
        return because(*(reason(part) if isinstance(part, list) else part for part in parts))

    try:
        return explained(reason(said)) if said else {}
    except LookupError:
        return explained(because("recorded", " ".join(part for part in said or () if isinstance(part, str))))
