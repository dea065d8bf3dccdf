"""The embedded broker, on the wire. What the standard demands is also tried on Mosquitto."""

import json
import socket
import threading
from contextlib import ExitStack

import pytest

from tests.brokers import MOSQUITTO, Broker, Watcher, wait_for
from tests.service.ledger import Running, assembler, call
from tests.service.test_delivery import big, fill_disk

PING, PONG = 0xC0, (0xD0, b"")


def field(text):
    raw = text.encode() if isinstance(text, str) else text
    return len(raw).to_bytes(2) + raw


class Raw:
    """A client that does only what it is told."""

    def __init__(self, address, name="", *, clean=True, keepalive=0, will=None):
        self.socket = socket.create_connection(address, timeout=60)
        self._stream = self.socket.makefile("rb")
        flags = 2 * clean | (0x2C if will else 0)
        head = field("MQTT") + bytes([4, flags]) + keepalive.to_bytes(2)
        self.send(0x10, head + field(name) + (field(will) + field("gone") if will else b""))
        self.connack = self.receive()[1]

    def send(self, first, body=b""):
        length = bytes([len(body)] if len(body) < 128 else [len(body) % 128 + 128, len(body) // 128])
        self.socket.sendall(bytes([first]) + length + body)

    def receive(self):
        """None once the broker has hung up."""
        try:
            head = self._stream.read(2)
        except ConnectionError:
            return None
        return (head[0], self._stream.read(head[1])) if head else None

    def subscribe(self, topic, qos=0):
        self.send(0x82, b"\0\1" + field(topic) + bytes([qos]))
        assert self.receive() == (0x90, bytes([0, 1, qos]))
        return self

    def publish(self, topic, payload, *, retain=False):
        self.send(0x32 | retain, field(topic) + b"\0\7" + payload)
        assert self.receive() == (0x40, b"\0\7")

    def drain(self):
        self.send(PING)
        return list(iter(self.receive, PONG))

    def close(self):
        self._stream.close()
        self.socket.close()


@pytest.fixture(scope="module", params=["embedded", "mosquitto"][: 1 + bool(MOSQUITTO)])
def address(request, tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker"), embedded=request.param == "embedded") as broker:
        yield broker.host, broker.port


@pytest.fixture
def client(address):
    with ExitStack() as stack:

        def connect(*name, **options):
            made = Raw(address, *name, **options)
            stack.callback(made.close)
            return made

        yield connect


@pytest.mark.parametrize(
    ("wanted", "found"),
    [("r/#", ["r", "r/a", "r/a/b"]), ("r/+", ["r/a"]), ("+/a/b", ["r/a/b"]), ("r", ["r"]), ("r/gone", [])],
)
def test_a_new_subscriber_gets_the_retained_messages_that_match(client, wanted, found):
    sender = client()
    for topic in ("r", "r/a", "r/a/b", "rr", "r/gone"):
        sender.publish(topic, b"x", retain=True)
    sender.publish("r/gone", b"", retain=True)
    heard = client().subscribe(wanted).drain()
    assert sorted(heard) == [(0x31, field(topic) + b"x") for topic in found]


def test_a_message_goes_at_the_lower_qos_until_the_subscription_ends(client):
    sender, low, high = client(), client().subscribe("q", 0), client().subscribe("q", 1)
    sender.send(0x30, field("q") + b"a")
    sender.publish("q", b"b")
    assert [first for first, _ in high.drain()] == [0x30, 0x32]
    assert low.drain() == [(0x30, field("q") + b"a"), (0x30, field("q") + b"b")]
    low.send(0xA2, b"\0\2" + field("q"))
    assert low.receive() == (0xB0, b"\0\2")
    sender.publish("q", b"c")
    assert low.drain() == []


def test_a_repeat_at_qos_2_is_passed_on_once(client):
    sender, reader = client(), client().subscribe("once")
    for first in (0x34, 0x3C):
        sender.send(first, field("once") + b"\0\5x")
        assert sender.receive() == (0x50, b"\0\5")
    sender.send(0x62, b"\0\5")
    assert sender.receive() == (0x70, b"\0\5")
    assert len(reader.drain()) == 1


def test_a_persistent_session_gets_what_it_has_not_acknowledged(client):
    sender, reader = client(), client("kept", clean=False).subscribe("p", 1)
    sender.publish("p", b"1")
    assert reader.receive()[0] == 0x32
    reader.send(0xE0)
    assert reader.receive() is None
    sender.publish("p", b"2")
    reader = client("kept", clean=False)
    assert reader.connack == b"\1\0"
    assert [(first, body[-1:]) for first, body in reader.drain()] == [(0x3A, b"1"), (0x32, b"2")]
    assert client("kept").connack == b"\0\0"


def test_a_will_follows_a_loss_and_no_goodbye(client):
    reader = client().subscribe("will/+")
    polite, lost = client(will="will/polite"), client(will="will/lost")
    polite.send(0xE0)
    assert polite.receive() is None
    lost.close()
    assert reader.receive() == (0x30, field("will/lost") + b"gone")
    assert client().subscribe("will/+").drain() == [(0x31, field("will/lost") + b"gone")]


def test_a_client_that_returns_has_the_last_word_over_its_old_will(client):
    old, new = client("agv", will="back"), client("agv")
    new.publish("back", b"online", retain=True)
    assert old.receive() is None
    assert client().subscribe("back").drain() == [(0x31, field("back") + b"online")]


@pytest.mark.parametrize(
    ("first", "body"),
    [
        (0x30, field("a/#")),
        (0x30, field(b"\xff")),
        (0x30, b"\0\x09a"),
        (0x36, field("a") + b"\0\1"),
        (0xF0, b""),
    ],
)
def test_a_malformed_packet_ends_only_its_own_connection(client, first, body):
    other, faulty = client(), client()
    faulty.send(first, body)
    assert faulty.receive() is None
    assert other.drain() == []


def test_a_silent_client_is_dropped_and_one_without_keepalive_is_not(tmp_path):
    with Running(tmp_path) as running:
        address = running.online().service.broker_address
        reader, silent = Raw(address).subscribe("will"), Raw(address, keepalive=1, will="will")
        assert reader.receive() == (0x30, field("will") + b"gone")
        assert silent.receive() is None
        reader.socket.sendall(b"\x30\xff\xff\xff\x7f")
        assert reader.receive() is None


def test_no_call_is_taken_before_the_daemon_listens(tmp_path):
    may_start = threading.Event()

    def slowly(settings, layout):
        may_start.wait(60)
        return assembler()(settings, layout)

    with Running(tmp_path, assemble=slowly) as running:
        wait_for(running.service.listening.is_set)
        sender = Raw(running.service.broker_address)
        sender.send(0x32, field("dispatch/v1/test/calls") + b"\0\7" + json.dumps(call("early")).encode())
        assert Raw(running.service.broker_address).drain() == []
        may_start.set()
        assert sender.receive() == (0x40, b"\0\7")
        assert "early" in running.desk.calls


def test_a_call_is_confirmed_only_once_it_is_stored(tmp_path):
    with Running(tmp_path) as running, Watcher(running.online().service.broker_address) as wire:
        fill_disk(running)
        sent = wire.publish("calls", big("c"))
        wire.wait("status", state="offline")
        assert not sent.is_published()
        store = running.components.durable.store
        running.ask(lambda: store.database.rows("PRAGMA max_page_count = 99999"))
        wait_for(sent.is_published)
        assert "c" in running.desk.calls


def test_a_burst_keeps_its_order_although_its_sender_is_slowed_down(tmp_path, monkeypatch):
    monkeypatch.setattr("daemon.service.mqtt.broker.connection._MOST_RECEIPTS", 50)
    with Running(tmp_path) as running:
        address = running.online().service.broker_address
        with Watcher(address, prepare=lambda client: client.max_inflight_messages_set(0)) as wire:
            for number in range(1500):
                wire.publish("calls", call(f"c{number}"))
            assert [wire.wait(f"calls/c{number}/status")["number"] for number in range(1500)] == [
                *range(1500)
            ]
