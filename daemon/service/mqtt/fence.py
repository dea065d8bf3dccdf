"""Keeps a daemon silent once its permit has lapsed.

Vehicles and the broker check no token. So the check is made here, on each write to the socket: it covers
what was queued before a freeze, and the CONNECT that would throw a successor off the broker.
"""

import asyncio

from paho.mqtt.client import Client

from daemon.service.permit import Permit

_RETRY_SECONDS = 0.02


class Fence:
    """Bytes wait while the permit may yet be renewed. After that the connection ends."""

    def __init__(self, client: Client, permit: Permit) -> None:
        self._client, self._permit = client, permit
        self._retry: asyncio.TimerHandle | None = None
        # paho has no public hook between its queue and the socket.
        client._sock_send = self._send  # type: ignore[method-assign]

    def _send(self, buf: bytes | bytearray) -> int:
        if self._permit.valid:
            return Client._sock_send(self._client, buf)
        if self._permit.final or not (socket := self._client.socket()):
            raise ConnectionAbortedError("this daemon may no longer send")
        loop = asyncio.get_running_loop()
        loop.remove_writer(socket)
        self._retry = self._retry or loop.call_later(_RETRY_SECONDS, self._try_again)
        raise BlockingIOError

    def _try_again(self) -> None:
        self._retry = None
        if (socket := self._client.socket()) and self._client.want_write():
            asyncio.get_running_loop().add_writer(socket, self._client.loop_write)
