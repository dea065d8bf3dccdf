"""Doors, and stations that are guarded like them."""

from dataclasses import replace

import pytest

from daemon.sim.thresholds import crossed_unbidden
from schemas.layout import Door
from tests.building.houses import House, with_doors
from tests.fleet.floor import LOOP, crash_everywhere, draw

LINE = "A-a-b-c-d-e-f-g-h-i-B"


def at_the_door(**options):
    house = House(with_doors(LINE, D="de"), absent="D", **options)
    house.add("v", "A")
    house.call("c", "A", "B")
    house.say("D", 40, state="closed")
    return house


def test_a_door_is_asked_early_enough_and_let_go_behind_the_vehicle():
    house = House(with_doors(LINE, D="de"))
    vehicle = house.add("v", "A")
    house.call("c", "A", "B")
    house.until(lambda: house.request("D")["open"])
    assert house.node("v") in "ab"
    house.until(lambda: not house.request("D")["open"])
    assert house.node("v") == "e"
    house.finish("c")
    assert all(left == came for _, came, left in vehicle.chassis.history.visits[1:])


def test_it_stays_open_for_a_convoy():
    house = House(with_doors("C-A-a-b-c-d-e-f-g-h-E-B", D="de"))
    house.add("v", "A")
    house.add("w", "C")
    house.call("c1", "A", "B")
    house.call("c2", "C", "E")
    house.finish("c1", "c2")
    assert [each["open"] for each in house.requests("D")] == [False, True, False]


@pytest.mark.parametrize("state", ["closed", "moving"])
def test_a_vehicle_waits_before_a_door_that_is_not_open(state):
    house = at_the_door()
    house.say("D", 10, state=state)
    assert (house.node("v"), house.status("c")["code"]) == ("d", "waiting_for_door")
    house.say("D", 40, state="open")
    assert house.state("c") == "done"


def test_an_open_from_before_the_request_does_not_count():
    house = House(with_doors("A-B", D="AB"), absent="D", types={"default": {"handling_seconds": 0}})
    house.add("v", "A", handling_seconds=0)
    house.say("D", 3, state="open")
    house.call("c", "A", "B")
    house.say("D", state="open")
    house.loop.run_for(6)
    assert house.request("D")["open"] and not house.vehicles["v"].chassis.moving and house.node("v") == "A"
    house.say("D", 6, state="open")
    assert house.state("c") == "done"


@pytest.mark.parametrize(
    ("trouble", "code"), [("faulty", "door_fault"), ("silent", "door_silent"), ("jammed", "door_stuck")]
)
def test_a_door_that_cannot_be_used_is_driven_round_with_an_alert(trouble, code):
    house = House(with_doors(LOOP, D="bc"))
    setattr(house.devices["D"], trouble, True)
    house.add("v", "A")
    house.call("c", "A", "B")
    house.until(house.alerts)
    assert [(each.kind, each.cause.code) for each in house.alerts()] == [("door", code)]
    house.finish("c")
    assert "bc" not in house.visits("v")
    setattr(house.devices["D"], trouble, False)
    house.until(lambda: not house.alerts() and not house.request("D")["open"], 120)


def test_a_call_behind_a_faulty_door_names_it_and_goes_on_by_itself():
    house = House(with_doors(LINE, D="de"))
    house.devices["D"].faulty = True
    house.add("v", "A")
    house.call("c", "A", "B")
    house.loop.run_for(30)
    assert "door D reports a fault" in house.reason("c") and not house.handlings()
    house.devices["D"].faulty = False
    house.finish("c")


def test_a_vehicle_is_stopped_when_the_door_shuts_before_it_and_stays_until_it_opens():
    house = at_the_door()
    house.say("D", 1, state="open")
    house.say("D", 20, state="closed")
    chassis = house.vehicles["v"].chassis
    assert (chassis.x, chassis.moving) == (pytest.approx(17), False)
    assert house.request("D")["open"] and house.status("c")["code"] == "waiting_for_door"
    house.say("D", 40, state="open")
    assert house.state("c") == "done"


def test_a_door_stays_open_for_a_silent_vehicle_that_was_released_through_it():
    house = at_the_door()
    house.say("D", 1, state="open")
    house.vehicles["v"].go_silent()
    house.say("D", 120, state="open")
    assert house.request("D")["open"]


def test_a_door_is_not_closed_on_a_vehicle_that_reaches_into_it():
    door = Door("D", ("aB", "Ba"), line=((7.8, -1), (7.8, 1)))
    house = House(draw("A-a-B-b", doors={"D": door}))
    house.add("v", "A")
    house.call("c", "A", "B")
    house.finish("c")
    assert house.request("D")["open"]
    house.until(lambda: not house.request("D")["open"])
    assert house.node("v") != "B"


def test_a_door_is_open_wherever_a_long_vehicle_reaches_into_it():
    house = House(with_doors("A-a-b-c-d-B", D="bc"), absent="D", types={"default": {"radius": 2.5}})
    house.add("v", "A")
    house.call("c", "A", "B")
    house.say("D", 30, state="closed")
    assert house.node("v") == "a"
    while house.request("D")["open"]:
        house.say("D", 1, state="open")
    assert house.node("v") == "d"


def test_a_guarded_station_is_served_only_on_its_word():
    house = House(with_doors(LOOP, guards="B"), absent="B")
    house.add("v", "A")
    house.call("c", "A", "B")
    house.say("B", 50, state="closed")
    assert (house.node("v"), house.handlings(), house.request("B")) == ("B", ["pick A"], {"open": True})
    house.say("B", 8, state="open")
    assert (house.state("c"), house.request("B")) == ("done", {"open": False})


def test_a_call_waits_for_a_station_whose_guard_is_faulty():
    house = House(with_doors(LOOP, guards="B"))
    house.devices["B"].faulty = True
    house.add("v", "A")
    house.call("c", "A", "B")
    house.loop.run_for(30)
    assert (house.status("c")["code"], house.handlings()) == ("door_fault", [])
    house.devices["B"].faulty = False
    house.finish("c")


def test_word_of_an_unknown_door_or_state_is_refused():
    house = House(with_doors(LINE, D1="de"))
    assert "did you mean 'D1'" in house.loop.send("doors/d1/state", {"state": "open"}).message
    assert house.loop.send("doors/D1/state", {"state": "ajar"}).field == "state"


def test_a_door_that_the_site_no_longer_has_loses_its_request():
    house = at_the_door()
    house.restart(replace(house.layout, doors={}))
    assert ("doors", "D", "request") not in house.loop.retained
    house.finish("c")


def test_a_kill_at_any_moment_crosses_no_shut_door():
    def begin():
        house = House(with_doors("A-a-B", D="aB"))
        house.add("v", "A")
        house.loop.post("calls", {"id": "c", "from": "A", "to": "B"})
        return house

    def finish(house):
        house.until(lambda: house.loop.retained.get(("calls", "c", "status"), {}).get("state") == "done")

    assert crash_everywhere(begin, finish, lambda house: house.finish("c")) > 10


def test_the_judge_notices_a_door_that_was_never_asked():
    house = House(with_doors(LINE, D="de"))
    layout = house.layout
    house.restart(replace(layout, doors={}))
    house.add("v", "A")
    house.call("c", "A", "B")
    house.until(lambda: house.state("c") == "done")
    found = list(crossed_unbidden(layout, [house.devices["D"]], [house.vehicles["v"]]))
    assert len(found) == 1 and "from d to e" in found[0]
