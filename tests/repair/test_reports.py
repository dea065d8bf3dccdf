import pytest

from schemas.base import parse
from schemas.errors import InputError
from schemas.settings.repair import RepairSettings
from tests.repair.posts import PARTS, Post, at, crew, minute

GOOD = {"id": "a", "at": [0, 5], "importance": 1, "due": at(100), "damage": {"engine": 10}}


def test_a_report_is_planned_at_once_with_no_search():
    post = Post(loop={"iterations": 0})
    post.report("a", (3, 4), engine=10, gearbox=15, radio=5)
    assert post.status("a")["crews"] == {"power": "power", "comms": "comms"}
    assert post.completion("a") == 30
    stop = post.assignment("power")["stops"][0]
    assert (stop["parts"], minute(stop["arrive"]), minute(stop["finish"])) == (["engine", "gearbox"], 5, 30)


def test_a_report_goes_from_planned_to_done():
    post = Post(simulated=True)
    post.report("a", (3, 4), due=12, engine=10, radio=5)
    assert post.status("a")["state"] == "planned"
    post.until(11)
    assert (post.status("a")["state"], post.status("a")["repaired"]) == ("repairing", ["radio"])
    post.until(20)
    assert post.status("a")["state"] == "done"
    assert post.status("a")["lateness"] == pytest.approx(3, abs=0.01)
    assert post.assignment("power")["reason"]


def test_an_amendment_changes_only_what_it_names_even_under_way():
    post = Post()
    post.report("a", (0, 10), engine=10)
    post.until(4)
    assert post.send("damage", {"id": "a", "at": [3, 8], "damage": {"engine": 20}}).message == "amended"
    assert post.completion("a") == 4 + 5 + 20


def test_new_damage_reopens_a_repaired_report_for_that_part_alone():
    post = Post(simulated=True)
    post.report("a", (0, 1), engine=10)
    post.until(20)
    post.send("damage", {"id": "a", "damage": {"engine": 10, "gearbox": 5}})
    assert post.assignment("power")["stops"][0]["parts"] == ["gearbox"]
    post.until(30)
    assert (post.status("a")["state"], post.completion("a")) == ("done", 25)


def test_repeats_and_overtaken_versions_change_nothing():
    post = Post()
    first = post.report("a", (0, 5), engine=10)
    assert "repeat" in post.send("damage", first).message
    post.send("damage", {"id": "a", "damage": {"engine": 20}, "revision": 2})
    assert "higher revision" in post.send("damage", first).message
    assert "ignored" in post.send("damage", {"id": "a", "damage": {"engine": 30}, "revision": 1}).message
    assert post.completion("a") == 25


def test_a_withdrawal_calls_back_a_crew_on_its_way_but_not_one_at_work():
    post = Post(crews=("power", "comms"))
    post.report("a", (0, 10), engine=10, radio=10)
    post.until(4)
    post.says("comms", "began", report="a")
    assert post.send("damage", {"id": "a", "withdrawn": True}).message == "withdrawn"
    assert (post.status("a")["state"], post.route("power"), post.route("comms")) == ("withdrawn", [], ["a"])
    post.report("b", (0, 5), engine=10)
    assert post.completion("b") == 4 + 1 + 10
    post.says("comms", "finished", report="a")
    assert (post.status("a")["state"], post.route("comms")) == ("withdrawn", [])


def test_a_withdrawal_that_overtakes_its_report_holds_until_a_higher_revision():
    post = Post()
    assert "no report a is known" in post.send("damage", {"id": "a", "withdrawn": True}).message
    assert not post.send("damage", GOOD).ok
    assert post.route("power") == []
    assert post.send("damage", GOOD | {"revision": 1}).ok
    assert post.route("power") == ["a"]


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"damage": {"wheel": 5}}, "damage", "unknown part 'wheel'; the parts are engine, gearbox, radio"),
        ({"damage": {}}, "damage", "no part is damaged"),
        ({"reported": at(101)}, "due", "before it starts"),
        ({"due": at(-2000)}, "due", "more than 24 hours ago"),
        ({"at": {"lat": 1, "lon": 2}}, "at", "[x, y] in kilometres"),
        ({"importance": None}, "importance", "a new report needs"),
    ],
)
def test_a_bad_report_is_refused_with_its_reason_and_may_be_sent_again(changes, field, cause):
    post = Post()
    reply = post.send("damage", GOOD | changes)
    assert (reply.ok, reply.field) == (False, field) and cause in reply.message
    assert post.status("a")["state"] == "rejected" and cause in post.status("a")["reason"]
    assert post.send("damage", GOOD).ok
    assert not post.send("damage", {"id": "a", "damage": {"wheel": 5}}).ok
    assert post.status("a")["state"] == "planned"


def test_open_work_is_limited():
    post = Post(max_open_reports=1)
    post.report("b", (0, 1), engine=5)
    assert "limit" in post.send("damage", GOOD).message
    assert post.send("damage", {"id": "b", "importance": 2}).ok


def test_closed_and_hopeless_reports_are_forgotten_but_still_counted():
    post = Post(simulated=True, forget_after_hours=1)
    post.report("a", (0, 1), engine=5)
    post.report("hopeless", (0, 200), due=10, engine=5)
    post.until(71)
    assert post.status("hopeless")["state"] == "expired"
    post.until(131)
    assert not any(topic[0] == "damage" for topic in post.retained)
    assert not post.records["repair_report"]
    assert post.desk.view(post.now).achieved.count == 1


@pytest.mark.parametrize(
    ("section", "damage", "reason"),
    [
        ({"crews": ["power"]}, {"radio": 5}, "no comms crew is available"),
        ({"end": at(40)}, {"engine": 45}, "it cannot be completed before the operation ends"),
        ({"end": at(40)}, {"engine": 20}, "leave the power crews no time for it before the operation ends"),
        ({"max_lateness_minutes": 5}, {"engine": 45}, "within max_lateness_minutes"),
        ({}, {"engine": 30}, "the lateness that it would add outweighs it"),
    ],
)
def test_a_report_that_is_left_out_says_why(section, damage, reason):
    post = Post(**section)
    post.report("vital", (0, 1), due=31, importance=5, engine=30)
    post.report("a", (0, 1), due=30, importance=0.5, **damage)
    assert post.status("a")["state"] == "left_out" and reason in post.status("a")["reason"]


def test_a_trifling_report_is_repaired_when_crews_have_time():
    post = Post(prices={"importance": 1, "lateness": 0.04})
    post.report("vital", (0, 1), importance=1000, radio=30)
    post.report("a", (0, 1), importance=0.001, engine=30)
    front = post.retained["repair", "front"]
    assert post.route("power") == front["plans"][front["chosen"]]["routes"]["power"] == ["a"]


@pytest.mark.parametrize(("rule", "enters"), [("event", 1), ("completion", 11), ("batch", 22)])
def test_the_rule_decides_when_a_new_report_enters_the_plan(rule, enters):
    post = Post(crews=["power"], simulated=True, replan=rule, start=at(0.01))
    post.report("a", (0, 1), engine=10)
    post.report("b", (0, 2), engine=10)
    post.until(1)
    post.report("c", (0, 3), engine=10)
    assert rule == "event" or "it enters the plan when" in post.status("c")["reason"]
    assert post.run_until(lambda: post.status("c")["state"] != "waiting", 3600)
    assert round(post.elapsed / 60) == enters


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"speed": 3}, "speed"),
        ({"crews": [crew("cook")]}, "unknown trade 'cook'"),
        ({"crews": [crew("power")], "positions": "degrees"}, "placed in km"),
        ({"prices": {"count": 1}, "weights": {"count": 1}}, "not both"),
        ({"prices": {"distance": 1}}, "prices.distance"),
        ({"start": at(5), "end": at(1)}, "ends before it starts"),
    ],
)
def test_bad_settings_are_refused(section, cause):
    with pytest.raises(InputError, match=cause):
        parse(RepairSettings, {"parts": PARTS} | section)


def test_under_a_slow_rule_an_amended_report_that_was_left_out_is_looked_at_again():
    post = Post(replan="batch")
    post.report("a", (0, 1), due=1, engine=60)
    assert post.status("a")["state"] == "left_out"
    post.send("damage", {"id": "a", "due": at(100)})
    assert post.route("power") == ["a"]
