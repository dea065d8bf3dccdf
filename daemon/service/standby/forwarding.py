"""Passes what a standby gets over HTTP to the active daemon, so that a change of roles refuses nothing."""

import asyncio
from contextlib import suppress
from functools import partial

from daemon.core.effects import Reply
from daemon.service.duty import Duty
from daemon.service.loop.run_loop import Unavailable
from daemon.service.store.errors import StoreError
from daemon.service.store.postgres import forwarded
from daemon.service.store.postgres.connection import Connection
from daemon.service.store.postgres.forwarded import Message
from daemon.service.threads import in_thread

# Long enough for the takeover from a frozen daemon, and shorter than the command line's patience.
_OFFER_SECONDS, _REPLY_SECONDS = 15.0, 20.0
_MOST_WAITING = 200


class Forwarding:
    """The messages go through the database, so the daemons need no address of each other."""

    def __init__(self, duty: Duty) -> None:
        self.arrived = asyncio.Event()
        self._duty = duty
        self._waiting: dict[int, asyncio.Future[Reply]] = {}
        self._count = 0

    async def send(self, connection: Connection, message: Message) -> Reply:
        if self._count >= _MOST_WAITING:
            raise Unavailable(f"{_MOST_WAITING} messages already wait for the active daemon")
        self._count += 1
        number = None
        try:
            number = await in_thread("forward", partial(forwarded.post, connection, message, _OFFER_SECONDS))
            self._waiting[number] = asyncio.get_running_loop().create_future()
            async with asyncio.timeout(_REPLY_SECONDS):
                return await self._waiting[number]
        except StoreError as error:
            raise Unavailable(str(error)) from None
        except TimeoutError:
            raise Unavailable("no active daemon has answered; the message may have arrived") from None
        finally:
            self._count -= 1
            self._waiting.pop(number or 0, None)

    async def collect_replies(self, connection: Connection) -> None:
        if not self._waiting:
            return
        replies = await in_thread("forward", partial(forwarded.collect, connection, [*self._waiting]))
        for number, reply in replies.items():
            if (waiting := self._waiting.get(number)) and not waiting.done():
                waiting.set_result(reply)

    async def answer(self, connection: Connection) -> None:
        """For the active daemon. What it cannot take now stays for later, or for its successor."""
        while True:
            await self.arrived.wait()
            messages = await in_thread("forward", partial(forwarded.waiting, connection))
            results = await asyncio.gather(*map(self._submit, messages.values()))
            if replies := {number: reply for number, reply in zip(messages, results, strict=True) if reply}:
                await in_thread("forward", partial(forwarded.answer, connection, replies))
            self.arrived.clear()

    async def _submit(self, message: Message) -> Reply | None:
        with suppress(Unavailable):
            if components := self._duty.components:
                return await components.submit(*message)
        return None
