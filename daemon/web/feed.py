"""The event stream: written once for all who watch, in a small share of the event loop's time."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from pydantic_core import to_json

from daemon.service.gateway import Gateway
from daemon.service.logs import warn_throttled
from daemon.web.models import Views
from daemon.web.sheet import Sheet, json_object, member
from schemas.base import iso

MOST_WATCHERS = 100
_FRAME_SECONDS = 0.25
_SLOWEST_SECONDS = 3.0
_SHARE = 0.02
"""Of the event loop's time, for each view. A costly view is refreshed less often."""
_SLICE_SECONDS = 0.0005
_BREAK_SECONDS = 0.002
_BUSY_SHARE = 0.1


class _Frame(NamedTuple):
    number: int
    state: bytes
    change: bytes


class Feed:
    """Does nothing while nobody watches."""

    def __init__(self, gateway: Gateway) -> None:
        self.watchers = 0
        self._gateway = gateway
        self._sheets: dict[str, Sheet] = {}
        self._due: dict[str, float] = {}
        self._alerts = b"[]"
        self._frame = _Frame(0, b"", b"")
        self._fresh = asyncio.Event()
        self._writer: asyncio.Task[None] | None = None
        self._closed = False

    async def events(self) -> AsyncIterator[bytes]:
        """Nothing queues: whoever has missed a frame gets the whole state, in place of the changes."""
        seen = -1
        async for frame in self._frames():
            follows, seen = frame.number == seen + 1, frame.number
            kind, data = (b"change", frame.change) if follows else (b"state", frame.state)
            yield b"event: %b\ndata: %b\n\n" % (kind, data)

    async def state(self) -> bytes:
        """One that is begun after this call, so a script sees what it has just sent."""
        first = self._frame.number + (2 if self._writer else 1)
        self.watchers += 1
        try:
            while self._frame.number < first and not self._closed:
                if self._frame.number == first - 1:
                    self._due.clear()
                await self._next()
        finally:
            self.watchers -= 1
        return self._frame.state

    def close(self) -> None:
        """Ends every stream."""
        self._closed = True
        self._fresh.set()

    async def _frames(self) -> AsyncIterator[_Frame]:
        seen = self._frame.number
        self.watchers += 1
        try:
            while not self._closed:
                if self._frame.number == seen:
                    await self._next()
                else:
                    seen = self._frame.number
                    yield self._frame
        finally:
            self.watchers -= 1

    async def _next(self) -> None:
        if self._writer is None:
            self._due.clear()
            self._writer = asyncio.create_task(self._write(), name="feed")
        await self._fresh.wait()

    async def _write(self) -> None:
        try:
            while self.watchers and not self._closed:
                began = time.monotonic()
                await self._refresh()
                self._frame = self._compose()
                fresh, self._fresh = self._fresh, asyncio.Event()
                fresh.set()
                await asyncio.sleep(max(_BREAK_SECONDS, began + _FRAME_SECONDS - time.monotonic()))
        finally:
            self._writer = None

    async def _refresh(self) -> None:
        for name in ("alerts", *Views.model_fields):
            if (began := time.monotonic()) < self._due.get(name, 0):
                continue
            try:
                cost = await _in_slices(self._list_alerts() if name == "alerts" else self._copy_view(name))
            except Exception:
                warn_throttled("a desk could not show itself", desk=name, exc_info=True)
                self._sheets.pop(name, None)
                cost = _SLOWEST_SECONDS
            self._due[name] = began + min(cost / _SHARE, _SLOWEST_SECONDS)

    def _list_alerts(self) -> Iterator[None]:
        self._alerts = to_json([alert._asdict() for alert in self._gateway.alerts()])
        yield

    def _copy_view(self, name: str) -> Iterator[None]:
        view = self._gateway.view(name)
        yield
        if view is None:
            self._sheets.pop(name, None)
        else:
            yield from self._sheets.setdefault(name, Sheet()).update(view)

    def _compose(self) -> _Frame:
        gateway, sheets = self._gateway, self._sheets.items()
        head = [
            member("now", to_json(iso(gateway.now()))),
            member("problem", to_json(gateway.unready())),
            member("pair", to_json(gateway.roles())),
            member("reloads", to_json(gateway.reloads)),
            member("alerts", self._alerts),
        ]
        wholes = json_object(member(name, sheet.whole()) for name, sheet in sheets)
        changes = json_object(member(name, sheet.take_changes()) for name, sheet in sheets)
        state, change = (json_object([*head, member("views", views)]) for views in (wholes, changes))
        return _Frame(self._frame.number + 1, state, change)


async def _in_slices(work: Iterator[None]) -> float:
    """Steps aside after each slice, so that dispatch goes first. Returns the processor time used."""
    used, began, spent = 0.0, time.perf_counter(), time.thread_time()
    allowed = _SLICE_SECONDS
    for _ in work:
        if (paused := time.perf_counter()) - began > allowed:
            used += time.thread_time() - spent
            await asyncio.sleep(_BREAK_SECONDS)
            began, spent = time.perf_counter(), time.thread_time()
            # Where the loop's turns are long, short slices would leave the page stale when it is needed most.
            allowed = max(_SLICE_SECONDS, _BUSY_SHARE * (began - paused))
    return used + time.thread_time() - spent
