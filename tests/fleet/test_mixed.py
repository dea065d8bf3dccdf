"""Calls, jobs, materials, commands, faults and crashes at random, with the books checked after each batch."""

import json
import random
from collections import Counter

import pytest

from daemon.core.assembly import assemble
from daemon.sim.machines import SimulatedMachine
from schemas.base import iso
from tests.fleet.floor import Floor, draw

PLANT = """
  M N t u
  | | | |
A-a-b-c-d-B
  |     |
C-e-f-g-h-U
  | | | |
  p q r s
"""
SECTIONS = {
    "production": {"machines": ["M", "N"], "depot": "A"},
    "supply": {
        "sources": {"bolts": "A"},
        "carriers": {"bin": {"bolts": 10}},
        "stations": {"B": {"input_slots": 1}, "M": {"material_slots": {"bolts": 1}}},
        "buffer": "U",
        "buffer_slots": 2,
    },
}


class Mixed(Floor):
    def __init__(self, seed):
        timing = {"latency": 0.05, "search_seconds": 0.3, "iterations": 2}
        super().__init__(draw(PLANT, chargers=("t", "u")), sections=SECTIONS, loop=timing)
        self.rng, self.taken, self.consumed = random.Random(seed), 0, 0
        for number, node in enumerate("pqr"):
            traits = {"version": self.rng.choice(["2.0.0", "3.0.0"]), "delays": 0.2, "charge_seconds": 200}
            self.add(f"v{number}", node, plain=number == 2, range=700, battery=50, **traits)
        for name in "MN":
            self.loop.add(SimulatedMachine(name, pace=self.rng.uniform(0.5, 3)))
        self.loop.observers.append(self._check)
        self.loop.run_for(1)

    @property
    def fleet(self):
        return self.loop.core.desks["fleet"].parts

    @property
    def jobs(self):
        return self.loop.core.desks["production"]._shop

    def work(self, name):
        rng, post, kind = self.rng, self.loop.post, self.rng.randrange(9)
        if kind < 3:
            release = iso(self.loop.now + rng.choice([0, 0, 150]))
            post(
                "calls", {"id": name, "from": rng.choice("ACB"), "to": rng.choice("ABBC"), "release": release}
            )
        elif kind < 5:
            steps = [dict.fromkeys(rng.sample("MN", rng.randint(1, 2)), rng.choice([0, 30])) for _ in "12"]
            post("jobs", {"id": name, "operations": steps, "to": rng.choice([None, "B", "N"])})
        elif kind == 5:
            post("materials", {"id": name, "station": "C", "materials": {"bolts": 15}})
            self.consumed += 10
            post("stations/M/state", {"consumed": {"bolts": self.consumed}})
        elif kind == 6:
            self.unload()
        elif kind == 7:
            post("commands", {"command": "cancel_call", "call": rng.choice([*self.fleet.calls.open, "x"])})
        else:
            command = rng.choice(["cancel_job", "rush_job"])
            post("commands", {"command": command, "job": rng.choice([*self.jobs.open, "x"])})

    def unload(self):
        self.taken += self.loop.retained["stations", "B", "status"]["inputs"]["used"]
        self.loop.post("stations/B/state", {"taken": self.taken})

    def mishap(self):
        """Starts one, and returns what ends it."""
        rng, vehicle = self.rng, self.vehicles[self.rng.choice(sorted(self.vehicles))]
        machine = f"machines/{rng.choice('MN')}/state"
        start, end = rng.choice(
            [
                (vehicle.go_silent, vehicle.come_back),
                (vehicle.set_manual, lambda: vehicle.set_manual(False)),
                (vehicle.break_down, vehicle.repair),
                (vehicle.emergency_stop, lambda: vehicle.emergency_stop(False)),
                (getattr(vehicle, "reboot", list), list),
                (lambda: vehicle.fail_next(rng.choice(["pick", "drop"])), list),
                (lambda: self._push(vehicle), list),
                (lambda: self.loop.crash(rng.choice([0, 5])), list),
                self._pair(machine, {"state": "down"}, {"state": "up"}),
                self._commands("pause", "resume"),
                self._commands("close_lane", "open_lane", lane=rng.choice(sorted(self.layout.lanes))),
                self._commands("close_station", "open_station", station=rng.choice("ABUM")),
                self._commands("take_out_of_service", "return_to_service", vehicle=vehicle.name),
            ]
        )
        start()
        return end

    def _pair(self, topic, first, second):
        return lambda: self.loop.post(topic, first), lambda: self.loop.post(topic, second)

    def _commands(self, first, second, **fields):
        return self._pair("commands", {"command": first, **fields}, {"command": second, **fields})

    def _push(self, vehicle):
        """To a bay that nobody has been sent into."""
        used = {step.node for name in self.vehicles for step in self.fleet.traffic.steps(name)}
        if free := sorted({*"pqrs"} - used):
            vehicle.push_to(self.rng.choice(free))

    def _check(self, events, effects, now):
        fleet, records = self.fleet, self.loop.records
        holders = [
            (call, name)
            for name, work in fleet.plan.work.items()
            for call in [work.in_hand, *work.queue]
            if call
        ]
        calls = fleet.calls.open.values()
        assert sorted(holders) == sorted((call.id, call.vehicle) for call in calls if call.state != "queued")
        for call in calls:
            assert call.state != "queued" or call.reason
        for kind, book in (("call", fleet.calls), ("job", self.jobs)):
            for name, entry in book.open.items():
                assert records[kind][name].items() >= book._codec.dump_python(entry, mode="json").items()
        for name, vehicle in fleet.tracker.vehicles.items():
            stored, work = records["vehicle_work"][name], fleet.plan.work[name]
            assert (stored["in_hand"], stored["queue"]) == (work.in_hand, work.queue)
            assert not vehicle.stray_load
        for name in "BU":
            slots = self.loop.retained["stations", name, "status"]["inputs"]
            assert slots["used"] <= slots["capacity"]


def play(seed, rounds):
    plant, ends = Mixed(seed), []
    for number in range(rounds):
        plant.work(f"w{number}")
        ends.append(plant.mishap())
        plant.loop.run_for(plant.rng.choice([0.1, 6, 20, 50]))
        while len(ends) > plant.rng.randrange(3):
            ends.pop(0)()
        plant.loop.run_for(6)
        for desk in plant.loop.core.desks.values():
            desk.view(plant.loop.now).model_dump_json()
    for end in ends:
        end()
    for _ in range(100):
        plant.unload()
        # Cancelled loads stay in the buffer until somebody takes them away.
        plant.loop.post("stations/U/state", {"inputs": 0})
        plant.loop.run_for(30)
        if not plant.fleet.calls.open and not plant.jobs.open:
            break
    waiting = [*plant.fleet.calls.open.values(), *plant.jobs.open.values()]
    assert not [(each.id, each.state, each.reason) for each in waiting]
    assert not plant.overlaps()
    _check_loads(plant)


def _check_loads(plant):
    """Each load has gone from its origin to where its call says that it lies, perhaps by the buffer."""
    moved, booked = Counter(), Counter()
    for handling in plant.handlings():
        action, node = handling.split()
        moved[node] += 1 if action == "drop" else -1
    for call in plant.fleet.calls.ended.values():
        booked[call.origin] -= 1
        booked[call.lies_at] += 1
        assert call.state != "done" or call.lies_at == call.target
    assert moved == booked


@pytest.mark.parametrize("seed", range(2))
def test_all_work_ends_and_each_load_is_where_the_books_say(seed):
    play(seed, 20)


def test_a_core_restored_from_a_checkpoint_decides_the_same():
    plant, pairs = Mixed(0), []
    for number in range(12):
        plant.work(f"w{number}")
        plant.loop.run_for(7.3)
    records = json.loads(json.dumps(plant.loop.records))
    for (kind, key), record in plant.loop.core.checkpoint().records.items():
        records.setdefault(kind, {})[key] = json.loads(json.dumps(record))
    twin = assemble(plant.settings, plant.layout)
    twin.restore(records)
    plant.loop.observers.append(
        lambda events, effects, now: pairs.append((effects, twin.handle(events, now)))
    )
    plant.loop.run_for(200)
    assert any(effects.sends for effects, _ in pairs)
    assert [effects.sends for effects, _ in pairs] == [effects.sends for _, effects in pairs]
