import pytest

from daemon.sim.machines import SimulatedMachine
from schemas.base import iso
from tests.fleet.floor import Floor, crash_everywhere

SHOP = """
S-a-b-c-d-Z
  | | | |
  A B C p
"""


class Plant(Floor):
    def __init__(self, picture=SHOP, vehicles="p", machines=None, loop=None, supply=None, **production):
        production = {"machines": list("ABC"), "depot": "S", **production}
        super().__init__(picture, loop=loop, sections={"production": production, "supply": supply})
        for number, node in enumerate(vehicles, 1):
            self.add(f"v{number}", node)
        self.machines = {name: SimulatedMachine(name) for name in "ABC"} | (machines or {})
        for machine in filter(None, self.machines.values()):
            self.loop.add(machine)

    def job(self, name, *operations, **fields):
        return self.loop.send("jobs", {"id": name, "operations": list(operations), **fields})

    def say(self, machine, state, **fields):
        return self.loop.send(f"machines/{machine}/state", {"state": state, **fields})

    def status(self, job):
        return self.loop.retained.get(("jobs", job, "status"), {"state": "unheard"})

    def queue(self, machine):
        return self.loop.retained["machines", machine, "assignment"]["queue"]

    def worked(self):
        return {name: each.finished for name, each in self.machines.items() if each and each.finished}


def test_a_job_goes_through_its_machines_and_on_to_its_target():
    plant = Plant()
    plant.job("j1", {"A": 30}, {"A": 10}, {"B": 20}, to="Z")
    assert [(each["job"], each["index"], each["ready"]) for each in plant.queue("A")] == [
        ("j1", 0, False),
        ("j1", 1, False),
    ]
    promised = plant.status("j1")["eta"]
    plant.finish("j1")
    assert plant.handlings() == ["pick S", "drop A", "pick A", "drop B", "pick B", "drop Z"]
    assert plant.worked() == {"A": [("j1", 0), ("j1", 1)], "B": [("j1", 2)]}
    assert plant.status("j1") == {"state": "done", "done": 3, "place": "Z"}
    assert iso(plant.loop.now - 10) < promised < iso(plant.loop.now + 10)


def test_long_jobs_are_spread_over_the_machines():
    plant = Plant()
    for name in ("j1", "j2", "j3"):
        plant.job(name, dict.fromkeys("ABC", 300))
    plant.finish("j1", "j2", "j3")
    assert [len(done) for done in plant.worked().values()] == [1, 1, 1]


def test_a_part_is_not_picked_before_its_machine_has_finished_however_late():
    plant = Plant(machines={"A": SimulatedMachine("A", pace=8)})
    plant.job("j1", {"A": 20}, to="Z")
    plant.until(lambda: plant.state("j1") == "working")
    plant.loop.run_for(150)
    assert plant.handlings() == ["pick S", "drop A"]
    assert plant.reason("j1") == "A has not reported the end"
    plant.finish("j1")


def test_a_vehicle_is_there_when_the_part_is_ready():
    plant = Plant()
    plant.job("j1", {"A": 120}, to="Z")
    plant.until(lambda: plant.state("j1") == "working")
    plant.call("c1", "Z", "C")
    plant.until(lambda: plant.worked())
    assert plant.handlings()[-2:] == ["pick Z", "drop C"]
    plant.until(lambda: plant.state("j1") == "moving", limit=7)


def test_a_breakdown_moves_the_interrupted_job_to_another_machine():
    plant = Plant(machines={"A": None})
    plant.job("j1", {"A": 50, "B": 200})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    plant.say("A", "started", job="j1", index=0)
    plant.say("A", "down")
    plant.finish("j1")
    assert plant.worked() == {"B": [("j1", 0)]}


def test_a_short_breakdown_is_waited_out():
    plant = Plant(machines={"A": None})
    plant.job("j1", {"A": 50, "B": 200})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    plant.say("A", "down", until=iso(plant.loop.now + 30))
    plant.loop.run_for(20)
    assert (plant.status("j1")["place"], plant.reason("j1")) == ("A", "A is down")


def test_a_job_whose_only_machine_is_down_goes_as_far_as_it_can_and_says_why():
    plant = Plant()
    plant.say("B", "down")
    plant.job("j1", {"A": 10}, {"B": 10})
    plant.loop.run_for(200)
    assert plant.status("j1") == {
        "state": "waiting",
        "done": 1,
        "place": "A",
        "reason": "every machine for operation 1 is down",
        "code": "machines_down",
        "subjects": ["1"],
    }
    plant.say("B", "up")
    plant.finish("j1")


@pytest.mark.parametrize("by_command", [False, True])
def test_a_rush_job_overtakes_all_that_is_not_started(by_command):
    plant = Plant()
    for name in ("j1", "j2", "j3", "j4"):
        plant.job(name, {"A": 200})
    plant.until(lambda: plant.loop.retained["machines", "A", "assignment"]["state"] == "working")
    plant.job("rush", {"A": 200}, rush=not by_command)
    if by_command:
        plant.command("rush_job", job="rush")
    plant.finish("j1", "j2", "j3", "j4", "rush")
    assert plant.worked()["A"][1] == ("rush", 0)


@pytest.mark.parametrize("seconds", range(0, 110, 9))
def test_a_job_cancelled_at_any_moment_says_where_its_part_lies(seconds):
    plant = Plant()
    plant.job("j1", {"A": 20}, {"B": 20}, to="Z")
    plant.loop.run_for(seconds)
    assert plant.command("cancel_job", job="j1").ok
    plant.loop.run_for(150)
    place = (plant.handlings() or ["drop S"])[-1].removeprefix("drop ")
    assert (plant.state("j1"), plant.reason("j1")) == ("cancelled", f"the part lies at {place}")
    assert not plant.loop.core.desks["fleet"].fleet.open_calls


def test_a_trip_that_fails_fails_its_job():
    plant = Plant()
    plant.vehicles["v1"].fail_next("pick", 3)
    plant.job("j1", {"A": 20})
    assert "cancel the job instead" in plant.command("cancel_call", call="j1.trip1").message
    plant.until(lambda: plant.state("j1") == "failed")
    assert plant.reason("j1").startswith("the pick at S failed")


def test_a_part_is_not_fetched_before_the_job_that_it_waits_for_is_done():
    plant = Plant()
    plant.job("base", {"A": 60})
    plant.job("cover", {"B": 60}, after=["base"])
    plant.job("box", {"C": 60}, after=["cover"])
    plant.until(lambda: plant.state("base") == "done")
    assert plant.handlings() == ["pick S", "drop A"]
    plant.command("cancel_job", job="cover")
    plant.until(lambda: plant.state("box") == "failed")
    assert not plant.loop.core.desks["fleet"].fleet.open_calls


def test_the_schedule_allows_for_ordinary_calls():
    def promise(calls):
        plant = Plant()
        for number in range(calls):
            plant.call(f"c{number}", "Z", "C", priority=4)
        plant.job("j1", {"A": 20})
        return plant.status("j1")["eta"]

    assert promise(0) < promise(3)


def test_repeated_and_late_machine_states_do_no_harm():
    plant = Plant(machines={"A": None})
    plant.job("j1", {"A": 10}, {"A": 10})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    for state in ("started", "started", "finished", "finished", "started"):
        assert plant.say("A", state, job="j1", index=0, at=iso(plant.loop.now)).ok
    plant.say("A", "down", at=iso(plant.loop.now - 60))
    assert (plant.state("j1"), plant.status("j1")["done"]) == ("waiting", 1)
    assert plant.loop.retained["machines", "A", "assignment"]["state"] == "idle"


@pytest.mark.parametrize(
    ("operations", "fields", "cause"),
    [
        ([{"X": 5}], {}, "operation 0 names the unknown machine 'X'"),
        ([{"Z": 5}], {}, "operation 0 names the unknown machine 'Z'"),
        ([{"A": 5}, {}], {}, "nothing can do operation 1: it names no machine"),
        ([{"C": 5}, {"A": 5}], {}, "nothing can do operation 1: no vehicle can get the part to its machines"),
        ([{"C": 5}], {"to": "S"}, "no vehicle can get the finished part to 'S'"),
        ([{"A": 5}], {"from": "X"}, "unknown station 'X'"),
    ],
)
def test_an_impossible_job_is_refused_with_its_reason(operations, fields, cause):
    plant = Plant(SHOP.replace("b-c", "b>c"))
    assert plant.job("j1", *operations, **fields).message == cause
    assert (plant.state("j1"), plant.reason("j1")) == ("rejected", cause)


@pytest.mark.parametrize(
    ("machine", "fields", "cause"),
    [
        ("X", {"job": "j1", "index": 0}, "unknown machine 'X'"),
        ("A", {"job": "j9", "index": 0}, "unknown job 'j9'"),
        ("A", {"job": "j1", "index": 0}, "job 'j1' is not waiting for 'A'"),
        ("A", {"job": "j1", "index": 1}, "job 'j1' has 0 of 1 operations done"),
        ("A", {}, "'started' needs job and index"),
    ],
)
def test_an_impossible_machine_state_is_refused(machine, fields, cause):
    plant = Plant()
    plant.job("j1", {"A": 5})
    assert plant.say(machine, "started", **fields).message == cause


def test_a_crash_at_every_journal_position():
    def begin():
        plant = Plant("p-S-A-B\n  |\n  C", vehicles="S", loop={"iterations": 1})
        plant.loop.post("jobs", {"id": "j1", "operations": [{"A": 3}, {"B": 3}]})
        plant.loop.post("jobs", {"id": "j2", "operations": [{"C": 3}]})
        return plant

    def check(plant):
        assert plant.worked() == {"A": [("j1", 0)], "B": [("j1", 1)], "C": [("j2", 0)]}
        assert sorted(plant.handlings()) == ["drop A", "drop B", "drop C", "pick A", "pick S", "pick S"]

    assert crash_everywhere(begin, lambda plant: plant.finish("j1", "j2"), check) > 30


def test_a_load_that_is_cut_off_does_not_stop_the_schedule():
    plant = Plant()
    plant.call("c1", "S", "Z")
    plant.until(lambda: plant.handlings())
    plant.command("close_lane", lane="dZ")
    plant.job("j1", {"A": 5})
    plant.command("open_lane", lane="dZ")
    plant.finish("j1")


def test_a_vehicle_that_waits_for_a_part_picks_nothing_else_unasked():
    plant = Plant(machines={"A": SimulatedMachine("A", pace=20)})
    plant.job("j1", {"A": 10}, to="Z")
    plant.until(lambda: plant.reason("j1") == "A has not reported the end")
    plant.until(lambda: plant.vehicles["v1"].chassis.node == "A")
    plant.command("pause")
    plant.call("c1", "B", "A", priority=4, latest_pickup=iso(plant.loop.now - 100))
    assert plant.loop.retained["vehicles", "v1", "assignment"]["call"] == "c1"
    plant.command("cancel_call", call="c1")
    plant.command("resume")
    plant.finish("j1")
    assert plant.handlings() == ["pick S", "drop A", "pick A", "drop Z"]


def test_one_stamp_from_the_future_does_not_silence_a_machine():
    plant = Plant()
    plant.say("A", "up", at="2999-01-01T00:00:00Z")
    plant.job("j1", {"A": 5})
    plant.say("A", "down", at=iso(plant.loop.now))
    assert plant.loop.retained["machines", "A", "assignment"]["state"] == "down"


def test_an_expected_end_is_read_by_the_machines_own_clock():
    plant = Plant(machines={"A": None})
    plant.job("j1", {"A": 50})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    now = plant.loop.now
    plant.say("A", "started", job="j1", index=0, at=iso(now - 28_800), until=iso(now - 28_800 + 100))
    assert plant.status("j1")["eta"] == iso(now + 100)


def test_a_job_for_another_day_leaves_todays_well_planned():
    plant = Plant()
    plant.job("someday", {"A": 5}, release="2999-01-01T00:00:00Z")
    plant.job("overdue", {"C": 5}, due="1970-01-02T00:00:00Z")
    for name in ("j1", "j2"):
        plant.job(name, dict.fromkeys("AB", 300))
    plant.finish("j1", "j2", "overdue", limit=500)
    assert plant.reason("someday") == "it is not released yet"
