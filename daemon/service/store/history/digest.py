"""Turns facts into tallies, stories and playback. It writes nothing, so readers use it too."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic_core import from_json

from daemon.service.store.database import Database, Row
from daemon.service.store.history.causes import cause_of
from daemon.service.store.history.tables import unpack
from daemon.service.store.history.tally import WIDTHS, Tally
from daemon.service.store.history.work import Why, Work, why
from schemas.base import Json

PROGRESS = "progress"
_MINUTE = WIDTHS[0]
_SHARDS = 64
_MOST_GAPS = 500
_NOWHERE = ["", None, None, None, None]


@dataclass
class Unit:
    """A vehicle, a crew or a machine."""

    state: str
    since: float
    """Up to when its time is counted."""
    place: list[Any] = field(default_factory=lambda: _NOWHERE)
    loaded: bool = False
    call: str | None = None
    why: Why | None = None
    hindered: float = 0.0
    """Since when it has had a reason with that code."""
    docked: bool = False
    """It was charging when it last did anything, so a restart or a silence begins no new charge."""


@dataclass
class Progress:
    """What one digest hands to the next."""

    batch: int = 0
    until: float = 0.0
    first: float = 0.0
    last: float = 0.0
    """Later than `until` after the clock was set back."""
    units: dict[str, dict[str, Unit]] = field(default_factory=dict)
    floor: Json | None = None
    gaps: list[list[float]] = field(default_factory=list)
    """The latest times in which no daemon worked."""
    sizes: dict[str, int] = field(default_factory=dict)
    """Bytes, by shelf."""
    dropped: dict[str, float] = field(default_factory=dict)
    """By shelf, the time before which it has nothing left."""

    @classmethod
    def read(cls, body: Json) -> "Progress":
        units = {
            group: {name: Unit(*values) for name, values in members.items()}
            for group, members in body.get("units", {}).items()
        }
        return replace(cls(**body), units=units)

    def body(self) -> Json:
        units = {
            group: {name: list(vars(unit).values()) for name, unit in members.items()}
            for group, members in self.units.items()
        }
        return vars(self) | {"units": units}


class Reel:
    """A stretch of playback. It begins with the whole floor, and its times count from its start."""

    def __init__(self, start: float, progress: Progress) -> None:
        self.start, self.changed = start, False
        self.places: list[list[Any]] = []
        self.conditions: list[list[Any]] = []
        self.floors: list[list[Any]] = [[0, progress.floor]]
        for name, unit in progress.units.get("vehicles", {}).items():
            self.places.append([0, name, *unit.place])
            self.conditions.append([0, name, unit.state, unit.loaded, unit.call, unit.why])

    def add(self, rows: list[list[Any]], time: float, *values: object) -> None:
        rows.append([round(time - self.start, 2), *values])
        self.changed = True

    def body(self) -> Json:
        return {"places": self.places, "conditions": self.conditions, "floors": self.floors}


class Digest:
    """Goes on from what the database has. Feed it rows of facts in order, and then call `close`."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.progress = Progress.read(self._stored(PROGRESS) or {})
        self.minutes: defaultdict[int, Tally] = defaultdict(Tally)
        self.ended: list[tuple[int, Work]] = []
        """Each with its batch."""
        self.shards: dict[str, dict[str, Json | Work]] = {}
        """The open work that was looked at. It is stored in parts, so that little is written again."""
        self.reels = [Reel(self.progress.until, self.progress)]
        self._before: dict[str, dict[str, Unit]] = {}
        self._counted = self.progress.until
        self._handlers: dict[str, Callable[..., None]] = {
            "start": self._start,
            "vehicle": self._vehicle,
            "floor": self._floor,
            "unit": self._unit,
            "terms": self._terms,
            "reached": self._reached,
            "status": self._status,
            "remark": self._remark,
            "end": self._end,
        }

    def feed(self, rows: Iterable[Row]) -> None:
        progress, handlers = self.progress, self._handlers
        for progress.batch, text in rows:
            now, facts = from_json(text)
            for name, *values in facts:
                handlers[name](*values)
                progress.until = values[0]
            progress.until, progress.last = now, max(progress.last, now)

    def close(self) -> None:
        """Counts everybody's time up to the last fact."""
        until = self.progress.until
        for group, members in self.progress.units.items():
            for name, unit in members.items():
                self._count(group, name, unit, until)
        for tally, seconds, _ in self._spread(self._counted, until):
            tally.add("site", "recorded", seconds)
        self._counted = until

    def open_work(self, kind: str, name: str) -> Work | None:
        shard, key = self._shard(name), f"{kind}/{name}"
        if isinstance(found := shard.get(key), dict):
            found = shard[key] = Work.read(found)
        return found

    def _stored(self, key: str) -> Any:
        rows = self._database.rows("SELECT body FROM history_state WHERE key = ?", key)
        return unpack(rows[0][0]) if rows else None

    def _shard(self, name: str) -> dict[str, Json | Work]:
        key = f"open {zlib.crc32(name.encode()) % _SHARDS}"
        if key not in self.shards:
            self.shards[key] = self._stored(key) or {}
        return self.shards[key]

    def _work(self, kind: str, name: str, time: float) -> Work:
        if (work := self.open_work(kind, name)) is None:
            work = self._shard(name)[f"{kind}/{name}"] = Work(kind, name, time)
        return work

    def _tally(self, time: float) -> Tally:
        return self.minutes[int(time // _MINUTE) * _MINUTE]

    def _spread(self, start: float, end: float) -> Iterator[tuple[Tally, float, float]]:
        """Each minute's tally, its part of the time, and where that part ends."""
        while start < end:
            stop = min(end, (start // _MINUTE + 1) * _MINUTE)
            yield self._tally(start), stop - start, stop
            start = stop

    def _count(self, group: str, name: str, unit: Unit, until: float) -> None:
        node = unit.place[0]
        for tally, seconds, stop in self._spread(unit.since, until):
            tally.add(f"use {group} {unit.state}", name, seconds)
            if unit.state == "charging":
                tally.add("chargers", node, seconds)
            if unit.why:
                code = unit.why[0]
                tally.add("lost vehicles", code, seconds)
                tally.peak(f"lost vehicles {code}", stop - unit.hindered, name, unit.hindered, unit.why)
                # Where a pause catches a vehicle says nothing about that place.
                if unit.state == "waiting" and cause_of(code) not in ("lost_paused", "lost_starting"):
                    tally.add("places", node, seconds)
        unit.since = until

    def _start(self, time: float, seamless: bool) -> None:
        """Whoever is still there is named again by the facts that follow."""
        progress = self.progress
        if seamless and progress.until:
            progress.until = time
        self.close()
        reel = self.reels[-1]
        for name in progress.units.get("vehicles", ()):
            reel.add(reel.conditions, progress.until, name, "", False, None, None)
        if progress.until and time - progress.until >= 2:
            progress.gaps = [*progress.gaps[1 - _MOST_GAPS :], [progress.until, time]]
        progress.first = min(progress.first or time, time)
        self._before, progress.units, self._counted = progress.units, {}, time
        self.reels.append(Reel(time, progress))

    def _member(self, group: str, name: str, time: float) -> Unit:
        members = self.progress.units.setdefault(group, {})
        if name not in members:
            members[name] = self._before.get(group, {}).pop(name, Unit("", time))
            members[name].since = members[name].hindered = time
        return members[name]

    def _unit(self, time: float, group: str, name: str, state: str) -> None:
        unit = self._member(group, name, time)
        self._count(group, name, unit, time)
        unit.state = state
        if not state:
            del self.progress.units[group][name]

    def _vehicle(self, time: float, name: str, place: list[Any] | None, condition: list[Any] | None) -> None:
        unit, reel = self._member("vehicles", name, time), self.reels[-1]
        if condition:
            state, unit.loaded, unit.call, reason = condition
            if state == "charging" and not unit.docked:
                self._tally(time).add("site", "charges")
            unit.docked = state == "charging" or (unit.docked and state in ("waiting", "unavailable"))
            self._unit(time, "vehicles", name, state)
            before, unit.why = unit.why, why(reason)
            if unit.why and not (before and before[0] == unit.why[0]):
                unit.hindered = time
                self._tally(time).add("times vehicles", unit.why[0])
            reel.add(reel.conditions, time, name, state, unit.loaded, unit.call, unit.why)
        if place:
            if unit.why or unit.state == "charging":
                self._count("vehicles", name, unit, time)
            if place[4] is not None and (condition or place[4] != unit.place[4]):
                self._tally(time).peak("battery", -place[4], name, time)
            unit.place = place
            reel.add(reel.places, time, name, *place)

    def _floor(self, time: float, floor: Json) -> None:
        self.progress.floor = floor
        self.reels[-1].add(self.reels[-1].floors, time, floor)

    def _terms(self, time: float, kind: str, name: str, received: float, terms: Json) -> None:
        if (known := self.open_work(kind, name)) and known.terms and received > known.received + 1:
            # The id is used anew, and the end of its earlier work went unseen.
            del self._shard(name)[f"{kind}/{name}"]
        self._work(kind, name, round(received, 2)).describe(received, terms)

    def _reached(self, time: float, name: str, arrival: float) -> None:
        self._work("calls", name, time).reach(arrival)

    def _status(
        self, time: float, kind: str, name: str, state: str, who: Any, reason: Json | None, proposed: bool
    ) -> None:
        self._work(kind, name, time).step(time, state, who, why(reason), proposed)

    def _remark(self, time: float, kind: str, name: str, said: Why) -> None:
        if work := self.open_work(kind, name):
            work.remark(time, said)

    def _end(self, time: float, kind: str, name: str, outcome: Json) -> None:
        work, tally = self._work(kind, name, time), self._tally(time)
        del self._shard(name)[f"{kind}/{name}"]
        work.end(time, outcome)
        worst, work.worst = work.worst, {}
        self.ended.append((self.progress.batch, work))
        tally.add(f"ended {kind}", work.state)
        for code, seconds in work.lost.items():
            tally.add(f"lost {kind}", code, seconds)
            tally.add(f"times {kind}", code)
        for code, (seconds, start, reason) in worst.items():
            tally.peak(f"lost {kind} {code}", seconds, name, start, reason)
        if work.state != "done":
            return
        tally.measure(f"duration {kind}", work.duration)
        if kind == "jobs" or work.began is not None:
            tally.measure(f"wait {kind}", work.wait)
        if work.has_deadline:
            tally.add("deadlines", kind)
        if work.late:
            tally.measure(f"late {kind}", work.late)
