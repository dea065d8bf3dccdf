"""Appointments, shifts, linked work and spares at the live desk."""

from datetime import time
from zoneinfo import ZoneInfo

import pytest

from daemon.sim.crews import Mishap, SimulatedCrew
from schemas.base import parse
from schemas.errors import InputError
from schemas.settings.repair import RepairSettings
from tests.repair.posts import PARTS, Post, at, crew, minute

HOME = crew("power") | {"base": (0, 0)}
DAY = 24 * 60


def post_of(*crews, **section):
    return Post(crews, **{"prices": None} | section)


def report(post, name, where, damage, **more):
    reply = post.send(
        "damage", {"id": name, "at": where, "importance": 1, "due": at(9999), "damage": damage} | more
    )
    assert reply.ok, reply


def first(post, name):
    stop = post.assignment(name)["stops"][0]
    return tuple(minute(stop[key]) for key in ("depart", "begin", "finish"))


def test_a_crew_leaves_in_time_for_an_appointment_and_works_meanwhile():
    post = post_of("power", simulated=True)
    report(post, "meter", (0, 10), {"engine": 20}, earliest=at(60), latest=at(70))
    post.until(5)
    assert (post.assignment("power")["state"], first(post, "power")) == ("idle", (50, 60, 80))
    report(post, "quick", (0, 5), {"engine": 30})
    report(post, "long", (0, 5), {"engine": 90}, importance=3)
    post.until(300)
    assert [post.completion(name) for name in ("quick", "meter", "long")] == [40, 80, 175]


def test_an_appointment_that_cannot_be_kept_is_named_and_can_be_moved_or_lifted():
    post = post_of("power")
    report(post, "a", (0, 10), {"engine": 20}, latest=at(5))
    assert (post.status("a")["code"], post.alerts()) == ("appointment_out_of_reach", ["repair_left_out"])
    post.until(6)
    post.send("damage", {"id": "a", "importance": 2})
    assert post.status("a")["code"] == "appointment_missed"
    post.send("damage", {"id": "a", "latest": None})
    post.until(10)
    post.send("damage", {"id": "a", "earliest": at(100)})
    assert first(post, "power") == (94, 100, 120)


def test_a_crew_that_falls_behind_still_goes_to_its_appointment():
    post = post_of("power")
    report(post, "a", (0, 10), {"engine": 20}, latest=at(12))
    post.until(5)
    post.says("power", "late", minutes=15)
    assert (post.completion("a"), post.alerts()) == (45, ["appointment_broken"])


@pytest.mark.parametrize("urgency", [{"due": at(40)}, {"latest": at(30)}])
def test_a_crew_that_is_held_up_is_relieved_and_stays_held(urgency):
    post = post_of("power", crew("power-2", (0, 25)))
    report(post, "a", (0, 10), {"engine": 20}, **urgency)
    post.until(5)
    post.says("power", "late", minutes=180)
    assert (post.route("power"), post.route("power-2"), post.completion("a")) == ([], ["a"], 40)
    report(post, "b", (0, 5), {"engine": 10})
    assert post.route("power") == []


def test_work_that_runs_past_the_shift_raises_an_alert_and_nobody_leaves_in_a_break():
    post = post_of(crew("power") | {"until": at(100), "breaks": [{"from": at(-3), "until": at(20)}]})
    report(post, "a", (0, 10), {"engine": 20})
    assert first(post, "power") == (20, 30, 50)
    post.until(30)
    post.says("power", "began", report="a")
    post.says("power", "late", minutes=240)
    assert post.alerts() == ["crew_past_shift"]


def test_no_further_crew_follows_a_report_under_repair_to_a_position_that_is_held():
    post = post_of("power", "comms")
    report(post, "a", (0, 10), {"engine": 20, "radio": 5})
    post.says("power", "began", report="a")
    post.send("damage", {"id": "a", "at": [9000, 0]})
    assert (post.route("power"), post.route("comms"), post.alerts()) == (["a"], [], ["position_held"])


def test_daily_shifts_in_the_sites_zone_with_a_break_and_the_way_home():
    hours = {"shifts": [{"from": "08:00", "until": time(12)}], "breaks": [{"from": "9:00", "until": "09:30"}]}
    post = post_of(HOME | hours, simulated=True, zone=ZoneInfo("Asia/Shanghai"))
    report(post, "a", (0, 20), {"engine": 120}, importance=2)
    report(post, "b", (0, 30), {"engine": 100})
    report(post, "endless", (0, 1), {"engine": 300})
    assert (post.completion("a"), post.completion("b")) == (170, DAY + 160)
    assert post.status("endless")["code"] == "no_shift_fits"
    post.until(185)
    assignment = post.assignment("power")
    assert (assignment["state"], minute(assignment["home"]["arrive"]), minute(assignment["until"])) == (
        "returning",
        200,
        240,
    )
    post.crash()
    post.until(300)
    assert post.assignment("power")["state"] == "off_duty" and post.desk.view(post.now).crews[0].at == (0, 0)
    post.says("power", "position", at=[-20, 0])
    post.until(DAY + 300)
    assert (post.status("b")["state"], post.completion("b")) == ("done", DAY + 160)


@pytest.mark.filterwarnings("error")
def test_hours_are_read_back_as_the_journal_writes_them():
    hours = {"shifts": [{"from": time(8), "until": "24:00"}, {"from": at(5), "until": at(9)}]}
    settings = parse(RepairSettings, {"parts": PARTS, "crews": [HOME | hours]})
    assert RepairSettings.model_validate(settings.model_dump(mode="json")) == settings


def test_a_night_shift_on_some_days():
    post = post_of(crew("power") | {"shifts": [{"from": "22:00", "until": "06:00", "days": ["thu"]}]})
    report(post, "a", (0, 10), {"engine": 400})
    report(post, "b", (0, 10), {"engine": 10}, earliest=at(40 * DAY))
    # The first day is a Tuesday.
    assert post.completion("a") == 2 * DAY + 22 * 60 + 410
    assert (post.status("b")["code"], post.alerts()) == ("beyond_the_shifts", [])


@pytest.mark.parametrize("hours", [{"until": at(60)}, {"shifts": [{"from": at(0), "until": at(60)}]}])
def test_overtime_makes_room(hours):
    post = post_of(HOME | hours)
    report(post, "a", (0, 10), {"engine": 50})
    assert post.status("a")["code"] == "no_shift_fits"
    post.says("power", "position", until=at(71))
    assert post.completion("a") == 60


def test_a_crew_on_its_way_home_takes_new_work_from_where_it_is():
    post = post_of(HOME, simulated=True)
    report(post, "a", (0, 20), {"engine": 10})
    post.until(45)
    report(post, "b", (0, 18), {"engine": 10})
    assert post.completion("b") == 45 + 3 + 10
    post.until(100)
    assert post.assignment("power")["state"] == "idle" and post.desk.view(post.now).crews[0].at == (0, 0)


def test_a_crew_of_two_trades_finishes_each_by_its_own_word():
    post = post_of()
    post.says("both", "position", trades=["power", "comms"], at=[0, 0])
    report(post, "a", (0, 1), {"engine": 10, "radio": 5}, sequence=["power", "comms"])
    assert [stop["trade"] for stop in post.assignment("both")["stops"]] == ["power", "comms"]
    for moment in (11, 12):
        post.until(moment)
        post.says("both", "finished", report="a")
    assert post.status("a")["repaired"] == ["engine"]
    post.says("both", "finished", report="a", trade="comms")
    assert post.status("a")["state"] == "done"


@pytest.mark.parametrize("turning", [15, "never"])
def test_a_trade_waits_for_the_one_before_it_however_long_that_takes(turning):
    post = post_of("power", "comms", turn_round_minutes=turning)
    report(post, "a", (0, 10), {"engine": 20, "radio": 5}, sequence=["power", "comms"])
    assert first(post, "comms") == (20, 30, 35)
    assert post.assignment("comms")["stops"][0]["after"] == ["power"]
    post.until(10)
    post.says("power", "began", report="a")
    post.until(25)
    post.says("power", "late", minutes=30)
    assert first(post, "comms") == (20, 60, 65)
    post.until(90)
    assert first(post, "comms")[1] >= 90
    post.says("power", "finished", report="a")
    assert "after" not in post.assignment("comms")["stops"][0]


def test_two_crews_begin_together_and_one_waits_when_the_other_is_late():
    post = post_of("power", crew("power-2", (0, 6)))
    report(post, "a", (0, 10), {"engine": 20}, together=["power", "power"])
    assert set(post.status("a")["crews"]) == {"power", "power/2"}
    post.until(7)
    post.says("power", "late", minutes=15)
    assert first(post, "power")[1:] == first(post, "power-2")[1:] == (25, 45)
    post.says("power", "unavailable")
    assert (post.status("a")["code"], post.route("power-2")) == ("too_few_crews", [])


def test_the_crew_that_is_assisted_says_when_the_work_is_done():
    post = post_of("power", "power-2")
    report(post, "a", (0, 10), {"engine": 60}, together=["power", "power"])
    lead, helper = (post.status("a")["crews"][key] for key in ("power", "power/2"))
    assert post.assignment(lead)["stops"][0]["partners"] == [helper]
    post.until(10)
    for name, state in ((lead, "began"), (helper, "began"), (helper, "finished")):
        post.says(name, state, report="a")
    assert (post.status("a")["state"], post.route(helper)) == ("repairing", [])
    post.says(lead, "finished", report="a")
    assert post.status("a")["state"] == "done"


def test_a_crew_that_works_past_its_shift_is_not_shown_the_next_ones_hours():
    post = post_of(
        HOME
        | {"shifts": [{"from": "00:00", "until": "08:00"}], "breaks": [{"from": "04:00", "until": "04:30"}]}
    )
    report(post, "a", (0, 0), {"engine": 60})
    post.says("power", "began", report="a")
    post.until(10)
    post.says("power", "position", until=at(10))
    assert not post.assignment("power").keys() & {"until", "next_break"}
    post.says("power", "finished", report="a")
    assert minute(post.assignment("power")["next_break"]["from"]) == DAY + 240


def test_spares_run_out_and_the_crew_goes_by_a_depot():
    stocked = crew("power") | {"stock": {"engine": 3}}
    post = post_of(stocked, simulated=True, depots=[{"id": "yard", "at": [0, 14]}])
    report(post, "a", (0, 10), {"engine": 10}, spares={"engine": 2}, importance=5)
    report(post, "b", (0, 11), {"engine": 10}, spares={"engine": 2})
    post.until(21)
    via = post.assignment("power")["stops"][0]["via"]
    assert (via["depot"], minute(via["arrive"]), minute(via["leave"])) == ("yard", 24, 34)
    assert post.assignment("power")["stock"] == {"engine": 1}
    post.until(35)
    assert post.assignment("power")["stock"] == {"engine": 3}
    post.until(50)
    assert (post.completion("b"), post.assignment("power")["stock"]) == (47, {"engine": 1})


@pytest.mark.parametrize(
    ("crews", "completion"),
    [
        ([HOME], 10 + 10 + 10 + 10 + 20),
        ([HOME, crew("power-2", (0, 25)) | {"stock": {"engine": 1}}], 10 + 15 + 20),
    ],
)
def test_a_crew_finds_that_it_lacks_a_part(crews, completion):
    post = post_of(*crews)
    post.add(SimulatedCrew("power", [Mishap(0, lacks_part=True)]))
    report(post, "a", (0, 10), {"engine": 20})
    post.until(11)
    assert post.completion("a") == completion


def test_with_nowhere_to_stock_up_the_report_waits_for_the_crews_word():
    post = post_of("power")
    report(post, "a", (0, 10), {"engine": 20})
    post.until(10)
    assert (
        "not among the damaged" in post.send("crews/power/state", {"state": "lacks", "part": "radio"}).message
    )
    post.says("power", "lacks", part="engine")
    assert post.status("a")["code"] == "no_spares"
    post.says("power", "stocked", stock={"engine": 1})
    assert post.completion("a") == 30


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"shifts": [{"from": 8, "until": 17}]}, "expected a time of day"),
        ({"shifts": [{"from": "25:00", "until": "17:00"}]}, "expected a time of day"),
        ({"shifts": [{"from": "08:00", "until": at(5)}]}, "both times of day, or both instants"),
        ({"breaks": [{"from": at(5), "until": at(5)}]}, "not after"),
        ({"trades": ["comms"]}, "either trade or trades"),
        ({"stock": {"wheel": 1}}, "unknown part 'wheel'"),
        ({"base": {"lat": 1, "lon": 1}}, "placed in degrees"),
    ],
)
def test_a_bad_crew_is_refused(entry, cause):
    with pytest.raises(InputError, match=cause):
        parse(RepairSettings, {"parts": PARTS, "crews": [crew("power") | entry]})
