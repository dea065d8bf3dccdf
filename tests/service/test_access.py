"""TLS, passwords and client certificates, against real brokers."""

import io
import json
import logging
import shutil
import subprocess

import aiomqtt
import pytest

from daemon.service.logs import configure_logs, log
from schemas.errors import InputError
from schemas.settings.service import LogSettings
from tests.brokers import Broker, Watcher, wait_for
from tests.service.ledger import Running, call

PASSWORD = "c0rrect hörse"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("keys")

    def issue(name, *options):
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run([*command.split(), *files, *options], cwd=folder, check=True, capture_output=True)

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for authority in ("ca", "stranger"):
        issue(authority, "-addext", "keyUsage=keyCertSign")
    issue("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("daemon", *signed)
    return folder


@pytest.fixture
def logs():
    root, stream = logging.getLogger(), io.StringIO()
    handlers, level = root.handlers[:], root.level
    yield stream
    root.handlers, root.level = handlers, level
    logging.getLogger("dispatchd").setLevel(logging.NOTSET)
    logging.captureWarnings(False)


def tls_broker(folder, keys, name="broker", more=""):
    files = f"cafile {keys}/ca.crt\ncertfile {keys}/{name}.crt\nkeyfile {keys}/{name}.key"
    broker = Broker(folder, f"allow_anonymous true\n{files}\n{more}")
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def refusal(running):
    return wait_for(lambda: "no connection" in (problem := running.gateway.unready()) and problem)


def test_work_flows_over_tls_with_a_client_certificate(mosquitto, tmp_path, keys):
    files = {"ca_file": keys / "ca.crt", "cert_file": keys / "daemon.crt", "key_file": keys / "daemon.key"}
    with tls_broker(tmp_path, keys, more="require_certificate true") as broker:
        with Running(tmp_path, broker, mqtt={"ca_file": keys / "ca.crt"}) as unknown:
            assert refusal(unknown)
        watcher = Watcher(broker, prepare=lambda client: client.tls_set(*map(str, files.values())))
        with Running(tmp_path, broker, mqtt=files), watcher as wire:
            wire.wait("status", state="online")
            for number in range(200):
                wire.publish("calls", call(f"c{number}") | {"note": "x" * 100 * number})
            wire.wait("calls/c199/status", number=199)


@pytest.mark.parametrize(("shown", "trusted"), [("broker", "stranger"), ("daemon", "ca")])
def test_a_broker_of_another_authority_or_name_is_not_trusted(mosquitto, tmp_path, keys, shown, trusted):
    trust = {"ca_file": keys / f"{trusted}.crt"}
    with tls_broker(tmp_path, keys, shown) as broker, Running(tmp_path, broker, mqtt=trust) as running:
        assert "certificate verify failed" in refusal(running)


@pytest.mark.parametrize("setting", ["ca_file", "cert_file"])
def test_an_unusable_certificate_is_named(tmp_path, setting):
    (tmp_path / "bad.pem").write_text("no certificate")
    mqtt = {"url": "mqtts://127.0.0.1:1", setting: tmp_path / "bad.pem"}
    with (
        pytest.raises(InputError, match=f"broker.{setting}.*bad.pem"),
        Running(tmp_path, mqtt=mqtt) as running,
    ):
        running.online()


def test_a_password_from_a_file_opens_the_broker_and_shows_nowhere(mosquitto, tmp_path, logs):
    configure_logs(LogSettings(level="debug"), logs)
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "daemon", PASSWORD], check=True)
    (tmp_path / "secret").write_text(PASSWORD + "\r\n", "utf-8-sig")
    with Broker(tmp_path, f"password_file {tmp_path}/users") as broker:
        with Running(tmp_path, broker, mqtt={"username": "daemon", "password": "c0rrect mule"}) as wrong:
            assert "Not authorized" in refusal(wrong)
        with Running(
            tmp_path, broker, mqtt={"username": "daemon", "password_file": tmp_path / "secret"}
        ) as right:
            right.online()
    stored = b"".join(file.read_bytes() for file in (tmp_path / "state").iterdir())
    assert "connected to the broker" in logs.getvalue()
    assert "c0rrect" not in logs.getvalue() + repr(wrong.settings) + stored.decode(errors="replace")


async def test_the_embedded_broker_lets_in_only_those_with_the_password(tmp_path):
    with Running(tmp_path, mqtt={"username": "site", "password": PASSWORD}) as running:
        address = running.online().service.broker_address
        async with aiomqtt.Client(*address, username="site", password=PASSWORD, identifier="agv") as member:
            for credentials in ({}, {"username": "site", "password": "no"}):
                with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
                    await aiomqtt.Client(*address, identifier="agv", **credentials).__aenter__()
            await member.subscribe("dispatch/v1/test/calls/+/status")
            await member.publish("dispatch/v1/test/calls", json.dumps(call("c")), qos=1)
            assert json.loads((await anext(member.messages)).payload)["state"] == "queued"


def test_a_busy_port_is_a_plain_error(tmp_path, broker):
    busy = {"listen": f"127.0.0.1:{broker.port}"}
    with (
        pytest.raises(InputError, match=r"http\.listen: cannot listen"),
        Running(tmp_path, http=busy) as running,
    ):
        running.online()


@pytest.mark.parametrize("form", ["json", "text"])
def test_an_id_cannot_forge_a_log_line(logs, form):
    configure_logs(LogSettings(format=form), logs)
    name = '叉车\n{"level": "error"}\x1b[2J\u2028'
    log.info(f"about {name}", vehicle=name)
    (line,) = logs.getvalue().splitlines()
    assert "\x1b" not in line
    assert json.loads(line)["vehicle"] == name if form == "json" else "叉车" in line
