"""A post that has stated neither prices nor weights."""

import random

import pytest

from tests.repair.posts import Post, at, crew, minute


def post_of(*crews, **section):
    return Post(crews or ["power"], **{"prices": None} | section)


def test_in_a_storm_everything_is_planned_and_no_crew_is_idle():
    draw, names = random.Random(1), [f"power-{number}" for number in range(5)]
    post = post_of(*names, start=at(1), loop={"iterations": 0})
    for number in range(80):
        where, importance = (draw.uniform(-20, 20), draw.uniform(-20, 20)), draw.choice([0, 0.01, 1, 50])
        post.report(f"r{number}", where, draw.uniform(-3000, 200), importance, engine=draw.uniform(20, 200))
    post.until(2)
    assert {post.status(f"r{number}")["state"] for number in range(80)} == {"planned"}
    assert {post.assignment(name)["state"] for name in names} == {"travelling"}


@pytest.mark.parametrize("due", [30, 5000])
def test_the_hospital_goes_before_the_sheds(due):
    post = post_of(start=at(5))
    for name in ("shed-1", "shed-2", "hospital", "shed-3"):
        post.report(
            name, (1, 0), due, 1 if name == "hospital" else 0.01, engine=60 if name == "hospital" else 45
        )
    assert post.route("power")[0] == "hospital" and len(post.route("power")) == 4
    assert post.alerts() == (["repair_very_late"] * 3 if due == 30 else [])


def test_the_commander_can_go_from_prices_to_urgency():
    post = Post(["power"])
    post.report("a", (1, 0), due=-30, engine=20)
    assert (post.status("a")["code"], post.alerts()) == ("outweighed", ["repair_left_out"])
    assert post.command("set_repair_choice", by_urgency=True).message == "plans are chosen by urgency"
    post.crash()
    post.run_for(1)
    assert post.assignment("power")["state"] == "travelling"


def test_old_damage_stays_open_and_each_trade_does_what_it_can():
    post = post_of(simulated=True, forget_after_hours=1)
    post.report("a", (1, 0), due=-9000, engine=20, radio=5)
    post.until(5000)
    status = post.status("a")
    assert (status["state"], status["code"], status["repaired"]) == ("left_out", "no_crew", ["engine"])
    assert status["subjects"] == ["comms"] and post.alerts() == ["repair_left_out"]
    post.says("comms", "position", trade="comms", at=[0, 0])
    assert post.completion("a") == 5006


@pytest.mark.parametrize(
    ("section", "turns"),
    [
        ({}, True),
        ({"turn_round_minutes": "never"}, False),
        ({"turn_round_minutes": 1000}, False),
        ({"prices": {"importance": 100, "lateness": 0.04}}, False),
        ({"prices": {"importance": 100, "lateness": 0.04}, "turn_round_minutes": 10}, True),
    ],
)
def test_a_crew_is_turned_round_for_an_emergency_at_a_price(section, turns):
    post = post_of(simulated=True, **section)
    post.report("trifle", (40, 0), 2000, 0.05, engine=60)
    post.until(5)
    post.report("emergency", (0, 0), 40, 1, engine=15)
    assert post.route("power") == (["emergency", "trifle"] if turns else ["trifle", "emergency"])
    post.until(300)
    assert post.completion("emergency") == (5 + 5 + 15 if turns else 100 + 40 + 15)
    assert post.status("trifle")["state"] == "done"


def test_a_crew_is_not_turned_for_a_small_gain_and_its_times_stand():
    post = post_of()
    post.report("a", (10, 0), engine=30)
    post.until(5)
    before = post.assignment("power")["stops"][0]
    post.report("b", (5, 0), engine=10)
    assert post.route("power") == ["a", "b"] and post.assignment("power")["stops"][0] == before


@pytest.mark.parametrize("again", [{"revision": 2}, {"reported": at(30)}, {}])
def test_equipment_fails_again(again):
    post = post_of(simulated=True)
    first = post.report("a", (0, 1), engine=10)
    post.until(30)
    assert "repeat" in post.send("damage", first).message
    assert "give a new due time" in post.send("damage", {"id": "a", "damage": {"engine": 45}}).message
    reply = post.send("damage", {"id": "a", "due": at(90), "damage": {"engine": 45}} | again)
    assert reply.message == "accepted as a new failure" and post.completion("a") == 75
    assert (minute(post.status("a")["last_repaired"]), post.alerts()) == (11, ["failed_again"])
    post.says("power", "finished", report="a", time=at(11))
    assert post.status("a")["state"] == "planned"
    post.until(80)
    assert post.desk.view(post.now).achieved.count == 2


def test_a_correction_that_comes_after_the_repair_sends_no_crew():
    post = post_of(simulated=True)
    first = post.report("a", (0, 1), engine=10)
    post.until(30)
    assert "nothing is left" in post.send("damage", first | {"reported": at(0), "importance": 2}).message


def test_a_part_fails_again_while_another_is_still_open():
    post = post_of(simulated=True)
    post.report("a", (0, 1), engine=10, radio=5)
    post.until(30)
    post.send("damage", {"id": "a", "reported": at(30), "damage": {"engine": 10, "radio": 5}})
    assert (post.status("a")["repaired"], post.route("power")) == ([], ["a"])


@pytest.mark.parametrize("release", ["amended", "confirmed", "a crew is there"])
def test_a_report_far_from_everything_is_held_and_named(release):
    post, far = post_of(crew("power", {"lat": 48.2, "lon": 2.4})), {"lat": 2.41, "lon": 48.21}
    post.report("pole", far, engine=10)
    post.until(5)
    assert (post.status("pole")["state"], post.status("pole")["code"]) == ("held", "perhaps_swapped")
    assert (post.route("power"), post.alerts()) == ([], ["position_held"])
    if release == "amended":
        post.send("damage", {"id": "pole", "at": {"lat": 48.21, "lon": 2.41}})
    elif release == "confirmed":
        post.command("confirm_position", report="pole")
    else:
        post.says("power-2", "position", trade="power", at=far)
        assert (post.status("pole")["state"], post.assignment("power-2")["code"]) == (
            "held",
            "perhaps_swapped",
        )
        post.command("confirm_position", crew="power-2")
    assert post.status("pole")["state"] == "planned" and "position_held" not in post.alerts()


def test_an_amendment_to_a_far_position_calls_the_crew_back():
    post = post_of()
    post.report("a", (10, 0), engine=10)
    post.until(5)
    assert "held" in post.send("damage", {"id": "a", "at": [9000, 0]}).message
    assert post.route("power") == []


def test_an_impossible_jump_is_held_until_a_position_that_can_be_true():
    post = post_of()
    post.report("a", (0, 20), engine=10)
    post.until(5)
    post.says("power", "position", at=[0, 5])
    post.until(6)
    post.says("power", "position", at=[90, 5])
    (alert,) = post.desk.alerts(post.now)
    assert "jumped 90 km in 1 minutes" in alert.text and post.completion("a") == 30
    post.until(7)
    post.says("power", "position", at=[0, 4])
    assert (post.alerts(), post.completion("a")) == ([], 33)
