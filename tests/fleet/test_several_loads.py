"""Loads that share a vehicle, each settled by itself."""

import pytest

from schemas.base import iso
from tests.fleet.floor import Floor, crash_everywhere
from tests.orders.robots import Robot, parameters

AISLE = """
A-B-a-b-c-d-e-f-Y-Z
    |         |
    p         q
"""
TRIPS = {"c1": "AY", "c2": "BZ", "c3": "AZ"}


def tugger(capacity=3, last_first=False, trips=TRIPS, attempts=3, **traits):
    kind = {"capacity": capacity, "last_in_first_out": last_first}
    floor = Floor(AISLE, types={"default": kind}, attempts=attempts)
    for name, ends in trips.items():
        floor.call(name, *ends)
    return floor, floor.add("v1", "p", **kind, **traits)


def moved(vehicle):
    """By load, where it was picked and dropped."""
    places = {}
    for handling in vehicle.chassis.history.handlings:
        name = vehicle.load_ids[handling]
        places[name] = places.get(name, "") + handling.node
    return places


def fullest(floor):
    counts = [0]
    for handling in floor.handlings():
        counts.append(counts[-1] + (1 if handling.startswith("pick") else -1))
    return max(counts)


def loaded_up(floor, vehicle):
    floor.until(lambda: len(vehicle.loads) == 3 and vehicle.chassis.node == "b")


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("sensor", [True, False])
@pytest.mark.parametrize("capacity", [2, 3])
def test_a_vehicle_fills_its_room_and_names_each_load(capacity, sensor, plain):
    floor, vehicle = tugger(capacity, plain=plain, load_sensor=sensor)
    floor.finish(*TRIPS)
    floor.loop.run_for(10)
    assert (moved(vehicle), fullest(floor)) == (TRIPS, capacity)


def test_sizes_add_up_and_small_loads_share_a_vehicle_of_one():
    floor, _ = tugger(trips={})
    for name, size in (("big", 2), ("bigger", 2.5), ("small", 1)):
        floor.call(name, "A", "Z", size=size)
    floor.finish("big", "bigger", "small")
    assert floor.handlings().index("drop Z") in (1, 2) and fullest(floor) == 2
    floor = Floor(AISLE)
    for name in "xyz":
        floor.call(name, "A", "Z", size=0.5)
    floor.add("v1", "p", capacity=2)
    floor.finish(*"xyz")
    assert fullest(floor) == 2


def test_a_deadline_at_the_drop_decides_the_order():
    def first_drop(urgent):
        floor, _ = tugger(trips={})
        for name, target in (("near", "Y"), ("far", "Z")):
            due = floor.loop.now + (50 if name == urgent else 3000)
            floor.call(name, "A", target, latest_drop=iso(due), priority=4)
        floor.finish("near", "far")
        return next(each for each in floor.handlings() if each.startswith("drop"))

    assert (first_drop("near"), first_drop("far")) == ("drop Y", "drop Z")


def test_last_in_first_out_holds_through_a_closed_station():
    floor, vehicle = tugger(last_first=True, trips={"c1": "AY", "c2": "BZ"})
    floor.until(lambda: len(vehicle.loads) == 2)
    beneath, top = vehicle.loads
    floor.command("close_station", station=TRIPS[top][1])
    floor.loop.run_for(200)
    assert (len(vehicle.loads), floor.code(top), floor.state(beneath)) == (2, "station_closed", "carrying")
    floor.command("open_station", station=TRIPS[top][1])
    floor.finish("c1", "c2")
    assert not floor.alerts() and len(floor.handlings()) == 4


@pytest.mark.parametrize("obstacle", [{"station": "Z"}, {"lane": "YZ"}])
def test_a_load_that_cannot_be_dropped_does_not_hold_up_the_others(obstacle):
    floor, vehicle = tugger()
    loaded_up(floor, vehicle)
    floor.command(f"close_{next(iter(obstacle))}", **obstacle)
    floor.call("c4", "B", "Y")
    floor.finish("c1", "c4")
    assert sorted(vehicle.loads) == ["c2", "c3"] and floor.code("c2") and floor.code("c3")
    floor.command(f"open_{next(iter(obstacle))}", **obstacle)
    floor.finish(*TRIPS)


@pytest.mark.parametrize("last_first", [False, True])
def test_a_cancel_takes_back_that_load_alone(last_first):
    floor, vehicle = tugger(last_first=last_first)
    loaded_up(floor, vehicle)
    assert floor.command("cancel_call", call="c2").ok
    floor.until(lambda: not vehicle.loads)
    assert [floor.state(name) for name in TRIPS] == ["done", "cancelled", "done"]
    assert moved(vehicle) == TRIPS | {"c2": "BB"}


def test_a_failed_pick_fails_that_call_alone():
    floor, vehicle = tugger(attempts=1)
    floor.until(lambda: len(vehicle.loads) == 1)
    vehicle.fail_next("pick")
    floor.until(lambda: all(floor.state(name) in ("done", "failed") for name in TRIPS))
    (failed,) = [name for name in TRIPS if floor.state(name) == "failed"]
    assert floor.code(failed) == "pick_failed" and not floor.alerts()
    assert moved(vehicle) == {name: ends for name, ends in TRIPS.items() if name != failed}


@pytest.mark.parametrize("last_first", [False, True])
def test_a_load_that_will_not_come_off_is_settled_by_name(last_first):
    floor, vehicle = tugger(last_first=last_first, attempts=1)
    loaded_up(floor, vehicle)
    vehicle.fail_next("drop")
    floor.loop.run_for(300)
    (failed,) = [name for name in TRIPS if floor.state(name) == "failed"]
    others = [name for name in TRIPS if name != failed]
    assert floor.code(failed) == "load_still_on"
    assert {floor.state(name) for name in others} == {"carrying" if last_first else "done"}
    assert {floor.code(name) for name in others} == {"load_beneath" if last_first else None}
    assert "sensor" in floor.command("settle_load", vehicle="v1", load=failed).message
    assert floor.command("settle_load", vehicle="v1", load=failed, to="B").ok
    floor.finish("v1.load1", *others)
    assert moved(vehicle) == TRIPS | {failed: TRIPS[failed][0] + "B"}


def test_a_load_that_is_taken_off_by_hand_fails_its_own_call():
    floor, vehicle = tugger()
    loaded_up(floor, vehicle)
    floor.command("pause")
    assert "name a load" in floor.command("settle_load", vehicle="v1").message
    vehicle.unload("c3")
    floor.until(lambda: floor.state("c3") == "failed")
    floor.command("resume")
    floor.finish("c1", "c2")
    assert floor.code("c3") == "load_taken_off"


@pytest.mark.parametrize("to", [None, "B"])
def test_a_load_is_settled_while_the_drop_of_another_is_released(to):
    floor, vehicle = tugger(attempts=1, load_sensor=False)
    loaded_up(floor, vehicle)
    vehicle.fail_next("drop")
    floor.until(lambda: "failed" in map(floor.state, TRIPS))
    (failed,) = [name for name in TRIPS if floor.state(name) == "failed"]
    traffic = floor.loop.core.desks["fleet"].parts.traffic
    floor.until(lambda: traffic.released_stop("v1"))
    assert not floor.command("settle_load", vehicle="v1", load=traffic.released_stop("v1").call).ok
    if not to:
        vehicle.unload(failed)
    assert floor.command("settle_load", vehicle="v1", load=failed, to=to).ok
    floor.finish(*set(TRIPS) - {failed}, *["v1.load1"] * bool(to))
    assert not (vehicle.loads or floor.alerts())


def test_each_load_on_board_says_why_its_vehicle_stands():
    floor, vehicle = tugger()
    loaded_up(floor, vehicle)
    floor.command("pause")
    assert set(map(floor.code, TRIPS)) == {"fleet_paused"}
    floor.command("resume")
    floor.until(lambda: set(map(floor.code, TRIPS)) == {None, "other_calls_first"}, 5)
    vehicle.go_silent()
    floor.until(lambda: set(map(floor.code, TRIPS)) == {"silent"})


@pytest.mark.parametrize("knows", ["ids", "count", "nothing"])
@pytest.mark.parametrize("happened", [False, True])
def test_after_a_reboot_in_a_pick_only_that_load_is_in_question(knows, happened):
    floor, vehicle = tugger(load_sensor=knows != "nothing")
    vehicle.names_loads = knows == "ids"
    floor.until(lambda: len(vehicle.loads) == 2)
    aboard = list(vehicle.loads)
    (third,) = set(TRIPS) - set(aboard)
    floor.until(lambda: vehicle.book.to_do)
    floor.loop.run_for(1)
    vehicle.go_silent()
    floor.loop.run_for(10 * happened)
    vehicle.reboot()
    floor.finish(*aboard)
    floor.loop.run_for(300)
    if knows == "nothing":
        assert floor.code(third) == "pick_unconfirmed"
    else:
        assert (floor.state(third), moved(vehicle)) == ("done", TRIPS)


def test_a_lost_vehicle_fails_what_it_carried_and_frees_the_rest():
    floor, vehicle = tugger(capacity=2)
    floor.until(lambda: len(vehicle.loads) == 2 and vehicle.chassis.node == "b")
    aboard = list(vehicle.loads)
    vehicle.leave()
    floor.loop.run_for(60)
    assert floor.command("confirm_gone", vehicle="v1").ok
    floor.add("v2", "q", capacity=2)
    floor.finish(*set(TRIPS) - set(aboard))
    assert [floor.code(name) for name in aboard] == ["load_was_on_gone"] * 2


def test_a_vehicle_that_is_taken_out_delivers_all_that_it_has():
    floor, vehicle = tugger()
    loaded_up(floor, vehicle)
    floor.call("c4", "Y", "A")
    floor.command("take_out_of_service", vehicle="v1")
    floor.finish(*TRIPS)
    assert floor.state("c4") == "queued"


def test_a_load_goes_into_the_orders_and_the_total_weight_is_kept_to():
    floor = Floor(AISLE, types={"default": {"capacity": 3}})
    robot = Robot(floor, "v1", "p", {"typeSpecification": {"maxLoadMass": 500}}, capacity=3)
    floor.loop.run_for(5)
    for name, weight in {"x": 300, "y": 300, "z": 600}.items():
        floor.call(name, "A", "Z", load={"id": name * 2, "type": "tote", "weight": weight})
    floor.finish("x", "y")
    sent = [parameters(each) for order in robot.orders for node in order["nodes"] for each in node["actions"]]
    assert sent.count({"stationType": "floor", "loadType": "tote", "loadId": "xx", "weight": 300}) == 2
    assert fullest(floor) == 1 and "v1 cannot carry 600 kg" in floor.reason("z")


@pytest.mark.parametrize("fleet", [{}, {"policy": "opentcs", "types": {"default": {"capacity": 3}}}])
def test_loads_on_board_are_delivered_under_a_site_file_that_would_not_have_loaded_them(fleet):
    floor, vehicle = tugger()
    loaded_up(floor, vehicle)
    floor.add("v2", "q")
    floor.restart(fleet=fleet)
    floor.call("c4", "Y", "A")
    floor.finish(*TRIPS, "c4")
    assert not vehicle.impossible


def test_a_restart_at_any_moment_loses_no_load():
    def check(floor):
        assert moved(floor.vehicles["v1"]) == {"c1": "AY", "c2": "BZ"}

    def begin():
        return tugger(trips={"c1": "AY", "c2": "BZ"}, speed=4)[0]

    assert crash_everywhere(begin, lambda floor: floor.finish("c1", "c2"), check) > 20


def test_a_price_on_uneven_use_spreads_the_calls():
    def shares(balance):
        floor = Floor(prices={"balance": balance})
        vehicles = [floor.add(f"v{node}", node) for node in "pqrs"]
        for number in range(12):
            floor.call(f"c{number}", *("AC", "CA")[number % 2])
            floor.finish(f"c{number}")
        return sorted(len(each.chassis.history.handlings) // 2 for each in vehicles)

    assert (shares(0)[:2], shares(100)) == ([0, 0], [3, 3, 3, 3])
