"""A real Dask scheduler and worker processes on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

ROOT = Path(__file__).parents[2]
_PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def until(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > give_up:
            raise TimeoutError(condition)
        time.sleep(0.05)
    return found


@contextmanager
def cluster(workers=2):
    """Gives `address`, `client`, and the `scheduler` and `workers` processes. They run in an empty folder."""
    from distributed import Client

    processes = []
    with TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": folder}

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *_PRIVATE]
            processes.append(
                subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
            )

        try:
            card = Path(folder, "scheduler.json")
            start("scheduler", "--port", "0", "--scheduler-file", card)
            for _ in range(workers):
                start("worker", "--scheduler-file", card, "--nthreads", "1", "--no-nanny")
            until(lambda: card.exists() and card.read_text().endswith("}"))
            address = json.loads(card.read_text())["address"]
            with Client(address, set_as_default=False) as client:
                until(lambda: len(client.nthreads()) == workers)
                yield SimpleNamespace(
                    address=address, client=client, scheduler=processes[0], workers=processes[1:]
                )
        finally:
            for process in processes:
                process.kill()
                process.wait()
