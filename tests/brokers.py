"""Real brokers and daemons on free loopback ports, for tests and benchmarks. All are context managers."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

import paho.mqtt.client as mqtt

from schemas.topics import Topics

ROOT = Path(__file__).parent.parent
MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
_EMBEDDED = """
import asyncio, sys
from daemon.service.mqtt.embedded import embedded_broker
from schemas.settings.service import Address

async def main():
    async with embedded_broker(Address("127.0.0.1", int(sys.argv[1]))):
        await asyncio.Event().wait()

asyncio.run(main())
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60, what="the condition"):
    """Returns the condition's first true value. The limit is generous, for busy machines."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what() if callable(what) else what}")
        time.sleep(0.01)
    return value


class Program:
    """A child process that can be killed and started again, and whose output is kept."""

    def __init__(self, command, log_path, environment=None):
        self.command = [str(part) for part in command]
        self.log_path = Path(log_path)
        self.environment = {**os.environ, **(environment or {})}
        self.process = None

    def start(self):
        self.log_path.parent.mkdir(parents=True, exist_ok=True)
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, env=self.environment, cwd=ROOT
            )
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(30)

    @property
    def log(self):
        return self.log_path.read_text()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class Broker(Program):
    """Mosquitto where it is installed, else the embedded broker. `config` is for Mosquitto's listener."""

    def __init__(self, folder, config="allow_anonymous true", embedded=False):
        self.host, self.port = "127.0.0.1", free_port()
        self.url = f"mqtt://{self.host}:{self.port}"
        self.embedded = embedded or not MOSQUITTO
        path = Path(folder) / f"broker-{self.port}.conf"
        # Started as root, Mosquitto would become a user who cannot read the test's files.
        user = "user root\n" if os.geteuid() == 0 else ""
        path.write_text(f"{user}set_tcp_nodelay true\nlistener {self.port} {self.host}\n{config}\n")
        command = [sys.executable, "-c", _EMBEDDED, self.port] if self.embedded else [MOSQUITTO, "-c", path]
        super().__init__(command, path.with_suffix(".log"))

    def start(self):
        super().start()
        wait_for(self._listening, what="the broker")
        return self

    def restart(self):
        """As after a crash: sessions and retained messages are gone."""
        self.kill()
        self.start()

    def _listening(self):
        assert self.process.poll() is None, self.log
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0


class Daemon(Program):
    """`dispatchd run`, with its state in `folder`. Call `wait_ready` before sending it work."""

    def __init__(self, folder, broker, *arguments, site="test", environment=None):
        self.state_dir = Path(folder) / "state"
        self.http = f"127.0.0.1:{free_port()}"
        flags = ["--site", site, "--state-dir", self.state_dir, "--http", self.http, *arguments]
        flags += ["--broker", getattr(broker, "url", broker)] if broker else []
        super().__init__(
            [sys.executable, "-m", "daemon", "run", *flags], Path(folder) / "daemon.log", environment
        )

    def get(self, path, token=None):
        """The status and the text; status 0 while nothing listens."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"http://{self.http}{path}", headers=headers)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                request, timeout=30
            ) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def wait_ready(self):
        def ready():
            assert self.process.poll() is None, self.log
            time.sleep(0.05)
            return self.get("/readyz")[0] == 200

        wait_for(ready, 240, lambda: f"the daemon:\n{self.log}")
        return self


class Watcher:
    """A client on a thread of its own. Topics are given below the site's prefix, as in `calls/c1/status`."""

    def __init__(self, broker, site="test", filters=None, prepare=lambda client: None):
        """`filters` are whole topic filters, and `prepare` may give the paho client a password or TLS."""
        self.prefix = Topics(site).prefix
        self.messages = []
        self.latest = {}
        self._address = (broker.host, broker.port)
        self._subscribed = threading.Event()
        wanted = [(topic, 1) for topic in filters or [self.prefix + "#"]]
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.05, 0.05)
        self.client.on_socket_open = lambda _c, _u, sock: sock.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        self.client.on_connect = lambda client, *_: client.subscribe(wanted)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_message = self._hear
        prepare(self.client)

    def __enter__(self):
        self.client.connect(*self._address)
        self.client.loop_start()
        assert self._subscribed.wait(30), "the broker did not take the watcher"
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def _hear(self, _client, _data, message):
        try:
            body = json.loads(message.payload) if message.payload else None
        except (ValueError, RecursionError):
            body = message.payload
        topic = message.topic.removeprefix(self.prefix)
        self.latest[topic] = body
        self.messages.append((topic, body))

    def publish(self, topic, payload, retain=False, qos=1):
        """Bytes go as they are, anything else as JSON."""
        body = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self.client.publish(self.prefix + topic, body, qos, retain)

    def all(self, topic):
        return [body for heard, body in list(self.messages) if heard == topic]

    def state(self, topic):
        return (self.latest.get(topic) or {}).get("state")

    def wait(self, topic, seconds=60, /, **fields):
        """Waits until the topic's latest message has these fields, and returns it."""

        def found():
            body = self.latest.get(topic)
            return body if body and all(body.get(name) == value for name, value in fields.items()) else None

        return wait_for(found, seconds, lambda: f"{topic} {fields}; it says {self.latest.get(topic)}")
