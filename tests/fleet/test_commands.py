import pytest

from tests.fleet.floor import Floor


def test_pause_stops_the_fleet_and_resume_goes_on():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    floor.call("c1", "A", "D")
    floor.loop.run_for(5)
    floor.command("pause")
    place = vehicle.chassis.pose(floor.loop.now)[1:]
    floor.loop.run_for(100)
    assert vehicle.chassis.pose(floor.loop.now)[1:] == place
    assert floor.reason("c1") == "the fleet is paused"
    floor.command("resume")
    floor.finish("c1")


def test_a_closed_station_holds_its_calls_only():
    floor = Floor()
    floor.add("v1", "p")
    floor.command("close_station", station="B")
    floor.call("c1", "A", "B")
    floor.call("c2", "C", "D")
    floor.finish("c2")
    assert (floor.state("c1"), floor.reason("c1")) == ("queued", "station B is closed")
    floor.command("open_station", station="B")
    floor.finish("c1")


def test_a_load_on_its_way_to_a_closed_station_waits():
    floor = Floor()
    floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: floor.state("c1") == "carrying")
    floor.command("close_station", station="B")
    floor.loop.run_for(100)
    assert (floor.state("c1"), floor.reason("c1")) == ("carrying", "station B is closed")
    floor.command("open_station", station="B")
    floor.finish("c1")


def test_a_vehicle_taken_out_of_service_delivers_its_load_first():
    floor = Floor()
    floor.add("v1", "A")
    floor.call("c1", "A", "B")
    floor.call("c2", "B", "C")
    floor.until(lambda: floor.state("c1") == "carrying")
    floor.command("take_out_of_service", vehicle="v1")
    floor.finish("c1")
    floor.loop.run_for(100)
    assert floor.state("c2") == "queued"


def test_a_new_priority_changes_the_order():
    floor = Floor()
    floor.add("v1", "f")
    floor.call("near", "C", "A")
    floor.call("far", "B", "D")
    floor.command("set_priority", call="far", priority=4)
    floor.finish("near", "far")
    assert floor.handlings()[0] == "pick B"


def test_with_lateness_free_the_shortest_tour_wins():
    floor = Floor()
    floor.add("v1", "C")
    assert (
        floor.command("set_prices", lateness=0).message == "lateness=0, distance=1, reassignment=2, balance=0"
    )
    floor.call("near", "C", "B")
    floor.call("urgent", "B", "D", priority=4)
    floor.finish("near", "urgent")
    assert floor.handlings()[0] == "pick C"


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("dance", {}, "unknown command 'dance'"),
        ("cancel_call", {"call": "x"}, "unknown call 'x'"),
        ("cancel_call", {}, "Field required"),
        ("close_lane", {"lane": "x"}, "unknown lane 'x'"),
        ("close_station", {"station": "x"}, "unknown station 'x'"),
        ("confirm_gone", {"vehicle": "x"}, "unknown vehicle 'x'"),
        ("set_prices", {"lateness": 0, "distance": 0}, "may not both be free"),
    ],
)
def test_a_bad_command_is_answered_with_its_cause(command, fields, cause):
    floor = Floor()
    floor.command(command, id="k1", **fields)
    [reply] = [each.payload for each in floor.published if each.topic == ("commands", "k1", "reply")]
    assert not reply["ok"]
    assert cause in reply["message"]


def test_a_command_that_comes_twice_is_carried_out_once_even_across_a_restart():
    floor = Floor()
    floor.add("v1", "p")
    floor.command("pause", id="k1")
    floor.command("resume", id="k2")
    floor.loop.crash()
    assert floor.command("pause", id="k1").ok
    floor.call("c1", "A", "B")
    floor.finish("c1")
