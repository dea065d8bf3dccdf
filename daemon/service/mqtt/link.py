"""One connection to the broker. This is the only module that knows aiomqtt and paho.

It reaches below aiomqtt for four things: acknowledging after the journal, publishing without a task
for each message, reading all that has arrived before the core is run, and the broker's limits and refusals.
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
from daemon.service.mqtt.fence import Fence
from daemon.service.mqtt.packets import plain_publication
from daemon.service.permit import Permit
from schemas.errors import InputError
from schemas.settings.service import Address, BrokerSettings

_TIMEOUT_SECONDS = 5
_FOR_EVER = 0xFFFFFFFF
# A broker queues little beyond this window (Mosquitto: 1,000), and drops the rest of a burst.
_RECEIVE_WINDOW = 50_000
_SEND_WINDOW = 100
_FLEETING_SECONDS = 2
_LARGEST_PACKET = 2**28
# The fixed header, the topic's length, the packet id and the properties.
_PUBLISH_OVERHEAD = 15
_UNSPECIFIED, _UNSUPPORTED_VERSION, _TOO_LARGE, _NO_RETAIN, _NO_QOS = 128, 132, 149, 154, 155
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


Answered = Callable[[str], None]
"""Is given the cause if the broker refuses a message, and otherwise an empty text."""


@dataclass(frozen=True, repr=False)
class Endpoint:
    address: Address
    username: str | None = None
    password: str | None = None
    tls: ssl.SSLContext | None = None
    keepalive: int = 10
    permit: Permit | None = None
    """With one, nothing is sent while it is not valid."""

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
        will: aiomqtt.Will | None,
        mqtt5: bool,
    ) -> None:
        super().__init__(
            *endpoint.address,
            username=endpoint.username,
            password=endpoint.password,
            identifier=session,
            will=will,
            timeout=_TIMEOUT_SECONDS,
            keepalive=endpoint.keepalive,
            tls_context=endpoint.tls,
            max_inflight_messages=0,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **_session_options(persistent=session is not None, mqtt5=mqtt5),
        )
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        if endpoint.permit:
            Fence(self._client, endpoint.permit)
        self._receive = receive
        self._window = _SEND_WINDOW
        self._unconfirmed: dict[int, tuple[Answered, int]] = {}
        self._packet_bytes, self._qos, self._retains = _LARGEST_PACKET, 1, True
        self._too_large = False
        self.shortcomings: set[str] = set()
        """What the broker lacks, although work can go on."""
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
        for (topic, qos), code in zip(filters, granted, strict=False):
            value: Any = getattr(code, "value", code)
            if value >= _UNSPECIFIED:
                raise LinkError(f"the broker refuses the subscription to {topic}")
            if value < qos:
                self.shortcomings.add("the broker grants only QoS 0, so work can be lost on the way")

    @property
    def lost(self) -> asyncio.Future[None]:
        return self._disconnected

    def payload_bytes(self, topic: str) -> int:
        """The largest payload that the broker takes on this topic."""
        return self._packet_bytes - len(topic.encode()) - _PUBLISH_OVERHEAD

    def send(
        self,
        topic: str,
        payload: bytes,
        qos: int,
        retain: bool = False,
        answered: Answered = lambda _: None,
        properties: Properties | None = None,
    ) -> None:
        """Keeps within the broker's limits. At QoS 0 no answer comes, and a message counts as taken."""
        surplus = len(payload) - self.payload_bytes(topic)
        if surplus > 0:
            answered(f"a packet may have {self._packet_bytes:,} bytes, and this one has {surplus:,} more")
            return
        sent = self._client.publish(topic, payload, min(qos, self._qos), retain and self._retains, properties)
        if qos and self._qos:
            self._unconfirmed[sent.mid] = (answered, self._packet_bytes + surplus)
        else:
            answered("")

    def send_for_answer(self, topic: str, payload: bytes, answered: Answered) -> None:
        """As at QoS 0, where a broker refuses in silence, but with its answer if it can give one."""
        if not self._mqtt5 or self.room <= 0:
            self.send(topic, payload, 0, answered=answered)
            return
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        # So that it is not kept for a client that is away.
        properties.MessageExpiryInterval = _FLEETING_SECONDS
        self.send(topic, payload, 1, answered=answered, properties=properties)

    def flush(self) -> None:
        if self._client.want_write():
            self._client.loop_write()

    def read(self) -> bool:
        """Delivers what has arrived, for a moment. True if there may be more."""
        deadline = time.perf_counter() + _READ_SECONDS
        while time.perf_counter() < deadline:
            before = self._reads
            try:
                if self._place == len(self._buffer) and not self._refill():
                    return False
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

    def _refill(self) -> bool:
        """False if nothing has arrived. A failure or the connection's end is left for paho to find."""
        try:
            self._buffer, self._place = PahoClient._sock_recv(self._client, _BUFFER_BYTES), 0
        except BlockingIOError:
            return False
        except OSError:
            pass
        return True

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
        self._packet_bytes = getattr(properties, "MaximumPacketSize", _LARGEST_PACKET)
        self._qos = min(1, getattr(properties, "MaximumQoS", 1))
        self._retains = bool(getattr(properties, "RetainAvailable", True))
        if not self._retains:
            self.shortcomings.add(
                "the broker retains nothing, so a client that connects later misses statuses"
            )
        client._handle_pubackcomp = self._read_puback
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

    def _read_puback(self, kind: Any) -> Any:
        """Mosquitto answers a payload beyond `message_size_limit` with a code on which paho would fail."""
        body = self._client._in_packet["packet"]
        self._too_large = len(body) > 2 and body[2] == _TOO_LARGE
        if self._too_large:
            body[2] = _UNSPECIFIED
        return PahoClient._handle_pubackcomp(self._client, kind)

    def _on_publish(self, client: Any, userdata: Any, mid: int, code: Any, properties: Any) -> None:
        if mid not in self._unconfirmed:
            return
        answered, size = self._unconfirmed.pop(mid)
        if self._too_large:
            self._packet_bytes = min(self._packet_bytes, size - size // 8)
        answered("Packet too large" if self._too_large else str(code) if code.is_failure else "")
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
    refused: set[int] = set()

    def attempt() -> Link:
        last_will = will and aiomqtt.Will(*will, int(_NO_QOS not in refused), _NO_RETAIN not in refused)
        return Link(endpoint, receive, session, last_will, mqtt5=_UNSUPPORTED_VERSION not in refused)

    link = attempt()
    try:
        while True:
            try:
                await link.__aenter__()
                break
            except (_NoConnack, aiomqtt.MqttCodeError) as error:
                code = error.rc if isinstance(error, aiomqtt.MqttCodeError) else _UNSUPPORTED_VERSION
                lacking = {each for each in (_UNSUPPORTED_VERSION, _NO_RETAIN, _NO_QOS) if code == each}
                if lacking <= refused:
                    raise
                refused |= lacking
                link.abandon()
                link = attempt()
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
