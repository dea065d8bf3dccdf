"""A sender learns of everything in its message that had no effect."""

import pytest

from tests.brokers import Watcher, wait_for
from tests.web.sites import EVERY_DESK, Site

CALL = {"from": "A", "to": "B"}
JOB = {"operations": [{"B": 60}], "due": "2130-01-31T08:00:00Z"}
DEMAND = {"station": "D", "materials": {"bolts": 5}}
REPORT = {"at": [1, 2], "importance": 1, "due": "2130-01-31T08:00:00Z", "damage": {"engine": 5}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), **EVERY_DESK) as running:
        yield running


@pytest.fixture
def wire(site):
    with Watcher(site.service.broker_address) as watcher:
        yield watcher


@pytest.mark.parametrize(
    ("topic", "message", "field", "nearest"),
    [
        ("calls", CALL | {"priorty": 4}, "priorty", "priority"),
        ("calls", CALL | {"latestPickup": "soon"}, "latestPickup", "latest_pickup"),
        ("calls", CALL | {"batch": {"n": 1}}, "batch", None),
        ("jobs", JOB | {"due_date": "soon"}, "due_date", "due"),
        ("materials", DEMAND | {"Priority": 1}, "Priority", "priority"),
        ("damage", REPORT | {"widthdrawn": True}, "widthdrawn", "withdrawn"),
        ("commands", {"command": "open_lane", "lane": "bc", "bothways": False}, "bothways", "both_ways"),
    ],
)
def test_an_unknown_field_is_named_on_mqtt_and_http(site, wire, topic, message, field, nearest):
    wire.publish(topic, message | {"id": field})
    assert wire.wait("warnings", topic=topic, id=field, field=field).get("nearest") == nearest
    (warning,) = site.send(topic, message | {"id": f"{field} again"})["warnings"]
    assert (warning["field"], warning["nearest"]) == (field, nearest)


def test_a_refusal_names_the_misspelling_behind_it(site):
    answer = site.http.post("calls", json={"id": "x", "form": "A", "to": "B"}).json()
    assert answer["message"].endswith("'form' is ignored; did you mean 'from'?")


def test_a_key_that_contradicts_itself_is_refused(wire):
    wire.publish("calls", b'{"id": "twice", "from": "A", "to": "B", "to": "C"}')
    assert "twice" in wire.wait("rejected", field="to")["cause"]


def test_a_stream_of_states_is_warned_of_once(site, wire):
    for _ in range(3):
        site.send("stations/D/state", {"input": 1})
    site.send("calls", CALL | {"id": "last", "note": ""})
    wire.wait("warnings", id="last")
    assert [each["topic"] for each in wire.all("warnings")] == ["stations/D/state", "calls"]


@pytest.mark.parametrize(
    ("topic", "message", "alike", "other"),
    [
        ("calls", CALL, {"priority": 1}, {"to": "C"}),
        ("materials", DEMAND, {"priority": 2}, {"materials": {"bolts": 6}}),
        ("damage", REPORT | {"revision": 2}, {}, {"revision": 1}),
    ],
)
def test_the_first_message_stands_and_the_sender_of_another_is_told(site, wire, topic, message, alike, other):
    message = message | {"id": f"one of {topic}"}
    site.send(topic, message)
    site.ask(site.components.durable.restore)
    assert "warnings" not in site.send(topic, message | alike)
    (warning,) = site.send(topic, message | other)["warnings"]
    assert wire.wait("rejected", topic=topic)["cause"] == warning["cause"]
    assert "warnings" not in site.send(topic, message)


def test_another_command_under_a_used_id_is_refused(site, wire):
    first = site.send("commands", {"id": "1", "command": "resume"})
    site.ask(site.components.durable.restore)
    wire.publish("commands", {"id": "1", "command": "pause"})
    assert "another command" in wire.wait("commands/1/reply", command="pause", ok=False)["message"]
    assert not site.view("fleet").paused
    assert site.send("commands", {"command": "resume", "id": "1", "sent": 2})["message"] == first["message"]
    wait_for(lambda: wire.latest["commands/1/reply"]["ok"])
