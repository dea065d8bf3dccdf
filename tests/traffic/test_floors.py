"""What a layout can say: directions, sizes, limits, floors, blocks and places to park."""

import math
from dataclasses import replace

import pytest

from daemon.core.traffic.body import Body
from schemas.layout import Block, LaneRule
from schemas.layouts.read import read_layout
from solvers.routing.refuges import refuges
from tests.traffic.floors import build, grid, line
from tests.traffic.yard import Yard

CROSS = {"w": (-3, 0), "e": (3, 0), "s": (0, -3), "n": (0, 3)}
RING = {"a": (0, 0), "b": (3, 0), "d": (6, 0), "x": (3, 3)}


def two_jobs(layout, starts, goals, **options):
    """How long it takes until both are done, each in 6 s if it is alone."""
    yard = Yard(layout, dict(zip("pq", starts, strict=True)), **options)
    for name, goal in zip("pq", goals, strict=True):
        yard.send(name, goal, dwell=0, stay=True)
    assert len(yard.run().done) == 2
    assert yard.overlaps() == []
    return max(yard.done.values())


def parallel(gap, **rest):
    return build({"a": (0, 0), "b": (6, 0), "c": (0, gap), "d": (6, gap)}, "a-b c-d", **rest)


def test_lanes_that_cross_without_a_node_exclude_each_other():
    assert two_jobs(build(CROSS, "w-e s-n"), "ws", "en") == 12
    assert two_jobs(build(CROSS, "w-e s-n"), "ws", "en", body=Body("agv", radius=0)) == 12


def test_lanes_on_different_floors_do_not():
    assert two_jobs(build(CROSS, "w-e s-n", floors={"s": "upper", "n": "upper"}), "ws", "en") == 6


def test_a_bend_counts():
    layout = parallel(3)
    bent = replace(layout.lanes["a>b"], bends=((3, 2.5),))
    assert two_jobs(replace(layout, lanes={**layout.lanes, "a>b": bent}), "ac", "bd") == 12


@pytest.mark.parametrize(("radii", "together"), [((0.5, 0.5), True), ((0.7, 0.3), True), ((0.7, 0.4), False)])
def test_neighbouring_lanes_are_shared_by_vehicles_that_fit(radii, together):
    points = {"a": (0, 0), "b": (6, 0), "c": (-3, 4), "m": (2, 1), "n": (4, 1), "d": (9, 4)}
    yard = Yard(build(points, "a-b c-m-n-d"))
    for name, start, goal, radius in zip("pq", "ac", "bd", radii, strict=True):
        yard.place(name, start, Body("agv", radius=radius))
        yard.send(name, goal)
    yard.settle()
    assert (len(yard.under_way) == 2) == together
    assert len(yard.run().done) == 2
    assert yard.overlaps() == []


def test_an_exclusive_block_takes_one_vehicle():
    assert two_jobs(parallel(3), "ac", "bd") == 6
    assert two_jobs(parallel(3, blocks=(Block("door", "exclusive", lanes=("a>b", "c>d")),)), "ac", "bd") == 12


def test_a_same_direction_block_bars_only_oncoming_vehicles():
    layout = line(7, spacing=6, blocks=(Block("aisle", "same_direction", tuple(f"n{i}" for i in range(7))),))
    assert two_jobs(layout, ["n0", "n4"], ["n1", "n5"]) == 6
    assert two_jobs(layout, ["n0", "n5"], ["n1", "n4"]) == 12


def way(layout, *goals, body=None):
    yard = Yard(layout, {"v": "a"}, body or Body("agv"))
    yard.send("v", *goals, stay=False)
    yard.settle()
    return "".join(step.node for step in yard.traffic.steps("v") if step.lane)


def test_a_slow_lane_is_avoided():
    assert way(build(RING, "a-b-d a-x-d"), "d") == "bd"
    assert way(build(RING, "a-b-d a-x-d", rules={"a>b": LaneRule(max_speed=0.2)}), "d") == "xd"


def test_a_lane_for_empty_vehicles_is_driven_only_empty():
    rules = dict.fromkeys(["a>b", "b>a"], LaneRule(loaded=False))
    assert way(build(RING, "a-b-d a-x-d", rules=rules), "d", "a") == "bdxa"


def test_a_failed_drop_keeps_the_vehicle_off_lanes_for_empty_ones():
    yard = Yard(build(RING, "a-b-d a-x-d", rules={"b>d": LaneRule(loaded=False)}), {"v": "a"}, base_seconds=0)
    yard.send("v", "d")
    yard.settle()
    yard.traffic.set_loaded("v", True)
    assert "b>d" not in yard.run().driven["v"]
    assert "v@d" in yard.done


def test_a_lane_for_one_type_is_driven_by_that_type_alone():
    layout = build(RING, "a-b-d a-x-d", rules={"a>b": {"tug": LaneRule()}})
    assert (way(layout, "d", body=Body("tug")), way(layout, "d", body=Body("fork"))) == ("bd", "xd")


def test_turning_time_is_planned_and_kept_low():
    yard = Yard(grid(5, 5), {"v": "0_0"}, Body("agv", turn_speed=math.pi / 4))
    yard.send("v", "4_4")
    yard.settle()
    assert yard.traffic.steps("v")[-1].arrive - yard.now == pytest.approx(8 + 2)


def test_vehicles_on_a_one_way_loop_are_pushed_round():
    points = {f"n{i}": (3 * math.cos(i * math.pi / 3), 3 * math.sin(i * math.pi / 3)) for i in range(6)}
    yard = Yard(build(points, one_way="n0-n1-n2-n3-n4-n5-n0"), {"v": "n0", "p": "n1", "q": "n2", "r": "n4"})
    yard.send("v", "n5", "n4")
    assert "v@n4" in yard.run().done
    assert yard.overlaps() == []


def test_an_idle_vehicle_is_not_pushed_into_a_trap():
    points = {"a": (0, 0), "b": (2, 0), "c": (4, 0), "d": (6, 0), "trap": (4, 2), "bay": (2, -2)}
    yard = Yard(build(points, "a-b-c-d b-bay", "c-trap", "a d"), {"v": "a", "idle": "c"})
    yard.send("v", "d")
    assert "v@d" in yard.run().done
    assert yard.at("idle") == "bay"


def test_idle_vehicles_go_to_named_parking_and_the_rest_to_refuges():
    yard = Yard(line(9, {2: 1, 4: 1, 7: 1}, "n0 n8", parking=("n7a",)), {"p": "n5", "q": "n1"}).run()
    assert {yard.at("p"), yard.at("q")} == {"n7a", "n2a"}


def test_the_next_best_parking_is_used_when_one_cannot_be_reached():
    yard = Yard(line(9, {2: 1, 7: 1}, "n0 n8", parking=("n2a", "n7a")), {"v": "n2"})
    yard.traffic.set_closed("n2>n2a", True)
    assert yard.run().at("v") == "n7a"


def test_an_idle_vehicle_that_blocks_nobody_stays_put():
    assert not Yard(line(6, {2: 2}, "n0 n5"), {"p": "n0", "q": "n2a"}).run().driven


def test_chargers_are_left_free_unless_a_vehicle_is_sent_to_stay():
    yard = Yard(line(6, {2: 1, 4: 1}, "n0 n5", chargers=("n2a",)), {"v": "n2"})
    assert yard.run().at("v") == "n4a"
    yard.send("v", "n2a", stay=True)
    assert yard.run().at("v") == "n2a"
    yard.send("v")
    assert yard.run().at("v") == "n4a"


def test_spreading_draws_an_idle_vehicle_to_the_stations():
    layout = grid(9, 3, "7_0 8_0")
    assert Yard(layout, {"v": "0_2"}).run().at("v") == "0_2"
    assert Yard(layout, {"v": "0_2"}, spread=True).run().at("v") in {"7_1", "8_1", "6_0"}


def test_the_corridors_refuges_are_its_bays(examples):
    assert sorted(refuges(read_layout(examples / "corridor.lif.json"))) == ["b1", "b3", "b5", "b7", "b9"]


def test_refuges_can_all_be_taken_at_once():
    assert refuges(line(5, {2: 3}, "n0 n4")) == ("n2c",)
    assert refuges(build(RING, "a-b-d a-x-d", stations="a d")) == ("x",)
    assert refuges(build(RING, "a-b-d", "b-x", stations="a d")) == ()
