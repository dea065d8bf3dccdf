"""Every order carries its nodes' and lanes' rules, and a required action that fails is not passed over."""

import math

import pytest

from schemas.layout import Action, LaneRule, NodeRule
from tests.fleet.floor import Floor, crash_everywhere
from tests.orders.robots import POSITIONING, Robot, ruled

SLOW = LaneRule(0.3, actions=(Action("lowerForks", "SOFT", required=True),), order_fields={"maxHeight": 2.0})


def stand_on_lane(floor, x):
    robot = Robot(floor, "v1", "a")
    robot.set_manual()
    robot.steer_to(x, -2)
    floor.loop.run_for(10)
    robot.set_manual(False)
    return robot


@pytest.mark.parametrize(("lane", "closed"), [("ab", None), ("ba", "ab")])
def test_from_mid_lane_in_either_direction(lane, closed):
    floor = Floor(ruled(**{lane: SLOW, lane[1]: NodeRule(actions=(POSITIONING,))}))
    if closed:
        floor.command("close_lane", lane=closed, both_ways=False)
    robot = stand_on_lane(floor, 6)
    floor.call("c1", "A", "A" if closed else "B")
    floor.until(lambda: robot.performed)
    edge = robot.orders[0]["edges"][0]
    assert (edge["edgeId"], edge["maxSpeed"], edge["maxHeight"]) == (lane, 0.3, 2.0)
    assert [each["actionType"] for each in edge["actions"]] == ["lowerForks"]
    assert robot.performed == [f"finePositioning {lane[1]}"]


def test_no_return_to_automatic_control_on_a_lane_that_forbids_it():
    floor = Floor(ruled(ab=LaneRule(reentry=False)))
    robot = stand_on_lane(floor, 6)
    floor.call("c1", "A", "B")
    floor.loop.run_for(30)
    assert floor.status("c1")["causes"][0]["code"] == "no_reentry" and not robot.orders
    robot.push_to("b")
    floor.finish("c1")


@pytest.mark.parametrize("version", ["2.0.0", "3.0.0"])
def test_a_pick_in_place_turns_and_positions_first(version):
    floor = Floor(ruled(A=NodeRule(math.pi / 2, (POSITIONING,))))
    robot = Robot(floor, "v1", "A", version=version)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert [node["nodePosition"].get("theta") for node in robot.orders[0]["nodes"]] == [None, math.pi / 2]
    assert robot.performed == ["finePositioning A", "pick A", "drop B"] and not robot.refusals


def test_a_vehicle_that_starts_on_a_node_does_its_action_and_one_that_passes_does_it_once():
    rule = NodeRule(actions=(Action("openDoor", required=True),))
    floor = Floor(ruled(p=rule, c=rule))
    robot = Robot(floor, "v1", "p")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert robot.performed == ["openDoor p", "pick A", "openDoor c", "drop B"]


def failing(times):
    floor = Floor(ruled(c=NodeRule(actions=(POSITIONING,))))
    Robot(floor, "v1", "A").failing["finePositioning"] = times
    floor.call("c1", "A", "B")
    return floor


def test_a_failed_action_is_tried_again_before_anything_beyond_it_is_sent():
    def check(floor):
        assert floor.vehicles["v1"].performed == ["pick A", "finePositioning c", "drop B"]
        assert not floor.alerts()

    assert crash_everywhere(lambda: failing(1), lambda floor: floor.finish("c1"), check) > 10


def test_after_three_failures_a_person_decides():
    floor = failing(99)
    floor.loop.run_for(600)
    status, robot = floor.status("c1"), floor.vehicles["v1"]
    assert (status["code"], status["causes"][0]["subjects"]) == (
        "needs_person",
        ["v1", "finePositioning", "c"],
    )
    assert (robot.chassis.node, len(robot.sent("finePositioning")), len(floor.alerts())) == ("c", 3, 1)
    assert "without the finePositioning at c" in floor.command("return_to_service", vehicle="v1").message
    floor.finish("c1")


def test_a_drop_is_not_sent_before_the_positioning_has_worked():
    floor = Floor(ruled(B=NodeRule(actions=(POSITIONING,))))
    robot = Robot(floor, "v1", "A")
    robot.failing["finePositioning"] = 2
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert robot.performed == ["pick A", "finePositioning B", "drop B"] and len(robot.sent("drop")) == 1


def test_a_failed_action_that_does_not_block_is_an_alert():
    floor = Floor(ruled(c=NodeRule(actions=(Action("beep", "NONE", required=True),))))
    Robot(floor, "v1", "A").failing["beep"] = 1
    floor.call("c1", "A", "B")
    floor.until(floor.alerts)
    assert [alert.cause.code for alert in floor.alerts()] == ["action_failed"]
    floor.finish("c1")


def test_a_vehicle_that_has_driven_a_lane_without_its_action_waits_for_a_person():
    class Stiff(Robot):
        def _arrived(self, now):
            edge = self.book.ahead[0][0]
            super()._arrived(now)
            for action in edge["actions"]:
                self.book.mark(action, "FAILED")

    floor = Floor(ruled(ab=SLOW))
    Stiff(floor, "v1", "A")
    floor.call("c1", "A", "B")
    floor.loop.run_for(120)
    assert floor.status("c1")["code"] == "needs_person"
    floor.command("return_to_service", vehicle="v1")
    floor.finish("c1")


def test_an_action_that_our_cancel_ends_has_not_failed():
    floor = Floor(ruled(A=NodeRule(actions=(POSITIONING,))))
    robot = Robot(floor, "v1", "p")
    floor.call("c1", "A", "B")
    floor.until(lambda: robot.sent("finePositioning"))
    floor.command("cancel_call", call="c1")
    floor.loop.run_for(20)
    assert floor.state("c1") == "cancelled" and not floor.alerts()
