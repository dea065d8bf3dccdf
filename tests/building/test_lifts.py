"""Lifts."""

import pytest

from schemas.errors import InputError
from schemas.layout import Lift
from schemas.layouts.changes import floor_change
from schemas.layouts.devices import with_devices
from tests.building.houses import House, tower
from tests.fleet.floor import draw

TWO_LIFTS = """
  x       y
  |       |
A-a-b-c-d-e-B
    |   |
    p   q
"""


def riding(storeys=2, **options):
    house = House(tower(storeys), **options)
    house.add("v", "A1")
    house.call("c", "A1", f"B{storeys}")
    house.until(lambda: house.node("v") == "x1" and house.request("x")["map"] != "1")
    house.loop.run_for(6)
    return house


@pytest.mark.parametrize("way", ["edge", "initPosition", "enableMap"])
@pytest.mark.parametrize("traits", [{}, {"version": "3.0.0"}])
def test_a_load_goes_to_another_floor(way, traits):
    house = House(tower(3, offset=30), types={"default": {"map_change": way}})
    vehicle = house.add("v", "A1", **traits)
    house.call("c", "A1", "B3")
    house.finish("c")
    assert house.visits("v") == "A1a1b1x1x3b3c3B3" and not vehicle.refusals
    assert [each["map"] for each in house.requests("x")] == [None, "1", "3", None]
    assert len(house.instructions("initPosition") + house.instructions("enableMap")) == (way != "edge")


@pytest.mark.parametrize("traits", [{"plain": True}, {"line_guided": True}])
def test_vehicles_without_a_position_ride_too(traits):
    house = House(tower())
    house.add("v", "A1", **traits)
    house.call("c", "A1", "B2")
    house.finish("c")


def test_vehicles_share_a_lift_in_both_directions_and_nobody_stays_in_it_or_before_it():
    house = House(tower())
    for name, node in {"u": "p1", "v": "q1", "w": "p2"}.items():
        house.add(name, node)
    trips = {"c1": ("A1", "B2"), "c2": ("A2", "B1"), "c3": ("B1", "A2"), "c4": ("B2", "A1")}
    for call, trip in trips.items():
        house.call(call, *trip)
    house.finish(*trips)
    house.loop.run_for(120)
    assert not {house.node(name)[0] for name in house.vehicles} & {"x", "b"}
    assert house.request("x") == {"map": None, "open": False}


def test_the_quicker_lift_is_taken_and_a_faulty_one_is_not():
    house = House(tower(2, TWO_LIFTS, "xy"))
    house.add("v", "A1")
    house.call("c1", "A1", "A2")
    house.finish("c1")
    assert "x1x2" in house.visits("v")
    house.devices["x"].faulty = True
    house.call("c2", "A2", "A1")
    house.finish("c2")
    assert "y2y1" in house.visits("v")


def test_a_ride_counts_in_who_takes_a_call():
    house = House(tower(2, TWO_LIFTS, "xy"), prices={"distance": 0})
    house.add("below", "a1")
    house.add("far", "B2")
    house.call("c", "A2", "B2")
    assert house.status("c")["vehicle"] == "far"


def test_the_lift_is_not_sent_off_while_the_vehicle_still_drives():
    house = House(tower())
    vehicle = house.add("v", "A1")
    house.call("c", "A1", "B2")
    house.until(lambda: vehicle.chassis.moving and house.node("v") == "b1")
    vehicle.go_silent()
    house.loop.run_for(200)
    assert house.request("x")["map"] == "1"
    vehicle.come_back()
    house.finish("c")


@pytest.mark.parametrize("way", ["edge", "initPosition"])
@pytest.mark.parametrize("event", ["fault", "kill", "reboot", "silence"])
def test_nothing_is_lost_between_floors(event, way):
    house = riding(3, types={"default": {"map_change": way}})
    vehicle, lift = house.vehicles["v"], house.devices["x"]
    if event == "fault":
        lift.faulty = True
    elif event == "kill":
        house.loop.crash(20)
    else:
        (vehicle.reboot if event == "reboot" else vehicle.go_silent)()
    house.loop.run_for(100)
    if event == "fault":
        assert "lift x reports a fault" in house.reason("c") and house.node("v") == "x1"
    lift.faulty = False
    vehicle.come_back()
    house.finish("c")
    assert house.handlings() == ["pick A1", "drop B3"]


def test_a_cancel_between_floors_takes_the_load_back():
    house = riding()
    house.command("cancel_call", call="c")
    house.until(lambda: house.state("c") == "cancelled")
    house.finish()
    assert house.handlings() == ["pick A1", "drop A1"]


def test_a_lost_change_of_map_is_sent_again_and_no_copy_follows_the_vehicle_out():
    house = riding(types={"default": {"map_change": "initPosition"}})
    vehicle = house.vehicles["v"]
    vehicle.downlink.loss = 1.0
    house.until(lambda: house.instructions("initPosition"))
    vehicle.downlink.loss, lost_at = 0.0, house.loop.now
    house.until(lambda: house.node("v") == "b2")
    assert len(house.instructions("initPosition")) == 2 and house.loop.now > lost_at + 30
    house.finish("c")


def test_a_lift_is_held_while_its_last_user_reaches_over_the_threshold():
    house = House(tower(2, "x\n|\nB-a-A"), types={"default": {"radius": 2.5}})
    house.add("v", "A1")
    house.call("c", "A1", "B2")
    house.finish("c")
    assert (house.node("v"), house.request("x")["map"]) == ("B2", "2")
    house.until(lambda: house.request("x")["map"] is None)
    assert house.node("v") == "a2"


def test_a_map_that_the_lift_does_not_serve_is_named_once():
    house = House(tower(), absent="x")
    house.say("x", 3, map="EG", open=True)
    (warning,) = [each.payload["cause"] for each in house.published if each.topic == ("warnings",)]
    assert "'EG'" in warning


def test_a_reload_empties_a_lift_before_it_removes_it():
    assert floor_change(tower(), tower(cabins="")).vacated == ("x1", "x2")


def test_a_lift_needs_one_node_on_each_of_two_maps():
    with pytest.raises(InputError, match="both on map 'floor'"):
        with_devices(draw("a-b", lifts={"L": Lift("L", ("a", "b"))}))
    with pytest.raises(InputError, match="at least two maps"):
        with_devices(draw("a-b", lifts={"L": Lift("L", ("a",))}))
