"""The embedded broker (amqtt), for demos, tests and small sites. It keeps nothing on disk."""

import asyncio
import hmac
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from amqtt.adapters import BufferReader, StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.mqtt.connect import ConnectPacket

from daemon.service.logs import warn_throttled
from daemon.service.sockets import listen
from schemas.settings.service import Address

_CONNECT_SECONDS = 10
_WRONG_VERSION = b"\x20\x02\x00\x01"
_NOT_AUTHORISED = b"\x20\x02\x00\x05"


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        """amqtt would send a new client the retained messages of everybody's subscriptions."""
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _Replayed(StreamReaderAdapter):  # type: ignore[misc]
    """A stream whose CONNECT packet has been read once already."""

    def __init__(self, connect: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._connect = connect

    async def read(self, n: int = -1) -> bytes:
        if not self._connect:
            return bytes(await super().read(n))
        part, self._connect = self._connect[:n], self._connect[n:]
        return part


class _Authenticator:
    """Checks the password first: amqtt lets a client take over a client id before it is authenticated."""

    def __init__(self, broker: Broker, username: str | None, password: str | None) -> None:
        self._broker, self._username, self._password = broker, username, password
        self.clients: dict[asyncio.StreamWriter, asyncio.Task[Any] | None] = {}

    async def admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.clients[writer] = asyncio.current_task()
        try:
            connect = await asyncio.wait_for(_read_connect(reader), _CONNECT_SECONDS)
            if refusal := await self._refusal(connect):
                writer.write(refusal)
            else:
                streams = _Replayed(connect, reader), StreamWriterAdapter(writer)
                await self._broker.external_connected(*streams, "default")
        except Exception as error:
            warn_throttled("a client of the embedded broker failed", cause=type(error).__name__)
        finally:
            del self.clients[writer]
            writer.close()

    async def _refusal(self, connect: bytes) -> bytes:
        if b"\x00\x04MQTT\x04" not in connect[:12]:
            return _WRONG_VERSION
        if self._password is None:
            return b""
        packet = await ConnectPacket.from_stream(BufferReader(connect))
        right = hmac.compare_digest((packet.password or "").encode(), self._password.encode())
        if right and packet.username == self._username:
            return b""
        warn_throttled("the embedded broker refused a client: wrong username or password")
        return _NOT_AUTHORISED


async def _read_connect(reader: asyncio.StreamReader) -> bytes:
    head, length = await reader.readexactly(1), 0
    for shift in (0, 7, 14):
        head += await reader.readexactly(1)
        length |= (head[-1] & 0x7F) << shift
        if head[-1] < 0x80:
            return head + await reader.readexactly(length)
    raise ValueError("the CONNECT packet is too long")


@asynccontextmanager
async def embedded_broker(
    address: Address, username: str | None = None, password: str | None = None
) -> AsyncIterator[Address]:
    """Yields the address as bound. With a password, every client needs it."""
    # amqtt warns of each client that leaves without a DISCONNECT.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    bound, address = listen(address, "broker.listen")
    with bound:
        broker = _Broker(
            {
                "listeners": {"default": {"type": "external", "bind": "unused"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
        authenticator = _Authenticator(broker, username, password)
        server = await asyncio.start_server(authenticator.admit, sock=bound)
        try:
            yield address
        finally:
            server.close()
            clients = [client for client in authenticator.clients.values() if client]
            for writer in authenticator.clients:
                writer.close()
            if clients:
                await asyncio.wait(clients, timeout=1)
            with suppress(TimeoutError):
                await asyncio.wait_for(broker.shutdown(), 3)
