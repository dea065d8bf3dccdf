"""One connection to the broker. This is the only module that knows aiomqtt and paho.

It reaches below aiomqtt for three things: acknowledging after the journal, publishing without a task
for each message, and reading all that has arrived before the core is run.
"""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.client import Client as PahoClient
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from daemon.service.logs import warn_throttled
from daemon.service.mqtt.packets import plain_publication
from schemas.errors import InputError
from schemas.settings.service import Address, BrokerSettings

_TIMEOUT_SECONDS = 5
_FOR_EVER = 0xFFFFFFFF
# A broker queues little beyond this window (Mosquitto: 1,000), and drops the rest of a burst.
_RECEIVE_WINDOW = 50_000
_SEND_WINDOW = 100
_UNSUPPORTED_VERSION = 132
_READ_SECONDS = 0.002
# More than a TLS record, so that no decrypted bytes stay in the TLS layer unnoticed.
_BUFFER_BYTES = 65_536


class LinkError(Exception):
    """The broker cannot be reached, has refused us, or has gone."""


class _NoConnack(aiomqtt.MqttError):
    """The broker hung up instead of answering, as some do on MQTT 5."""


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    """The broker kept it from some earlier time."""
    acknowledge: Callable[[], None] | None


@dataclass(frozen=True, repr=False)
class Endpoint:
    address: Address
    username: str | None = None
    password: str | None = None
    tls: ssl.SSLContext | None = None
    keepalive: int = 10

    @classmethod
    def of(cls, broker: BrokerSettings) -> "Endpoint":
        tls = _tls_context(broker) if broker.tls else None
        return cls(broker.address, broker.username, broker.secret(), tls, broker.keepalive_seconds)


def _tls_context(broker: BrokerSettings) -> ssl.SSLContext:
    def no_passphrase() -> str:
        raise InputError("the key is encrypted; give one without a passphrase", "broker.key_file")

    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"cannot use {broker.ca_file}: {error.strerror}", "broker.ca_file") from None
    try:
        if broker.cert_file:
            context.load_cert_chain(broker.cert_file, broker.key_file, no_passphrase)
    except OSError as error:
        cause = f"cannot use {broker.cert_file} with its key: {error.strerror}"
        raise InputError(cause, "broker.cert_file") from None
    return context


class Link(aiomqtt.Client):
    """Made by `connect`."""

    def __init__(
        self,
        endpoint: Endpoint,
        receive: Callable[[Delivery], None],
        session: str | None,
        will: tuple[str, bytes] | None,
        mqtt5: bool,
    ) -> None:
        super().__init__(
            *endpoint.address,
            username=endpoint.username,
            password=endpoint.password,
            identifier=session,
            will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
            timeout=_TIMEOUT_SECONDS,
            keepalive=endpoint.keepalive,
            tls_context=endpoint.tls,
            max_inflight_messages=0,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **_session_options(persistent=session is not None, mqtt5=mqtt5),
        )
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        self._receive = receive
        self._window = _SEND_WINDOW
        self._unconfirmed: dict[int, Callable[[], None] | None] = {}
        self._mqtt5 = mqtt5
        self._buffer, self._place, self._reads = b"", 0, 0
        self._reading: asyncio.Handle | None = None
        self.on_room: Callable[[], None] = lambda: None

    @property
    def room(self) -> int:
        """How many more messages of QoS 1 may be sent now."""
        return self._window - len(self._unconfirmed)

    @property
    def settled(self) -> bool:
        return not self._unconfirmed

    async def listen(self, filters: Sequence[tuple[str, int]]) -> None:
        granted = await self.subscribe(list(filters))
        for (topic, _), code in zip(filters, granted, strict=False):
            if getattr(code, "is_failure", False):
                raise LinkError(f"the broker refuses the subscription to {topic}")

    @property
    def lost(self) -> asyncio.Future[None]:
        return self._disconnected

    def send(
        self,
        topic: str,
        payload: bytes,
        qos: int,
        retain: bool = False,
        done: Callable[[], None] | None = None,
    ) -> None:
        """`done` is called when the broker has confirmed a message of QoS 1."""
        sent = self._client.publish(topic, payload, qos, retain)
        if qos:
            self._unconfirmed[sent.mid] = done

    def flush(self) -> None:
        if self._client.want_write():
            self._client.loop_write()

    def read(self) -> bool:
        """Delivers what has arrived, for a moment. True if there may be more."""
        deadline = time.perf_counter() + _READ_SECONDS
        while time.perf_counter() < deadline:
            before = self._reads
            try:
                if not self._deliver_plain():
                    self._client.loop_read()
            except Exception as error:
                # The packet would be read again and again, so the connection has to go.
                warn_throttled("the connection to the broker failed", exc_info=True)
                self.end(error)
                return False
            if self._reads == before:
                return False
        # What is already in the buffer would never wake the event loop.
        if self._reading is None:
            self._reading = self._loop.call_soon(self._read_on)
        return True

    def _read_on(self) -> None:
        self._reading = None
        self.read()

    def _take(self, count: int) -> bytes:
        """paho asks for each packet in pieces, and every system call releases the GIL."""
        if self._place == len(self._buffer):
            self._buffer, self._place = PahoClient._sock_recv(self._client, _BUFFER_BYTES), 0
        piece = self._buffer[self._place : self._place + count]
        self._place += len(piece)
        self._reads += 1
        return piece

    def _deliver_plain(self) -> bool:
        paho_in_mid_packet = self._client._in_packet["command"]
        if paho_in_mid_packet or self.lost.done():
            return False
        if plain := plain_publication(self._buffer, self._place, mqtt5=self._mqtt5):
            self._place = plain.end
            self._reads += 1
            self._receive(Delivery(plain.topic.decode(errors="replace"), plain.payload, False, None))
        return plain is not None

    def end(self, reason: Exception) -> None:
        """Closes the socket without a DISCONNECT, so the broker publishes the will."""
        self._client._sock_close()
        if not self.lost.done():
            self.lost.set_exception(reason)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, code: Any, properties: Any = None) -> None:
        self._window = min(_SEND_WINDOW, getattr(properties, "ReceiveMaximum", _SEND_WINDOW))
        # aiomqtt defers this by a turn of the loop, which would race with `flush`.
        client.on_socket_register_write = lambda _c, _u, sock: self._loop.add_writer(sock, client.loop_write)
        client._sock_recv = self._take
        self._loop.add_reader(client.socket(), self.read)
        self._reading = self._loop.call_soon(self._read_on)
        super()._on_connect(client, userdata, flags, code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, code: Any, properties: Any = None
    ) -> None:
        if not self._connected.done():
            self._connected.set_exception(
                _NoConnack("the broker hung up; does it want TLS or a certificate?")
            )
        elif not self._connected.cancelled():
            super()._on_disconnect(client, userdata, flags, code, properties)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        acknowledge = partial(client.ack, message.mid, message.qos) if message.qos else None
        topic = message._topic.decode(errors="replace")
        self._receive(Delivery(topic, bytes(message.payload), bool(message.retain), acknowledge))

    def _on_publish(self, client: Any, userdata: Any, mid: int, code: Any, properties: Any) -> None:
        if mid not in self._unconfirmed:
            return
        if code.is_failure:
            warn_throttled("the broker refused a publication; check its access rules", cause=str(code))
        if done := self._unconfirmed.pop(mid):
            done()
        self.on_room()

    def abandon(self) -> None:
        """aiomqtt leaves the socket open after a failed CONNECT, and the reason for a loss unread."""
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()


def _session_options(*, persistent: bool, mqtt5: bool) -> dict[str, Any]:
    if not mqtt5:
        return {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = _RECEIVE_WINDOW
    properties.SessionExpiryInterval = _FOR_EVER if persistent else 0
    return {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not persistent, "properties": properties}


@asynccontextmanager
async def connect(
    endpoint: Endpoint,
    receive: Callable[[Delivery], None],
    session: str | None = None,
    will: tuple[str, bytes] | None = None,
) -> AsyncIterator[Link]:
    """With MQTT 5, or else 3.1.1. A named session is persistent. Raises LinkError."""
    link = Link(endpoint, receive, session, will, mqtt5=True)
    try:
        try:
            await link.__aenter__()
        except (_NoConnack, aiomqtt.MqttCodeError) as error:
            if isinstance(error, aiomqtt.MqttCodeError) and error.rc != _UNSUPPORTED_VERSION:
                raise
            link.abandon()
            link = Link(endpoint, receive, session, will, mqtt5=False)
            await link.__aenter__()
        try:
            yield link
        finally:
            with suppress(aiomqtt.MqttError):
                await link.__aexit__(None, None, None)
    except aiomqtt.MqttError as error:
        raise LinkError(str(error)) from None
    finally:
        link.abandon()


async def until_lost(*links: Link) -> None:
    """Raises as soon as one of the connections ends."""
    ended, _ = await asyncio.wait([link.lost for link in links], return_when=asyncio.FIRST_COMPLETED)
    raise LinkError(f"the connection was lost: {ended.pop().exception()}")
