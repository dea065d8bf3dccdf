"""What five pages' event streams cost the daemon's answers, with no browser competing for the cores."""

import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.harness import Missing, Table, main
from benchmarks.latency import CALLS_PER_SECOND, open_calls, running_fleet
from tests.brokers import MOSQUITTO

_READERS = 5
_CALLS_A_ROUND = 40
_SETTLE_SECONDS = 0.7


def rise_rows(alone, watched, watchers):
    draw = np.random.default_rng(0)
    rises = np.divide(
        *(np.percentile(draw.choice(each, (2000, len(each))), 99, axis=1) for each in (watched, alone))
    )
    low, high = np.percentile(rises, [5, 95]) - 1
    before, after = (np.percentile(each, [50, 95, 99]) for each in (alone, watched))
    return [
        ["Unwatched, ms", *map(float, before), ""],
        [f"{watchers}, ms", *map(float, after), ""],
        ["Rise", *(f"{rise:+.0%}" for rise in after / before - 1), "p99 under +20%"],
        ["90% interval of the rise, by bootstrap", "", "", f"{low:+.0%} to {high:+.0%}", ""],
    ]


def _read(address, stop):
    with closing(HTTPConnection(str(address), timeout=30)) as connection:
        connection.request("GET", "/api/v1/events")
        stream, frames = connection.getresponse(), 0
        while not stop.is_set():
            frames += stream.read1(1 << 20).count(b"event: ")
        return frames


@contextmanager
def _reading(address, readers):
    stop = threading.Event()
    with ThreadPoolExecutor(_READERS) as pool:
        counts = [pool.submit(_read, address, stop) for _ in range(readers)]
        try:
            yield
        finally:
            stop.set()
    if any(count.result() < 2 for count in counts):
        raise RuntimeError("a stream stood still, so these figures do not hold")


def _round(daemon, caller, vehicles, readers):
    with _reading(daemon.http, readers):
        time.sleep(_SETTLE_SECONDS)
        latencies = caller.latencies(_CALLS_A_ROUND, CALLS_PER_SECOND)
    # Calls come faster than the fleet carries them, and a growing queue would slow the later rounds.
    if open_calls(daemon) > 2 * vehicles:
        for name in list(caller.sent)[-_CALLS_A_ROUND:]:
            caller.publish("commands", {"command": "cancel_call", "call": name})
    return latencies


def tables(quick):
    if not MOSQUITTO:
        raise Missing("Mosquitto is not installed")
    vehicles, pairs = (50, 1) if quick else (300, 40)
    measured = {0: [], _READERS: []}
    with (
        tempfile.TemporaryDirectory() as folder,
        running_fleet(Path(folder) / "site", vehicles) as (daemon, caller),
    ):
        caller.latencies(2 * vehicles, 4 * CALLS_PER_SECOND)
        for pair in range(pairs):
            for readers in sorted(measured, reverse=bool(pair % 2)):
                measured[readers] += _round(daemon, caller, vehicles, readers)
    yield Table(
        "Call to assignment, with event streams open",
        ["", "Median", "p95", "p99", "Target"],
        rise_rows(measured[0], measured[_READERS], f"{_READERS} streams"),
        f"{vehicles} vehicles through Mosquitto with about {2 * vehicles} open calls. {pairs} rounds of "
        f"{_CALLS_A_ROUND} calls each way take turns, so that the machine's noise weighs on both alike. "
        "Each reader takes the whole stream that a page takes, and draws nothing.",
    )


if __name__ == "__main__":
    main(tables)
