"""A fleet in virtual time, on a floor drawn as text."""

from itertools import count

from daemon.core.assembly import assemble
from daemon.sim.loop import Loop
from daemon.sim.overlap import overlaps
from daemon.sim.vehicles.plain import PlainVehicle
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.layout import Lane, Layout, Node, Station
from schemas.settings.site import Settings

LOOP = """
A-a-b-c-d-B
  |     |
C-e-f-g-h-D
  | | | |
  p q r s
"""

CORRIDOR = """
A-a-b-c-d-B
    |
    p
"""


def draw(picture, **fields):
    """Letters are nodes 4 m apart; capitals are stations. `-` and `|` run both ways, `>` and `<` one."""
    cells = {(x, y): c for y, row in enumerate(picture.split("\n")) for x, c in enumerate(row) if c != " "}
    nodes = {c: Node(c, 2.0 * x, -2.0 * y) for (x, y), c in cells.items() if c.isalpha()}
    ways = []
    for (x, y), c in cells.items():
        if c in "-|><":
            ends = (cells[x, y - 1], cells[x, y + 1]) if c == "|" else (cells[x - 1, y], cells[x + 1, y])
            ways += [ends] * (c != "<") + [ends[::-1]] * (c != ">")
    lanes = {a + b: Lane(a + b, a, b, 4.0) for a, b in ways}
    stations = {name: Station(name, (name,), (name,)) for name in nodes if name.isupper()}
    return Layout("test", nodes, lanes, stations, **fields)


class Floor:
    def __init__(self, layout=LOOP, *, loop=None, sections=None, **fleet):
        self.layout = draw(layout) if isinstance(layout, str) else layout
        self.settings = Settings.model_validate({"fleet": fleet, **(sections or {})})
        self.vehicles, self.sent, self.published = {}, [], []
        driver, options = Driver(self.layout, self.settings.fleet), {"iterations": 5, **(loop or {})}
        self.loop = Loop(self._build, (), driver, observers=[self._observe], **options)

    def _build(self):
        return assemble(self.settings, self.layout)

    def restart(self, layout=None, **sections):
        """With another site file, and perhaps another layout."""
        self.layout, self.settings = layout or self.layout, Settings.model_validate(sections)
        self.loop.crash()
        self.loop.run_for(0)

    def _observe(self, events, effects, now):
        self.sent += effects.sends
        self.published += effects.publications

    def add(self, name, node, plain=False, **traits):
        vehicle = (PlainVehicle if plain else VdaVehicle)(name, self.layout, node, Traits(**traits))
        self.vehicles[name] = vehicle
        self.loop.add(vehicle)
        self.loop.run_for(0)
        return vehicle

    def call(self, name, origin, target, **fields):
        return self.loop.send("calls", {"id": name, "from": origin, "to": target, **fields})

    def round(self, name, *stops, **fields):
        """A stop is a dict, or `"pick A"`, `"A"`, `"a"` and so on. Capitals are stations."""
        spelt = [stop if isinstance(stop, dict) else _stop(*stop.split()[::-1]) for stop in stops]
        return self.loop.send("calls", {"id": name, "stops": spelt, **fields})

    def command(self, name, **fields):
        return self.loop.send("commands", {"command": name, **fields})

    def status(self, call):
        return self.loop.retained["calls", call, "status"]

    def state(self, call):
        return self.status(call)["state"]

    def code(self, call):
        return self.status(call).get("code")

    def reason(self, call):
        return self.status(call).get("reason", "")

    def until(self, condition, limit=600):
        assert self.loop.run_until(condition, limit), {
            topic[1]: body for topic, body in self.loop.retained.items() if topic[-1] == "status"
        }

    def finish(self, *calls, limit=1200):
        self.until(lambda: all(self.state(call) == "done" for call in calls), limit)
        assert not self.overlaps()

    def overlaps(self):
        tracks = {name: each.chassis.track(self.loop.now) for name, each in self.vehicles.items()}
        silhouettes = {name: each.chassis.silhouette() for name, each in self.vehicles.items()}
        return overlaps(
            tracks, {name: each.traits.radius for name, each in self.vehicles.items()}, silhouettes
        )

    def handlings(self):
        """What the vehicles really did, in order: `pick A`, `drop B`."""
        done = sorted(
            each for vehicle in self.vehicles.values() for each in vehicle.chassis.history.handlings
        )
        return [f"{each.action} {each.node}" for each in done]

    def visits(self, vehicle):
        return "".join(visit[0] for visit in self.vehicles[vehicle].chassis.history.visits)

    def instructions(self, kind):
        return [send for send in self.sent if getattr(send.message, "type", None) == kind]

    def alerts(self):
        return list(self.loop.core.desks["fleet"].alerts(self.loop.now))


def _stop(place, action=None):
    where = {"station" if place[0].isupper() else "node": place}
    return where | ({"confirm": True} if action == "confirm" else {"action": action} if action else {})


class _Killed(Exception):
    pass


def crash_everywhere(begin, finish, check, down_seconds=0):
    """Plays a scenario once for each batch, killing the core after that is stored and before it is sent."""
    positions = count()
    while True:
        floor, batches, position = begin(), count(), next(positions)

        def kill(*_, batches=batches, position=position):
            if next(batches) == position:
                raise _Killed

        floor.loop.observers.append(kill)
        try:
            finish(floor)
        except _Killed:
            floor.loop.crash(down_seconds)
            finish(floor)
            check(floor)
        else:
            check(floor)
            return position
