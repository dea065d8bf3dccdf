"""The response time on PostgreSQL beside that on SQLite, and the takeover of a large fleet."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Missing, Table, main
from benchmarks.latency import CALLS_PER_SECOND, running_fleet
from tests.brokers import MOSQUITTO, Daemon, wait_for
from tests.postgres import ABSENT, TOOLS, Postgres

FLEETS = (50, 500)


def _percentiles(caller, calls):
    return [
        round(float(each), 1) for each in np.percentile(caller.latencies(calls, CALLS_PER_SECOND), [50, 99])
    ]


def _on_sqlite(folder, vehicles, calls):
    with running_fleet(folder, vehicles) as (_, caller):
        return [*_percentiles(caller, calls), ""]


def _on_postgres(folder, vehicles, calls):
    with Postgres(flush=True) as database, running_fleet(folder, vehicles, "--store", database.url) as site:
        active, caller = site
        flags = ["--config", folder / "site.toml", "--store", database.url]
        with Daemon(folder / "standby", caller.broker, *flags) as standby:
            wait_for(lambda: time.sleep(0.2) or "standing by for" in standby.get("/readyz")[1], 240)
            percentiles = _percentiles(caller, calls)
            said, began = len(caller.all("status")), time.perf_counter()
            active.kill()
            wait_for(lambda: {"state": "online"} in caller.all("status")[said:], what="the standby")
            return [*percentiles, round(time.perf_counter() - began, 2)]


def tables(quick):
    if not (MOSQUITTO and TOOLS):
        raise Missing(ABSENT if MOSQUITTO else "Mosquitto is not installed")
    calls, fleets = (30, FLEETS[:1]) if quick else (150, FLEETS)
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [vehicles, store, *measure(Path(folder) / f"{store}{vehicles}", vehicles, calls)]
            for vehicles in fleets
            for store, measure in (("SQLite", _on_sqlite), ("PostgreSQL", _on_postgres))
        ]
    method = (
        f"Call published to assignment received: {calls} calls at random, {CALLS_PER_SECOND} a second. "
        "Both databases flush to the same disk. PostgreSQL is on loopback and has a standby daemon waiting, "
        "which takes over from one kill at the end."
    )
    head = ["Vehicles", "Store", "Median, ms", "p99, ms", "Takeover, s"]
    yield Table("PostgreSQL beside SQLite", head, rows, method)


if __name__ == "__main__":
    main(tables)
