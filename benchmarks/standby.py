"""Kills, freezes and cuts off the active daemon of a pair, and restarts its database, while vehicles work."""

import asyncio
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from bisect import bisect_right
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

import httpx

from benchmarks import kills
from benchmarks.harness import Missing, Table, main
from daemon.sim.mqtt import MqttLoop
from schemas.settings.site import Settings
from tests.brokers import MOSQUITTO, Broker, Watcher, free_port, wait_for
from tests.postgres import ABSENT, TOOLS, Postgres, Relay

TIME_LAPSE = 5
# How many of each for one site, and the target in seconds.
FAULTS = {
    "Kill": (6, 3),
    "Freeze": (3, 15),
    "Freeze of under 3 s": (2, ""),
    "Cut from the database": (2, 15),
    "Cut from the broker": (1, 15),
    "Cut from both": (1, 15),
    "Database restart": (3, ""),
    "Database crash": (2, ""),
}
HANDOVER = "Handover"
WRONGS = (
    *kills.FAULTS,
    "Commands without the lease",
    "Offline after a return",
    "Calls refused in a handover",
)
# multiprocessing looks at all of its children whenever it starts one, which is not safe across threads.
_ONE_AT_A_TIME = threading.Lock()
_AUDIT = """
    SET search_path = dispatchd_test;
    CREATE TABLE terms (at float8, name text);
    CREATE FUNCTION note() RETURNS trigger AS $$ BEGIN
        INSERT INTO terms VALUES (extract(epoch FROM clock_timestamp()), NEW.name); RETURN NULL;
    END $$ LANGUAGE plpgsql;
    CREATE TRIGGER note AFTER UPDATE OF epoch ON lease FOR EACH ROW EXECUTE FUNCTION note();
    INSERT INTO terms SELECT 0, name FROM lease
"""


class Member:
    """One daemon of a pair, with links of its own to the database and the broker."""

    def __init__(self, settings, database, broker):
        self.database, self.broker, self.port, self.process = database, broker, free_port(), None
        self.commands = []
        """When it sent anything to a vehicle."""
        broker.tap = self._tap
        given = settings.model_dump(exclude_unset=True)
        given["store"]["url"], given["broker"]["url"] = database.url, broker.url
        self.settings = Settings.model_validate(given | {"http": {"listen": f"127.0.0.1:{self.port}"}})
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", trust_env=False, timeout=30)

    def start(self):
        with _ONE_AT_A_TIME:
            self.process = kills.spawn(self.settings)

    def kill(self):
        if self.process:
            with _ONE_AT_A_TIME:
                self.process.kill()
                self.process.join()

    def says(self):
        try:
            return self.http.get("/readyz").text
        except httpx.TransportError:
            with _ONE_AT_A_TIME:
                if not self.process.is_alive():
                    raise RuntimeError(f"a daemon ended by itself, with {self.process.exitcode}") from None
            return ""

    def _tap(self, data):
        if b"/order" in data or b"/instantActions" in data:
            self.commands.append(time.time())


class Site(kills.Site):
    def __init__(self, folder, broker, wire, seed, database, links):
        super().__init__(folder, broker, wire, seed)
        self.database, self.seconds = database, defaultdict(list)
        self.pair = [Member(self.settings, links(database), links(broker)) for _ in range(2)]
        self._online = []
        wire.client.message_callback_add(wire.prefix + "status", self._hear_status)

    def work(self, faults):
        try:
            self.pair[0].start()
            wait_for(lambda: self._online, 600, "a daemon")
            self.database.sql(_AUDIT)
            self.pair[1].start()
            for fault in self.rng.sample(faults, len(faults)):
                self._suffer(fault)
            self._settled()
            with suppress(TimeoutError):
                wait_for(lambda: not self.open(), 240)
        finally:
            for member in self.pair:
                member.kill()
        self._count_commands()

    def _suffer(self, fault):
        active = self._settled()
        self._busy(self.rng.uniform(0.3, 1.5))
        # Some strike within milliseconds of a new call.
        self.feed(kills.OPEN_CALLS + 2)
        time.sleep(self.rng.uniform(0, 0.005))
        self.tally["with a load on board"] += any(vehicle.chassis.loaded for vehicle in self.vehicles)
        self.tally["handovers" if fault == HANDOVER else "faults"] += 1
        if fault == "Freeze of under 3 s":
            with self._fault("Freeze", active):
                self._busy(self.rng.uniform(0.5, 3))
            return
        before, began = len(self._online), time.monotonic()
        with self._fault(fault, active):
            self.feed(kills.OPEN_CALLS + 3)
            wait_for(lambda: self._online[before:], 60, f"a takeover after: {fault}")
            self.seconds[fault].append(self._online[before] - began)
            offline = self.tally["offline"]
            self._busy(self.rng.uniform(0, 0.5))
        self._settled()
        self.tally["Offline after a return"] += self.tally["offline"] - offline

    @contextmanager
    def _fault(self, fault, active):
        if fault == "Kill":
            active.kill()
            yield
            active.start()
        elif fault == "Freeze":
            os.kill(active.process.pid, signal.SIGSTOP)
            yield
            os.kill(active.process.pid, signal.SIGCONT)
        elif fault.startswith("Cut"):
            active.database.cut, active.broker.cut = "broker" not in fault, "database" not in fault
            yield
            active.database.cut = active.broker.cut = False
        elif fault == HANDOVER:
            self._hand_over(active)
            yield
        else:
            self.database.stop(signal.SIGQUIT if "crash" in fault else signal.SIGINT)
            self.database.start()
            yield

    def _hand_over(self, active):
        """Meanwhile calls go on to the daemon that hands over. They repeat an id, and so add no work."""
        with ThreadPoolExecutor(1) as pool:
            asked = pool.submit(active.http.post, "/api/v1/handover", json={})
            while not asked.done():
                answer = active.http.post("/api/v1/calls", json=self.calls[-1])
                self.tally["Calls refused in a handover"] += answer.is_error
                time.sleep(0.01)
            asked.result().raise_for_status()

    def _settled(self):
        """Waits until one daemon works and the other stands by, and returns the first."""

        def active():
            self._busy(0.25)
            said = [member.says() for member in self.pair]
            if "ok" in said and any(text.startswith("standing by for") for text in said):
                return self.pair[said.index("ok")]
            return None

        return wait_for(active, 120, lambda: f"the pair, which says {[each.says() for each in self.pair]}")

    def _busy(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.feed()
            time.sleep(min(left, 0.05))

    def _hear_status(self, _client, _data, message):
        if b"online" in message.payload:
            self._online.append(time.monotonic())
        else:
            self.tally["offline"] += 1

    def _count_commands(self):
        """Holds what each daemon put on its wire against the database's own record of who had the lease."""
        times, names = zip(*self.database.sql("SELECT * FROM dispatchd_test.terms ORDER BY at"), strict=True)
        for member in self.pair:
            holders = [names[bisect_right(times, moment) - 1] for moment in member.commands]
            self.tally["commands"] += len(holders)
            self.tally["Commands without the lease"] += sum(
                not n.endswith(f":{member.port}") for n in holders
            )


async def _run_site(folder, seed, faults):
    folder.mkdir()
    filters = ["dispatch/v1/test/status", "dispatch/v1/test/calls/+/status"]
    with ExitStack() as stack:
        database = await asyncio.to_thread(stack.enter_context, Postgres(flush=True))
        broker = stack.enter_context(Broker(folder))
        wire = stack.enter_context(Watcher(broker, filters=filters))
        site = Site(folder, broker, wire, seed, database, lambda server: stack.enter_context(Relay(server)))
        stage = MqttLoop(site.vehicles, broker.host, broker.port, time_lapse=TIME_LAPSE)
        playing = asyncio.create_task(stage.run())
        try:
            await asyncio.to_thread(site.work, faults)
        finally:
            playing.cancel()
            await asyncio.wait([playing])
            tally = site.verdict(stage.now)
            if any(tally[wrong] for wrong in WRONGS):
                kept = folder.rename(Path(tempfile.mkdtemp(prefix="standby-")) / "site")
                print(f"faults with seed {seed}; the log is in {kept}", file=sys.stderr)
    return tally, site.seconds


async def _run(sites, faults):
    multiprocessing.set_forkserver_preload([*kills.PRELOADED, "benchmarks.loaded"])
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(3 * sites))
    with tempfile.TemporaryDirectory() as folder:
        runs = [_run_site(Path(folder) / str(seed), seed, faults) for seed in range(sites)]
        # Every site gets to stop its processes before one's failure is raised.
        results = await asyncio.gather(*runs, return_exceptions=True)
    for failure in (result for result in results if isinstance(result, BaseException)):
        raise failure
    return results


def tables(quick):
    if not (MOSQUITTO and TOOLS):
        raise Missing(ABSENT if MOSQUITTO else "Mosquitto is not installed")
    sites = 1 if quick else 5
    faults = [fault for fault, (count, _) in FAULTS.items() for _ in range(1 if quick else count)]
    results = asyncio.run(_run(sites, [*faults, HANDOVER, HANDOVER]))
    tally = sum((tally for tally, _ in results), Counter())
    rows = [
        ["Faults", tally["faults"], sites * len(faults)],
        ["Handovers", tally["handovers"], ""],
        ["Of all those, with a load on board", tally["with a load on board"], ""],
        ["Calls", tally["calls"], ""],
        ["Writes with a command to a vehicle", tally["commands"], ""],
        *([wrong, tally[wrong], 0] for wrong in WRONGS),
    ]
    method = (
        f"Sites side by side: {sites}, each with PostgreSQL, Mosquitto, two daemons and {kills.VEHICLES} "
        f"simulated VDA 5050 vehicles at {TIME_LAPSE} times real speed. Each daemon's links go through "
        "a relay, which passes nothing and closes nothing while it is cut. The relay notes each command to a "
        "vehicle, and a trigger in the database notes who had the lease. Loads and overlaps are counted from "
        "the vehicles' own histories."
    )
    yield Table("Faults of a pair", ["", "Measured", "Target"], rows, method)
    rows = [
        [fault, len(seconds), round(median(seconds), 2), round(max(seconds), 2), target]
        for fault, (_, target) in (FAULTS | {HANDOVER: (0, "")}).items()
        if (seconds := [each for _, times in results for each in times[fault]])
    ]
    method = (
        "In the same run, from the fault to the next `online`. For the database that includes its own start."
    )
    yield Table("Takeover", ["", "Times", "Median, s", "Longest, s", "Target"], rows, method)


if __name__ == "__main__":
    main(tables)
