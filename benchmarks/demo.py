"""The processor time that `dispatchd demo` takes, and whether its site stays healthy for hours."""

import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.harness import Table, main
from tests.sim.demo_run import watch_demo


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
        ("Seconds", "Loads delivered", "Share of one core"),
        [(seconds, delivered, f"{share:.0%}")],
        "All three scenarios with seven vehicles, from when it is ready, with its output in a pipe.",
    )
    with TemporaryDirectory() as folder:
        health = watch_demo(Path(folder), 120 if quick else 7200, iterations=20)
    yield Table(
        "The demo's floor in virtual time",
        (
            "Seconds",
            "Loads delivered",
            "Jobs done",
            "Late calls",
            "Late jobs",
            "Stations that ran out",
            "Failed",
        ),
        [
            (
                120 if quick else 7200,
                health.delivered,
                health.jobs,
                health.late_calls,
                health.late_jobs,
                health.run_out,
                health.failed,
            )
        ],
        "The transport and production scenarios, as the dashboard shows them once a second.",
    )


if __name__ == "__main__":
    main(tables)
