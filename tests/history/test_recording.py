"""The history against what simulated vehicles really did."""

import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from daemon.service.store.errors import StoreError
from daemon.service.store.history import summariser
from daemon.service.store.history.causes import _CAUSES, _NO_LOSS, cause_of
from daemon.service.store.history.recorder import Recorder
from daemon.service.store.sqlite import FILE_NAME
from daemon.service.store.transfer import copy_store
from daemon.sim.loop import START
from daemon.sim.vehicles.traits import Traits
from schemas.base import iso
from schemas.layouts.read import read_layout
from schemas.reasons.wording import WORDING
from tests.history.shift import Shift, in_order
from tests.service import sample
from tests.service.stores import Place
from tests.web.sites import REPAIR


@pytest.fixture
def here(tmp_path):
    return Place(tmp_path)


def test_figures_agree_with_the_floor_and_with_the_metrics(place):
    samples = []
    # The daemon takes a pick to last 6 s.
    with Shift(place, ("p", "h"), traits=Traits(handling_seconds=14)) as site:
        site.loop.observers.append(lambda _, effects, __: samples.extend(effects.samples))
        now, names = site.loop.now, [f"c{number}" for number in range(6)]
        for number, name in enumerate(names):
            site.call(name, *("AB", "BA", "DC")[number % 3], latest_pickup=iso(now + 30))
        site.finish(*names)
        site.loop.run_for(5)
        summary = site.summary()

    def measured(name):
        return [each.value for each in samples if each.name == name]

    calls, fleet = summary.work["calls"], summary.use["vehicles"]
    handled = (each for vehicle in site.vehicles for each in vehicle.chassis.history.handlings)
    waits = [each.began - now for each in handled if each.action == "pick"]
    late = [wait - 30 for wait in waits if wait > 30]
    assert (calls.ended, calls.with_deadline, calls.late) == ({"done": 6}, 6, len(late))
    assert (calls.wait.mean, calls.wait.max) == approx((sum(waits) / 6, max(waits)), abs=0.1)
    assert calls.wait.median == approx(sorted(waits)[2], rel=0.03)
    assert calls.lateness.mean == approx(sum(late) / len(late), abs=0.1)
    assert summary.recorded == approx(site.loop.elapsed, abs=4)
    assert sum(fleet.seconds.values()) == approx(2 * summary.recorded, abs=2)
    busy = sum(vehicle.chassis.busy_seconds for vehicle in site.vehicles)
    assert fleet.utilisation == approx(busy / (2 * summary.recorded), abs=0.03)
    assert fleet.lost[0].code == "lost_traffic"
    assert sum(summary.places.values()) == approx(sum(measured("traffic_wait_seconds")), abs=0.2)
    assert sum(point.work["calls"].done for point in summary.series if point.work) == 6


def test_work_counts_once_through_kills_and_the_gaps_are_not_recorded(place):
    with Shift(place) as site:
        site.call("a")
        site.call("b", after=["a"])
        site.call("c")
        site.send("commands", command="cancel_call", call="c")
        assert not site.loop.send("calls", {"id": "x", "from": "A", "to": "nowhere"}).ok
        site.loop.crash()
        site.finish("a")
        site.loop.crash(100)
        site.finish("b")
        for _ in range(3):
            site.loop.crash()
            site.call("a")
        summary = site.summary()
        assert summary.work["calls"].ended == {"done": 2, "cancelled": 1, "rejected": 1}
        assert summary.recorded == approx(site.loop.elapsed - 100, abs=2)
        told = site.story("b").lines
        assert [round(line.seconds) for line in told if line.code == "story_gap"] == [100]
        assert [line.code for line in told].count("story_carrying") == 1
        assert site.csv().count(b"\n") == 3


def test_a_reader_sees_the_same_before_and_after_the_facts_are_summarised(place, monkeypatch):
    with Shift(place) as site:
        site.call("a")
        site.call("b")
        site.finish("a")

        def seen():
            return (
                site.summary(),
                site.story("a"),
                site.story("b"),
                site.csv(),
                site.playback(START, START + 99),
            )

        before, database = seen(), site.store.database
        with monkeypatch.context() as patch, pytest.raises(StoreError):
            patch.setattr(summariser, "_PUT_STATE", "INSERT INTO absent VALUES (?, ?)")
            summariser.summarise(database, 1)
        assert database.rows("SELECT 1 FROM history_facts")
        assert seen() == before
        summariser.summarise(database, 1)
        assert not database.rows("SELECT 1 FROM history_facts")
        assert seen() == before


def test_a_daemon_that_has_lost_the_lease_summarises_nothing(postgres, tmp_path):
    place = Place(tmp_path, postgres.url)
    with Shift(place) as site:
        site.call("a")
        site.finish("a")
        with place.open() as successor:
            with pytest.raises(StoreError, match="no longer has the lease"):
                summariser.summarise(site.store.database, 1)
            summariser.summarise(successor.database, 1)
        assert site.summary().work["calls"].ended == {"done": 1}


def test_a_story_says_why_a_call_was_late(here):
    with Shift(here) as site:
        site.send("commands", command="close_station", station="A")
        site.call("late", latest_pickup=iso(site.loop.now + 20))
        site.loop.run_for(60)
        site.send("commands", command="set_priority", call="late", priority=3)
        site.send("commands", command="open_station", station="A")
        site.finish("late")
        told = site.story("late")
        assert in_order(
            [
                "station A is closed",
                "its latest pickup passed",
                "the command set_priority was given",
                "it was assigned to agv1",
                "agv1 reached the first stop",
                "agv1 had the load on board",
                "it was done",
            ],
            [line.reason for line in told.lines],
        )
        assert [(line.reason, line.seconds) for line in told.lost] == [("closed stations", 60)]
        (loss,) = site.summary().work["calls"].lost
        assert (loss.seconds, loss.longest.id, loss.longest.reason) == (60, "late", "station A is closed")
        assert loss.longest.at == told.lines[0].at


def test_a_pause_is_lost_time_but_marks_no_place(here):
    with Shift(here) as site:
        site.call("a")
        site.loop.run_for(2)
        site.send("commands", command="pause")
        site.loop.run_for(100)
        site.send("commands", command="resume")
        site.finish("a")
        summary = site.summary()
        loss = summary.use["vehicles"].lost[0]
        assert (loss.code, loss.times, loss.longest.seconds) == ("lost_paused", 1, loss.seconds)
        assert loss.seconds == approx(100, abs=1)
        assert summary.places == {}
        assert [floor.paused for _, floor in site.playback(START, START + 200).floors] == [False, True, False]


def test_playback_passes_each_node_when_the_vehicle_did(here):
    with Shift(here) as site:
        site.call("a")
        site.finish("a")
        site.loop.run_for(2)
        track = site.playback(START, site.loop.now).vehicles["agv1"]
        for node, came, _ in site.vehicles[0].chassis.history.visits[1:]:
            assert any(at == node and abs(START + time - came) < 0.02 for time, at, *_ in track.places)
        passed = next(time for time, node, *_ in track.places if node == "c")
        assert in_order(["idle", "fetching", "carrying"], [row[1] for row in track.conditions])
        middle = site.playback(START + passed + 0.1, site.loop.now).vehicles["agv1"]
        assert (middle.places[0][1], middle.conditions[0][1:4]) == ("c", ("carrying", True, "a"))


def test_charging_is_counted_once_across_a_restart(here, examples):
    layout = read_layout(examples / "workshop.lif.json")
    with Shift(here, layout.parking[:1], layout, Traits(type="agv", battery=12)) as site:
        chassis = site.vehicles[0].chassis
        assert site.loop.run_until(lambda: chassis.charging, 300)
        site.loop.run_for(20)
        site.loop.crash()
        site.loop.run_for(20)
        charging = site.summary().charging
        assert (charging.sessions, charging.seconds) == (1, approx(40, abs=5))
        assert set(charging.chargers) <= set(layout.chargers)
        assert charging.lowest.percent <= 12


def test_jobs_reports_machines_and_crews(here):
    with Shift(here, repair=REPAIR, production={"depot": "A", "machines": ["B"]}) as site:
        loop, start = site.loop, site.loop.now
        site.send("jobs", id="J", operations=[{"B": 50}], due=iso(start + 10))
        site.send("damage", id="r", at=[0.1, 0], importance=2, due=iso(start + 60), damage={"engine": 2})
        queue = lambda: loop.retained["machines", "B", "assignment"]["queue"]  # noqa: E731
        assert loop.run_until(lambda: queue() and queue()[0]["ready"], 200)
        began = loop.now
        site.send("machines/B/state", state="started", job="J", index=0)
        loop.run_for(50)
        site.send("machines/B/state", state="finished", job="J", index=0)
        site.send("crews/power-1/state", state="finished", report="r")
        summary, late = site.summary(), loop.now - start
        assert summary.work["jobs"].lateness.max == approx(late - 10, abs=0.02)
        assert 0 < summary.work["jobs"].wait.max < began - start
        assert summary.work["reports"].lateness.max == approx(late - 60, abs=0.02)
        assert summary.use["machines"].members[0].seconds["working"] == approx(50, abs=0.02)
        assert [crew.utilisation > 0.9 for crew in summary.use["crews"].members] == [False, True]
        assert in_order(
            ["it was carried to B", "B began operation 0", "it was done"], site.sentences("J", "jobs")
        )
        assert in_order(
            [
                "damage to engine was reported, of importance 2",
                "power-1 set off for it",
                "its deadline passed",
            ],
            site.sentences("r", "reports"),
        )
        assert (summary.work["calls"].ended, summary.work["calls"].with_deadline) == ({"done": 1}, 0)
        assert summary.work["reports"].lost[0].code == "lost_crew_coming"
        assert b"\r\nJ," in site.csv("jobs")
        assert b",engine: 2," in site.csv("reports")


def test_a_story_tells_of_breakdowns_and_names_every_crew(here):
    with Shift(here, (), None, repair=REPAIR, production={"machines": ["M1", "M2"]}) as site:
        site.send("jobs", id="J", operations=[{"M1": 50, "M2": 90}])
        site.loop.run_for(5)
        site.send("machines/M1/state", state="down")
        assert "M1 is down" in site.sentences("J", "jobs")
        due = iso(site.loop.now + 9000)
        site.send("damage", id="r", at=[3, 0], importance=2, due=due, damage={"engine": 2, "radio": 2})
        for state in ("unavailable", "back"):
            site.loop.run_for(5)
            site.send("crews/comms-1/state", state=state)
        for crew in ("comms-1", "power-1"):
            site.loop.run_for(5)
            site.send(f"crews/{crew}/state", state="finished", report="r")
        told = ["crew comms-1 is unavailable", "comms-1 finished its part", "it was done"]
        assert in_order(told, site.sentences("r", "reports"))
        assert site.story("r", "reports").by == "comms-1, power-1"
        took = site.summary().work["reports"].duration
        assert took.median == took.p95 == took.max == 20


def test_a_fault_of_the_history_does_not_stop_dispatch(here, monkeypatch):
    with Shift(here) as site:
        with monkeypatch.context() as patch:
            patch.setattr(Recorder, "_note_floor", lambda *_: 1 / 0)
            site.call("a")
            site.finish("a")
        site.store.database.write([("UPDATE history_facts SET body = 'spoilt'", [()])], flush=False)
        site.loop.run_for(40)
        site.call("b")
        site.finish("b")
        assert site.story("b").state == "done"


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_store_gains_a_history_on_either_database(place, tmp_path, version):
    old = Place(tmp_path / "old")
    old.folder.mkdir()
    with closing(sqlite3.connect(old.folder / FILE_NAME)) as db:
        db.executescript((sample.SAMPLES / f"format-{version}.sql").read_text("utf-8"))
    if place.url:
        copy_store(old.settings(), place.settings(), stopped=True)
        with place.open() as store:
            drops = [(f"DROP TABLE history_{name}", [()]) for name in ("facts", "state", "tallies", "work")]
            store.database.write(drops, flush=True)
    sections = {name: each for name, each in sample.SECTIONS.items() if name != "store"}
    with Shift(place if place.url else old, (), read_layout(sample.LAYOUT), **sections) as site:
        site.send("commands", command="cancel_call", call="排队")
        assert site.summary().work["calls"].ended == {"cancelled": 1}
        assert site.sentences("排队")[0].startswith("the call came in, from S4 to S0")


def test_every_sorted_code_and_every_cause_has_its_words():
    assert {*_CAUSES, *_NO_LOSS, *map(cause_of, [*_CAUSES, "new"])} <= WORDING.keys()
