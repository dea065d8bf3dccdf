"""Work that some vehicle can do is done, and a wait names its true cause."""

import random

import pytest

from daemon.core.fleet.tracking.battery import Gauge
from schemas.vehicles import VehicleState
from tests.fleet.floor import CORRIDOR, LOOP, Floor, draw


def test_a_call_leaves_the_vehicle_that_proves_stuck():
    floor = Floor("W-a-b-c-E-d")
    floor.add("west", "W")
    floor.add("east", "d")
    floor.call("c1", "E", "W")
    assert floor.status("c1")["vehicle"] == "east"
    floor.finish("c1", limit=120)
    assert floor.status("c1")["vehicle"] == "west"


def test_a_call_that_nobody_can_do_holds_up_no_other():
    floor = Floor("W-a-M-b-E")
    floor.add("west", "W")
    floor.add("east", "E")
    floor.call("never", "W", "E")
    floor.call("c1", "W", "M")
    floor.finish("c1", limit=300)
    floor.until(lambda: floor.status("never").get("code") == "no_way", 300)


def test_a_call_too_far_for_one_battery_goes_to_a_fuller_one():
    floor = Floor(types={"default": {"range": 60}})
    floor.add("weak", "a", battery=50)
    floor.call("c1", "A", "B")
    floor.loop.run_for(10)
    assert floor.status("c1")["code"] == "battery_too_small"
    floor.add("full", "q")
    floor.finish("c1")
    assert floor.status("c1")["vehicle"] == "full"


def test_a_loaded_vehicle_that_must_wait_is_charged():
    floor = Floor(draw(LOOP, chargers=("p",)))
    vehicle = floor.add("v1", "A", battery=80, charge_seconds=600)
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "carrying")
    floor.command("close_station", station="B")
    vehicle.chassis.battery = 4
    floor.until(lambda: vehicle.chassis.charging)
    floor.command("open_station", station="B")
    floor.finish("c1")
    assert 10 < vehicle.chassis.battery < 30


def drive(gauge, levels, metres=10.0):
    for number, level in enumerate(levels):
        gauge.read(VehicleState("v", "", battery=level, driving=metres > 0), metres * (number > 0), 1000, 0.0)
    gauge.read(VehicleState("v", "", battery=levels[-1]), 0.0, 1000, 0.0)


def test_the_drain_is_learnt_from_driving_alone():
    gauge, rng = Gauge(), random.Random(1)
    drive(gauge, range(100, 20, -1), metres=0.0)
    assert gauge.drain(1000, 0.0) == pytest.approx(0.1)
    drive(gauge, [90 - step + rng.uniform(-3, 3) for step in range(60)])
    assert gauge.drain(1000, 0.0) == pytest.approx(0.1, rel=0.1)


def test_the_drain_is_bounded_and_recovers():
    gauge = Gauge()
    drive(gauge, range(100, 0, -10))
    assert gauge.drain(1000, 0.0) == pytest.approx(0.4)
    assert gauge.drain(1000, 10 * 86_400) == pytest.approx(0.1, rel=0.02)


def test_a_vehicle_out_of_service_leaves_its_station_and_is_then_left_alone():
    floor = Floor(CORRIDOR)
    old = floor.add("old", "B")
    floor.command("take_out_of_service", vehicle="old")
    floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert old.chassis.node == "p"
    assert floor.loop.core.desks["fleet"].parts.availability.conditions["old"].immobile


def test_one_vehicle_is_paused_and_the_others_work_on():
    floor = Floor()
    paused, other = floor.add("v1", "p"), floor.add("v2", "s")
    assert floor.command("pause", vehicle="v1").message == "v1 is paused"
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert (paused.paused, other.paused, floor.visits("v1"), floor.alerts()) == (True, False, "p", [])
    assert floor.command("resume").message == "the fleet is running; still paused: v1"
    assert floor.command("resume", vehicle="v1").ok
    assert not floor.command("pause", vehicle="v9").ok
    floor.until(lambda: not paused.paused)


def test_a_reason_names_the_vehicle_that_is_in_the_way():
    floor = Floor("p-q-r-s-A-b-B")
    for name, node in zip(("v1", "v2", "v3", "v4"), "pqrs", strict=True):
        floor.add(name, node).set_manual(name != "v4")
    floor.add("v5", "b").set_manual()
    floor.loop.run_for(3)
    floor.call("c1", "A", "B")
    assert floor.reason("c1") == "no vehicle can get to A and on to B: v5 is in manual mode at b"


def test_a_healthy_floor_shows_nothing_stuck():
    floor, rng, seen = Floor(), random.Random(3), set()
    for number, node in enumerate("pqrs"):
        floor.add(f"v{number}", node, delays=0.3)
    calls = [f"c{number}" for number in range(30)]
    for call in calls:
        floor.call(call, *rng.sample("ABCD", 2))
    floor.loop.observers.append(lambda *_: seen.update(alert.text for alert in floor.alerts()))
    floor.finish(*calls, limit=3000)
    assert not seen


@pytest.mark.parametrize("plain", [False, True])
def test_a_stray_load_is_taken_where_the_operator_says(plain):
    floor = Floor()
    vehicle = floor.add("v1", "p", plain=plain)
    assert "says that it is empty" in floor.command("settle_load", vehicle="v1", to="B").message
    vehicle.chassis.loaded = True
    floor.until(floor.alerts)
    assert "says that it is loaded" in floor.command("settle_load", vehicle="v1").message
    assert (
        floor.command("settle_load", vehicle="v1", to="B").message
        == "v1 takes the load to B as call v1.load1"
    )
    floor.loop.run_for(5)
    floor.loop.crash()
    floor.finish("v1.load1")
    assert (floor.handlings(), floor.alerts()) == (["drop B"], [])


def test_a_vehicle_without_a_sensor_is_declared_empty():
    floor = Floor()
    vehicle = floor.add("v1", "A", load_sensor=False)
    vehicle.fail_next("drop", 3)
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "failed")
    floor.call("c2", "C", "D")
    assert floor.status("c2")["causes"][0]["code"] == "may_hold_load"
    vehicle.unload()
    assert floor.command("settle_load", vehicle="v1").ok
    floor.finish("c2")


def test_a_settled_load_can_be_sent_elsewhere():
    floor = Floor()
    floor.add("v1", "p").chassis.loaded = True
    floor.until(floor.alerts)
    floor.command("close_station", station="B")
    for station in "BD":
        assert floor.command("settle_load", vehicle="v1", to=station).ok
        floor.loop.run_for(10)
    floor.finish("v1.load1")
    assert floor.handlings() == ["drop D"]


def test_a_battery_that_takes_no_more_charge_goes_back_to_work():
    floor = Floor(draw(LOOP, chargers=("p",)))
    vehicle = floor.add("v1", "p", battery=20, charge_seconds=1e12)
    floor.until(lambda: vehicle.chassis.charging)
    vehicle.chassis.battery, vehicle.chassis.charging = 50, False
    floor.call("c1", "A", "B")
    floor.finish("c1", limit=500)


def test_a_vehicle_whose_charger_is_cut_off_works_down_to_its_reserve():
    floor = Floor(draw(LOOP, chargers=("p",)))
    floor.command("close_lane", lane="ep")
    vehicle = floor.add("v1", "q", battery=24)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    vehicle.chassis.battery = 5
    floor.loop.run_for(20)
    floor.call("c2", "A", "B")
    assert floor.reason("c2").endswith("v1 has to charge, and cannot get to a charger: lane ep is closed")
    floor.command("open_lane", lane="ep")
    floor.until(lambda: vehicle.chassis.charging)
