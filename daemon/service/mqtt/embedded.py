"""The embedded broker, for demos, tests and small sites. It keeps nothing on disk."""

import asyncio
import hmac
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from daemon.service.mqtt.broker.connection import Connection
from daemon.service.mqtt.broker.router import Router
from daemon.service.mqtt.broker.wire import Connect
from daemon.service.sockets import listen
from schemas.settings.service import Address

# MQTT 3.1.1 can refuse a message only by hanging up. So one that is too large for the daemon is
# still passed on, within reason, and its sender gets the cause on `rejected`.
_SURPLUS_BYTES = 16 * 2**20
_BACKLOG = 1024


@asynccontextmanager
async def embedded_broker(
    address: Address,
    username: str | None = None,
    password: str | None = None,
    *,
    daemon_ids: Collection[str] = (),
    message_bytes: int = 0,
) -> AsyncIterator[Address]:
    """Yields the address as bound. With a password, every client needs it.

    No message is taken while the clients `daemon_ids` do not listen, and one that is for them is confirmed
    to its sender only after they have acknowledged it.
    """

    def admits(request: Connect) -> bool:
        if password is None:
            return True
        right = hmac.compare_digest(request.password or b"", password.encode())
        return right and request.username == username

    router, connections = Router(daemon_ids), set[Connection]()
    bound, address = listen(address, "broker.listen")
    with bound:
        server = await asyncio.get_running_loop().create_server(
            lambda: Connection(router, admits, message_bytes + _SURPLUS_BYTES, connections),
            sock=bound,
            backlog=_BACKLOG,
        )
        try:
            yield address
        finally:
            server.close()
            for connection in list(connections):
                connection.close()
            # The sockets are closed in the next turn of the loop.
            await asyncio.sleep(0)
