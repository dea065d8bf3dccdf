"""A site in virtual time on a real store, and what its history says."""

from contextlib import closing, contextmanager
from datetime import UTC

from daemon.service.store.history.export import exported
from daemon.service.store.history.playback import playback
from daemon.service.store.history.reader import Reader
from daemon.service.store.history.story import story
from daemon.service.store.history.summary import summary
from daemon.service.store.opening import open_to_read
from daemon.sim.loop import START
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.history import Playback
from schemas.settings.site import Settings
from tests.service.virtual import Site
from tests.web.sites import LAYOUT


class Shift(Site):
    def __init__(self, place, nodes=("p",), layout=LAYOUT, traits=None, start=START, **sections):
        stored = {"state_dir": place.folder, "store": {"url": place.url}}
        self.settings = Settings.model_validate({"fleet": {"discovery_seconds": 0}} | stored | sections)
        self.vehicles = [
            VdaVehicle(f"agv{number}", layout, node, traits or Traits())
            for number, node in enumerate(nodes, 1)
        ]
        super().__init__(self.settings, layout, self.vehicles, iterations=2, start=start)

    def __enter__(self):
        self.loop.run_for(1)
        return self

    def __exit__(self, *_):
        self.close()

    def send(self, topic, **message):
        reply = self.loop.send(topic, message)
        assert reply.ok, reply

    def call(self, name, origin="A", target="B", **terms):
        self.send("calls", id=name, **{"from": origin, "to": target}, **terms)

    def finish(self, *names):
        assert self.loop.run_until(lambda: all(self.state(name) == "done" for name in names), 900)

    @contextmanager
    def reader(self):
        with closing(open_to_read(self.settings)) as database, database.frozen():
            yield Reader(database)

    def summary(self, start=START, end=START + 1e8):
        with self.reader() as reader:
            return summary(reader, start, end, UTC)

    def story(self, name, kind="calls"):
        with self.reader() as reader:
            return story(reader.find(kind, name, None), reader.progress)

    def sentences(self, name, kind="calls"):
        return [line.reason for line in self.story(name, kind).lines]

    def playback(self, start, end):
        with self.reader() as reader:
            return Playback.model_validate(playback(reader, start, end))

    def csv(self, kind="calls", states=("done",), zone=UTC):
        return b"".join(exported(lambda: open_to_read(self.settings), kind, 0, 1e12, list(states), zone))


def in_order(wanted, sentences):
    rest = iter(sentences)
    return all(each in rest for each in wanted)
