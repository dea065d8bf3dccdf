"""Crashes and bad luck lose nothing and repeat nothing."""

import json
import random
from collections import Counter

import pytest

from daemon.core.assembly import assemble
from tests.fleet.floor import Floor, crash_everywhere

TRIPS = {"c1": "AD", "c2": "BC", "c3": "DA"}


def _busy_floor(**options):
    floor = Floor(**options)
    floor.add("v1", "p")
    floor.add("v2", "s", version="3.0.0")
    for name, (origin, target) in TRIPS.items():
        floor.loop.post("calls", {"id": name, "from": origin, "to": target})
    return floor


def _moved_once(floor, trips):
    asked = Counter(step for origin, target in trips for step in (f"pick {origin}", f"drop {target}"))
    assert Counter(floor.handlings()) == asked


@pytest.mark.parametrize("down_seconds", [0, 20])
def test_a_crash_at_every_journal_position(down_seconds):
    def check(floor):
        _moved_once(floor, TRIPS.values())
        assert not any(vehicle.refusals for vehicle in floor.vehicles.values())

    assert crash_everywhere(_busy_floor, lambda floor: floor.finish(*TRIPS), check, down_seconds) > 30


def test_nothing_is_released_after_a_restart_before_the_vehicle_has_reported():
    floor = _busy_floor()
    floor.loop.run_for(10)
    floor.vehicles["v1"].go_silent()
    floor.loop.crash()
    before = len(floor.sent)
    floor.loop.run_for(30)
    assert {type(send.message).__name__ for send in floor.sent[before:] if send.vehicle == "v1"} == {
        "Instruction"
    }
    floor.vehicles["v1"].come_back()
    floor.finish(*TRIPS)


def test_a_core_restored_from_a_checkpoint_decides_the_same():
    floor = _busy_floor()
    floor.loop.run_for(21)
    records = json.loads(json.dumps(floor.loop.records))
    for (kind, key), record in floor.loop.core.checkpoint().records.items():
        records.setdefault(kind, {})[key] = json.loads(json.dumps(record))
    twin, pairs = assemble(floor.settings, floor.layout), []
    twin.restore(records)
    floor.loop.observers.append(
        lambda events, effects, now: pairs.append((effects, twin.handle(events, now)))
    )
    floor.finish(*TRIPS)
    assert any(effects.sends for effects, _ in pairs)
    assert [effects.sends for effects, _ in pairs] == [effects.sends for _, effects in pairs]


def _mishap(floor, rng):
    loop, vehicle = floor.loop, floor.vehicles[rng.choice(sorted(floor.vehicles))]
    lane = rng.choice(sorted(floor.layout.lanes))
    start, end = rng.choice(
        [
            (vehicle.go_silent, vehicle.come_back),
            (vehicle.lose_connection, vehicle.reconnect),
            (vehicle.set_manual, lambda: vehicle.set_manual(False)),
            (vehicle.break_down, vehicle.repair),
            (vehicle.emergency_stop, lambda: vehicle.emergency_stop(False)),
            (vehicle.reboot, list),
            (lambda: loop.crash(rng.choice([0, 5])), list),
            (
                lambda: loop.post("commands", {"command": "pause"}),
                lambda: loop.post("commands", {"command": "resume"}),
            ),
            (
                lambda: loop.post("commands", {"command": "close_lane", "lane": lane}),
                lambda: loop.post("commands", {"command": "open_lane", "lane": lane}),
            ),
        ]
    )
    start()
    loop.run_for(rng.uniform(1, 70))
    end()
    loop.run_for(rng.uniform(0, 20))


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_mishaps_with_lost_messages(seed):
    rng = random.Random(seed)
    floor = Floor(loop={"latency": 0.05, "search_seconds": 0.3})
    for number, node in enumerate(rng.sample(sorted(floor.layout.nodes), 3)):
        vehicle = floor.add(f"v{number}", node, version=rng.choice(["2.0.0", "3.0.0"]), delays=0.3)
        vehicle.lose_messages(0.1)
    trips = {f"c{number}": rng.sample("ABCD", 2) for number in range(15)}
    for name, (origin, target) in trips.items():
        floor.loop.post("calls", {"id": name, "from": origin, "to": target})
        _mishap(floor, rng)
    floor.finish(*trips, limit=3000)
    _moved_once(floor, trips.values())
