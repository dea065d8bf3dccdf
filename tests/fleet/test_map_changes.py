"""A floor that counts as large: its travel tables follow a change of the map in slices."""

from itertools import cycle

import pytest

from daemon.core.traffic import map_updates
from daemon.core.traffic.floor import Floor as TrafficFloor
from tests.fleet.floor import Floor
from tests.traffic.floors import grid

SIDE, SLICE = 12, 4
STATIONS = [f"{x}_{y}" for x in range(1, SIDE, 2) for y in range(1, SIDE, 2)]
CORNER = "11_11"
WAYS_IN = ("10_11>11_11", "11_10>11_11")


@pytest.fixture
def floor(monkeypatch):
    monkeypatch.setattr(map_updates, "_SLICE_WORK", SLICE * SIDE**2)
    return Floor(grid(SIDE, SIDE, " ".join(STATIONS), spacing=2.0), loop={"iterations": 0})


def keep_busy(floor):
    """Every station but the corner has an open call."""
    for origin, target in zip(STATIONS[:-1], STATIONS[1:-1] + STATIONS[:1], strict=True):
        floor.call(origin, origin, target)
    floor.loop.run_for(3)


def tables_by_batch(floor, monkeypatch):
    """Fills a list with the number of different distance tables that each batch reads."""
    counts, read, original = [], set(), TrafficFloor.reach_under

    def reach_under(self, restrictions, nodes, profile, loaded):
        read.add((nodes, profile))
        return original(self, restrictions, nodes, profile, loaded)

    monkeypatch.setattr(TrafficFloor, "reach_under", reach_under)
    floor.loop.observers.append(lambda *_: (counts.append(len(read)), read.clear()))
    return counts


def test_no_batch_reads_all_tables_after_a_lane_is_closed_or_opened(floor, monkeypatch):
    floor.add("v1", "0_0")
    keep_busy(floor)
    counts = tables_by_batch(floor, monkeypatch)
    for command in ("close_lane", "open_lane"):
        floor.command(command, lane="5_4>5_5")
        floor.loop.run_for(2)
    assert sum(counts) > 2 * len(STATIONS)
    assert max(counts) <= SLICE + 3


@pytest.mark.parametrize("kinds", ["b", "ab", "abc"])
def test_nor_when_the_only_vehicle_of_its_kind_drops_out_and_comes_back(floor, monkeypatch, kinds):
    vehicles = {kind: floor.add(kind, f"0_{2 * row}", speed=1.2 + row / 4) for row, kind in enumerate(kinds)}
    for vehicle in vehicles.values():
        vehicle.announce()
    keep_busy(floor)
    counts = tables_by_batch(floor, monkeypatch)
    vehicles["b"].lose_connection()
    floor.until(lambda: floor.alerts())
    floor.loop.run_for(40)
    vehicles["b"].reconnect()
    floor.loop.run_for(5)
    assert sum(counts) > 2 * len(STATIONS)
    assert max(counts) <= SLICE + 3 * len(kinds)


def test_a_call_that_was_cut_off_is_assigned_soon_after_the_way_opens(floor):
    floor.add("v1", "0_0")
    keep_busy(floor)
    floor.call("far", CORNER, "1_1")
    assert floor.state("far") == "assigned"
    for lane in WAYS_IN:
        floor.command("close_lane", lane=lane)
    floor.until(lambda: floor.state("far") == "queued", 1)
    floor.command("open_lane", lane=WAYS_IN[0])
    floor.until(lambda: floor.state("far") == "assigned", 1)


def test_a_map_that_keeps_changing_does_not_starve_the_update(floor):
    floor.add("v1", "0_0")
    keep_busy(floor)
    floor.call("far", CORNER, "1_1")
    for lane in WAYS_IN:
        floor.command("close_lane", lane=lane)
    for _, command in zip(range(40), cycle(["close_lane", "open_lane"])):
        floor.command(command, lane="5_4>5_5")
        floor.loop.run_for(0.01)
    assert floor.state("far") == "queued"


def test_a_restart_during_an_update_goes_by_the_new_map(floor):
    floor.add("v1", "0_0")
    keep_busy(floor)
    floor.call("far", CORNER, "1_1")
    for lane in WAYS_IN:
        floor.command("close_lane", lane=lane)
    floor.loop.crash()
    floor.until(lambda: floor.state("far") == "queued", 1)
