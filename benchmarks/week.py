"""A simulated week of the real core with the real store: do memory and disk level off?"""

import gc
import random
import tempfile
from collections import Counter
from contextlib import closing
from itertools import count

import psutil

from benchmarks.harness import EXAMPLES, Table, main
from daemon.sim.actors import Message, Script
from daemon.sim.loop import START
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from schemas.topics import Topics
from tests.service.virtual import Site

VEHICLES, CALL_SECONDS, TICK_SECONDS = 3, 600, 60


def _calls(layout, topic):
    rng, moment = random.Random(1), START
    for number in count():
        moment += rng.expovariate(1 / CALL_SECONDS)
        origin, target = rng.sample(sorted(layout.stations), 2)
        yield moment, Message(topic, {"id": f"c{number}", "from": origin, "to": target})


def _days(folder, day_seconds, megabytes):
    layout, ended = read_layout(EXAMPLES / "workshop.lif.json"), Counter()
    settings = Settings.model_validate(
        {
            "state_dir": folder,
            "store": {"journal_megabytes": megabytes},
            "fleet": {"keep_seconds": day_seconds, "silence_seconds": 150},
        }
    )
    traits = Traits(type="agv", state_seconds=60, range=20_000, record=False)
    actors = [VdaVehicle(f"agv{n}", layout, node, traits) for n, node in enumerate(layout.parking[:VEHICLES])]
    actors.append(Script(_calls(layout, Topics(settings.site).build("calls"))))

    def watch(_events, effects, _now):
        ended.update(
            dict(each.labels)["state"] for each in effects.samples if each.name == "calls_ended_total"
        )

    with closing(Site(settings, layout, actors, TICK_SECONDS, iterations=2, observers=[watch])) as site:
        for day in range(1, 8):
            done = ended["done"]
            site.loop.run_for(day_seconds)
            if ended["done"] == done:
                raise RuntimeError(f"no call was done on day {day}, so these figures do not hold")
            gc.collect()
            memory, records = psutil.Process().memory_info().rss, site.store.records()
            counts = [
                ended["done"],
                site.store.last_batch,
                sum(map(len, records.values())),
                len(site.loop.retained),
            ]
            yield [
                day,
                *counts,
                len(gc.get_objects()),
                round(memory / 1e6, 1),
                round(site.store.size / 1e6, 1),
            ]


def tables(quick):
    day_seconds, megabytes = (7200, 0.25) if quick else (86_400, 3)
    with tempfile.TemporaryDirectory() as folder:
        rows = list(_days(folder, day_seconds, megabytes))
    head = [
        "Day",
        "Calls done",
        "Batches",
        "Records",
        "Retained topics",
        "Objects",
        "Memory, MB",
        "Store, MB",
    ]
    method = (
        f"Days of {day_seconds / 3600:g} hours in virtual time, with {VEHICLES} vehicles and a call every "
        f"{CALL_SECONDS // 60} minutes. Every batch is committed to SQLite. `journal_megabytes` is "
        f"{megabytes}, so that the limit is reached early. Target: the last five columns level off."
    )
    yield Table("A simulated week", head, rows, method)


if __name__ == "__main__":
    main(tables)
