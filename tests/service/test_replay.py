"""The real desks with the real store: replay, and the stored samples."""

import json
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.service.store.journal import read_events, read_setup, write_events, write_setup
from daemon.service.store.migrations import present_format
from daemon.service.store.sqlite import FILE_NAME
from daemon.sim.loop import START
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import iso
from schemas.errors import InputError
from schemas.layouts.read import read_layout
from schemas.vehicles import Factsheet, Fault, VehicleState
from tests.service import sample
from tests.service.virtual import Site


@pytest.fixture
def played(tmp_path):
    return sample.play(tmp_path)


def explain(folder, *arguments):
    result = CliRunner().invoke(build(), ["replay", "--state-dir", str(folder), "--json", *arguments])
    return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()]


def test_events_and_the_setup_survive_the_journal(tmp_path, examples):
    events = [
        VehicleState(
            "车", "a/b/c", position=(1.5, 2.0), actions={"a": "FAILED"}, faults=(Fault("e", update=0),)
        ),
        Factsheet("v", "a/b/c", actions=("pick",)),
    ]
    assert read_events(write_events(events)) == events
    layout, settings = read_layout(examples / "workshop.lif.json"), sample.settings_for(tmp_path)
    read_settings, read_floor = read_setup(write_setup(settings, layout))
    assert (read_settings.repair, read_settings.fleet, read_floor) == (
        settings.repair,
        settings.fleet,
        layout,
    )


def test_a_replay_across_snapshots_and_a_restart_agrees_with_the_record(place):
    vehicles, now = sample.play(place.folder, place.url)
    settings, layout = sample.settings_for(place.folder, place.url), read_layout(sample.LAYOUT)
    with closing(Site(settings, layout, vehicles, start=now, iterations=5)) as site:
        assert site.loop.run_until(lambda: site.state("loaded") == site.state("under way") == "done", 300)
        steps = place.replay()
        assert [step.batch for step in steps] == list(range(1, site.store.last_batch + 1))
    assert [step.divergence for step in steps if step.divergence] == []
    story = CliRunner().invoke(build(), ["replay", *place.flags, "--call", "排队"]).stdout
    assert "calls/排队/status" in story


def test_a_calls_story_runs_from_its_message_to_its_drop(tmp_path, played):
    code, lines = explain(tmp_path, "--call", "done")
    assert (code, lines[0]["kind"], lines[0]["what"]) == (0, "heard", "calls")
    states = [line["details"]["state"] for line in lines if line["what"] == "calls/done/status"]
    assert list(dict.fromkeys(states)) == ["assigned", "carrying", "done"]
    assert any("drop at s2" in line["details"].get("actions", ()) for line in lines if line["kind"] == "sent")
    assert not any("tank" in line["what"] for line in lines)


def test_a_time_narrows_the_story(tmp_path, played):
    _, lines = explain(tmp_path, "--vehicle", "agv1", "--at", iso(START + 15), "--seconds", "10")
    assert lines
    assert all(iso(START + 5) <= line["at"] <= iso(START + 25) for line in lines)


def test_a_divergence_is_named(tmp_path, played):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.execute("""UPDATE journal SET events = replace(events, '"to":"S2"', '"to":"S99"')""")
    code, lines = explain(tmp_path, "--call", "done")
    assert code == 1
    assert [line["what"] for line in lines if line["kind"] == "diverged"] == ["other messages are refused"]


def test_no_store_is_a_plain_error(place):
    with pytest.raises(InputError, match="there is no store"):
        place.replay()


@pytest.mark.parametrize("version", range(1, present_format() + 1))
def test_the_stored_sample_of_each_format_opens_and_its_work_is_finished(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript((sample.SAMPLES / f"format-{version}.sql").read_text("utf-8"))
        rows = db.execute("SELECT at, events FROM journal ORDER BY batch").fetchall()
    last = {
        event.vehicle: event for _, text in rows for event in read_events(text) if type(event) is VehicleState
    }
    layout = read_layout(sample.LAYOUT)
    # They have been restarted too: each stands where it last reported, with its load and no order.
    vehicles = [VdaVehicle(name, layout, report.node) for name, report in last.items()]
    for vehicle in vehicles:
        vehicle.chassis.loaded = bool(last[vehicle.name].loaded)
    with closing(Site(sample.settings_for(tmp_path), layout, start=rows[-1][0], iterations=5)) as site:
        site.loop.run_for(0)
        assert [site.state(name) for name in sample.CALLS] == ["done", "carrying", "assigned", "queued"]
        assert site.loop.retained["crews", "crew", "assignment"]["stops"][0]["report"] == "tank"
        assert (site.state("shaft", "jobs"), site.state("refill", "materials")) == ("waiting", "open")
        assert site.loop.retained["stations", "S2", "status"]["inputs"]["used"] == 1
        for vehicle in vehicles:
            site.loop.add(vehicle)
        site.loop.send("commands", {"command": "open_station", "station": "S4"})
        site.loop.run_for(900)
        assert {site.state(name) for name in sample.CALLS} | {site.state("refill", "materials")} == {"done"}
        assert site.loop.retained["machines", "S8", "assignment"]["queue"][0]["ready"]
    done = sorted(f"{each.action} {each.node}" for one in vehicles for each in one.chassis.history.handlings)
    assert done == ["drop s0", "drop s2", "drop s6", *["drop s8"] * 2, "pick s10", *["pick s4"] * 3]
