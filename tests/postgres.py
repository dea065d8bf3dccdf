"""A real PostgreSQL on a free loopback port, and a link to it that can be cut. Both are context managers."""

import glob
import os
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from tests.brokers import free_port, wait_for

_FOUND = glob.glob("/usr/lib/postgresql/*/bin/initdb") or [shutil.which("initdb")]
TOOLS = Path(max(_FOUND)).parent if all(_FOUND) and find_spec("psycopg") else None
ABSENT = "PostgreSQL's server, or psycopg, is not installed"
# The server refuses to run as root.
_AS_OWNER = {"user": "postgres"} if os.geteuid() == 0 else {}


class Postgres:
    """The user `postgres` needs no password. Every other needs one, and TLS."""

    def __init__(self, *, flush=False):
        self.host, self.port = "127.0.0.1", free_port()
        self.url = f"postgresql://postgres@{self.host}:{self.port}/postgres"
        self.process = None
        self._flush = flush

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        self.data = self.folder / "data"
        if _AS_OWNER:
            shutil.chown(self.folder, "postgres")
        self.tool(TOOLS / "initdb", "--no-sync", "-U", "postgres", "-E", "UTF8", "--no-locale", self.data)
        rules = "host all postgres 127.0.0.1/32 trust\nhostssl all all 127.0.0.1/32 scram-sha-256\n"
        (self.data / "pg_hba.conf").write_text(rules)
        return self.start()

    def __exit__(self, *_):
        self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)

    def tool(self, *command):
        subprocess.run(list(map(str, command)), check=True, capture_output=True, cwd=self.folder, **_AS_OWNER)

    def start(self):
        command = [TOOLS / "postgres", "-D", self.data, "-h", self.host, "-p", str(self.port), "-k", ""]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [*command, *["-F"] * (not self._flush)], stderr=log, cwd=self.folder, **_AS_OWNER
            )
        wait_for(self._answers, what=lambda: f"PostgreSQL:\n{(self.folder / 'log').read_text()}")
        return self

    def stop(self, how=signal.SIGINT):
        """SIGINT is a clean stop, and SIGQUIT a crash."""
        self.process.send_signal(how)
        self.process.wait()

    def sql(self, text):
        import psycopg

        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(text)
            return cursor.fetchall() if cursor.description else None

    def _answers(self):
        import psycopg

        with suppress(psycopg.OperationalError):
            return self.sql("SELECT 1")
        return False


class Relay:
    """Passes TCP on to a server. While `cut`, nothing gets through and nothing is closed."""

    def __init__(self, server):
        self.cut = False
        self.tap = lambda data: None
        """Sees what a client sends, when it sends it."""
        self._target = (server.host, server.port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.host, self.port = self._listener.getsockname()
        self.url = server.url.replace(f":{server.port}", f":{self.port}")
        self._peers, self._clients, self._held = {}, set(), []
        self._end = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._end.set()
        self._thread.join()
        for each in (self._listener, *self._peers):
            each.close()

    def _run(self):
        ended = set()
        while not self._end.is_set():
            watched = [*self._peers.keys() - ended, *[self._listener] * (not self.cut)]
            for ready in select.select(watched, [], [], 0.05)[0]:
                if ready is self._listener:
                    self._accept()
                elif not self._read(ready):
                    ended.add(ready)
            while self._held and not self.cut:
                self._pass_on(*self._held.pop(0))

    def _accept(self):
        near, _ = self._listener.accept()
        try:
            far = socket.create_connection(self._target)
        except OSError:
            near.close()
            return
        for each in (near, far):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers |= {near: far, far: near}
        self._clients.add(near)

    def _read(self, source):
        data = b""
        with suppress(OSError):
            data = source.recv(65_536)
        if source in self._clients:
            self.tap(data)
        self._held.append((source, data))
        return data

    def _pass_on(self, source, data):
        if source not in self._peers:
            return
        with suppress(OSError):
            if data:
                self._peers[source].sendall(data)
                return
        other = self._peers.pop(source)
        del self._peers[other]
        source.close()
        other.close()
