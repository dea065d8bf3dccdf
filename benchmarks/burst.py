"""A burst of calls through the embedded broker, beside the same through Mosquitto."""

import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from random import Random

from benchmarks.harness import EXAMPLES, Missing, Table, main
from schemas.layouts.read import read_layout
from schemas.settings.service import Address
from tests.brokers import MOSQUITTO, Broker, Daemon, Watcher, free_port, wait_for

_LAYOUT = EXAMPLES / "workshop.lif.json"
_VEHICLES = 5


def _seconds(calls, embedded):
    layout, rng = read_layout(_LAYOUT), Random(0)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        own = Address("127.0.0.1", free_port())
        config = "allow_anonymous true\nmax_queued_messages 100000"
        broker = None if embedded else stack.enter_context(Broker(folder, config))
        variables = {"DISPATCHD_BROKER__LISTEN": str(own), "DISPATCHD_FLEET__DISCOVERY_SECONDS": "0.1"}
        stack.enter_context(Daemon(folder, broker, "--layout", _LAYOUT, environment=variables)).wait_ready()
        wire = stack.enter_context(Watcher(broker or own))
        for number, node in enumerate(layout.parking[:_VEHICLES]):
            wire.publish(f"vehicles/v{number}/position", {"node": node})
            wire.wait(f"vehicles/v{number}/assignment")
        unanswered, began = {f"calls/c{number}/status" for number in range(calls)}, time.perf_counter()
        for number in range(calls):
            origin, target = rng.sample(sorted(layout.stations), 2)
            wire.publish("calls", {"id": f"c{number}", "from": origin, "to": target})
        wait_for(lambda: unanswered <= set(wire.latest), 120)
        return time.perf_counter() - began


def tables(quick):
    if not MOSQUITTO:
        raise Missing("Mosquitto is not installed")
    calls, runs = (200, 1) if quick else (1500, 3)
    rounds = [(_seconds(calls, embedded=True), _seconds(calls, embedded=False)) for _ in range(runs)]
    yield Table(
        f"A burst of {calls:,} calls",
        ["Broker", "Median, s", "Slowest, s"],
        [
            [name, round(statistics.median(seconds), 1), round(max(seconds), 1)]
            for name, seconds in zip(("Embedded", "Mosquitto"), zip(*rounds, strict=True), strict=True)
        ],
        f"From the first call until the sender has a status for each, in {runs} alternating runs. One client "
        f"sends at QoS 1; {_VEHICLES} vehicles stand on the example workshop.",
    )


if __name__ == "__main__":
    main(tables)
