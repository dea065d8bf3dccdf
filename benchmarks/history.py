"""The history: what recording costs the loop, and how soon a week of a 50-vehicle site opens."""

import random
import statistics
import tempfile
import time
from collections import Counter
from contextlib import closing
from copy import copy
from pathlib import Path

from benchmarks.harness import Table, main
from benchmarks.latency_site import write_site
from daemon.core.assembly import assemble
from daemon.service.store.history import summariser
from daemon.service.store.history.digest import Digest
from daemon.service.store.history.recorder import Recorder
from daemon.service.store.history.tables import pack
from daemon.service.store.history.tally import Tally
from daemon.service.store.opening import open_store
from daemon.sim.actors import Script
from daemon.sim.demand import call_message, endless_calls
from daemon.sim.loop import START, Loop
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.base import iso
from schemas.layouts.read import read_layout
from schemas.settings.site import load_settings
from schemas.topics import Topics
from tests.service.stores import put
from tests.web.browser import CHROMIUM, chromium
from tests.web.sites import Site

WEEK = 7 * 86_400
CALLS_PER_VEHICLE_HOUR = 20
REPEATS = 5


class Recording:
    """The real core and recorder in virtual time, with the processor time of each."""

    def __init__(self, folder, blocks, vehicles, seconds):
        folder.mkdir()
        self.settings = settings = load_settings(write_site(folder, blocks)[0], state_dir=folder / "state")
        self.layout = layout = read_layout(settings.layout, settings.floor)
        traits = Traits(state_seconds=1, record=False, delays=0.1)
        bays = random.Random(1).sample(layout.parking, vehicles)
        actors = [
            VdaVehicle(f"agv{number}", layout, node, traits, number) for number, node in enumerate(bays)
        ]
        calls = endless_calls(layout, CALLS_PER_VEHICLE_HOUR * vehicles, 1, settings)
        actors.append(Script(self._message(call) for call in calls))
        loop = Loop(lambda: assemble(settings, layout), actors, Driver(layout, settings.fleet), iterations=0)
        recorder, self.rows, self.costs = Recorder(loop.core), [], []

        def observe(events, effects, now):
            began = time.thread_time()
            if facts := recorder.observe(events, effects, now):
                self.rows.append((now, facts))
            self.costs.append(time.thread_time() - began)

        loop.observers.append(observe)
        loop.run_for(seconds)
        self.core_seconds, self.seconds = loop.planning_seconds, seconds

    @staticmethod
    def _message(call):
        at, message = call_message(call, Topics("default"), START)
        message.payload["latest_pickup"] = iso(at + 90)
        return at, message

    def digests(self, database):
        """As the daemon makes and writes them, each with its processor time and the time of its write."""
        for start in range(0, self.seconds, round(summariser.EVERY_SECONDS)):
            rows = [
                (number, facts)
                for number, (now, facts) in enumerate(self.rows, 1)
                if 0 <= now - START - start < summariser.EVERY_SECONDS
            ]
            began, digest = time.thread_time(), Digest(database)
            digest.feed(rows)
            digest.close()
            statements = list(summariser.digest_statements(database, digest))
            made = time.thread_time()
            database.write(statements, flush=False)
            yield digest, time.thread_time() - began, time.thread_time() - made


def _cost(recording, vehicles):
    with closing(open_store(recording.settings)) as store:
        digests, spent, writes = zip(*recording.digests(store.database), strict=True)
    costs, core = recording.costs, recording.core_seconds
    return digests, [
        vehicles,
        len(costs),
        1e6 * core / len(costs),
        1e6 * statistics.fmean(costs),
        f"{sum(costs) / core:.1%}",
        f"{sum(spent) / recording.seconds:.2%}",
        1e3 * max(writes),
    ]


def fill_week(settings, layout, digests, end, seconds=WEEK):
    """Repeats the later half of a recording, with new ids and with the waits moved to other nodes."""
    digests, nodes, rng = digests[len(digests) // 4 * 2 :], list(layout.nodes), random.Random(1)
    first, period = digests[0].reels[0].start // 60 * 60 + 60, round(len(digests) * summariser.EVERY_SECONDS)
    reels = [(reel.start, pack(reel.body())) for digest in digests for reel in digest.reels if reel.changed]
    with closing(open_store(settings)) as store:
        put(store, end - seconds)
        for start in range(end - seconds, end, period):
            week, shift, turn = Digest(store.database), start - first, rng.randrange(len(nodes))
            moved = dict(zip(nodes, nodes[turn:] + nodes[:turn], strict=True))
            for digest in digests:
                for minute, tally in digest.minutes.items():
                    week.minutes[int(minute + shift)].merge(_moved(tally, shift, moved))
                week.ended += [(0, _again(work, shift, start)) for _, work in digest.ended]
            progress = week.progress
            progress.first, progress.floor = end - seconds, digests[-1].progress.floor
            progress.until = progress.last = start + period
            size = sum(len(body) + summariser.SHELVES["playback"].row_bytes for _, body in reels)
            progress.sizes["playback"] = progress.sizes.get("playback", 0) + size
            playback = (
                "INSERT INTO history_playback VALUES (?, ?)",
                [(at + shift, body) for at, body in reels],
            )
            store.database.write([*summariser.digest_statements(store.database, week), playback], flush=False)
        summariser.summarise(store.database, settings.store.history_megabytes)
        return Digest(store.database).progress


def _moved(tally, shift, nodes):
    moved = Tally()
    moved.sums.update(tally.sums, places={nodes[node]: time for node, time in tally.sums["places"].items()})
    moved.peaks = {
        key: [*peak[:2], peak[2] + shift, *peak[3:]] if len(peak) > 2 else peak
        for key, peak in tally.peaks.items()
    }
    return moved


def _again(work, shift, number):
    work = copy(work)
    work.id, work.terms = f"{work.id}-{number:x}", work.terms | {"latest_pickup": work.received + shift + 90}
    work.received, work.began, work.ended = work.received + shift, work.began + shift, work.ended + shift
    return work


def _median_ms(action):
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return round(1e3 * statistics.median(times)), round(1e3 * max(times))


def _opening(site, end, seconds):
    span = f"from={iso(end - seconds)}&until={iso(end)}"
    name = site.http.get(f"history/calls?{span}&limit=1").json()["work"][0]["id"]
    for what, path in {
        "Summary of the week": f"summary?{span}",
        "Its 100 most late calls": f"calls?{span}&order=late",
        "One story": f"calls/{name}",
        "Five minutes of playback": f"playback?from={iso(end - 3600)}&until={iso(end - 3300)}",
        "A day's calls as CSV": f"calls.csv?from={iso(end - 86_400)}&until={iso(end)}",
    }.items():
        yield [what, *_median_ms(lambda path=path: site.http.get(f"history/{path}").raise_for_status())]
    if not CHROMIUM:
        return
    with chromium() as browser:
        page, times = browser.new_page(viewport={"width": 1920, "height": 1080}, locale="en"), []
        for _ in range(REPEATS):
            page.goto("about:blank")
            page.goto(f"{site.url}/#history")
            page.wait_for_selector(".ended tbody")
            times.append(page.evaluate(_CLICK_TO_DRAWN))
    yield [
        "The page, from the click on 7 days until it is drawn",
        round(statistics.median(times)),
        round(max(times)),
    ]


_CLICK_TO_DRAWN = """async () => {
    const frame = () => new Promise(requestAnimationFrame), began = performance.now();
    [...document.querySelectorAll("button")].find((each) => each.textContent === "7 days").click();
    do await frame(); while (document.querySelector('main [aria-busy="true"]'));
    await frame();
    await frame();
    return performance.now() - began;
}"""


def tables(quick):
    seconds, recorded = (86_400, 240) if quick else (WEEK, 480)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Recording(folder / "warm", 3, 4, 30)
        small = Recording(folder / "small", 7, 50, recorded)
        digests, row = _cost(small, 50)
        rows = [row] if quick else [row, _cost(Recording(folder / "large", 33, 2000, 30), 2000)[1]]
        head = ["Vehicles", "Batches", "Core, µs a batch", "Recorder, µs a batch", "Added to the core"]
        method = (
            "Processor time, in virtual time, of the real core without its optimiser. Each vehicle reports "
            f"every second and gets {CALLS_PER_VEHICLE_HOUR} calls an hour. The summariser runs on a thread "
            "every 30 s, and a commit can wait for its write."
        )
        yield Table("Recording", [*head, "Summariser, of one core", "Its longest write, ms"], rows, method)

        end = int(time.time()) // 60 * 60 - 60
        settings = small.settings.model_copy(update={"state_dir": folder / "state", "site": "test"})
        progress = fill_week(settings, small.layout, digests, end, seconds)
        size = sum(file.stat().st_size for file in settings.state_dir.iterdir())
        with Site(folder, small.layout) as site:
            done = site.http.get(f"history/summary?from={iso(end - seconds)}").json()["work"]["calls"][
                "ended"
            ]
            rows = list(_opening(site, end, seconds))
        shelves = Counter()
        for shelf, taken in progress.sizes.items():
            shelves["tallies" if shelf.isdigit() else shelf] += taken / 1e6
        days = (end - progress.dropped.get("playback", end - seconds)) / 86_400
        method = (
            f"{seconds // 86_400} days of 50 vehicles and {done['done']:,} calls in SQLite, made by "
            f"repeating {recorded // 120} recorded minutes. The file has {size / 1e6:.0f} MB: "
            f"{shelves['tallies']:.0f} of summaries, {shelves['work']:.0f} of ended work, and "
            f"{shelves['playback']:.0f} for {days:.1f} days of playback. "
            f"Each is asked {REPEATS} times of a running daemon."
        )
        yield Table("Opening the history", ["What", "Median, ms", "Slowest, ms"], rows, method)


if __name__ == "__main__":
    main(tables)
