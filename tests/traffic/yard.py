"""Drives traffic control as the fleet would, with vehicles that go as far as they are released."""

import json
import math
from collections import defaultdict

import numpy as np

from daemon.core.effects import Outbox
from daemon.core.traffic.body import Body
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose, Stop
from daemon.sim.overlap import overlaps
from schemas.settings.traffic import TrafficSettings

BODY = Body("agv")


class Yard:
    def __init__(self, layout, starts=None, body=BODY, pace=lambda vehicle: 1.0, check=True, **settings):
        """`pace` gives the time that a vehicle's next step takes, as a multiple of what it should."""
        self.layout, self.settings, self.pace, self.check = layout, TrafficSettings(**settings), pace, check
        self.out, self.records = Outbox(), defaultdict(dict)
        self.traffic = Traffic(layout, self.settings, self.out)
        self.now = 1_900_000_000.0
        self.began = self.now
        self.bodies, self.tracks, self.driven, self.bases = {}, defaultdict(list), defaultdict(list), {}
        self.under_way, self.halted, self.dwells, self.done = {}, set(), {}, {}
        self.options = {}
        for name, node in (starts or {}).items():
            self.place(name, node, body)

    def place(self, name, node, body=BODY, **options):
        self.bodies[name] = body
        self.under_way.pop(name, None)
        self.bases.pop(name, None)
        if self.tracks[name]:
            self._frame(name, self.now, self.at(name))
        self._frame(name, self.now, node)
        return self.traffic.place(name, body, node, self.now, **options)

    def send(self, name, *nodes, dwell=1.0, priority=1, **options):
        """Stops are called "vehicle@node"; of several, all but the last pick a load up."""
        stops = [
            Stop(
                Purpose("approach", f"{name}@{node}"),
                (node,),
                dwell,
                loaded_after=place < len(nodes),
                **options,
            )
            for place, node in enumerate(nodes, 1)
        ]
        for stop in stops:
            self.dwells[stop.purpose.call] = dwell
            self.done.pop(stop.purpose.call, None)
        self.traffic.send(name, stops, self.now, priority=priority)

    def at(self, name):
        return self.traffic.steps(name)[0].node

    def settle(self):
        changed = self.traffic.advance(self.now, **self.options)
        self._store()
        for name in sorted(self.bodies.keys() - self.under_way.keys() - self.halted):
            steps = self.traffic.steps(name)
            if self.traffic.released(name) > steps[0].number:
                self._begin(name, *steps[:2])
        if self.check:
            self._check_invariants()
        return changed

    def tick(self, until=math.inf):
        """Goes on to the next thing that happens. False if nothing does by then."""
        wake = self.traffic.next_wake(self.now)
        assert wake > self.now
        time = min([wake, *(end for end, _ in self.under_way.values())])
        if time > until or time == math.inf:
            return False
        self.now = max(time, self.now)
        for name, (end, step) in list(self.under_way.items()):
            if end <= self.now:
                del self.under_way[name]
                self.traffic.passed(name, step.number, self.now)
                if step.stop:
                    self.done[step.stop.call] = self.now - self.began
        self.settle()
        return True

    def run(self, seconds=600.0):
        until = self.now + seconds
        self.settle()
        while self.tick(until):
            pass
        self.now = until
        return self

    def overlaps(self):
        return overlaps(self.tracks, {name: body.radius for name, body in self.bodies.items()})

    def twin(self):
        """A traffic control made from nothing but the stored records."""
        twin = Traffic(self.layout, self.settings, self.out)
        twin.restore(json.loads(json.dumps(self.records, allow_nan=False)))
        return twin

    def checkpoint(self):
        self.traffic.checkpoint()
        self._store()

    def _store(self):
        for (kind, key), record in self.out.take().records.items():
            self.records[kind].pop(key, None) if record is None else self.records[kind].update({key: record})

    def _begin(self, name, here, step):
        start = math.floor(self.now) if self.settings.classic else self.now
        if step.stop:
            self.under_way[name] = (start + self.dwells.get(step.stop.call, 0) * self.pace(name), step)
            return
        lane, body = self.layout.lanes[step.lane], self.bodies[name]
        assert (lane.start, lane.end) == (here.node, step.node)
        end = start + lane.length / min(body.speed, lane.rule(body.type).max_speed) * self.pace(name)
        self._frame(name, start, here.node)
        self._frame(name, end, step.node)
        self.under_way[name] = (end, step)
        self.driven[name].append(step.lane)

    def _frame(self, name, time, node):
        point = self.layout.nodes[node]
        self.tracks[name].append((time - self.began, point.x, point.y, point.map))

    def _check_invariants(self):
        state = self.traffic._state
        for name, vehicle in state.vehicles.items():
            steps, released = self.traffic.steps(name), self.traffic.released(name)
            base = {step.number: (step.node, step.stop) for step in steps if step.number <= released}
            before = self.bases.get(name, {})
            assert all(
                base.get(number) == step for number, step in before.items() if number > steps[0].number
            )
            self.bases[name] = base
            assert not any(step.lane in self.traffic.closed for step in steps if step.number > released)
            assert {other.name for other in state.clashing(vehicle)} <= {*vehicle.overlaps}


def queues(traffic):
    """Who follows whom wherever two vehicles' claims conflict, without any times."""
    state, pairs = traffic._state, set()
    for vehicle in state.vehicles.values():
        router, slot = state.router, vehicle.slot
        for index in range(router.released[slot] + 1, router.count[slot]):
            step = router.table.steps[slot, index]
            for place in (step["node"], state.floor.size + step["lane"]) if step["lane"] >= 0 else ():
                marks = router.marks(place)
                ahead = (marks["start"] < step["begin"]) & (marks["owner"] != slot)
                for mark in marks[np.flatnonzero(ahead & (marks["room"] < vehicle.profile.radius))]:
                    pairs.add((vehicle.name, index, state.slots[mark["owner"]].name, int(mark["until"])))
    return pairs
