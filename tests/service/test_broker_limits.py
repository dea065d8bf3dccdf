"""The daemon keeps within a broker's limits, and shows what it refuses."""

import json
import signal

import pytest

from daemon.core.effects import Publication
from daemon.service.mqtt.fitting import fit_order, fit_publication
from tests.brokers import Broker, Watcher, wait_for
from tests.service.ledger import Running, call

pytestmark = pytest.mark.usefixtures("mosquitto")
QUEUE = [f"{number:036d}" for number in range(600)]
ORDERS = "uagv/v2/acme/agv1/order"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr("daemon.service.mqtt.publisher._RETRY_SECONDS", 0.05)


def retain(running, topic, payload):
    running.ask(lambda: running.components.publisher.publish([Publication(topic, payload, retain=True)]))


def order(count, released):
    nodes = [{"nodeId": f"n{place}", "released": place < released} for place in range(count)]
    return {"orderId": "o", "nodes": nodes, "edges": [{"edgeId": f"e{place}"} for place in range(count - 1)]}


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_long_queue_is_cut_to_the_brokers_limit(tmp_path, limit):
    with (
        Broker(tmp_path, f"allow_anonymous true\n{limit} 16384") as broker,
        Watcher(broker) as wire,
        Running(tmp_path, broker) as running,
    ):
        retain(running.online(), ("vehicles", "v", "assignment"), {"call": "c", "queue": QUEUE})
        heard = wire.wait("vehicles/v/assignment")
        assert 300 < len(heard["queue"]) == 600 - heard["omitted"]
        assert heard["queue"] == QUEUE[: len(heard["queue"])]
        wait_for(lambda: running.alerts() == [])
        retain(running, ("repair", "front"), {"plans": QUEUE})
        assert "repair/front: a packet may have" in running.ask(running.gateway.unheard)
        retain(running, ("repair", "front"), {"plans": []})
        wait_for(lambda: running.alerts() == [])
        assert running.metric("broker_connections_total") == 1


def test_a_cut_path_releases_only_nodes_that_it_shows():
    path = {"nodes": [{"node": name} for name in QUEUE], "released": 500}
    cut = json.loads(fit_publication(("vehicles", "v", "path"), path, 1000))
    assert cut["released"] == len(cut["nodes"]) == 20


def test_a_reply_loses_its_warnings_and_not_its_answer():
    cut = json.loads(fit_publication(("commands", "k", "reply"), {"ok": True, "warnings": QUEUE}, 200))
    assert (cut["ok"], cut["omitted"] + len(cut["warnings"])) == (True, 600)


def test_an_order_loses_its_horizon_and_never_its_base():
    cut = json.loads(body := fit_order(order(100, released=5), 1000))
    assert 950 < len(body) <= 1000
    assert len(cut["edges"]) == len(cut["nodes"]) - 1
    assert len(json.loads(fit_order(order(100, released=50), 1000))["nodes"]) == 50


@pytest.mark.parametrize("lack", ["max_qos 0", "retain_available false", "max_qos 0\nretain_available false"])
def test_work_goes_on_with_an_alert_where_the_broker_lacks_a_feature(tmp_path, lack):
    with (
        Broker(tmp_path, f"allow_anonymous true\n{lack}") as broker,
        Watcher(broker) as wire,
        Running(tmp_path, broker) as running,
    ):
        wire.wait("status", state="online")
        wire.publish("calls", call("c"), qos=0)
        wire.wait("calls/c/status", state="queued")
        assert set(running.alerts()) == {"broker_limited"}
        assert running.metric("broker_connections_total") == 1


def test_refused_topics_are_an_alert_until_the_rules_are_mended(tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite #\nuser daemon\ntopic read #\ntopic write dispatch/v1/test/status/#\n")
    with (
        Broker(tmp_path, f"allow_anonymous true\nacl_file {rules}") as broker,
        Watcher(broker) as wire,
        Running(tmp_path, broker, mqtt={"username": "daemon"}) as running,
    ):

        def refusal():
            return running.ask(running.gateway.unheard)

        def send_order():
            running.ask(lambda: running.components.publisher.command(ORDERS, order(2, released=2)))

        running.online()
        send_order()
        send_order()
        assert wait_for(refusal) == f"the broker refuses messages on {ORDERS}: Not authorized"
        for number in range(50):
            wire.publish("calls", call(f"c{number}"))
        wait_for(lambda: "calls/c0/status and other topics" in refusal())
        assert running.alerts() == ["broker_refuses"]
        rules.write_text("topic readwrite #\nuser daemon\ntopic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        for number in range(50):
            wire.wait(f"calls/c{number}/status", state="queued")
        send_order()
        wait_for(lambda: running.alerts() == [])
