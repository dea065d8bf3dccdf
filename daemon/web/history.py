"""The routes of the history. Each reads the store on a thread, over a connection of its own."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import closing
from functools import partial
from typing import TypeVar, get_args
from zoneinfo import ZoneInfo

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from daemon.service.gateway import Gateway, Unavailable
from daemon.service.store.errors import StoreError
from daemon.service.store.history import export, story
from daemon.service.store.history.playback import LONGEST_SECONDS, playback
from daemon.service.store.history.reader import Reader
from daemon.service.store.history.summary import summary
from daemon.service.threads import in_thread
from daemon.web.access import Access
from daemon.web.api import PREFIX, json_response
from daemon.web.models import Answer
from schemas.base import Id, Model, parse
from schemas.errors import InputError
from schemas.history import Export, Listing, Span, Which, WorkKind, WorkList

T = TypeVar("T")
Q = TypeVar("Q", bound=Model)
CSV = "text/csv; charset=utf-8"
_MOST_WAITING, _MOST_EXPORTS = 32, 4


class _Named(Model):
    id: Id


class History:
    def __init__(self, gateway: Gateway, access: Access) -> None:
        self._gateway, self._access = gateway, access
        # One at a time, so that however many ask, dispatch shares the interpreter with one thread.
        self._turn = asyncio.Lock()
        self._waiting = self._exports = 0

    def add_to(self, app: FastAPI) -> None:
        def add(path: str, endpoint: Callable[[Request], Awaitable[Response]]) -> None:
            app.add_route(f"{PREFIX}/history/{path}", partial(self._guarded, endpoint))

        add("summary", self._summary)
        add("playback", self._playback)
        for kind in get_args(WorkKind):
            add(kind, partial(self._list, kind))
            add(f"{kind}.csv", partial(self._export, kind))
            add(f"{kind}/{{id:path}}", partial(self._story, kind))

    async def _guarded(
        self, endpoint: Callable[[Request], Awaitable[Response]], request: Request
    ) -> Response:
        self._access.viewer(request)
        try:
            return await endpoint(request)
        except (Unavailable, StoreError) as cause:
            raise HTTPException(503, str(cause), {"Retry-After": "1"}) from None
        except InputError as error:
            return json_response(Answer(ok=False, message=error.cause, field=error.field), 422)

    @property
    def _zone(self) -> ZoneInfo:
        return ZoneInfo(self._gateway.settings.timezone)

    def _query(self, model: type[Q], request: Request) -> Q:
        known = [field.alias or name for name, field in model.model_fields.items()]
        given = dict(request.query_params)
        for name, text in given.items():
            if name not in known:
                raise InputError(f"unknown parameter; known here: {', '.join(known)}", name[:100])
            # The plus of an offset that was not escaped arrives as a space.
            if text[-6:-5] == " " and ":" in text[:-6]:
                given[name] = f"{text[:-6]}+{text[-5:]}"
        return parse(model, given, self._zone)

    async def _in_turn(self, work: Callable[[], T]) -> T:
        if self._waiting >= _MOST_WAITING:
            raise Unavailable(f"{_MOST_WAITING} requests for the history wait, which is the limit")
        self._waiting += 1
        try:
            async with self._turn:
                return await in_thread("history reader", work)
        finally:
            self._waiting -= 1

    async def _read(self, ask: Callable[[Reader], object]) -> Response:
        connect = self._gateway.store_opener()

        def read() -> bytes:
            with closing(connect()) as database, database.frozen():
                return to_json(ask(Reader(database)))

        return json_response(await self._in_turn(read))

    async def _summary(self, request: Request) -> Response:
        start, end = self._query(Span, request).bounds(self._gateway.now())
        return await self._read(partial(summary, since=start, until=end, zone=self._zone))

    async def _playback(self, request: Request) -> Response:
        start, end = self._query(Span, request).bounds(self._gateway.now(), 60)
        return await self._read(partial(playback, start=start, end=min(end, start + LONGEST_SECONDS)))

    async def _list(self, kind: str, request: Request) -> Response:
        query = self._query(Listing, request)
        span, states = query.bounds(self._gateway.now()), export.read_states(query.state)

        def ask(reader: Reader) -> WorkList:
            found = reader.foremost(kind, *span, states, query.order, query.limit + 1)
            return WorkList(work=list(map(story.listed, found[: query.limit])), more=len(found) > query.limit)

        return await self._read(ask)

    async def _story(self, kind: str, request: Request) -> Response:
        name, ended = parse(_Named, request.path_params).id, self._query(Which, request).ended

        def ask(reader: Reader) -> object:
            if (work := reader.find(kind, name, ended)) is None:
                raise HTTPException(404, f"the history has no {kind[:-1]} {name!r}")
            return story.story(work, reader.progress)

        return await self._read(ask)

    async def _export(self, kind: str, request: Request) -> Response:
        query = self._query(Export, request)
        span, states = query.bounds(self._gateway.now()), export.read_states(query.state)
        if self._exports >= _MOST_EXPORTS:
            raise Unavailable(f"{_MOST_EXPORTS} exports are under way, which is the limit")
        pieces = export.exported(self._gateway.store_opener(), kind, *span, states, self._zone)
        # Drawn before the answer begins, so that a store out of reach still gets its own status.
        header = await self._in_turn(partial(next, pieces))

        async def body() -> AsyncIterator[bytes]:
            self._exports += 1
            try:
                piece: bytes | None = header
                while piece is not None:
                    yield piece
                    async with self._turn:
                        piece = await in_thread("history reader", lambda: next(pieces, None))
            finally:
                self._exports -= 1

        headers = {"Content-Disposition": f'attachment; filename="{kind}.csv"'}
        return StreamingResponse(body(), media_type=CSV, headers=headers)
