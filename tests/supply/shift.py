"""A shift on the paper's workshop. The slots here are real ones, filled by what the vehicles really do."""

import random
from collections import Counter
from dataclasses import dataclass, field

from daemon.sim.actors import SITE, Message
from schemas.base import iso
from schemas.layouts.read import read_layout
from schemas.topics import Topics
from tests.conftest import ROOT
from tests.fleet.floor import Floor

FIRST, SECOND = ["W1", "W2", "W3", "W4"], ["W5", "W6", "W7", "W8"]
INPUTS, OUTPUTS, CARRIERS, BUFFER = 1, 1, 2, 3
CAPACITY, SECONDS_PER_UNIT, PARTS_IN_WORK = 60, 15, 14


@dataclass
class Station:
    inputs: list = field(default_factory=list)
    carriers: list = field(default_factory=lambda: [CAPACITY])
    outputs: int = 0
    part: str | None = None
    work_left: int = 0
    consumed: int = 0
    taken: int = 0


class Shift:
    """Parts go from `raw` through one station of each row to `finished`, and use up material."""

    def __init__(self, replenish, seed=0, vehicles=5):
        layout = read_layout(ROOT / "daemon/examples/workshop.lif.json")
        slots = {"input_slots": INPUTS, "output_slots": OUTPUTS, "material_slots": {"bolts": CARRIERS}}
        supply = {
            "sources": {"bolts": "raw"},
            "carriers": {"bin": {"bolts": CAPACITY}},
            "stations": dict.fromkeys(FIRST + SECOND, slots),
            "buffer": "buffer",
            "buffer_slots": BUFFER,
            "replenish": replenish,
        }
        self.floor = Floor(
            layout, sections={"supply": supply}, publish_paths=False, types={"default": {"speed": 1.5}}
        )
        self.stations = {name: Station() for name in FIRST + SECOND}
        self.subscriptions, self.next_wake = (), self.floor.loop.now
        self.starved_seconds = self.finished = self.buffered = self.overflows = self.longest_pause = 0
        self._rng, self._topics = random.Random(seed), Topics(SITE)
        self._station_at = {node: each.id for each in layout.stations.values() for node in each.drop_nodes}
        self._in_buffer = self._in_work = self._calls = 0
        self._seen, self._cargo, self._said = Counter(), {}, {}
        self._last_finish = self.floor.loop.now
        for name in self.stations:
            self.floor.loop.post(f"stations/{name}/state", {"stock": {"bolts": CAPACITY}})
        for number, node in enumerate(layout.parking[:vehicles]):
            self.floor.add(f"v{number}", node, speed=1.5, delays=0.2, state_seconds=30)
        self.floor.loop.add(self)

    def run(self, hours):
        self.floor.loop.run_for(hours * 3600)
        self.longest_pause = max(self.longest_pause, self.floor.loop.now - self._last_finish)
        return self

    def wake(self, now):
        self.next_wake, said = now + 1, []
        self._watch_vehicles(now)
        while self._in_work < PARTS_IN_WORK:
            self._in_work += 1
            said.append(self._call("raw", self._rng.choice(FIRST)))
        for name, station in self.stations.items():
            said += self._work(name, station)
            state = {
                "consumed": {"bolts": station.consumed},
                "taken": station.taken,
                "outputs": station.outputs,
            }
            if state != self._said.get(name):
                self._said[name] = state
                said.append(Message(self._topics.build("stations", name, "state"), state | {"at": iso(now)}))
        return said

    def _call(self, origin, target):
        self._calls += 1
        return Message(
            self._topics.build("calls"), {"id": f"part{self._calls}", "from": origin, "to": target}
        )

    def _work(self, name, station):
        if station.part is None and station.inputs:
            station.part, station.taken = station.inputs.pop(0), station.taken + 1
            station.work_left = SECONDS_PER_UNIT * self._rng.randint(10, 22)
        if station.part and station.work_left and not station.carriers:
            self.starved_seconds += 1
        elif station.part and station.work_left:
            station.work_left -= 1
            if station.work_left % SECONDS_PER_UNIT == 0:
                station.consumed += 1
                station.carriers[0] -= 1
                station.carriers = [left for left in station.carriers if left]
        elif station.part and station.outputs < OUTPUTS:
            station.part, station.outputs = None, station.outputs + 1
            return [self._call(name, self._rng.choice(SECOND) if name in FIRST else "finished")]
        return []

    def _watch_vehicles(self, now):
        for name, vehicle in self.floor.vehicles.items():
            for handling in vehicle.chassis.history.handlings[self._seen[name] :]:
                self._seen[name] += 1
                place = self._station_at[handling.node]
                if handling.action == "pick":
                    self._cargo[name] = self.floor.loop.retained["vehicles", name, "assignment"]["call"]
                    self._in_buffer -= place == "buffer"
                    if place in self.stations:
                        self.stations[place].outputs -= 1
                else:
                    self._set_down(self._cargo.pop(name), place, now)

    def _set_down(self, load, place, now):
        if place == "finished":
            self.finished, self._in_work = self.finished + 1, self._in_work - 1
            self.longest_pause, self._last_finish = max(self.longest_pause, now - self._last_finish), now
        elif place == "buffer":
            self._in_buffer, self.buffered = self._in_buffer + 1, self.buffered + 1
            self.overflows += self._in_buffer > BUFFER
        else:
            station = self.stations[place]
            station.inputs.append(load) if load.startswith("part") else station.carriers.append(CAPACITY)
            self.overflows += len(station.inputs) > INPUTS or len(station.carriers) > CARRIERS
