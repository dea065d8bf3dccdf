"""What goes wrong between vehicles, from the call to the wheels."""

from itertools import pairwise

import pytest

from tests.fleet.floor import CORRIDOR, LOOP, Floor


@pytest.mark.parametrize("picture", [LOOP, CORRIDOR], ids=["detour", "no detour"])
def test_an_idle_vehicle_stands_in_the_lane(picture):
    floor = Floor(picture)
    floor.add("v1", "A")
    floor.add("idle", "c")
    floor.call("c1", "A", "B")
    floor.finish("c1")


def test_an_idle_vehicle_on_the_destination_is_moved():
    floor = Floor(CORRIDOR)
    floor.add("v1", "A")
    idle = floor.add("idle", "B")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert idle.chassis.node != "B"


def test_opposite_jobs_in_one_corridor_need_few_reversals():
    floor = Floor(CORRIDOR)
    floor.add("v1", "A")
    floor.add("v2", "B")
    floor.call("c1", "A", "B")
    floor.call("c2", "B", "A")
    floor.finish("c1", "c2")
    for name in floor.vehicles:
        way = floor.visits(name)
        assert sum(first == third for first, third in zip(way, way[2:], strict=False)) <= 2


def test_of_two_at_a_junction_one_goes_at_once():
    floor = Floor("    C\n    |\n    c\n    |\nA-a-x-b-B\n    |\n    d\n    |\n    D")
    floor.add("v1", "A")
    floor.add("v2", "C")
    floor.call("c1", "A", "B")
    floor.call("c2", "C", "D")
    floor.finish("c1", "c2")
    first, second = sorted(each.chassis.history.handlings[1].time for each in floor.vehicles.values())
    unhindered = 2 + 6 + 16 + 6
    assert first - floor.loop.start == pytest.approx(unhindered, abs=1)
    assert second - first <= 8.5


def test_calls_take_turns_at_a_dead_end():
    floor = Floor("A-a-b-c-d-e-Z\n| | |\nB C D")
    for name in "BCD":
        floor.add(f"v{name}", name)
        floor.call(name, name, "Z")
    floor.finish("B", "C", "D")
    assert floor.handlings().count("drop Z") == 3


def test_a_convoy_is_not_held_a_whole_lane_apart():
    floor = Floor("A-B-a-b-c-d-e-f-g-h-i-j-C-D")
    floor.add("v1", "A")
    floor.add("v2", "B")
    floor.call("c1", "A", "C")
    floor.call("c2", "B", "D")
    floor.finish("c1", "c2")
    drops = sorted(each.chassis.history.handlings[1].time for each in floor.vehicles.values())
    assert drops[1] - drops[0] <= 10


def _under_way(picture):
    floor = Floor(picture)
    vehicle = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.node == "a")
    floor.loop.run_for(3.5)
    return floor


@pytest.mark.parametrize("lane", ["cd", "bc"], ids=["horizon", "base"])
def test_a_closed_lane_is_driven_round(lane):
    floor = _under_way(LOOP)
    assert floor.command("close_lane", lane=lane).ok
    floor.finish("c1")
    assert lane not in floor.visits("v1")


def test_a_vehicle_drives_off_a_lane_that_closes_under_it():
    floor = _under_way(LOOP)
    assert "v1" in floor.command("close_lane", lane="ab").message
    floor.finish("c1")
    assert [*pairwise(floor.visits("v1"))].count(("a", "b")) == 1


def test_a_closed_lane_with_no_detour_is_waited_for_with_its_reason():
    floor = _under_way(CORRIDOR)
    floor.command("close_lane", lane="dB")
    floor.loop.run_for(120)
    assert floor.state("c1") == "carrying"
    assert "closed" in floor.reason("c1")
    floor.command("open_lane", lane="dB")
    floor.finish("c1")


def test_on_a_split_floor_calls_go_to_vehicles_that_reach_them():
    floor = Floor("A-a-b-c-d-e-f-B\n  | |       |\n  C p       D")
    floor.add("left", "p")
    floor.add("right", "D")
    floor.command("close_lane", lane="cd")
    floor.call("west", "A", "C")
    floor.call("east", "B", "D")
    floor.call("across", "A", "B")
    floor.finish("west", "east")
    assert (floor.status("west")["vehicle"], floor.status("east")["vehicle"]) == ("left", "right")
    assert floor.state("across") == "queued"
    assert "lane cd is closed" in floor.reason("across")
    floor.command("open_lane", lane="cd")
    floor.finish("across")
