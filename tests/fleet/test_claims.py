"""Where a vehicle may be, and what that keeps others from."""

from dataclasses import replace

import pytest

from daemon.core.events import Sighting
from daemon.core.fleet.tracking.footing import Claim, Evidence, Setting, standing_claim
from daemon.core.fleet.tracking.geometry import Geometry, Pose
from schemas.vehicles import Order, VehicleState
from tests.fleet.floor import CORRIDOR, LOOP, Floor, draw

GEOMETRY = Geometry(draw(LOOP))
"""a, b, c are at x = 4, 8, 12 and y = -2; e, f, g lie 4 m below them."""


def claim(node="b", at=None, *, reach=0.8, before=None, base="", is_open=True, **seen):
    evidence = Evidence(node, at and Pose(at, "floor"), **seen)
    return standing_claim(GEOMETRY, evidence, Setting(reach, before, base, lambda _: is_open))


def held(found):
    return "".join(sorted({found.node, *found.also}))


def test_a_position_overrides_the_last_node():
    assert claim(at=(8.3, -2.0)) == Claim("b")
    assert claim(at=(12.0, -6.0)) == claim("", at=(12.0, -6.0)) == Claim("g")
    assert claim(at=(10.0, -2.0)) == Claim("c", ("b",), True, "bc")


def test_a_vehicle_backs_out_of_a_lane_that_is_barred():
    assert claim(at=(10.0, -2.0), is_open=False) == Claim("b", ("c",), True)


@pytest.mark.parametrize(("reach", "nodes"), [(1.9, None), (2.1, "bcfg")])
def test_a_footprint_between_two_lanes_holds_both_or_neither(reach, nodes):
    found = claim(at=(9.0, -4.0), reach=reach, steered=True)
    assert (found and held(found)) == nodes


def test_without_a_position_it_holds_each_lane_that_it_could_be_on():
    assert held(claim(base="bcd")) == held(claim(base="bcd", distance=2.0)) == "bc"
    assert held(claim(base="bcd", distance=0.0)) == held(claim()) == "b"
    assert held(claim(distance=2.0)) == held(claim(steered=True, moving=True)) == "abc"


def test_a_vehicle_that_is_lost_keeps_all_that_it_held():
    assert held(claim("", before=Claim("b"), base="bcd")) == "bcd"
    assert claim("") is None


def view(floor, name):
    return next(
        each for each in floor.loop.core.desks["fleet"].view(floor.loop.now).vehicles if each.id == name
    )


def test_a_vehicle_far_off_the_lanes_frees_them_and_gets_no_order():
    floor = Floor(CORRIDOR)
    towed = floor.add("towed", "c")
    floor.add("v1", "A")
    towed.set_manual()
    towed.steer_to(12.0, 8.0)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    towed.set_manual(False)
    floor.loop.run_for(5)
    assert view(floor, "towed").code == "off_lanes"
    assert not [send for send in floor.sent if send.vehicle == "towed" and isinstance(send.message, Order)]


def test_a_vehicle_steered_into_the_next_aisle_with_its_order_holds_both():
    floor = Floor()
    steered = floor.add("v1", "A", version="3.0.0")
    floor.call("c1", "A", "B")
    floor.until(lambda: steered.chassis.node == "b")
    steered.intervene()
    steered.steer_to(12.0, -6.0)
    floor.loop.run_for(10)
    floor.add("v2", "C")
    floor.call("c2", "C", "D")
    floor.finish("c2")
    assert "g" not in floor.visits("v2")
    steered.intervene(False)
    floor.finish("c1")


def test_a_sighting_counts_before_the_next_state_does():
    floor = Floor(CORRIDOR)
    pushed = floor.add("v1", "p")
    floor.loop.run_for(3)
    floor.loop.core.handle(
        [Sighting("v1", pushed.address, (10.0, -2.0), "floor", floor.loop.now)], floor.loop.now
    )
    assert {view(floor, "v1").node, *view(floor, "v1").also} == {"b", "c"}


def test_a_state_sent_while_starting_up_loses_no_load():
    floor = Floor()
    vehicle = floor.add("v1", "A", version="3.0.0")
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.node == "b")
    vehicle.set_starting()
    floor.loop.run_for(30)
    assert (floor.state("c1"), floor.reason("c1")) == ("carrying", "v1 is in startup mode")
    vehicle.set_starting(False)
    floor.finish("c1")


def test_a_vehicle_blocked_in_a_closed_lane_backs_out():
    floor = Floor()
    vehicle = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.node == "b")
    floor.loop.run_for(2)
    vehicle.emergency_stop()
    floor.loop.run_for(1)
    floor.command("close_lane", lane="bc")
    floor.loop.run_for(1)
    vehicle.emergency_stop(False)
    floor.finish("c1")
    assert "c" not in floor.visits("v1")


@pytest.mark.parametrize("line_guided", [False, True])
def test_late_states_and_a_cancel_free_nothing_early(line_guided):
    floor = Floor(CORRIDOR)
    late = floor.add("late", "a", line_guided=line_guided)
    floor.add("other", "B")
    floor.loop.run_for(5)
    late.uplink.delay = 25
    floor.call("c1", "A", "B")
    floor.loop.run_for(12)
    floor.command("cancel_call", call="c1")
    floor.call("c2", "B", "A")
    floor.finish("c2")


def test_an_operator_locates_a_vehicle_that_is_lost():
    floor = Floor(CORRIDOR)
    lost = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: lost.chassis.node == "b")
    lost.lose_position()
    floor.loop.run_for(60)
    assert (floor.status("c1")["code"], view(floor, "v1").also) == ("unknown_place", ["c", "d"])
    assert floor.command("locate_vehicle", vehicle="v1", node="z").message == "unknown node 'z'"
    assert "either a node" in floor.command("locate_vehicle", vehicle="v1", x=1).message
    assert floor.command("locate_vehicle", vehicle="v1", node="b").ok
    floor.finish("c1")
    assert floor.instructions("initPosition")[0].message.parameters["lastNodeId"] == "b"


def test_a_driving_vehicle_cannot_be_located():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.moving)
    assert not floor.command("locate_vehicle", vehicle="v1", node="s").ok


def test_positions_in_another_frame_can_be_ignored():
    floor = Floor(types={"default": {"ignore_position": True}})
    vehicle = floor.add("v1", "p")
    state = floor.loop.core.desks["fleet"].parts.tracker.vehicles["v1"].state
    floor.loop.core.handle([replace(state, position=(4000.0, 10_000.0))], floor.loop.now)
    assert view(floor, vehicle.name).node == "p"


def test_a_vehicle_that_cannot_stitch_gets_no_horizon_and_no_update():
    floor = Floor(vehicles={"v1": {"horizon": False}})
    floor.add("v1", "p")
    floor.call("c1", "A", "D")
    floor.finish("c1")
    orders = [send.message for send in floor.sent if isinstance(send.message, Order)]
    assert len(orders) > 2
    assert all(order.update == 0 and all(each.released for each in order.waypoints) for order in orders)


def test_a_vehicle_steered_without_a_position_keeps_its_lanes_once_it_stops():
    floor = Floor()
    steered = floor.add("v1", "A", version="3.0.0", line_guided=True)
    floor.call("c1", "A", "B")
    floor.until(lambda: steered.chassis.node == "a")
    steered.intervene()
    steered.steer_to(4.0, -4.0)
    floor.loop.run_for(60)
    assert "e" in view(floor, "v1").also


class Hand:
    """A vehicle in manual mode on the loop, whose states are written by hand."""

    def __init__(self, **fields):
        self.floor = Floor()
        self.state = VehicleState("x", "uagv/v2/m/x", node="p", mode="MANUAL")
        self.says(**fields)

    def says(self, **fields):
        self.floor.loop.run_for(2)
        self.state = replace(self.state, stamp=self.floor.loop.now, **fields)
        self.floor.loop.core.handle([self.state], self.floor.loop.now)
        return self.holds

    @property
    def holds(self):
        shown = view(self.floor, "x")
        return "".join(sorted({shown.node or "", *shown.also}))


def test_losing_the_position_does_not_return_a_vehicle_to_its_last_node():
    hand = Hand(position=(12.0, -2.0))
    assert hand.says(position=None) == hand.says(mode="AUTOMATIC") == "c"
    assert view(hand.floor, "x").code == "unknown_place"
    assert hand.says(node="d") == "d"


def test_states_without_a_position_do_not_undo_a_sighting():
    hand = Hand()
    now = hand.floor.loop.now
    hand.floor.loop.core.handle([Sighting("x", hand.state.address, (12.0, -2.0), "floor", now)], now)
    assert hand.says() == hand.says() == "c"


def test_a_distance_reaches_past_the_next_node():
    assert Hand(distance=7.0).holds == "Caefp"


def test_a_position_that_cannot_be_trusted_frees_nothing():
    assert Hand(position=(12.0, -2.0)).says(position=(50.0, 50.0), position_unsure=True) == "c"
    shifted = Hand(position=(104.0, -10.0), mode="AUTOMATIC")
    assert (shifted.holds, view(shifted.floor, "x").code) == ("p", "position_disputed")
    assert shifted.says(mode="MANUAL") == "p"
    assert Hand(position=(104.0, -10.0)).holds == ""


def test_an_operators_word_outlasts_the_report_that_it_corrected():
    guided, drifting = Hand(), Hand(position=(4.0, -10.0))
    assert guided.floor.command("locate_vehicle", vehicle="x", node="c").ok
    assert "11 m from there" in drifting.floor.command("locate_vehicle", vehicle="x", node="c").message
    assert guided.says(node="") == guided.says(node="p") == drifting.holds == "c"
    assert drifting.says(position=(4.3, -10.2)) == "cp"
    assert drifting.says(position=(16.0, -2.0)) == "d"
