"""An idle vehicle in a one-vehicle block would keep everybody else out of it."""

import pytest

from schemas.layout import Block
from solvers.routing.refuges import refuges
from tests.traffic.floors import line
from tests.traffic.yard import Yard


def block(*nodes, kind="exclusive"):
    return (Block("cabin", kind, nodes, ()),)


def test_a_vehicle_in_the_way_goes_past_a_block_to_a_bay():
    yard = Yard(line(8, {2: 2, 5: 1}, "n0 n7", blocks=block("n2a", "n2b")), {"busy": "n0", "idle": "n2"})
    yard.send("busy", "n7")
    assert "busy@n7" in yard.run().done
    assert yard.at("idle") == "n5a"


def test_a_vehicle_that_had_to_dodge_into_a_block_comes_out_again():
    yard = Yard(line(4, {1: 2}, "n0 n3", blocks=block("n1a", "n1b")), {"busy": "n0", "idle": "n1"})
    yard.send("busy", "n3")
    assert "busy@n3" in yard.run(60).done
    assert "n1>n1a" in yard.driven["idle"]
    assert yard.at("idle") not in ("n1a", "n1b")
    assert yard.overlaps() == []


def test_a_vehicle_leaves_the_block_of_its_last_stop():
    yard = Yard(line(5, {1: 1}, "n0 n4", blocks=block("n3", "n4")), {"agv": "n0"})
    yard.send("agv", "n4")
    assert "agv@n4" in yard.run(60).done
    assert yard.at("agv") == "n1a"


@pytest.mark.parametrize(("kind", "rests_on"), [("exclusive", "n3a"), ("same_direction", "n1b")])
def test_a_vehicle_switched_on_in_a_block_leaves_only_one_for_a_single_vehicle(kind, rests_on):
    floor = line(5, {1: 2, 3: 1}, "n0 n4", blocks=block("n1a", "n1b", kind=kind))
    assert Yard(floor, {"agv": "n1b"}).run(60).at("agv") == rests_on


@pytest.mark.parametrize(("stations", "parked"), [("n0 n4", True), ("n0 n4 n2b", False)])
def test_named_parking_in_a_block_is_used_only_if_nobody_else_needs_the_block(stations, parked):
    floor = line(5, {2: 2}, stations, parking=("n2a",), blocks=block("n2a", "n2b"))
    assert (Yard(floor, {"agv": "n0"}).run(60).at("agv") == "n2a") == parked
    assert ("n2a" in refuges(floor)) == parked


def test_a_vehicle_with_nowhere_else_to_go_stays_in_the_block_and_disturbs_nobody():
    yard = Yard(line(3, blocks=block("n1", "n2")), {"inside": "n2", "outside": "n0"})
    assert not any(yard.run(120).driven.values())
