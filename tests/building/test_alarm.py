"""The alarm."""

from dataclasses import replace

from tests.building.houses import House, tower, with_doors
from tests.fleet.floor import draw

HALL = """
A-a-b-c-d-e-f-B
  |     |
  p     q
"""


def test_vehicles_park_with_their_loads_until_the_all_clear_also_across_a_restart():
    house = House(draw(HALL, parking=("p", "q")))
    house.add("v", "A")
    house.call("c1", "A", "B")
    house.until(lambda: house.node("v") == "b")
    assert house.command("alarm").ok
    house.call("c2", "B", "A")
    house.loop.run_for(60)
    house.restart()
    house.loop.run_for(120)
    assert (house.node("v"), house.handlings()) == ("q", ["pick A"])
    assert [house.status(call)["code"] for call in ("c1", "c2")] == ["alarm", "alarm"]
    assert [each.kind for each in house.alerts()] == ["alarm"]
    house.command("all_clear")
    house.finish("c1", "c2")


def test_nobody_stays_at_a_station_or_in_a_doorway():
    house = House(with_doors(HALL, D="ap"))
    house.add("v", "A")
    house.command("alarm")
    house.loop.run_for(120)
    assert house.node("v") == "q" and house.request("D") == {"open": False}


def test_nobody_waits_long_at_a_door_that_stays_shut():
    house = House(replace(with_doors(HALL, D="cd"), parking=("p", "q")), absent="D")
    house.add("v", "A")
    house.call("c", "A", "B")
    house.say("D", 25, state="closed")
    house.command("alarm")
    house.say("D", 30, state="closed")
    assert (house.node("v"), house.request("D")) == ("p", {"open": False})


def test_no_lift_is_used_to_reach_parking():
    house = House(replace(tower(), parking=("p2",)))
    house.add("v", "A1")
    house.call("c", "A1", "B2")
    house.until(lambda: house.node("v") == "a1")
    house.command("alarm")
    house.loop.run_for(200)
    assert house.node("v") in ("p1", "q1") and house.request("x")["map"] is None
    assert "x1" not in house.visits("v")


def test_a_vehicle_in_a_lift_comes_out():
    house = House(tower())
    house.add("v", "A1")
    house.call("c", "A1", "B2")
    house.until(lambda: house.node("v") == "x1")
    house.command("alarm")
    house.loop.run_for(200)
    assert house.node("v")[0] in "pq" and house.request("x")["map"] is None
    house.command("all_clear")
    house.finish("c")


def test_a_charging_vehicle_stays_on_its_charger():
    house = House(draw(HALL, chargers=("p",), parking=("q",)))
    vehicle = house.add("v", "A", battery=20.0)
    house.until(lambda: vehicle.chassis.charging)
    house.command("alarm")
    house.loop.run_for(120)
    assert vehicle.chassis.charging
