"""The site file or the layout is changed between two runs."""

from dataclasses import replace

import pytest

from schemas.errors import InputError
from tests.fleet.floor import LOOP, Floor, draw

SLOTS = {"supply": {"stations": {"B": {"input_slots": 1}}}}


@pytest.mark.parametrize("plain", [False, True])
def test_new_measures_count_for_vehicles_that_are_known(plain):
    floor = Floor()
    floor.add("v1", "p", plain=plain)
    floor.restart(fleet={"types": {"default": {"radius": 0.9}}})
    floor.loop.run_for(15)
    assert floor.loop.records["traffic_route"]["v1"]["body"][-1] == 0.9


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seconds", [11, 15, 19, 23])
def test_a_node_on_a_route_is_gone(seconds, plain):
    floor = Floor()
    vehicle = floor.add("v1", "A", plain=plain)
    floor.call("c1", "A", "B")
    floor.loop.run_for(seconds)
    floor.restart(draw(LOOP.replace("b-c-d", "b   d")))
    floor.loop.run_for(60)
    if vehicle.chassis.node == "c" or (vehicle.chassis.between_nodes and not vehicle.chassis.moving):
        assert floor.reason("c1").startswith(("v1 reports a position off the lanes", "v1 refuses orders"))
        vehicle.push_to("d")
    floor.finish("c1")
    assert floor.handlings() == ["pick A", "drop B"]


def test_a_station_has_moved():
    floor = Floor()
    floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "carrying")
    layout = draw(LOOP)
    layout.stations["B"] = replace(layout.stations["B"], drop_nodes=("s",))
    floor.restart(layout)
    floor.finish("c1")
    assert floor.handlings() == ["pick A", "drop s"]


def test_a_charger_is_gone():
    floor = Floor(draw(LOOP, chargers=("p",)))
    vehicle = floor.add("v1", "B", battery=20)
    floor.until(lambda: vehicle.chassis.moving)
    floor.restart(draw(LOOP.replace("p q", "  q").replace("  | | | |", "    | | |"), chargers=("s",)))
    floor.until(lambda: vehicle.chassis.node == "s")


def test_a_trip_that_was_too_far_is_tried_with_a_new_range():
    floor = Floor(types={"default": {"range": 20}})
    floor.add("v1", "p")
    floor.call("c1", "A", "B")
    assert floor.reason("c1") == "the trip needs more charge than v1 can get"
    floor.restart(fleet={})
    floor.finish("c1")


def test_without_supply_no_call_waits_for_a_slot():
    floor = Floor(sections=SLOTS)
    floor.add("v1", "p")
    floor.loop.send("stations/B/state", {"inputs": 1})
    floor.call("c1", "A", "B")
    floor.restart()
    floor.finish("c1")


def test_new_slots_count_for_open_calls():
    floor = Floor()
    floor.call("c1", "A", "B")
    floor.call("c2", "A", "B")
    floor.restart(**SLOTS)
    floor.add("v1", "p")
    floor.loop.run_for(200)
    assert (floor.state("c1"), floor.reason("c2")) == ("done", "the input of B is full")


def test_a_demand_that_was_served_without_supply_ends_when_that_is_back():
    supply = {"sources": {"bolts": "A"}, "carriers": {"bin": {"bolts": 5}}}
    floor = Floor(sections={"supply": supply})
    floor.add("v1", "p")
    floor.loop.send("materials", {"id": "d1", "station": "B", "materials": {"bolts": 5}})
    floor.restart()
    floor.finish("d1.1")
    floor.restart(supply=supply)
    assert floor.loop.retained["materials", "d1", "status"]["state"] == "done"


@pytest.mark.parametrize(
    ("sections", "cause"),
    [({}, r"no \[production\] section"), ({"production": {"machines": ["C"]}}, "needs the machine 'B'")],
)
def test_an_open_job_is_not_orphaned(sections, cause):
    floor = Floor(sections={"production": {}})
    floor.loop.send("jobs", {"id": "j1", "from": "A", "operations": [{"B": 5}]})
    with pytest.raises(InputError, match=cause):
        floor.restart(**sections)


def test_a_machine_that_is_gone_raises_no_alert():
    floor = Floor(sections={"production": {}})
    floor.loop.send("machines/B/state", {"state": "down"})
    floor.restart(production={"machines": ["C"]})
    assert not list(floor.loop.core.desks["production"].alerts(floor.loop.now))
