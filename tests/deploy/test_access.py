import re
import threading
from contextlib import ExitStack

import paho.mqtt.client as mqtt
import pytest

from deploy import credentials
from tests.brokers import wait_for
from tests.deploy.parts import SiteBroker

SITE = "dispatch/v1/plant1/"
ACME = "uagv/v2/acme/"


def below(prefix, names):
    return {prefix + name for name in names.split()}


WORK = below(SITE, "calls damage jobs materials commands")
OWN = WORK | below(
    SITE,
    """status status/probe rejected commands/x/reply repair/front calls/c/status damage/d/status jobs/j/status
    materials/m/status vehicles/cart1/position vehicles/cart1/path vehicles/cart1/assignment
    vehicles/cart2/position vehicles/cart2/path stations/W1/state stations/W1/status stations/W2/state
    warnings doors/D1/state doors/D1/request doors/D2/state lifts/L1/state lifts/L1/request
    stations/W2/status machines/W5/state machines/W5/assignment machines/W6/state machines/W6/assignment
    crews/power-1/state crews/power-1/assignment crews/comms-1/state crews/comms-1/assignment""",
)
AGV_REPORTS = below(ACME, "agv1/state agv1/connection agv1/factsheet") | {"vda5050/v3/acme/agv1/state"}
AGV_ORDERS = below(ACME, "agv1/order agv1/instantActions") | {"vda5050/v3/acme/agv1/order"}
REPORTS = AGV_REPORTS | {ACME + "agv2/state"}
ORDERS = AGV_ORDERS | {ACME + "agv2/order", "uagv/v2/other/agv1/order"}
SECOND_SITE = {"dispatch/v1/plant2/calls", "dispatch/v1/plant2/status", "plant2/v2/acme/agv1/order"}
TOPICS = OWN | REPORTS | ORDERS | SECOND_SITE | {"elsewhere", SITE.replace("plant1", "plant3") + "calls"}
# What each user may write, and read.
RIGHTS = {
    "plant1.daemon": (OWN | ORDERS, OWN | REPORTS),
    "plant1.vehicle.acme.agv1": (AGV_REPORTS, AGV_ORDERS),
    "plant1.vehicle.acme.agv2": ({ACME + "agv2/state"}, {ACME + "agv2/order"}),
    "plant1.plain_vehicle.cart1": (
        below(SITE, "vehicles/cart1/position"),
        below(SITE, "status warnings vehicles/cart1/path vehicles/cart1/assignment"),
    ),
    "plant1.workstation.W1": (
        below(SITE, "calls materials stations/W1/state"),
        below(SITE, "status rejected warnings calls/c/status materials/m/status stations/W1/status"),
    ),
    "plant1.machine.W5": (
        below(SITE, "machines/W5/state"),
        below(SITE, "status rejected warnings jobs/j/status machines/W5/assignment"),
    ),
    "plant1.door.D1": (
        below(SITE, "doors/D1/state"),
        below(SITE, "status rejected warnings doors/D1/request"),
    ),
    "plant1.lift.L1": (
        below(SITE, "lifts/L1/state"),
        below(SITE, "status rejected warnings lifts/L1/request"),
    ),
    "plant1.crew.power-1": (
        below(SITE, "damage crews/power-1/state"),
        below(SITE, "status rejected warnings damage/d/status crews/power-1/assignment"),
    ),
    "plant1.operator.shift-lead": (WORK, OWN | REPORTS | ORDERS),
    "plant1.viewer.wallboard": (set(), OWN | REPORTS | ORDERS),
    "plant2.daemon": (SECOND_SITE, SECOND_SITE - {"plant2/v2/acme/agv1/order"}),
    "plant2.vehicle.acme.agv1": (set(), {"plant2/v2/acme/agv1/order"}),
}


class Client:
    """Speaks MQTT 5, in which the broker says what it refuses."""

    def __init__(self, port, user=None, password=None, client_id=""):
        self.heard, self.answers, self.greeting = set(), {}, None
        self.subscribed = threading.Event()
        self.paho = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id, protocol=mqtt.MQTTv5)
        self.paho.username_pw_set(user, password)
        self.paho.on_connect = lambda _c, _u, _f, code, _p: setattr(self, "greeting", code)
        self.paho.on_subscribe = lambda *_: self.subscribed.set()
        self.paho.on_message = lambda _c, _u, message: self.heard.add(message.topic)
        self.paho.on_publish = lambda _c, _u, mid, code, _p: self.answers.update({mid: code})
        self.paho.connect("127.0.0.1", port)

    def __enter__(self):
        self.paho.loop_start()
        wait_for(lambda: self.greeting is not None)
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()

    def listen(self):
        """The answer comes after all that the broker had for this client."""
        self.subscribed.clear()
        self.paho.subscribe("#")
        assert self.subscribed.wait(30)

    def writable(self, topics):
        sent = {topic: self.paho.publish(topic, "{}", 1).mid for topic in topics}
        wait_for(lambda: set(sent.values()) <= set(self.answers))
        return {topic for topic, mid in sent.items() if not self.answers[mid].is_failure}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with SiteBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


def test_each_role_writes_and_reads_its_topics_and_no_others(broker):
    with ExitStack() as stack:
        clients = {
            user: stack.enter_context(Client(broker.port, user, broker.password(user))) for user in RIGHTS
        }
        for client in clients.values():
            client.listen()
        written = {user: client.writable(TOPICS) for user, client in clients.items()}
        for user, client in clients.items():
            client.listen()
            assert (written[user], client.heard) == RIGHTS[user], user


@pytest.mark.parametrize("login", [(), ("plant1.daemon", "wrong"), ("nobody", "wrong")])
def test_neither_listener_admits_strangers(broker, login):
    for port in (broker.port, broker.daemon_port):
        with Client(port, *login) as client:
            assert client.greeting.is_failure


def test_a_client_on_the_floor_does_not_displace_the_daemon_by_having_its_id(broker):
    session, viewer = "dispatchd-plant1.work", "plant1.viewer.wallboard"
    with Client(broker.daemon_port, "plant1.daemon", broker.password("plant1.daemon"), session) as daemon:
        ended = []
        daemon.paho.on_disconnect = lambda *reason: ended.append(reason)
        with Client(broker.port, viewer, broker.password(viewer), session) as other:
            other.listen()
            daemon.listen()
        assert not ended


def test_odd_ids_get_their_own_topic_only(tmp_path):
    users = tmp_path / "users.toml"
    users.write_text('[plant1]\nmachine = ["车床 1", "+", "a:b/#"]', encoding="utf-16")
    levels = {"%E8%BD%A6%E5%BA%8A%201": "车床 1", "%2B": "%2B", "a%3Ab%2F%23": "a:b%2F%23"}
    topics = {f"plant1.machine.{name}": f"{SITE}machines/{level}/state" for name, level in levels.items()}
    with SiteBroker(tmp_path, users) as broker:
        for user, topic in topics.items():
            with Client(broker.port, user, broker.password(user)) as client:
                assert client.writable(topics.values()) == {topic}


def test_a_second_run_keeps_secrets_and_drops_removed_users(tmp_path):
    users, folder = tmp_path / "users.toml", tmp_path / "secrets"
    runs = []
    for viewers in ('["a", "b"]', '["a"]'):
        users.write_text(f"[s]\nviewer = {viewers}")
        assert credentials.main(["--users", str(users), "--secrets", str(folder)]) == 0
        files = [path for path in folder.rglob("*") if path.is_file() and path.parent.name != "broker"]
        runs.append({path: path.read_text() for path in files})
    assert runs[0] == runs[1]
    assert len(set(runs[0].values())) == len(runs[0]) == 7
    assert re.findall(r"(?m)^[^:]+", (folder / "broker/passwd").read_text()) == ["s.daemon", "s.viewer.a"]
    assert folder.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "names no site"),
        ("[s", "not TOML"),
        ('viewer = ["a"]', "named after a site"),
        ('[s]\nveiwer = ["a"]', "unknown role"),
        ('[s]\nviewer = "a"', "a list of names"),
        ('[s]\nviewer = ["a", "a"]', "twice"),
        ('[s]\nvehicle.acme = ["a"]', "need vehicle_prefixes"),
        ('[s]\nvehicle_prefixes = ["p"]\nvehicle = ["a"]', "name the manufacturer"),
        ('[s]\nvehicle_prefixes = ["#"]', "without wildcards"),
        ('[s]\nvehicle_prefixes = ["p"]\n[t]\nvehicle_prefixes = ["p/"]', "taken by s"),
    ],
)
def test_a_bad_list_is_explained_and_nothing_is_written(tmp_path, capsys, text, cause):
    users, folder = tmp_path / "users.toml", tmp_path / "secrets"
    users.write_text(text)
    assert credentials.main(["--users", str(users), "--secrets", str(folder)]) == 2
    assert cause in capsys.readouterr().err
    assert not folder.exists()
