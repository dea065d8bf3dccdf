"""The daemon through Mosquitto: latency beside a bare echo, and large fleets under load."""

import json
import random
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.harness import Missing, Table, main
from benchmarks.latency_site import write_site
from daemon.sim.vehicles.traits import Traits
from tests.brokers import MOSQUITTO, Broker, Daemon, Program, Watcher, wait_for

_FILTERS = [f"dispatch/v1/test/{topic}" for topic in ("status", "rejected", "vehicles/+/assignment")]
_BLOCKS = {50: 7, 300: 13, 500: 17, 2000: 33}
CALLS_PER_SECOND = 10


class Caller(Watcher):
    """Notes when each call first appears in a vehicle's assignment."""

    def __init__(self, broker, stations=("a", "b")):
        super().__init__(broker, filters=_FILTERS)
        self.broker = broker
        self.stations, self.rng, self.sent, self.answered = stations, random.Random(1), {}, {}
        self.client.message_callback_add(_FILTERS[-1], self._assigned)

    def _assigned(self, _client, _data, message):
        now, body = time.perf_counter(), json.loads(message.payload)
        for name in (body["call"], *body["queue"]):
            self.answered.setdefault(name, now)

    def call(self):
        name, (origin, target) = f"c{len(self.sent)}", self.rng.sample(self.stations, 2)
        self.sent[name] = time.perf_counter()
        self.publish("calls", {"id": name, "from": origin, "to": target})
        return name

    def latencies(self, count, per_second):
        """In milliseconds. Calls are sent at random moments, whether or not the last was answered."""
        names = []
        for _ in range(count):
            names.append(self.call())
            time.sleep(self.rng.expovariate(per_second))
        with suppress(TimeoutError):
            wait_for(lambda: all(name in self.answered for name in names), 15)
        now = time.perf_counter()
        return [1000 * (self.answered.get(name, now) - self.sent[name]) for name in names]

    def delay_behind_states(self):
        """A bad position queues behind the states wherever they wait, so its refusal shows their backlog."""
        self.latest.pop("rejected", None)
        began = time.perf_counter()
        self.publish("vehicles/probe/position", {})
        # A broker drops what is too far behind.
        with suppress(TimeoutError):
            self.wait("rejected", 10)
        return 1000 * (time.perf_counter() - began)


def _party(folder, module, *arguments):
    return Program([sys.executable, "-m", f"benchmarks.{module}", *arguments], folder / f"{module}.log")


def _scrape(daemon):
    families = text_string_to_metric_families(daemon.get("/metrics")[1])
    return {
        (each.name.removeprefix("dispatchd_"), *each.labels.values()): each.value
        for family in families
        for each in family.samples
    }


def _total(metrics, name):
    return sum(value for key, value in metrics.items() if key[0] == name)


def open_calls(daemon):
    return int(_total(_scrape(daemon), "calls"))


@contextmanager
def running_fleet(folder, vehicles, *flags):
    folder.mkdir()
    config, stations = write_site(folder, _BLOCKS[vehicles])
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        caller = stack.enter_context(Caller(broker, stations))
        state_seconds = 1.0 if vehicles > 1000 else 0.5
        stack.enter_context(_party(folder, "latency_fleet", broker.port, config, vehicles, state_seconds))
        daemon = stack.enter_context(Daemon(folder, broker, "--config", config, *flags)).wait_ready()
        wait_for(
            lambda: time.sleep(0.5) or _total(_scrape(daemon), "vehicles") == vehicles, what="the vehicles"
        )
        # Nothing is released in the first two seconds.
        time.sleep(2.5)
        yield daemon, caller


def _echo(folder, count):
    with (
        Broker(folder) as broker,
        Caller(broker) as caller,
        _party(folder, "latency_site", broker.port, folder / "echo.db"),
    ):
        caller.wait("status", state="online")
        return caller.latencies(count, 5 * CALLS_PER_SECOND)


def _hold(daemon, caller, vehicles, seconds):
    """The figures, by the name of their row."""
    wanted, delays, memory, process = 2 * vehicles, [], 0, psutil.Process(daemon.process.pid)

    def top_up():
        for _ in range(min(max(40, vehicles // 8), wanted - (waiting := open_calls(daemon)))):
            caller.call()
        time.sleep(0.5)
        return waiting

    # A daemon that cannot take them all shows in the table.
    with suppress(TimeoutError):
        wait_for(lambda: top_up() >= 0.98 * wanted, 25)
    before, began, busy = _scrape(daemon), time.monotonic(), sum(process.cpu_times()[:2])
    while time.monotonic() - began < seconds:
        top_up()
        delays.append(caller.delay_behind_states())
        memory = max(memory, process.memory_info().rss)
    after, elapsed = _scrape(daemon), time.monotonic() - began
    grown = {key: value - before.get(key, 0) for key, value in after.items()}
    lag = {float(key[1]): value for key, value in grown.items() if key[0] == "event_loop_lag_seconds_bucket"}
    lag_p99 = min(bound for bound, count in lag.items() if count >= 0.99 * max(lag.values()))
    third = max(1, len(delays) // 3)
    return {
        "States taken in a second": round(grown["messages_total", "vda5050"] / elapsed),
        "Vehicles driving, on average": round(
            _total(grown, "distance_metres_total") / elapsed / Traits().speed
        ),
        "Open calls at the end": int(_total(after, "calls")),
        "Delay behind the states, first third, ms": round(median(delays[:third])),
        "Delay behind the states, last third, ms": round(median(delays[-third:])),
        "Messages waiting at the end": int(after["inbox_messages",] + after["outbox_messages",]),
        "Event-loop lag p99, ms, at most": 1000 * lag_p99,
        "Lags over 50 ms": f"{1 - lag[0.05] / max(lag.values()):.1%}",
        "Memory, MB": round(memory / 1e6),
        "Cores used, with the optimiser": round((sum(process.cpu_times()[:2]) - busy) / elapsed, 2),
        "Faults of the core": int(_total(after, "core_faults_total")),
    }


def tables(quick):
    if not MOSQUITTO:
        raise Missing("Mosquitto is not installed")
    calls, hold_seconds = (30, 2) if quick else (200, 20)
    timed, holding = ((50,), (50,)) if quick else ((50, 500), (500, 2000))
    with tempfile.TemporaryDirectory() as name:
        folder, held = Path(name), {}
        measured = {"Bare echo": _echo(folder, calls)}
        for vehicles in sorted({*timed, *holding}):
            with running_fleet(folder / str(vehicles), vehicles) as (daemon, caller):
                if vehicles in timed:
                    measured[f"{vehicles} vehicles"] = caller.latencies(calls, CALLS_PER_SECOND)
                if vehicles in holding:
                    held[f"{vehicles:,} vehicles"] = _hold(daemon, caller, vehicles, hold_seconds)
    echo = np.percentile(measured["Bare echo"], 99)
    yield Table(
        "Call published to assignment received",
        ["", "Median, ms", "p99, ms", "p99 over the echo's (target 12)"],
        [
            [who, *map(float, np.percentile(times, [50, 99])), float(np.percentile(times, 99) / echo)]
            for who, times in measured.items()
        ],
        f"{calls} calls at random moments, {CALLS_PER_SECOND} a second, through Mosquitto. Simulated "
        "VDA 5050 vehicles report twice a second, from the same machine. The echo is aiomqtt and one "
        "flushed SQLite row, with nothing else running.",
    )
    yield Table(
        "Holding a fleet with two open calls a vehicle",
        ["", *held],
        [[row, *(figures[row] for figures in held.values())] for row in next(iter(held.values()))],
        f"{hold_seconds} s on a warehouse of one-way streets, with calls added as others end. Vehicles "
        "report each node and order, and at least twice a second; 2,000 of them at least once a second. The "
        "targets are a lag p99 under 50 ms with 500, and no growing delay with 2,000.",
    )


if __name__ == "__main__":
    main(tables)
