from tests.fleet.floor import LOOP, Floor, draw


def test_batteries_that_drain_faster_than_modelled_strand_nobody():
    floor = Floor(draw(LOOP, chargers=("p",)), types={"default": {"range": 900}})
    for name, node in (("v1", "q"), ("v2", "r")):
        floor.add(name, node, range=900, charge_seconds=400, battery=50).drain_faster(1.5)
    calls = [f"c{number}" for number in range(60)]
    for number, call in enumerate(calls):
        floor.call(call, *["AD", "BC", "CB", "DA"][number % 4])
    lowest = []
    floor.loop.observers.append(lambda *_: lowest.extend(v.chassis.battery for v in floor.vehicles.values()))
    floor.finish(*calls, limit=10_000)
    assert min(lowest) > 5
    assert {send.vehicle for send in floor.instructions("startCharging")} == {"v1", "v2"}
    assert not any(vehicle.refusals for vehicle in floor.vehicles.values())


def test_an_idle_vehicle_charges_and_leaves_the_charger_for_a_call():
    floor = Floor(draw(LOOP, chargers=("p",)))
    vehicle = floor.add("v1", "B", battery=50)
    floor.until(lambda: vehicle.chassis.charging)
    floor.loop.run_for(60)
    assert vehicle.chassis.charging
    floor.call("c1", "A", "B")
    floor.finish("c1", limit=80)
    assert not vehicle.refusals


def test_a_low_vehicle_takes_the_charger_from_one_that_only_tops_up():
    floor = Floor(draw(LOOP, chargers=("p",)))
    topping = floor.add("v1", "p", battery=60)
    floor.until(lambda: topping.chassis.charging)
    low = floor.add("v2", "B", battery=15)
    floor.until(lambda: low.chassis.charging, 120)
    assert not floor.overlaps()


def test_a_call_that_the_battery_does_not_last_for_waits_for_a_charge():
    floor = Floor(draw(LOOP, chargers=("p",)), types={"default": {"range": 200}})
    vehicle = floor.add("v1", "q", range=200, battery=35, charge_seconds=200)
    floor.call("c1", "B", "C")
    floor.loop.run_for(5)
    assert "v1 has to charge" in floor.reason("c1")
    floor.finish("c1")
    assert floor.visits("v1").index("p") < floor.visits("v1").index("B")
    assert vehicle.chassis.battery >= 10


def test_the_next_charger_is_used_when_the_nearest_is_cut_off_or_taken():
    floor = Floor(draw(LOOP, chargers=("p", "q", "s")))
    floor.command("close_lane", lane="ep")
    floor.add("obstacle", "q").set_manual()
    vehicle = floor.add("v1", "C", battery=20)
    floor.until(lambda: vehicle.chassis.charging)
    assert vehicle.chassis.node == "s"


def test_the_next_parking_place_is_used_when_the_nearest_is_cut_off():
    floor = Floor(draw(LOOP, parking=("p", "s")))
    floor.command("close_lane", lane="hs")
    vehicle = floor.add("v1", "B")
    floor.call("c1", "B", "D")
    floor.finish("c1")
    floor.until(lambda: vehicle.chassis.node == "p")
