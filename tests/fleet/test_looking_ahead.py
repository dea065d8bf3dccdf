import pytest

from tests.fleet.floor import LOOP, Floor, draw

TAKT = 100


def learnt(plain=False, **fleet):
    """Six loads have gone from A to D. The seventh is due in `TAKT` seconds."""
    floor = Floor(**fleet)
    floor.add("v1", "p", plain=plain)
    for number in range(6):
        floor.loop.run_for(TAKT)
        floor.call(f"c{number}", "A", "D")
    return floor


def wait_of_next(floor):
    floor.call("next", "A", "D")
    began = floor.loop.now
    floor.until(lambda: floor.state("next") == "carrying")
    return floor.loop.now - began - 6


@pytest.mark.parametrize(("plain", "capacity"), [(False, 1), (True, 1), (False, 2)])
def test_a_vehicle_is_there_when_the_call_comes(plain, capacity):
    floor = learnt(plain, types={"default": {"capacity": capacity}})
    floor.loop.run_for(TAKT)
    assert floor.visits("v1")[-1] == "A"
    assert floor.loop.core.desks["fleet"].view(floor.loop.now).vehicles[0].code == "call_expected"
    assert wait_of_next(floor) < 1


def test_it_does_not_park_for_a_moment():
    floor = Floor(draw(LOOP, parking=("s",)))
    floor.add("v1", "s")
    for number in range(12):
        floor.call(f"c{number}", "A", "B")
        floor.loop.run_for(64)
    assert floor.visits("v1").split("A")[-2] == "abcdBdcba"


def test_the_rule_does_not_look_ahead():
    floor = learnt(policy="opentcs")
    floor.loop.run_for(TAKT)
    assert wait_of_next(floor) > 15


def test_a_forecast_picks_up_nothing_and_is_given_up():
    floor = learnt()
    floor.loop.run_for(TAKT)
    assert floor.loop.retained["vehicles", "v1", "assignment"] == {"call": None, "queue": []}
    floor.loop.run_for(3 * TAKT)
    visits = floor.visits("v1")
    floor.loop.run_for(5 * TAKT)
    assert floor.handlings() == ["pick A", "drop D"] * 6
    assert floor.visits("v1") == visits and not floor.alerts()
    assert sum(topic[0] == "calls" for topic in floor.loop.retained) == 6


def test_it_survives_a_crash():
    floor = learnt()
    floor.loop.run_for(TAKT / 2)
    floor.loop.crash(5)
    floor.loop.run_for(TAKT / 2)
    assert wait_of_next(floor) < 1


def test_a_real_call_comes_before_an_expected_one():
    floor = learnt()
    floor.loop.run_for(TAKT - 3)
    floor.call("real", "B", "C")
    floor.until(lambda: floor.state("real") == "carrying", 32)


@pytest.mark.parametrize(
    "command", [("close_station", {"station": "A"}), ("take_out_of_service", {"vehicle": "v1"})]
)
def test_a_forecast_obeys_the_operator(command):
    floor = learnt()
    floor.finish("c5")
    floor.command(command[0], **command[1])
    before = len(floor.visits("v1"))
    floor.loop.run_for(TAKT)
    assert "A" not in floor.visits("v1")[before:]


def test_a_vehicle_is_held_back_for_the_call_that_is_about_to_come():
    floor = learnt()
    floor.add("v2", "s")
    floor.loop.run_for(TAKT - 2)
    assert floor.visits("v2")[-1] == "A" or floor.visits("v1")[-1] == "A"
    waiting = "v1" if floor.visits("v1")[-1] == "A" else "v2"
    floor.call("other", "C", "B")
    floor.loop.run_for(1)
    assert floor.status("other")["vehicle"] != waiting


def test_a_backlog_names_a_vehicle_only_when_it_sets_off():
    floor, trips = Floor(), ["AB", "CD", "BC", "DA", "AC", "BD"] * 4
    floor.add("v1", "p")
    floor.add("v2", "s")
    for number, trip in enumerate(trips):
        floor.call(f"c{number}", *trip)
    waiting = [each for number in range(len(trips)) if "vehicle" not in (each := floor.status(f"c{number}"))]
    assert len(waiting) >= 12
    assert all((each["state"], each["code"]) == ("queued", "in_backlog") and each["eta"] for each in waiting)
    floor.finish(*(f"c{number}" for number in range(len(trips))))
    named = {(topic[1], body.get("vehicle")) for topic, body, _ in floor.published if topic[0] == "calls"}
    assert len(trips) <= sum(vehicle is not None for _, vehicle in named) <= 1.3 * len(trips)
