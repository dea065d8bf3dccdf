"""A pair on a real PostgreSQL and a real broker. A daemon is frozen by blocking its event loop."""

import json
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.core.assembly import assemble
from daemon.service.gateway import Unavailable
from daemon.service.reload.fingerprint import differences, fingerprint
from daemon.service.store.errors import StoreError, StoreLost
from daemon.service.store.postgres.connection import Location
from daemon.service.store.postgres.lease import Candidate, Lease
from schemas.base import parse
from schemas.errors import InputError
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from tests.brokers import Broker, Watcher, wait_for
from tests.postgres import Relay
from tests.service.ledger import Ledger, Running, assembler, call
from tests.service.stores import Place, put

pytestmark = pytest.mark.usefixtures("mosquitto")


@pytest.fixture
def start(tmp_path, broker, postgres):
    with ExitStack() as stack:

        def start(url=postgres.url, via=broker, store=(), **sections):
            return stack.enter_context(Running(tmp_path, via, store={"url": url, **dict(store)}, **sections))

        yield start


@pytest.fixture
def impatient(monkeypatch):
    """Call it when the fault begins, so that a busy machine causes no takeover before."""

    def shorten():
        monkeypatch.setattr("daemon.service.store.postgres.lease.SILENT_SECONDS", 1.5)
        monkeypatch.setattr("daemon.service.standby.pair._BROKER_SECONDS", 0.2)

    return shorten


def says(daemon, text):
    wait_for(lambda: text in daemon.gateway.unready(), what=lambda: daemon.error or daemon.gateway.unready())
    return daemon


def waiting(daemon):
    return says(daemon, "standing by for")


def submit(daemon, message):
    return daemon.ask(lambda: daemon.gateway.submit("calls", json.dumps(message).encode()))


def cli(daemon, *arguments):
    url = f"http://{daemon.service.http_address}"
    result = CliRunner().invoke(build(), [*arguments, "--url", url], catch_exceptions=False)
    return result.exit_code, result.output


@contextmanager
def frozen(daemon, on_waking=lambda: None):
    asleep, woken = threading.Event(), threading.Event()
    daemon._loop.call_soon_threadsafe(lambda: (asleep.set(), woken.wait(120), on_waking()))
    assert asleep.wait(60)
    try:
        yield
    finally:
        woken.set()


def test_the_standby_goes_on_when_the_active_daemon_stops(tmp_path, broker, postgres, start, wire):
    with Running(tmp_path, broker, store={"url": postgres.url}) as first:
        first.online()
        second = waiting(start())
        wire.publish("calls", call("a"))
        wire.wait("calls/a/status", number=0)
        wait_for(lambda: first.metric("standbys") == 1)
        assert [each.metric("active") for each in (first, second)] == [1, 0]
        assert first.alerts() == second.alerts() == []
        code, text = cli(second, "status")
        assert (code, text.splitlines()[2]) == (
            1,
            f"Standby: {second.gateway.pair.me.name} (this daemon), ready",
        )
        with pytest.raises(StoreError, match="a daemon is using"):
            CliRunner().invoke(
                build(),
                ["store", "copy", postgres.url, str(tmp_path), "--site", "test"],
                catch_exceptions=False,
            )
    wire.publish("calls", call("b"))
    wire.wait("calls/b/status", number=1)
    wait_for(lambda: second.alerts() == ["no_standby"])
    assert not (tmp_path / "state").exists()


def test_a_daemon_that_wakes_from_a_freeze_is_silent_and_becomes_the_standby(start, broker, wire, impatient):
    first = start().online()
    wire.publish("calls", call("a"))
    wire.wait("calls/a/status")
    second, publisher = waiting(start()), first.components.publisher

    def send_what_was_decided_before():
        publisher.command("dispatch/v1/test/order", {"stale": True})
        publisher.announce({"state": "offline", "reason": "stale"})

    with frozen(first, send_what_was_decided_before):
        wire.publish("calls", call("unacknowledged"))
        impatient()
        wire.wait("calls/unacknowledged/status", number=1)
        wire.wait("status", state="online")
        said, connections = len(wire.all("status")), second.metric("broker_connections_total")
    waiting(first)
    wire.publish("calls", call("c"))
    wire.wait("calls/c/status", number=2)
    assert (wire.all("order"), wire.all("status")[said:]) == ([], [])
    assert second.metric("broker_connections_total") == connections


def test_nothing_is_sent_while_the_lease_is_in_doubt_and_nothing_is_lost_if_it_holds(start, postgres, wire):
    with Relay(postgres) as link:
        daemon = start(link.url).online()
        link.cut = True
        wire.publish("calls", call("a"))
        says(daemon, "not renewed")
        daemon.ask(lambda: daemon.components.publisher.command("dispatch/v1/test/order", {}))
        time.sleep(0.3)
        assert wire.all("order") == wire.all("calls/a/status") == []
        link.cut = False
        wire.wait("calls/a/status", number=0)


def test_a_daemon_that_is_cut_off_from_the_database_is_replaced(start, postgres, wire, impatient):
    with Relay(postgres) as link:
        first = start(link.url).online()
        second = waiting(start())
        link.cut = True
        wire.publish("calls", call("a"))
        impatient()
        wire.wait("calls/a/status", number=0)
        assert second.online() and first.metric("active") == 0
        link.cut = False
        waiting(first)
    assert wire.state("status") == "online"


def test_a_daemon_that_is_cut_off_from_the_broker_hands_over(start, broker, wire, impatient, monkeypatch):
    with Relay(broker) as link:
        first = start(via=link).online()
        waiting(start())
        link.cut = True
        wire.publish("calls", call("a"))
        impatient()
        wire.wait("calls/a/status", number=0)
        says(first, "would not take over: no connection to the broker")


def test_what_a_standby_restored_early_is_dropped_if_the_active_daemon_goes_on(
    start, wire, impatient, monkeypatch
):
    first = start().online()
    second = waiting(start())
    monkeypatch.setattr("daemon.service.standby.head_start._SILENT_SECONDS", 0.3)
    with frozen(first):
        wait_for(lambda: not second.service._duty.has_spare)
    wire.publish("calls", call("a"))
    wire.wait("calls/a/status", number=0)
    wait_for(lambda: second.service._duty.has_spare)
    with frozen(first):
        impatient()
        second.online()
    wire.publish("calls", call("b"))
    wire.wait("calls/b/status", number=1)


def test_a_commit_of_an_earlier_term_is_refused(postgres, tmp_path):
    place = Place(tmp_path, postgres.url)
    with place.open() as old, place.open() as new:
        with pytest.raises(StoreLost, match="no longer has the lease"):
            put(old, 1, a={})
        put(new, 1, b={})
        assert list(new.records()["call"]) == ["b"]


def test_a_daemon_that_has_just_died_is_no_standby(postgres):
    settings = Settings.model_validate({"store": {"url": postgres.url}})
    location = Location(settings.store, "test")
    dead, alive = (Lease(location, Candidate.new(name, {})) for name in ("dead", "alive"))
    dead.look("")
    assert [each.name for each in alive.look("").standbys] == ["alive", "dead"]
    dead.connection.close()
    postgres.sql("UPDATE dispatchd_test.daemons SET seen = now() + interval '1 hour'")
    wait_for(lambda: [each.name for each in alive.look("").standbys] == ["alive"])
    alive.connection.close()


def test_a_database_that_does_not_answer_is_given_up(postgres, tmp_path):
    with Relay(postgres) as link, Place(tmp_path, link.url).open() as store:
        link.cut = True
        with pytest.raises(StoreLost, match="does not answer"):
            store.database._connection.rows("SELECT 1", seconds=0.1)


def test_without_the_database_intake_stops_with_a_reason_and_resumes(start, postgres, wire):
    daemon = start().online()
    wire.publish("calls", call("a"))
    wire.wait("calls/a/status")
    postgres.stop(signal.SIGQUIT)
    try:
        says(daemon, "no connection to the database")
        wire.wait("status", state="offline")
        wait_for(lambda: (daemon.alerts(), daemon.metric("store_ok")) == (["store_failed"], 0))
        with pytest.raises(Unavailable, match="database"):
            submit(daemon, call("web"))
        wire.publish("calls", call("b"))
    finally:
        postgres.start()
    wire.wait("calls/b/status", number=1)
    wire.wait("status", state="online")
    assert daemon.alerts() == []


def test_a_replica_that_lacks_commits_is_noticed(start, postgres, wire, examples):
    layout = read_layout(examples / "corridor.lif.json")
    daemon = start(layout=layout, assemble=assemble).online()
    with frozen(daemon):
        postgres.stop()
        postgres.tool("cp", "-a", postgres.data, postgres.folder / "replica")
        postgres.start()
    wire.publish("calls", {"id": "lost", "from": "S0", "to": "S2"})
    wire.wait("calls/lost/status")
    assert daemon.alerts() == []
    postgres.stop()
    shutil.rmtree(postgres.data)
    (postgres.folder / "replica").rename(postgres.data)
    postgres.start()
    wait_for(lambda: daemon.alerts() == ["store_rewound"] and daemon.metric("fleet_paused"))
    assert cli(daemon.online(), "command", "resume")[0] == 0
    assert daemon.alerts() == []


def test_a_handover_refuses_no_call(start, wire):
    first = start().online()
    assert cli(first, "handover") == (2, "dispatchd: refused: there is no standby\n")
    second, done = waiting(start()), threading.Event()
    wait_for(lambda: first.metric("standbys") == 1)

    def send(daemon, prefix):
        names = []
        while not done.is_set():
            names += [f"{prefix}{len(names)}", f"{prefix}{len(names) + 1}"]
            wire.publish("calls", call(names[-2]))
            assert submit(daemon, call(names[-1])).ok
            time.sleep(0.02)
        return names

    with ThreadPoolExecutor() as pool:
        senders = [pool.submit(send, first, "a"), pool.submit(send, second, "b")]
        try:
            for asked, successor in ((first, second), (first, first)):
                code, text = cli(asked, "handover")
                assert (code, text.split()[0]) == (0, successor.gateway.pair.me.name)
                successor.online()
                waiting(first if successor is second else second)
                wait_for(lambda successor=successor: successor.metric("standbys") == 1)
        finally:
            done.set()
        names = [name for sender in senders for name in sender.result()]
    assert sorted(wire.wait(f"calls/{name}/status")["number"] for name in names) == [*range(len(names))]
    assert (
        submit(second, call("x") | {"prio": 2}).warnings
        == submit(first, call("y") | {"prio": 2}).warnings
        != ()
    )
    assert (submit(second, {"id": "bad"}).field, wire.state("status")) == ("from", "online")


def test_a_standby_with_other_settings_takes_over_only_when_told_to(tmp_path, broker, postgres, start):
    with Running(tmp_path, broker, store={"url": postgres.url}) as first:
        first.online()
        second = says(start(fleet={"keep_seconds": 99}), "would not take over: it differs from")
        wait_for(lambda: first.alerts() == second.alerts() == ["standby_unfit"])
        assert first.metric("standbys") == 0
    time.sleep(0.6)
    assert second.gateway.unready().endswith("--accept-changes` makes this one so")
    assert "fleet.keep_seconds (99.0 against the default)" in second.gateway.unready()
    code, text = cli(second, "handover")
    assert code == 2 and "--accept-changes" in text
    assert cli(second, "handover", "--accept-changes")[0] == 0
    second.online()


def test_a_successor_that_fails_on_its_changes_leaves_the_site_to_the_first(
    start, broker, postgres, tmp_path
):
    class Refusing(Ledger):
        def restore(self, records):
            raise InputError("an open call needs a station that is gone")

    first, changed = start().online(), {"timezone": "Asia/Shanghai", "assemble": assembler(desk=Refusing)}
    with pytest.raises(InputError, match="station that is gone"):  # noqa: SIM117
        with Running(tmp_path, broker, store={"url": postgres.url}, **changed):
            wait_for(lambda: [each.problem for each in first.gateway.pair.standing.standbys] == [""])
            code, text = cli(first, "handover", "--accept-changes")
    assert code == 2 and "did not take over" in text
    first.online()


def test_a_standby_on_another_broker_does_not_take_over(start, tmp_path, monkeypatch):
    first = start().online()
    monkeypatch.setattr("daemon.service.mqtt.reach._APART_SECONDS", 0.3)
    with Broker(tmp_path) as other:
        says(start(via=other), "not heard on its broker")
        wait_for(lambda: (first.alerts(), first.metric("standbys")) == (["standby_unfit"], 0))


def test_a_commit_that_finds_the_database_gone_leaves_the_reason_in_the_status(start, postgres, wire):
    daemon = start().online()
    connection = daemon.components.durable.store.database._connection.raw
    postgres.sql(f"SELECT pg_terminate_backend({connection.info.backend_pid})")
    wire.publish("calls", call("a"))
    wire.wait("calls/a/status", number=0)
    assert any("database" in status.get("reason", "") for status in wire.all("status"))


def test_a_site_that_was_stopped_starts_with_other_settings(tmp_path, broker, postgres, start):
    with Running(tmp_path, broker, store={"url": postgres.url}) as first:
        first.online()
    assert start(timezone="Asia/Shanghai").online().alerts() == []


def test_what_a_pair_must_have_in_common(examples, tmp_path):
    layout = read_layout(examples / "corridor.lif.json")
    ours = fingerprint(Settings(), layout)

    def differs(floor=layout, **sections):
        return differences(fingerprint(parse(Settings, sections), floor), ours)

    assert differs(http={"listen": "127.0.0.1:1"}, state_dir="x", store={"journal_days": 1}) == []
    assert differs(replace(layout, name="copy"), fleet={"policy": "optimise"}) == []
    assert differs(replace(layout, lanes=dict(list(layout.lanes.items())[1:]))) == ["layout.lanes"]
    assert differs(fleet={"types": {"default": {"radius": 2}}}, timezone="Asia/Shanghai") == [
        'fleet.types ({"default": {"radius": 2.0}} against the default)',
        'timezone ("Asia/Shanghai" against the default)',
    ]
    assert differs(broker={"vehicle_prefixes": ["x"]})[0].startswith("broker.vehicle_prefixes")
    assert differs(production={}) == ["production ({} against the default)"]


def test_a_late_will_does_not_leave_the_site_offline(start, wire):
    start().online()
    wire.wait("status", state="online")
    wire.publish("status", {"state": "offline", "late": True}, retain=True)
    wait_for(lambda: {"state": "offline", "late": True} in wire.all("status"))
    wire.wait("status", state="online")


def test_sites_share_a_database(start, broker):
    names = ("Plant 1", "plant_1", "一厂" * 40)
    for daemon in [start(site=name) for name in names]:
        daemon.online()
    for name in names:
        with Watcher(broker, name) as wire:
            wire.publish("calls", call(name))
            wire.wait(f"calls/{name}/status", number=0)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_and_a_password_from_a_file(start, postgres, tmp_path, caplog):
    key, certificate, secret = postgres.data / "server.key", postgres.data / "server.crt", tmp_path / "secret"
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=localhost"
    postgres.tool("openssl", *request.split(), "-keyout", key, "-out", certificate)
    key.chmod(0o600)
    postgres.sql(
        "CREATE ROLE plant LOGIN PASSWORD 'p@ss ''word'; CREATE SCHEMA dispatchd_test AUTHORIZATION plant"
    )
    postgres.sql("ALTER SYSTEM SET ssl = on")
    postgres.sql("SELECT pg_reload_conf()")
    secret.write_text("not the 'word\n")
    url = f"postgresql://plant@localhost:{postgres.port}/postgres?hostaddr=127.0.0.1&sslmode=verify-full"
    says(start(f"{url}&sslrootcert={tmp_path}/absent", store={"password_file": secret}), "root certificate")
    daemon = start(f"{url}&sslrootcert={certificate}", store={"password_file": secret})
    says(daemon, "password authentication failed")
    secret.unlink()
    says(daemon, "cannot read the secret")
    secret.write_text("p@ss 'word\n")
    daemon.online()
    assert "password authentication failed" in caplog.text and "'word" not in caplog.text
    assert not [
        body for (body,) in postgres.sql("SELECT body FROM dispatchd_test.setups") if "secret" in body
    ]
    with pytest.raises(InputError, match="permission denied"):  # noqa: SIM117
        with Running(
            tmp_path, site="other", store={"url": f"{url}&sslrootcert={certificate}", "password_file": secret}
        ) as other:
            other.online()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://plant:hunter2@host/db",
        "postgresql://plant:hunter2/x?y@host/db",
        "postgresql://host/db?Pass%77ord=hunter2",
        "host=db password=hunter2",
        "mysql://hunter2",
    ],
)
def test_a_url_with_a_password_is_refused_without_showing_it(url):
    with pytest.raises(InputError, match=r"store\.url") as refusal:
        parse(Settings, {"store": {"url": url}})
    assert "hunter2" not in str(refusal.value)
