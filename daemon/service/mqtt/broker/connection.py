"""One client's connection to the broker."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import cast

from daemon.service.logs import warn_throttled
from daemon.service.mqtt.broker import wire
from daemon.service.mqtt.broker.router import Receipt, Router
from daemon.service.mqtt.broker.sessions import ClientSession
from daemon.service.mqtt.broker.wire import Connect, Fields, Kind, Message, ProtocolError, Verdict

_CONNECT_SECONDS = 10.0
_KEEPALIVE_GRACE = 1.5
# Five fields of at most 64 KiB. Nothing longer is read from a client that has not shown its password.
_MOST_CONNECT_BYTES = 5 * 65_537 + 10
_MOST_RECEIPTS, _MOST_RECEIPT_BYTES = 1000, 16_000_000
_WRITE_BYTES = 65_536
_REFUSED = 0x80


class Connection(asyncio.Protocol):
    def __init__(
        self, router: Router, admits: Callable[[Connect], bool], most_bytes: int, others: set["Connection"]
    ) -> None:
        self.congested = False
        self._router, self._admits, self._most_bytes, self._others = router, admits, most_bytes, others
        self._loop = asyncio.get_running_loop()
        self._session: ClientSession | None = None
        self._will: Message | None = None
        self._received, self._unsent = bytearray(), bytearray()
        self._receipts: deque[Receipt] = deque()
        self._receipt_bytes = 0
        self._held = False
        self._heard = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._others.add(self)
        self._expect_word_within(_CONNECT_SECONDS)

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()

    def pause_writing(self) -> None:
        self.congested = True

    def resume_writing(self) -> None:
        self.congested = False
        if self._session:
            self._loop.call_soon(self._session.send_on)

    def data_received(self, data: bytes) -> None:
        self._heard = self._loop.time()
        self._received += data
        self._read()

    def read_on(self) -> None:
        if self._held:
            self._held = False
            self._transport.resume_reading()
            self._loop.call_soon(self.data_received, b"")

    def write(self, packet: bytes) -> None:
        """What one turn of the event loop writes leaves in one system call."""
        if not self._unsent:
            self._loop.call_soon(self._flush)
        self._unsent += packet
        if len(self._unsent) >= _WRITE_BYTES:
            self._flush()

    def close(self) -> None:
        """Publishes the will, unless the client has said goodbye."""
        self._flush()
        self._transport.abort()
        self._others.discard(self)
        if self._timer:
            self._timer.cancel()
        session, will, self._session, self._will = self._session, self._will, None, None
        if session:
            self._router.leave(session)
        if will:
            self._router.publish(will)

    def _flush(self) -> None:
        unsent, self._unsent = self._unsent, bytearray()
        if unsent and not self._transport.is_closing():
            self._transport.write(unsent)

    def _expect_word_within(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        if seconds:
            self._timer = self._loop.call_at(self._heard + seconds, self._check_alive, self._heard, seconds)

    def _check_alive(self, heard_before: float, seconds: float) -> None:
        """Compares no times, so a stall of this process does not count as the client's silence."""
        if self._held:
            self._heard = self._loop.time()
        if self._heard == heard_before:
            self.close()
        else:
            self._expect_word_within(seconds)

    def _read(self) -> None:
        buffer, place = self._received, 0
        try:
            while not self._transport.is_closing() and (span := wire.body_span(buffer, place)):
                first, (start, end) = buffer[place], span
                if end - start > (most := self._most_bytes if self._session else _MOST_CONNECT_BYTES):
                    raise ProtocolError(f"a packet has {end - start:,} bytes; the limit is {most:,}")
                if end > len(buffer) or self._hold(first):
                    break
                self._handle(first, Fields(bytes(buffer[start:end])))
                place = end
        except ProtocolError as error:
            name = self._session.client_id[:200] if self._session else None
            warn_throttled("the embedded broker ended a connection", id=name, cause=str(error))
            self.close()
        del buffer[:place]

    def _hold(self, first: int) -> bool:
        """Leaves a message unread while the daemon does not listen, or is far behind this sender."""
        if first & 0xF0 != Kind.PUBLISH or not self._session:
            return False
        behind = len(self._receipts) >= _MOST_RECEIPTS or self._receipt_bytes >= _MOST_RECEIPT_BYTES
        self._held = behind or not self._router.takes_from(self._session)
        if self._held:
            self._transport.pause_reading()
        return self._held

    def _handle(self, first: int, fields: Fields) -> None:
        session = self._session
        if session is None:
            if first != Kind.CONNECT:
                raise ProtocolError("the first packet is no CONNECT; this broker has no TLS or WebSockets")
            self._connect(wire.read_connect(fields))
        elif first & 0xF0 == Kind.PUBLISH:
            self._publish(session, *wire.read_publish(first, fields))
        elif first == Kind.PUBACK:
            session.acknowledged(fields.number())
        elif first == Kind.PUBREL:
            session.unreleased.discard(packet_id := fields.number())
            self.write(wire.answer(Kind.PUBCOMP, packet_id))
        elif first == Kind.SUBSCRIBE:
            self._subscribe(session, fields)
        elif first == Kind.UNSUBSCRIBE:
            self.write(wire.answer(Kind.UNSUBACK, fields.number()))
            while fields.left:
                self._router.unsubscribe(session, fields.text())
        elif first == Kind.PINGREQ:
            self.write(wire.packet(Kind.PINGRESP))
        elif first == Kind.DISCONNECT:
            self._will = None
            self.close()
        else:
            raise ProtocolError(f"a packet of type {first:#x} is out of place")

    def _connect(self, request: Connect | None) -> None:
        if request is None:
            self._refuse(Verdict.WRONG_VERSION)
        elif not self._admits(request):
            warn_throttled("the embedded broker refused a client: wrong username or password")
            self._refuse(Verdict.NOT_AUTHORISED)
        elif not (request.client_id or request.clean):
            self._refuse(Verdict.WRONG_ID)
        else:
            self._session, existed = self._router.join(request.client_id, clean=request.clean)
            self._will = request.will
            self._expect_word_within(_KEEPALIVE_GRACE * request.keepalive)
            self.write(wire.packet(Kind.CONNACK, bytes([existed, Verdict.ACCEPTED])))
            self._session.attach(self)
            self._router.wake_senders(self._session)

    def _refuse(self, verdict: Verdict) -> None:
        self.write(wire.packet(Kind.CONNACK, bytes([0, verdict])))
        self.close()

    def _publish(self, session: ClientSession, message: Message, packet_id: int) -> None:
        if not message.qos:
            self._router.publish(message)
            return
        packet = wire.answer(Kind.PUBACK if message.qos == 1 else Kind.PUBREC, packet_id)
        self._receipts.append(receipt := Receipt(packet, message.size, self._send_receipts))
        self._receipt_bytes += receipt.size
        if message.qos == 1 or packet_id not in session.unreleased:
            self._router.publish(message, receipt)
        if message.qos == 2:
            session.unreleased.add(packet_id)
        self._send_receipts()

    def _send_receipts(self) -> None:
        """In the order of their messages, as the standard demands."""
        while self._receipts and not self._receipts[0].awaited:
            receipt = self._receipts.popleft()
            self._receipt_bytes -= receipt.size
            self.write(receipt.packet)
            self.read_on()

    def _subscribe(self, session: ClientSession, fields: Fields) -> None:
        packet_id, wanted = fields.number(), list[tuple[str, int]]()
        while fields.left or not wanted:
            topic_filter, qos = fields.text(), fields.byte()
            wanted.append((topic_filter, min(qos, 1) if wire.is_filter(topic_filter) else _REFUSED))
        self.write(wire.answer(Kind.SUBACK, packet_id, bytes(qos for _, qos in wanted)))
        for topic_filter, qos in wanted:
            if qos != _REFUSED:
                self._router.subscribe(session, topic_filter, qos)
        self._router.wake_senders(session)
