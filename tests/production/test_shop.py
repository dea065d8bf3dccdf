"""The desk without vehicles: the planner's cost, amendments, calendars, setups and jobs that wait."""

from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from benchmarks.shop_week import Week
from daemon.core.assembly import assemble
from daemon.core.production.calendar import Calendar, Shifts
from daemon.sim.loop import START, Loop
from daemon.sim.machines import SimulatedMachine
from schemas.base import iso
from schemas.settings.production import MachineRules
from schemas.settings.site import Settings

HOUR = 3600
DAY_SHIFT = {"shifts": ["Mon-Fri 06:00-14:00"]}


def at(hours):
    """From the midnight at which a Tuesday begins."""
    return iso(START + hours * HOUR)


class Works:
    def __init__(self, **rules):
        settings = Settings.model_validate({"production": {"rules": rules}})
        self.loop = Loop(partial(assemble, settings, None), iterations=5)

    def job(self, name, *operations, **fields):
        return self.loop.send("jobs", {"id": name, "operations": list(operations), **fields})

    def command(self, name, **fields):
        return self.loop.send("commands", {"command": name, **fields})

    def say(self, machine, state, job=None, index=0, **fields):
        about = {"job": job, "index": index} if job else {}
        return self.loop.send(f"machines/{machine}/state", {"state": state, **about, **fields})

    def until(self, hours):
        self.loop.run_for(START + hours * HOUR - self.loop.now)

    def status(self, job):
        return self.loop.retained["jobs", job, "status"]

    def assignment(self, machine):
        return self.loop.retained["machines", machine, "assignment"]

    def queue(self, machine, field="job"):
        return [each.get(field) for each in self.assignment(machine)["queue"]]

    def alerts(self):
        return [alert.text for alert in self.loop.core.desks["production"].alerts(self.loop.now)]


def test_a_job_goes_through_its_machines_with_no_layout():
    works = Works()
    for name in "AB":
        works.loop.add(SimulatedMachine(name))
    works.job("j1", {"A": 30}, {"B": 20})
    assert works.status("j1")["eta"] == iso(START + 50)
    works.loop.run_for(50)
    assert works.status("j1") == {"state": "done", "done": 2, "place": "B"}
    assert works.job("j2", {"A": 1}, to="B").field == "to"


def test_twins_share_the_work_while_a_long_job_runs():
    works = Works()
    works.job("long", {"oven": 8 * HOUR}, {"grinder": HOUR})
    for number in range(8):
        works.job(f"pin{number}", {"A": 1800, "B": 1800})
    assert [len(works.queue(name)) for name in "AB"] == [4, 4]


def test_a_short_job_waits_for_a_quick_machine_until_its_repair_drags_on():
    works = Works()
    works.say("quick", "down", until=iso(START + 65 * 60))
    works.job("j1", {"quick": 600, "slow": 2 * HOUR})
    works.until(1.2)
    assert works.queue("quick") == ["j1"]
    works.until(3)
    assert works.queue("slow") == ["j1"]


def test_a_job_for_next_week_has_an_eta():
    works = Works()
    works.job("j1", {"A": HOUR}, release=at(200))
    assert (works.status("j1")["eta"], works.status("j1")["code"]) == (at(201), "not_released")


@pytest.mark.parametrize("by_command", [False, True])
@pytest.mark.parametrize("change", [{"due": at(2)}, {"weight": 5}, {"operations": [{"A": 60}]}])
def test_an_amendment_changes_the_queue(change, by_command):
    works, second = Works(), {"operations": [{"A": 2 * HOUR}], "due": at(40)}
    works.job("one", {"A": HOUR}, due=at(40))
    works.loop.send("jobs", {"id": "two", **second})
    assert works.queue("A") == ["one", "two"]
    reply = (
        works.command("amend_job", job="two", **change)
        if by_command
        else works.loop.send("jobs", {"id": "two", **second, **change})
    )
    assert (reply.message, works.queue("A")) == ("job two is amended", ["two", "one"])


def test_a_job_sent_again_changes_only_what_differs_from_its_last_message():
    works = Works()
    works.job("j1", {"A": 5}, due=at(9))
    works.command("amend_job", job="j1", weight=4)
    works.loop.crash()
    assert (
        works.job("j1", {"A": 5}, due="2030-01-01T10:00+01:00", rush=False).message
        == "job j1 is already waiting"
    )
    works.job("j1", {"A": 5})
    (job,) = works.loop.core.desks["production"].view(works.loop.now).jobs
    assert (job.weight, job.due) == (4, None)


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("amend_job", {"operations": [{"A": 9}, {"A": 5, "B": 5}], "weight": 7}, "operation 0 has begun"),
        ("amend_job", {"operations": [{"A": 60}, {"A": 5}]}, "operation 1 is pinned to 'B'"),
        ("amend_job", {"release": at(5)}, "has begun"),
        ("amend_job", {"after": ["j2"]}, "jobs would wait for each other"),
        ("amend_job", {"family": ["x"]}, "1 families for 2 operations"),
        ("amend_job", {}, "say what to change"),
        ("pin_operation", {"index": 0, "machine": "A"}, "has begun"),
        ("pin_operation", {"index": 1, "machine": "C"}, "cannot run on 'C', only on A, B"),
        ("unpin_operation", {"index": 2}, "the operations 0 to 1"),
    ],
)
def test_an_impossible_change_is_refused_whole(command, fields, cause):
    works = Works()
    works.job("j1", {"A": 60}, {"A": 5, "B": 5})
    works.job("j2", {"A": 5}, after=["j1"])
    works.say("A", "started", "j1")
    works.command("pin_operation", job="j1", index=1, machine="B")
    before = works.loop.records["job"]["j1"]
    assert cause in works.command(command, job="j1", **fields).message
    works.command("rush_job", job="j1")
    assert works.loop.records["job"]["j1"] == before | {"rush": True}


def test_a_job_that_will_be_late_raises_an_alert_until_its_date_is_moved():
    works = Works()
    works.job("j1", {"A": 2 * HOUR}, due=at(1.5))
    assert (works.alerts(), works.status("j1")["late"]) == (["job j1 will be 30 min late"], True)
    works.command("amend_job", job="j1", due=None)
    assert (works.alerts(), "late" in works.status("j1")) == ([], False)


def test_a_pin_holds_through_a_restart_and_a_breakdown():
    works = Works()
    works.job("j1", {"A": 5, "B": 500})
    works.command("pin_operation", job="j1", index=0, machine="B")
    works.loop.crash()
    works.say("B", "down")
    assert (works.queue("A"), works.status("j1")["code"]) == ([], "pinned_machine_down")
    works.command("unpin_operation", job="j1", index=0)
    assert works.queue("A") == ["j1"]


def test_a_job_waits_for_another_and_fails_with_it():
    works = Works()
    works.job("base", {"A": HOUR})
    works.job("cover", {"B": HOUR}, after=["base"])
    works.job("box", {"B": HOUR}, after=["cover"])
    works.job("label", {"B": HOUR}, after=["box"])
    works.say("A", "started", "base")
    assert (works.queue("B", "ready"), works.status("box")["eta"]) == ([False] * 3, at(3))
    assert "waits for 'base'" in works.say("B", "started", "cover").message
    works.say("A", "finished", "base")
    assert works.queue("B", "ready") == [True, False, False]
    works.command("cancel_job", job="cover")
    assert [works.status(name)["code"] for name in ("box", "label")] == [
        "awaited_job_cancelled",
        "awaited_job_failed",
    ]
    assert works.job("other", {"A": 1}, after=["nobody"]).field == "after"


def test_an_operation_is_ready_only_while_it_fits_into_the_shift():
    works = Works(default=DAY_SHIFT)
    works.job("j1", {"A": 3 * HOUR})
    seen = []
    for hours in (5.999, 6, 11, 11.001, 14):
        works.until(hours)
        seen.append((works.assignment("A")["state"], *works.queue("A", "ready"), works.status("j1")["code"]))
    closed, ready = ("closed", False, "machine_closed"), ("idle", True, "not_started")
    assert seen == [closed, ready, ready, ("idle", False, "no_time_before_closing"), closed]
    assert works.status("j1")["eta"] == at(33)
    assert works.job("j2", {"A": 9 * HOUR}).message.startswith("operation 0 may not pause")


def test_work_that_resumes_pauses_over_nights_and_weekends_however_far_it_reaches():
    works = Works(default=DAY_SHIFT | {"resume": True, "holidays": ["2030-01-02"]})
    works.job("j1", {"A": 8 * HOUR * 30})
    # Three days in the first week, five full weeks, and then Monday and Tuesday.
    assert works.status("j1")["eta"] == at(42 * 24 + 14)


def test_maintenance_moves_work_and_can_be_cancelled():
    works = Works()
    works.job("j1", {"A": 2 * HOUR, "B": 4 * HOUR})
    works.command("plan_maintenance", machine="A", until=at(5), **{"from": at(1)})
    works.loop.crash()
    works.loop.run_for(0)
    assert works.queue("B") == ["j1"]
    assert works.command("cancel_maintenance", machine="A").ok
    assert works.queue("A") == ["j1"]
    assert not works.command("cancel_maintenance", machine="A").ok


@pytest.mark.parametrize(
    ("resume", "queue", "seconds"), [(True, ["j1", "j2"], 7200), (False, ["j2", "j1"], 60)]
)
def test_after_a_breakdown_work_that_resumes_goes_first_with_what_is_left(resume, queue, seconds):
    works = Works(A={"resume": resume})
    works.job("j1", {"A": 3 * HOUR})
    works.say("A", "started", "j1")
    works.job("j2", {"A": 60})
    works.until(1)
    works.say("A", "down")
    works.until(2)
    works.say("A", "up")
    assert (works.queue("A"), works.queue("A", "seconds")[0]) == (queue, seconds)


def test_families_are_batched_and_a_reported_setup_counts_down():
    works = Works(A={"setup_seconds": 1800, "setups": {"x": {"x": 60}}})
    works.say("A", "up", family="y")
    for name in ("x1", "y1", "x2"):
        works.job(name, {"A": 900}, family=name[0])
    assert (works.queue("A", "family"), works.queue("A", "setup")) == (["y", "x", "x"], [None, 1800, 60])
    works.command("cancel_job", job="y1")
    works.say("A", "setup", works.queue("A")[0])
    works.until(0.25)
    assert (works.assignment("A")["state"], works.queue("A", "setup")) == ("setup", [None, 60])
    assert works.queue("A", "start")[0] == at(0.5)
    assert works.job("x3", {"A": 1}, family="X").message == "the site file spells the family 'X' as 'x'"


def test_long_maintenance_moves_work_in_hand_that_resumes():
    works = Works(default={"resume": True})
    works.job("j1", {"A": HOUR, "B": 2 * HOUR})
    works.say("A", "started", "j1")
    works.until(0.5)
    works.command("plan_maintenance", machine="A", until=at(100))
    assert (works.queue("B"), "current" in works.assignment("A")) == (["j1"], False)
    works.command("plan_maintenance", machine="A", until=at(1))
    assert (works.queue("A", "seconds"), works.status("j1")["eta"]) == ([1800], at(1.5))


def test_maintenance_waits_for_work_in_hand_that_may_not_pause_and_says_so():
    works = Works()
    works.job("j1", {"A": HOUR})
    works.say("A", "started", "j1")
    assert (
        "waits for the end of job j1" in works.command("plan_maintenance", machine="A", until=at(2)).message
    )
    assert works.alerts() == ["job j1 may not pause, and runs into the maintenance of A"]
    assert works.assignment("A")["state"] == "working"


def test_a_pin_follows_its_operation_and_a_start_elsewhere_raises_an_alert():
    works = Works()
    works.job("j1", {"A": 5, "B": 50})
    works.command("pin_operation", job="j1", index=0, machine="B")
    works.command("amend_job", job="j1", operations=[{"A": 7, "B": 9999}, {"A": 5, "B": 50}])
    assert (works.queue("A", "seconds"), works.queue("B", "seconds")) == ([7], [50])
    works.say("A", "finished", "j1")
    works.say("A", "started", "j1", 1)
    assert works.alerts() == ["job j1 runs on A, though it is pinned to B"]


def test_an_operation_runs_on_one_machine_only():
    works = Works()
    works.job("j1", {"A": 60, "B": 90})
    assert works.say("B", "started", "j1").ok
    assert works.say("A", "started", "j1").message == "job 'j1' is being worked on at 'B'"


def test_shifts_follow_the_wall_clock_through_a_change_of_the_clocks():
    zone = ZoneInfo("Europe/Berlin")
    calendar = Calendar(Shifts(MachineRules(shifts=["Sat 22:00-06:00"], breaks=["23:50-00:10"]), zone))
    start = datetime(2030, 3, 30, tzinfo=zone).timestamp()
    assert calendar.open_seconds(start, start + 48 * HOUR) == 7 * HOUR - 1200
    assert calendar.after(start, 2 * HOUR) == datetime(2030, 3, 31, 0, 20, tzinfo=zone).timestamp()


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"A": {"shifts": ["6 to 2"]}}, "expected hours such as"),
        ({"A": {"shifts": ["Mon-Fry 06:00-14:00"]}}, "'Fry' is no day"),
        ({"A": {"shifts": ["22:00-30:00"]}}, "a night shift is written"),
        ({"A": {"breaks": ["00:00-24:00"]}}, "leave no time for work"),
        ({"B": {}}, "rules.B is for none of the machines"),
    ],
)
def test_bad_rules_name_the_cause(rules, cause):
    with pytest.raises(ValidationError, match=cause):
        Settings.model_validate({"production": {"machines": ["A"], "rules": rules}})


def test_a_week_of_two_shifts_with_breakdowns_keeps_every_rule():
    week = Week(jobs=30, iterations=0, breakdowns=20)
    week.run()
    assert week.seen["done"] == 30 and min(week.seen[name] for name in ("setup", "resumed", "redone")) > 0
