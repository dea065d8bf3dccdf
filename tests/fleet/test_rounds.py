"""Calls that are a list of stops: any actions, confirmations, triggers and charging."""

import math

import pytest

from daemon.sim.vehicles.traits import Limits
from tests.fleet.floor import LOOP, Floor, crash_everywhere, draw


def actions(vehicle):
    return [
        f"{each.action} {each.node}" for each in sorted(vehicle.actions + vehicle.chassis.history.handlings)
    ]


def roomy(capacity=2, layout=LOOP, **fleet):
    floor = Floor(layout, types={"default": {"capacity": capacity}}, **fleet)
    return floor, floor.add("v1", "p", capacity=capacity)


def test_a_round_does_its_stops_in_order_with_their_parameters():
    floor, vehicle = roomy()
    scan = {"node": "c", "action": "detectObject", "parameters": {"objectType": "bin"}}
    floor.round("r", "pick A", "pick B", scan, "drop D", "g", "drop f")
    floor.finish("r")
    assert actions(vehicle) == ["pick A", "pick B", "detectObject c", "drop D", "drop f"]
    assert list(vehicle.load_ids.values()) == ["r", "r.2", "r", "r.2"]
    points = (point for send in floor.sent for point in getattr(send.message, "waypoints", ()))
    assert {"objectType": "bin"} in [action.parameters for point in points for action in point.actions]
    assert floor.status("r")["stops_done"] == 6 and not floor.alerts()


@pytest.mark.parametrize("plain", [False, True])
def test_a_vehicle_that_is_sent_somewhere_stays_until_it_is_needed(plain):
    floor = Floor()
    near, far = floor.add("near", "s"), floor.add("far", "p", plain=plain)
    floor.round("go", "d", vehicle="far")
    floor.finish("go")
    floor.loop.run_for(100)
    assert (far.chassis.standing_on, near.chassis.history.visits[-1][0]) == ("d", "s")
    floor.call("c", "B", "D", vehicle="near")
    floor.finish("c")


def test_a_vehicle_that_waits_for_a_confirmation_is_not_pushed_aside():
    floor = Floor(confirm_seconds=300)
    vehicle = floor.add("v1", "p")
    floor.round("r", "confirm B", "q", vehicle="v1")
    assert "not yet waiting at B" in floor.command("confirm_stop", call="r").message
    floor.until(lambda: floor.code("r") == "awaiting_confirmation")
    floor.add("v2", "s")
    floor.call("blocked", "B", "A")
    floor.call("free", "C", "A")
    floor.finish("free")
    assert "v1 waits at B for a confirmation" in floor.reason("blocked") and not floor.alerts()
    floor.loop.run_for(300)
    assert vehicle.chassis.standing_on == "B" and floor.alerts()[0].cause.code == "awaiting_confirmation"
    assert floor.command("confirm_stop", call="r").ok
    floor.finish("r", "blocked")


@pytest.mark.parametrize("stop", ["confirm B", "waitForTrigger B"])
def test_a_waiting_vehicle_clears_the_way_in_an_alarm_and_comes_back(stop):
    floor = Floor()
    vehicle = floor.add("v1", "p")
    vehicle.trigger_seconds = math.inf
    floor.round("r", stop)
    floor.until(lambda: (floor.code("r") or "").startswith("awaiting"))
    floor.command("alarm")
    floor.until(lambda: vehicle.chassis.node != "B")
    floor.command("all_clear")
    floor.until(lambda: (floor.code("r") or "").startswith("awaiting"))
    assert vehicle.chassis.standing_on == "B"


def test_a_trigger_is_waited_for_however_long_and_through_a_reboot():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    vehicle.trigger_seconds = math.inf
    floor.round("r", "pick A", "waitForTrigger c", "drop B")
    floor.loop.run_for(300)
    vehicle.reboot()
    floor.loop.run_for(200)
    assert floor.code("r") == "awaiting_trigger" and not floor.alerts()
    vehicle.trigger()
    floor.finish("r")
    assert actions(vehicle) == ["pick A", "waitForTrigger c", "drop B"]


def test_a_person_may_load_and_unload_at_a_confirmed_stop():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    floor.round("r", "confirm A", "drop B", "pick D", "confirm C")
    for by_hand in (vehicle.load, vehicle.unload):
        floor.until(lambda: floor.code("r") == "awaiting_confirmation")
        by_hand()
        floor.loop.run_for(30)
        assert not floor.alerts() and floor.command("confirm_stop", call="r").ok
    floor.call("next", "A", "B")
    floor.finish("r", "next")


@pytest.mark.parametrize("moment", ["on its way", "confirm", "trigger"])
def test_a_cancelled_round_takes_its_loads_back(moment):
    floor, vehicle = roomy()
    vehicle.trigger_seconds = math.inf
    wait = {"on its way": "s", "confirm": "confirm s", "trigger": "waitForTrigger s"}[moment]
    floor.round("r", "pick A", "pick B", wait, "drop C", "drop D")
    floor.until(lambda: vehicle.chassis.node == ("h" if moment == "on its way" else "s"))
    floor.loop.run_for(1)
    assert floor.command("cancel_call", call="r").ok
    floor.until(lambda: floor.state("r") == "cancelled")
    assert actions(vehicle) == ["pick A", "pick B", "drop B", "drop A"] and not floor.alerts()
    assert (floor.code("r"), floor.status("r")["stops_done"]) == (
        "loads_taken_back",
        2 + (moment == "confirm"),
    )


@pytest.mark.parametrize(("drops", "code"), [(1, "rest_taken_back"), (2, "load_set_down")])
def test_a_cancelled_round_says_what_it_had_delivered(drops, code):
    floor, _ = roomy()
    floor.round("r", "pick A", "pick C", *["drop D"] * drops, "confirm h", *["drop B"] * (2 - drops))
    floor.until(lambda: floor.code("r") == "awaiting_confirmation")
    floor.command("cancel_call", call="r")
    floor.until(lambda: floor.state("r") == "cancelled")
    assert (floor.code("r"), floor.status("r")["stops_done"]) == (code, 3 + drops) and " D" in floor.reason(
        "r"
    )


def named(load, action, station):
    return {"station": station, "action": action, "parameters": {"loadId": load}}


@pytest.mark.parametrize(
    ("picks", "drops", "gone", "reason"),
    [
        (
            ["pick A", "pick C"],
            ["drop B", "drop D"],
            "r",
            "somebody took r off v1 near f; v1 still holds r.2",
        ),
        (
            [named("x", "pick", "A"), named("y", "pick", "C")],
            [named("x", "drop", "B")],
            "x",
            "somebody took x off v1 near f; v1 still holds y",
        ),
        (["pick A"], ["drop B"], "r", "the load was taken off v1 near f"),
        (["pick A", "pick C"], ["drop B"], "r", ""),
    ],
)
def test_no_drop_gets_another_load_for_one_that_was_taken_off(picks, drops, gone, reason):
    floor, vehicle = roomy()
    floor.round("r", *picks, "confirm f", *drops)
    floor.until(lambda: floor.code("r") == "awaiting_confirmation")
    vehicle.unload(gone)
    floor.loop.run_for(30)
    floor.command("confirm_stop", call="r")
    floor.until(lambda: floor.state("r") in ("done", "failed"))
    assert (floor.reason("r"), "drop B" in actions(vehicle)) == (reason, not reason)


def test_a_load_goes_by_the_id_that_its_drop_gives():
    floor, vehicle = roomy()
    floor.round("r", "pick A", "pick C", named("x", "drop", "B"), named("y", "drop", "D"))
    floor.finish("r")
    assert list(vehicle.load_ids.values()) == list("xyxy")


@pytest.mark.parametrize("traits", [{}, {"plain": True}, {"load_sensor": False}, {"last_in_first_out": True}])
def test_the_last_drop_is_done_for_each_load_that_is_left(traits):
    kind = {"capacity": 3, "last_in_first_out": "last_in_first_out" in traits}
    floor = Floor(types={"default": kind})
    vehicle = floor.add("v1", "p", capacity=3, **traits)
    floor.round("r", "pick A", "pick C", "pick C", "drop D", "h")
    floor.finish("r")
    assert floor.handlings()[3:] == ["drop D"] * 3 and floor.status("r")["stops_done"] == 5
    assert not (vehicle.loads or vehicle.impossible or floor.alerts())


def test_a_plain_vehicle_that_is_still_loaded_has_dropped_a_part():
    floor = Floor()
    vehicle = floor.add("v1", "p", plain=True)
    floor.round("r", "pick A", "drop B", "drop D")
    floor.until(lambda: len(floor.handlings()) == 2)
    vehicle.load()
    floor.finish("r")
    assert floor.handlings() == ["pick A", "drop B", "drop D"]


def test_all_the_loads_of_a_failed_round_are_sent_on_by_one_command():
    floor, vehicle = roomy(attempts=1)
    vehicle.fail_next("scan")
    floor.round("r", "pick A", "pick C", "scan f", "drop B", "drop B")
    floor.until(lambda: floor.state("r") == "failed")
    assert floor.command("settle_load", vehicle="v1", to="D").message.endswith("calls v1.load1, v1.load2")
    floor.finish("v1.load1", "v1.load2")
    assert floor.handlings()[2:] == ["drop D"] * 2


@pytest.mark.parametrize("failures", [2, 3])
def test_a_failed_action_is_tried_again_and_then_fails_the_round(failures):
    floor, vehicle = roomy()
    vehicle.fail_next("scan", failures)
    floor.round("r", "pick A", "scan c", "drop B")
    floor.until(lambda: floor.state("r") in ("done", "failed"))
    if failures == 2:
        assert actions(vehicle) == ["pick A", "scan c", "drop B"]
    else:
        assert floor.reason("r") == "scan at c failed: scan failed; the load is still on v1"


def test_a_begun_round_stays_with_its_vehicle_and_fails_if_that_is_gone():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    floor.round("r", "scan A", "scan B")
    floor.until(lambda: vehicle.actions)
    floor.add("v2", "s")
    vehicle.leave()
    floor.loop.run_for(100)
    assert (floor.status("r")["vehicle"], floor.code("r")) == ("v1", "silent")
    floor.command("confirm_gone", vehicle="v1")
    assert floor.code("r") == "vehicle_gone"


def test_a_vehicle_that_cannot_pick_still_does_rounds_and_a_plain_one_no_actions():
    floor = Floor()
    floor.add("plain", "p", plain=True)
    floor.round("r", "scan A")
    assert "plain cannot carry out scan" in floor.reason("r")
    floor.add("camera", "s").announce(Limits(actions=("scan", "cancelOrder")))
    floor.finish("r")


def charging_floor(battery):
    floor = Floor(draw(LOOP, chargers=("s",)))
    return floor, floor.add("v1", "p", battery=battery, charge_seconds=500, range=20_000)


def test_a_round_charges_to_enough_on_its_way_and_stays_at_its_end():
    floor, vehicle = charging_floor(40)
    floor.round("r", "startCharging s", "A")
    floor.finish("r")
    assert 59 < vehicle.chassis.battery < 65
    floor, vehicle = charging_floor(80)
    floor.round("r", "startCharging s")
    floor.finish("r")
    floor.loop.run_for(30)
    assert vehicle.chassis.charging
    floor.call("c", "A", "B")
    floor.finish("c")


def test_charging_on_command_comes_after_the_load_on_board_and_before_new_calls():
    floor, vehicle = charging_floor(72)
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.loads)
    assert "already" in floor.command("charge_vehicle", vehicle="v1", level=50).message
    assert floor.command("charge_vehicle", vehicle="v1", level=90).message.endswith("once call c1 is done")
    floor.call("c2", "B", "A")
    floor.finish("c1")
    floor.until(lambda: vehicle.loads)
    assert vehicle.chassis.battery > 89


def test_a_restart_at_any_moment_repeats_no_stop():
    def begin():
        floor = Floor()
        floor.add("v1", "p", speed=4)
        floor.round("r", "pick C", "scan e", "confirm a", "drop A")
        return floor

    def finish(floor):
        floor.until(lambda: floor.status("r")["stops_done"] >= 3)
        floor.command("confirm_stop", call="r")
        floor.finish("r")

    def check(floor):
        assert actions(floor.vehicles["v1"]) == ["pick C", "scan e", "drop A"]

    assert crash_everywhere(begin, finish, check) > 10
