"""Floors with simulated doors and lifts."""

from dataclasses import replace

from daemon.sim.devices import devices_of
from daemon.sim.thresholds import crossed_unbidden
from schemas.layout import Door, Lane, Layout, Lift, Node, Station
from schemas.layouts.devices import with_devices
from tests.fleet.floor import Floor, draw

STOREY = """
    x
    |
A-a-b-c-B
  |   |
  p   q
"""


def with_doors(picture, guards=(), **doors):
    """Each door is given by the two ends of its lane. A guard is a door named after its station."""
    made = {name: Door(name, (ends, ends[::-1])) for name, ends in doors.items()}
    return draw(picture, doors=made | {name: Door(name, stations=(name,)) for name in guards})


def tower(storeys=2, picture=STOREY, cabins="x", offset=0.0):
    """Names end with the storey's number, which is its map. Each cabin is a lift of that name."""
    plan, nodes, lanes, stations = draw(picture), {}, {}, {}
    maps = [str(number + 1) for number in range(storeys)]
    for k in maps:
        nodes |= {n.id + k: Node(n.id + k, n.x + offset * int(k), n.y, k) for n in plan.nodes.values()}
        for lane in plan.lanes.values():
            lanes[lane.id + k] = Lane(lane.id + k, lane.start + k, lane.end + k, lane.length)
        stations |= {name + k: Station(name + k, (name + k,), (name + k,)) for name in plan.stations}
    lifts = {name: Lift(name, tuple(name + k for k in maps)) for name in cabins}
    return with_devices(Layout("tower", nodes, lanes, stations, lifts=lifts))


def with_door(layout, name, *lanes):
    return replace(layout, doors={**layout.doors, name: Door(name, lanes)})


class House(Floor):
    def __init__(self, layout, absent=(), **options):
        """The devices named in `absent` are played by the test."""
        super().__init__(layout, **options)
        made = devices_of(layout, self.loop.topics)
        self.devices = {device.name: device for device in made if device.name not in absent}
        for device in self.devices.values():
            self.loop.add(device)

    def request(self, name):
        return self.loop.retained["doors" if name in self.layout.doors else "lifts", name, "request"]

    def requests(self, name):
        return [each.payload for each in self.published if each.topic[1:] == (name, "request")]

    def say(self, name, seconds=0, **state):
        """Once a second."""
        for _ in range(max(1, seconds)):
            kind = "doors" if name in self.layout.doors else "lifts"
            assert self.loop.send(f"{kind}/{name}/state", state).ok
            self.loop.run_for(min(1, seconds))

    def node(self, vehicle):
        return self.vehicles[vehicle].chassis.node

    def finish(self, *calls, limit=1200):
        super().finish(*calls, limit=limit)
        devices, vehicles = list(self.devices.values()), list(self.vehicles.values())
        assert not list(crossed_unbidden(self.layout, devices, vehicles))
