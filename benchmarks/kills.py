"""Kills real daemons at random moments while simulated vehicles work, and counts what went wrong."""

import asyncio
import multiprocessing
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from benchmarks.harness import EXAMPLES, Missing, Table, main
from daemon.app.process import run_process
from daemon.service.logs import configure_logs
from daemon.sim.mqtt import MqttLoop
from daemon.sim.overlap import overlaps
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from tests.brokers import MOSQUITTO, Broker, Watcher, wait_for

LAYOUT = EXAMPLES / "workshop.lif.json"
VEHICLES, OPEN_CALLS, TIME_LAPSE = 5, 8, 25
FAULTS = (
    "Calls not done",
    "Loads not moved",
    "Loads moved twice",
    "Done, then not",
    "Overlaps",
    "Orders refused",
)

# Each daemon is forked from a process that has done the imports, which take longer than most lives here.
_processes = multiprocessing.get_context("forkserver")
PRELOADED = [
    "daemon.app.process",
    "daemon.core.fleet.desk",
    "daemon.sim.overlap",
    "daemon.sim.vehicles.vda",
    "schemas.layouts.read",
]
_processes.set_forkserver_preload(PRELOADED)


def _daemon(settings):
    with (settings.state_dir.parent / "daemon.log").open("a") as log:
        configure_logs(settings.log, log)
        run_process(settings, read_layout(LAYOUT))


def spawn(settings):
    process = _processes.Process(target=_daemon, args=(settings,))
    process.start()
    return process


class Site:
    def __init__(self, folder, broker, wire, seed):
        self.wire, self.rng, self.layout = wire, random.Random(seed), read_layout(LAYOUT)
        self.calls, self.tally, self.daemon = [], Counter(), None
        self.settings = Settings.model_validate(
            {
                "site": "test",
                "state_dir": folder / "state",
                "broker": {"url": broker.url},
                "http": {"listen": "127.0.0.1:0"},
                "fleet": {"discovery_seconds": 0.2},
                "store": {"snapshot_seconds": 0.5, "journal_megabytes": 1},
                "planner": {"longest_seconds": 0.05},
            }
        )
        self.vehicles = [
            VdaVehicle(f"agv{number}", self.layout, node, Traits(type="agv", delays=0.2), seed + number)
            for number, node in enumerate(self.layout.parking[:VEHICLES])
        ]

    def work(self, kills):
        try:
            for life in range(kills):
                self.live(must_come_up=life == 0 or self.rng.random() < 0.85)
            self.start()
            with suppress(TimeoutError):
                wait_for(lambda: not self.open(), 90)
        finally:
            self.kill()

    def live(self, must_come_up):
        said = len(self.wire.all("status"))
        self.start()
        if must_come_up:
            wait_for(lambda: {"state": "online"} in self.wire.all("status")[said:], 120, "a daemon")
        end = time.monotonic() + self.rng.uniform(0, 2 if must_come_up else 0.5)
        while (left := end - time.monotonic()) > 0:
            self.feed()
            time.sleep(min(left, 0.05))
        # Some die within milliseconds of a new call, and calls also come while none is running.
        if self.rng.random() < 0.3:
            self.feed(OPEN_CALLS + 2)
            time.sleep(self.rng.uniform(0, 0.005))
        self.tally["with a load on board"] += any(vehicle.chassis.loaded for vehicle in self.vehicles)
        self.tally["kills"] += self.daemon.is_alive()
        self.kill()
        self.feed(OPEN_CALLS + 1)

    def start(self):
        self.daemon = spawn(self.settings)

    def kill(self):
        if self.daemon:
            self.daemon.kill()
            self.daemon.join()

    def open(self):
        return sum(self.wire.state(f"calls/{call['id']}/status") != "done" for call in self.calls)

    def feed(self, wanted=OPEN_CALLS):
        if self.open() < wanted:
            origin, target = self.rng.sample(sorted(self.layout.stations), 2)
            self.calls.append({"id": f"c{len(self.calls)}", "from": origin, "to": target})
            self.wire.publish("calls", self.calls[-1])
            self.wire.publish("calls", self.rng.choice(self.calls))

    def verdict(self, now):
        """From the vehicles' own histories, not from what the daemon says."""
        at = {
            node: each.id
            for each in self.layout.stations.values()
            for node in each.pick_nodes + each.drop_nodes
        }
        asked, moved = Counter((call["from"], call["to"]) for call in self.calls), Counter()
        for vehicle in self.vehicles:
            stations = [at[handling.node] for handling in vehicle.chassis.history.handlings]
            moved.update(zip(stations[::2], [*stations[1::2], None], strict=False))
        relapses = 0
        for call in self.calls:
            states = [status["state"] for status in self.wire.all(f"calls/{call['id']}/status")]
            relapses += "done" in states and set(states[states.index("done") :]) != {"done"}
        tracks = {vehicle.name: vehicle.chassis.track(now) for vehicle in self.vehicles}
        touching = overlaps(tracks, {vehicle.name: vehicle.traits.radius for vehicle in self.vehicles})
        refused = sum(len(vehicle.refusals) for vehicle in self.vehicles)
        counts = (
            self.open(),
            (asked - moved).total(),
            (moved - asked).total(),
            relapses,
            len(touching),
            refused,
        )
        return self.tally + Counter(dict(zip(FAULTS, counts, strict=True)), calls=len(self.calls))


async def _run_site(folder, seed, kills):
    folder.mkdir()
    filters = ["dispatch/v1/test/status", "dispatch/v1/test/calls/+/status"]
    with Broker(folder) as broker, Watcher(broker, filters=filters) as wire:
        site = Site(folder, broker, wire, seed)
        stage = MqttLoop(site.vehicles, broker.host, broker.port, time_lapse=TIME_LAPSE)
        playing = asyncio.create_task(stage.run())
        await asyncio.to_thread(site.work, kills)
        playing.cancel()
        await asyncio.wait([playing])
        tally = site.verdict(stage.now)
    if any(tally[fault] for fault in FAULTS):
        kept = folder.rename(Path(tempfile.mkdtemp(prefix="kills-")) / "site")
        print(f"faults with seed {seed}; the store and the log are in {kept}", file=sys.stderr)
    return tally


async def _run(sites, kills):
    with tempfile.TemporaryDirectory() as folder:
        runs = [_run_site(Path(folder) / str(seed), seed, kills) for seed in range(sites)]
        return sum(await asyncio.gather(*runs), Counter())


def tables(quick):
    if not MOSQUITTO:
        raise Missing("Mosquitto is not installed")
    sites, kills = (1, 4) if quick else (4, 50)
    tally = asyncio.run(_run(sites, kills))
    rows = [
        ["SIGKILLs", tally["kills"], sites * kills],
        ["Of those, with a load on board", tally["with a load on board"], ""],
        ["Calls", tally["calls"], ""],
        *([fault, tally[fault], 0] for fault in FAULTS),
    ]
    method = (
        f"Sites side by side: {sites}, each with Mosquitto, a daemon and {VEHICLES} simulated "
        f"VDA 5050 vehicles at {TIME_LAPSE} times real speed. A daemon is killed within 2 s of coming "
        "online, or while it starts. Loads and overlaps are counted from the vehicles' own histories."
    )
    yield Table("Kills at random moments", ["", "Measured", "Target"], rows, method)


if __name__ == "__main__":
    main(tables)
