"""The paper's case through a real broker and a real daemon, two thousand times as fast."""

import asyncio
import json
import math
import time
from datetime import datetime

import pytest

from daemon.sim.actors import Script
from daemon.sim.crews import Mishap, SimulatedCrew
from daemon.sim.mqtt import MqttLoop
from daemon.sim.repair import Clock, section_for, timed_reports
from schemas.topics import Topics
from tests.brokers import Broker, Daemon, Watcher, wait_for

UNIT = 0.03


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


async def test_the_papers_case_with_a_crew_that_runs_late_and_one_that_drops_out(field12, tmp_path):
    # With no end and hardly a price on lateness, all is repaired however busy the machine is.
    section = section_for(field12, Clock(0, UNIT), {"importance": 1, "count": 0.1, "lateness": 1e-5})
    del section["start"], section["end"]
    (tmp_path / "site.toml").write_text(f"repair = {toml(section | {'notice_seconds': UNIT})}")
    topics = Topics("test")
    mishaps = {"power": [Mishap(1, late_seconds=30 * UNIT)], "firepower": [Mishap(2, away_seconds=math.inf)]}
    crews = [
        SimulatedCrew(name, mishaps.get(name, ()), topics)
        for name in (*(c.id for c in field12.crews), "relief")
    ]
    with (
        Broker(tmp_path) as broker,
        Watcher(broker) as wire,
        Daemon(tmp_path, broker, "--config", tmp_path / "site.toml") as daemon,
    ):
        daemon.wait_ready()
        feed = Script(timed_reports(field12.reports, Clock(time.time(), UNIT), topics))
        stage = asyncio.create_task(MqttLoop([feed, *crews], broker.host, broker.port).run())

        def command_post():
            wire.wait("crews/firepower/assignment", state="unavailable")
            wait_for(lambda: "no firepower crew is available" in str(wire.messages))
            wire.publish("crews/relief/state", {"trade": "firepower", "at": [0, 0]})
            return {each.id: wire.wait(f"damage/{each.id}/status", state="done") for each in field12.reports}

        try:
            statuses = await asyncio.to_thread(command_post)
        finally:
            stage.cancel()
            await asyncio.wait([stage])
        metrics = daemon.get("/metrics")[1]

    assert not wire.all("rejected")
    for report in field12.reports:
        visits = [visit for crew in crews for visit in crew.done if visit.report == report.id]
        assert sorted(part for visit in visits for part in visit.parts) == sorted(report.damage)
        completion = seconds(statuses[report.id]["completion"])
        assert completion == pytest.approx(max(visit.finish for visit in visits), abs=0.05)
    late = next(state for state in wire.all("crews/power/state") if state["state"] == "late")
    told = [
        stop
        for each in wire.all("crews/power/assignment")
        for stop in each["stops"]
        if stop["report"] == late["report"]
    ]
    assert seconds(told[-1]["finish"]) == pytest.approx(seconds(late["expected_finish"]), abs=0.01)
    abandoned = [state for state in wire.all("crews/firepower/state") if state["state"] == "began"][-1][
        "report"
    ]
    assert abandoned in [visit.report for visit in crews[-1].done]
    assert 'dispatchd_repair_reports_closed_total{outcome="done"} 12.0' in metrics


def seconds(instant):
    return datetime.fromisoformat(instant).timestamp()
