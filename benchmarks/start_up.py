"""How long the daemon takes to come online."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.harness import EXAMPLES, Table, main
from tests.brokers import Broker, Daemon, Watcher


def _seconds_to_online(folder, **environment):
    folder.mkdir()
    # An installed package has its bytecode.
    environment["PYTHONDONTWRITEBYTECODE"] = ""
    with Broker(folder) as broker, Watcher(broker) as wire:
        began = time.perf_counter()
        with Daemon(
            folder, broker, "--layout", EXAMPLES / "workshop.lif.json", environment=environment
        ) as daemon:
            wire.wait("status", 240, state="online")
            return time.perf_counter() - began, daemon.log


def _start_up(folder, quick):
    command = [sys.executable, "-X", "importtime", "-m", "daemon", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    ready = median(_seconds_to_online(folder / f"start{run}")[0] for run in range(1 if quick else 3))
    rows = [["`--help` imports numba", "yes" if "numba" in imports else "no", "no"]]
    rows.append(["Online with cached kernels, s", ready, 3])
    if not quick:
        seconds, log = _seconds_to_online(folder / "cold", NUMBA_CACHE_DIR=str(folder / "no-cache"))
        rows.append(["Online with no cache, s", seconds, 60])
        rows.append(["Lines of progress meanwhile", log.count("compiling"), "some"])
    return rows


def tables(quick):
    with tempfile.TemporaryDirectory() as folder:
        method = "From starting `dispatchd run` on the example workshop to `online` on its status topic."
        yield Table("Start-up", ["", "Measured", "Target"], _start_up(Path(folder), quick), method)


if __name__ == "__main__":
    main(tables)
