"""The processor time that `dispatchd demo` takes: daemon, broker and simulated site together."""

import subprocess
import sys
import time
from collections.abc import Iterable

import psutil

from benchmarks.harness import Table, main


def tables(quick: bool) -> Iterable[Table]:
    seconds = 5 if quick else 40
    command = [sys.executable, "-m", "daemon", "demo", "--seconds", str(seconds + 1), "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as demo:
        next(line for line in demo.stdout if line.startswith("Ready"))
        process = psutil.Process(demo.pid)
        before = sum(process.cpu_times()[:4])
        time.sleep(seconds)
        share = (sum(process.cpu_times()[:4]) - before) / seconds
        delivered = sum(" delivered " in line for line in demo.stdout)
    yield Table(
        "The demo",
        ("Seconds", "Loads delivered", "Share of one core (target under 30%)"),
        [(seconds, delivered, f"{share:.0%}")],
        "All three scenarios with six vehicles, from the moment that it is ready, with its output in a pipe.",
    )


if __name__ == "__main__":
    main(tables)
