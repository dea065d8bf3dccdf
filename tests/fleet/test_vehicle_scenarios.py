"""What goes wrong with one vehicle."""

from dataclasses import replace

import pytest

from daemon.sim.vehicles.traits import Limits
from schemas.layout import Action, NodeRule
from schemas.vehicles import Factsheet, Order
from tests.fleet.floor import CORRIDOR, LOOP, Floor, draw


def test_a_silent_vehicle_loses_its_queued_calls_and_keeps_its_base():
    floor = Floor()
    silent = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.call("c2", "D", "C")
    floor.until(lambda: silent.chassis.node == "b")
    silent.go_silent()
    floor.add("v2", "p")
    floor.finish("c2")
    assert floor.status("c2")["vehicle"] == "v2"
    assert not {"b", "c"} & {*floor.visits("v2")}
    assert floor.reason("c1") == "v1 is silent"
    assert [alert.subjects for alert in floor.alerts()] == [("v1",)]
    silent.come_back()
    floor.finish("c1")


def test_a_lost_vehicle_blocks_until_it_is_confirmed_gone():
    floor = Floor(CORRIDOR)
    lost = floor.add("lost", "c")
    floor.add("v1", "A")
    assert floor.command("confirm_gone", vehicle="lost").message == "lost is still reporting"
    lost.leave()
    floor.loop.run_for(5)
    floor.call("c1", "A", "B")
    floor.loop.run_for(100)
    assert "lost is silent" in floor.reason("c1")
    assert floor.command("confirm_gone", vehicle="lost").ok
    floor.finish("c1")
    assert ("vehicles", "lost", "path") not in floor.loop.retained


@pytest.mark.parametrize("seconds", range(3, 54, 4))
def test_a_vehicle_reboots_and_ignores_cancels(seconds):
    floor = Floor()
    vehicle = floor.add("v1", "p")
    vehicle.ignore_cancels()
    floor.call("c1", "A", "D")
    floor.loop.run_for(seconds)
    vehicle.reboot()
    floor.finish("c1")
    assert floor.handlings() == ["pick A", "drop D"]
    assert len(floor.instructions("cancelOrder")) <= 4


def test_a_vehicle_is_pushed_to_another_node_during_a_search():
    floor = Floor(loop={"search_seconds": 5})
    vehicle = floor.add("v1", "p")
    floor.call("c1", "A", "D")
    floor.call("c2", "B", "C")
    floor.loop.run_for(4)
    vehicle.push_to("s")
    floor.finish("c1", "c2")
    assert len(floor.handlings()) == 4


def test_a_vehicle_that_turns_up_in_anothers_base_has_it_stopped():
    floor = Floor()
    driver = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: driver.chassis.node == "b")
    floor.loop.run_for(1)
    floor.add("v2", "c").set_manual()
    floor.finish("c1")
    assert [send.vehicle for send in floor.instructions("cancelOrder")] == ["v1"]


def test_manual_mode_just_as_an_order_arrives():
    floor = Floor(loop={"latency": 0.1})
    manual = floor.add("v1", "b")
    floor.add("v2", "s")
    floor.loop.run_for(5)
    floor.command("take_out_of_service", vehicle="v2")
    floor.call("c1", "A", "B")
    assert floor.status("c1")["vehicle"] == "v1"
    manual.set_manual()
    floor.loop.run_for(5)
    assert floor.state("c1") == "queued"
    assert "v1 is in manual mode" in floor.reason("c1")
    floor.command("return_to_service", vehicle="v2")
    floor.finish("c1")
    assert "b" not in floor.visits("v2")


def test_no_new_order_until_a_slow_cancel_has_ended():
    floor = Floor()
    vehicle = floor.add("v1", "e")
    vehicle.slow_cancels(3)
    floor.call("c1", "C", "B")
    floor.until(lambda: vehicle.chassis.moving)
    floor.command("cancel_call", call="c1")
    floor.call("c2", "B", "D")
    before = len(floor.sent)
    floor.loop.run_for(2.9)
    assert not [send for send in floor.sent[before:] if isinstance(send.message, Order)]
    floor.finish("c2")
    assert floor.state("c1") == "cancelled"
    assert not vehicle.refusals


def test_a_trip_to_parking_is_pre_empted():
    floor = Floor(draw(LOOP, parking=("p",)))
    vehicle = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    floor.until(
        lambda: vehicle.chassis.moving and any(not node["released"] for _, node in vehicle.book.ahead)
    )
    floor.call("c2", "B", "D")
    floor.finish("c2")
    assert "p" not in floor.visits("v1")
    assert not vehicle.refusals


def test_a_failed_pick_is_tried_again():
    floor = Floor()
    floor.add("v1", "p").fail_next("pick", 2)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert floor.handlings() == ["pick A", "drop B"]


def test_a_pick_that_keeps_failing_ends_the_call_with_no_delivery():
    floor = Floor()
    floor.add("v1", "p").fail_next("pick", 3)
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "failed")
    assert floor.reason("c1").startswith("the pick at A failed")
    floor.loop.run_for(100)
    assert "B" not in floor.visits("v1")


def test_a_vehicle_that_cannot_drop_takes_no_calls_until_it_is_unloaded():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    vehicle.fail_next("drop", 3)
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "failed")
    assert floor.reason("c1").endswith("the load is still on v1")
    floor.call("c2", "C", "D")
    floor.loop.run_for(60)
    assert "load" in floor.reason("c2")
    vehicle.chassis.loaded = False
    floor.finish("c2")


@pytest.mark.parametrize("return_as", ["reconnect", "come_back"])
def test_a_vehicle_gets_work_after_a_broken_connection(return_as):
    floor = Floor()
    vehicle = floor.add("v1", "p")
    vehicle.lose_connection()
    floor.loop.run_for(10)
    floor.call("c1", "A", "B")
    assert "v1 is silent" in floor.reason("c1")
    getattr(vehicle, return_as)()
    floor.finish("c1")


def test_a_breakdown_is_driven_round_and_its_load_goes_on_afterwards():
    floor = Floor()
    broken = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: broken.chassis.node == "b")
    broken.break_down("motor too hot")
    floor.add("v2", "p")
    floor.call("c2", "A", "D")
    floor.finish("c2")
    assert floor.reason("c1") == "v1 reports an error: motor too hot"
    broken.repair()
    floor.finish("c1")


def test_a_vehicle_that_is_not_admitted_is_an_obstacle():
    floor = Floor(admit=["v1"])
    floor.add("stranger", "b")
    floor.add("v1", "p")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert "b" not in floor.visits("v1")
    assert {send.vehicle for send in floor.sent} == {"v1"}


def test_factsheet_limits_are_kept():
    floor = Floor()
    vehicle = floor.add("v1", "p", speed=4)
    vehicle.announce(Limits(order_nodes=3, base_nodes=2, order_interval=1.5, id_length=6, numeric_ids=True))
    floor.call("c1", "A", "D")
    floor.call("c2", "B", "C")
    floor.finish("c1", "c2")
    assert not vehicle.refusals


def test_a_vehicle_that_refuses_every_order_rests_and_another_takes_over():
    floor = Floor()
    floor.add("v1", "p").book.limits = Limits(actions=("beep",))
    floor.add("v2", "s")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert floor.status("c1")["vehicle"] == "v2"


@pytest.mark.parametrize("version", ["2.0.0", "3.0.0"])
def test_required_actions_go_into_every_order_that_passes(version):
    layout = draw(CORRIDOR)
    rule = NodeRule(actions=(Action("beep", "NONE", required=True), Action("dance")))
    layout.nodes["c"] = replace(layout.nodes["c"], rules={"*": rule})
    floor = Floor(layout)
    vehicle = floor.add("v1", "A", version=version)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert sorted(vehicle.book.actions.values()) == [("beep", "FINISHED"), ("drop", "FINISHED")]
    assert not vehicle.refusals


def test_the_faster_of_two_types_takes_a_call_at_the_same_distance():
    floor = Floor(types={"quick": {"speed": 3}}, vehicles={"v2": {"type": "quick"}})
    floor.add("v1", "b")
    floor.add("v2", "e", speed=3)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert floor.status("c1")["vehicle"] == "v2"


def test_a_vehicle_that_stands_for_no_stated_cause_is_named_and_loses_its_calls():
    floor = Floor()
    floor.add("v1", "p").book.actions["x"] = ("calibrate", "RUNNING")
    floor.loop.run_for(11)
    floor.call("c1", "D", "B")
    floor.loop.run_for(100)
    assert floor.reason("c1") == "no vehicle is available: v1 has not moved on from p"
    assert [alert.text for alert in floor.alerts()] == ["v1 has not moved on from p"]
    del floor.vehicles["v1"].book.actions["x"]
    floor.finish("c1")


def test_a_pick_that_never_ends_has_a_reason():
    floor = Floor()
    floor.add("v1", "A", handling_seconds=200)
    floor.call("c1", "A", "B")
    floor.loop.run_for(100)
    assert floor.reason("c1") == "v1 has not moved on from A"
    floor.finish("c1")
    assert not floor.alerts()


@pytest.mark.parametrize("plain", [False, True])
def test_a_load_that_a_lost_vehicle_may_have_picked_is_not_fetched_again(plain):
    floor = Floor()
    lost = floor.add("v1", "a", plain=plain)
    floor.call("c1", "A", "B")
    floor.until(lambda: lost.chassis.node == "A")
    lost.go_silent()
    floor.loop.run_for(50)
    floor.command("confirm_gone", vehicle="v1")
    assert (floor.state("c1"), floor.reason("c1")) == ("failed", "the load may be on v1, which is gone")


def _rewrite_states(vehicle, change):
    report = vehicle._report
    vehicle._report = lambda now: (message := report(now))._replace(payload=change(message.payload, now))


def test_a_load_sensor_may_lag():
    floor = Floor()
    vehicle = floor.add("v1", "A")

    def lag(state, now):
        recent = [each for each in vehicle.chassis.history.handlings if now - each.time < 2]
        return state | {"loads": []} if recent else state

    _rewrite_states(vehicle, lag)
    floor.call("c1", "A", "B")
    floor.finish("c1")


def test_without_a_load_sensor_a_pick_that_nobody_saw_is_not_repeated():
    floor = Floor()
    vehicle = floor.add("v1", "a", load_sensor=False)
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.moving)
    vehicle.go_silent()
    floor.until(floor.handlings)
    vehicle.reboot()
    floor.loop.run_for(10)
    assert (floor.state("c1"), floor.reason("c1").endswith("look for the load")) == ("failed", True)


def test_a_failed_pick_that_leaves_a_load_on_board_is_not_tried_again():
    floor = Floor()
    vehicle = floor.add("v1", "A")
    vehicle.fail_next("pick")
    floor.call("c1", "A", "B")
    floor.loop.run_for(5)
    vehicle.chassis.loaded = True
    floor.loop.run_for(5)
    assert (floor.state("c1"), floor.reason("c1").endswith("the load is still on v1")) == ("failed", True)


def test_a_late_position_is_not_taken_for_the_way_back():
    floor = Floor(CORRIDOR)
    vehicle = floor.add("v1", "a", plain=True)
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "carrying")
    floor.loop.send("vehicles/v1/position", {"node": "a", "step": 0, "loaded": False})
    assert floor.loop.retained["vehicles", "v1", "path"]["nodes"][0]["node"] == vehicle.chassis.node == "A"
    floor.finish("c1")


def test_an_absurd_speed_in_a_factsheet_is_ignored():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    floor.loop.core.handle([Factsheet("v1", vehicle.address, speed=1e-12)], floor.loop.now)
    floor.call("c1", "A", "B")
    floor.finish("c1")


def test_a_plain_vehicle_that_turns_manual_on_a_lane_holds_both_its_ends():
    floor = Floor()
    manual = floor.add("v1", "A", plain=True)
    floor.call("c1", "A", "B")
    floor.until(lambda: manual.chassis.node == "b")
    floor.loop.run_for(3.8)
    manual.set_manual()
    floor.add("v2", "s")
    floor.call("c2", "D", "B")
    floor.finish("c2")
    assert "c" in {*floor.loop.records["traffic_vehicle"]["v1"]["also"]}
    manual.set_manual(False)
    floor.finish("c1")


@pytest.mark.parametrize("seconds", [0.3, 3.7], ids=["just past a node", "just short of one"])
def test_a_vehicle_that_stops_near_a_node_holds_its_lane_too(seconds):
    floor = Floor()
    vehicle = floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.node == "b")
    floor.loop.run_for(seconds)
    vehicle.set_manual()
    floor.loop.run_for(30)
    records = floor.loop.records
    assert {*records["traffic_route"]["v1"]["nodes"], *records["traffic_vehicle"]["v1"]["also"]} == {"b", "c"}
    vehicle.set_manual(False)
    floor.finish("c1")
    assert not vehicle.refusals
