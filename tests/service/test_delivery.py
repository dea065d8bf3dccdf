"""Nothing is lost between the broker and the store."""

import json
import sqlite3
import time
from contextlib import closing

import pytest

from daemon.service.gateway import Unavailable
from schemas.errors import InputError
from tests.brokers import Broker, Watcher, wait_for
from tests.service.ledger import Running, call


def fill_disk(running):
    """SQLite's own limit gives the error of a full disk."""
    running.ask(lambda: running.components.durable.store.database.rows("PRAGMA max_page_count = 1"))


def big(name):
    return call(name) | {"note": "x" * 50_000}


def test_a_call_is_answered_and_status_goes_offline_at_the_end(tmp_path, broker, wire):
    with Running(tmp_path, broker):
        assert wire.wait("status", state="online") == {"state": "online"}
        wire.publish("calls", call("一号 线/+#"))
        wire.wait("calls/一号 线%2F%2B%23/status", state="queued")
    wire.wait("status", state="offline")


def test_what_is_sent_while_the_daemon_is_down_arrives_afterwards(mosquitto, tmp_path, broker, wire):
    with Running(tmp_path, broker) as first:
        first.online()
    wire.publish("calls", call("late")).wait_for_publish()
    wire.publish("vehicles/v/position", {"node": "n"}).wait_for_publish()
    with Running(tmp_path, broker):
        wire.wait("calls/late/status", state="queued")
        wire.wait("vehicles/v/path", node="n")


def test_a_message_that_was_not_stored_is_not_acknowledged(mosquitto, tmp_path, broker, wire):
    with Running(tmp_path, broker) as first:
        fill_disk(first.online())
        wire.publish("calls", big("c"))
        assert "disk is full" in wire.wait("status", state="offline", reason=wait_reason(first))["reason"]
    assert "calls/c/status" not in wire.latest
    with Running(tmp_path, broker):
        wire.wait("calls/c/status", state="queued")


def wait_reason(running):
    return wait_for(running.gateway.unready)


def test_a_stored_message_is_acknowledged(mosquitto, tmp_path, broker, wire):
    with Running(tmp_path, broker) as first:
        first.online()
        wire.publish("calls", call("c"))
        wire.wait("calls/c/status")
    with Running(tmp_path, broker) as second:
        second.online()
        wire.publish("calls", call("d"))
        wire.wait("calls/d/status")
        assert second.metric("messages_total") == 1


def test_a_full_disk_stops_intake_until_there_is_room(tmp_path, broker, wire):
    with Running(tmp_path, broker) as running:
        fill_disk(running.online())
        for name in "abc":
            wire.publish("calls", big(name))
        assert "disk is full" in wait_reason(running)
        assert (running.alerts(), running.metric("store_ok")) == (["store_failed"], 0)
        with pytest.raises(Unavailable, match="disk is full"):
            running.ask(lambda: running.gateway.submit("calls", json.dumps(call("web")).encode()))
        running.ask(lambda: running.components.durable.store.database.rows("PRAGMA max_page_count = 99999"))
        assert [wire.wait(f"calls/{name}/status")["number"] for name in "abc"] == [0, 1, 2]
        wire.wait("status", state="online")
        assert running.alerts() == []


def test_what_overflows_during_a_halt_is_fetched_again(mosquitto, tmp_path, broker, wire, monkeypatch):
    monkeypatch.setattr("daemon.service.inbox._MAX_ENTRIES", 5)
    with Running(tmp_path, broker) as running:
        fill_disk(running.online())
        wire.publish("calls", big("first"))
        wait_reason(running)
        for number in range(20):
            wire.publish("calls", call(f"c{number}"))
        wait_for(lambda: running.components.intake.overflowed)
        monkeypatch.undo()
        running.ask(lambda: running.components.durable.store.database.rows("PRAGMA max_page_count = 99999"))
        assert [wire.wait(f"calls/c{number}/status")["number"] for number in range(20)] == [*range(1, 21)]


def test_retained_state_is_published_again_after_a_broker_restart(tmp_path, broker, wire):
    with Running(tmp_path, broker) as running:
        running.online()
        wire.publish("calls", call("c"))
        wire.wait("calls/c/status")
        broker.kill()
        wait_for(lambda: running.alerts() == ["broker_lost"])
        broker.start()
        with Watcher(broker) as later:
            later.wait("calls/c/status", state="queued")
            later.wait("status", state="online")
        assert running.desk.starts == 2


def test_a_clearing_that_never_left_is_done_after_a_restart(tmp_path, broker, wire):
    with Running(tmp_path, broker) as first:
        first.online()
        wire.publish("calls", call("c"))
        wire.wait("calls/c/status")
        first.components.publisher.publish = lambda *_, **__: None
        forget = b'{"command": "forget", "call": "c"}'
        assert first.ask(lambda: first.gateway.submit("commands", forget)).ok
    assert wire.latest["calls/c/status"]
    with Running(tmp_path, broker), closing(sqlite3.connect(tmp_path / "state/dispatchd.sqlite")) as db:
        wait_for(lambda: wire.latest["calls/c/status"] is None)
        wait_for(lambda: not db.execute("SELECT * FROM clears").fetchall())


def test_stale_retained_inputs_are_not_taken(tmp_path, broker, wire):
    wire.publish("calls", call("old"), retain=True).wait_for_publish()
    wire.publish("vehicles/v/position", {"node": "old"}, retain=True).wait_for_publish()
    with Running(tmp_path, broker) as running:
        assert "retained" in wire.wait("rejected", topic="calls")["cause"]
        wait_for(lambda: running.metric("stale_messages_total") == 2)
        wire.publish("calls", call("new"), retain=True)
        wire.wait("calls/new/status", number=0)
        assert running.desk.positions == []


def test_a_second_daemon_on_the_site_stands_down(tmp_path, broker, wire):
    with Running(tmp_path / "first", broker) as first:
        first.online()
        with pytest.raises(InputError, match="another daemon is running the site"):  # noqa: SIM117
            with Running(tmp_path / "second", broker) as second:
                second.online()
        wire.publish("calls", call("c"))
        wire.wait("calls/c/status")
        assert first.metric("broker_connections_total") == 1
        assert {status["state"] for status in wire.all("status")} == {"online"}


def test_a_second_daemon_on_the_state_directory_stands_down(tmp_path, broker):
    with Running(tmp_path, broker) as first:
        first.online()
        with pytest.raises(InputError, match="another daemon is using"), Running(tmp_path, broker) as second:
            second.online()


def test_a_dead_daemons_online_status_does_not_keep_the_next_one_out(tmp_path, broker, wire, monkeypatch):
    monkeypatch.setattr("daemon.service.mqtt.session._ANSWER_SECONDS", 0.2)
    wire.publish("status", {"state": "online"}, retain=True).wait_for_publish()
    with Running(tmp_path, broker) as running:
        running.online()
        assert wait_for(lambda: wire.all("status/probe")) == [{}]


def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(tmp_path):
    with Broker(tmp_path, embedded=True) as old, Watcher(old) as wire, Running(tmp_path, old):
        wire.wait("status", state="online")
        wire.publish("calls", call("c"))
        assert wire.wait("calls/c/status")["state"] == "queued"


def test_a_jump_of_the_system_clock_is_a_new_start(tmp_path, broker):
    with Running(tmp_path, broker) as running:
        running.online().service._clock._wall = lambda: time.time() + 3600
        wait_for(lambda: running.desk.starts == 2)
        running.service._clock._wall = time.time
        assert running.alerts() == ["clock_set_back"]
