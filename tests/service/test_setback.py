"""A clock that is put right strands no work, and starts none early."""

import json
import time

import pytest

from daemon.service.store.setback import set_back, with_changes
from daemon.sim.machines import SimulatedMachine
from schemas.base import iso
from tests.brokers import wait_for
from tests.fleet.floor import Floor
from tests.web.sites import EVERY_DESK, Site


class Ahead:
    """A core whose clock is ahead of the floor's."""

    def __init__(self, core, lead):
        self.desks, self.restore, self._core, self._lead = core.desks, core.restore, core, lead

    def handle(self, events, now):
        return self._core.handle(events, now + self._lead)

    def next_wake(self, now):
        return max(now + 0.01, self._core.next_wake(now + self._lead) - self._lead)


class Skewed(Floor):
    def __init__(self, lead, **sections):
        self.lead = lead
        super().__init__(loop={"iterations": 0}, sections=sections)

    def _build(self):
        return Ahead(super()._build(), self.lead)

    def correct(self):
        records, now = json.loads(json.dumps(self.loop.records)), self.loop.now
        self.loop.records = with_changes(records, set_back(records, now + self.lead, now))
        self.lead = 0
        self.loop.crash()


@pytest.mark.parametrize("lead", [60, 86_400, 3e8])
@pytest.mark.parametrize("seconds", [0, 9, 25])
def test_calls_go_on_at_any_stage(lead, seconds):
    floor = Skewed(lead)
    floor.add("v1", "p")
    floor.add("v2", "s")
    for name, origin, target in (("c1", "A", "D"), ("c2", "B", "C"), ("c3", "C", "B")):
        floor.call(name, origin, target)
    floor.loop.run_for(seconds)
    floor.correct()
    floor.finish("c1", "c2", "c3", limit=200)
    assert len(floor.handlings()) == 6


@pytest.mark.parametrize("lead", [100, 86_400])
def test_a_named_release_keeps_its_meaning(lead):
    floor = Skewed(lead, production=EVERY_DESK["production"])
    floor.loop.add(SimulatedMachine("B"))
    release = floor.loop.now + 300
    floor.call("c", "C", "D", release=iso(release))
    floor.loop.send("jobs", {"id": "later", "operations": [{"B": 5}], "release": iso(release)})
    floor.loop.send("jobs", {"id": "now", "operations": [{"B": 5}]})
    if lead < 300:
        floor.add("v", "p")
    floor.loop.run_for(3)
    floor.correct()
    if lead > 300:
        floor.add("v", "p")
    floor.loop.run_for(release - floor.loop.now - 1)
    assert floor.handlings() == ["pick A", "drop B"]
    floor.until(lambda: floor.state("c") == floor.loop.retained["jobs", "later", "status"]["state"] == "done")


def test_a_crew_sets_out_at_once_and_the_due_time_stays():
    floor = Skewed(3600, **EVERY_DESK)
    due = floor.loop.now + 9000
    floor.loop.send(
        "damage", {"id": "r", "at": [1, 1], "importance": 1, "due": iso(due), "damage": {"engine": 5}}
    )
    floor.correct()
    floor.loop.run_for(1)
    (stop,) = floor.loop.retained["crews", "power-1", "assignment"]["stops"]
    assert stop["depart"] <= iso(floor.loop.now + 10)
    assert floor.loop.records["repair_report"]["r"]["details"]["due"] == due


def test_a_running_daemon_follows_the_clock_back(tmp_path):
    with Site(tmp_path) as site:
        site.service._clock._wall = lambda: time.time() + 86_400
        site.send("calls", {"id": "now", "from": "A", "to": "B"})
        site.send("calls", {"id": "later", "from": "C", "to": "D", "release": iso(time.time() + 3600)})
        site.service._clock._wall = time.time
        with site.vehicle():
            wait_for(lambda: site.status("calls", "now")["state"] == "done")
            assert site.status("calls", "later")["state"] in ("queued", "assigned")
        assert "clock_set_back" in site.alerts()


def test_planned_maintenance_stays_where_it_was_put():
    machine = {"maintenance": [[1.9e9, 1.9e9 + 60]], "setup": {"start": 1.9e9}}
    changes = set_back({"machine": {"M": machine}}, then=1.9e9, now=1.9e9 - 600)
    assert changes["machine", "M"] == machine | {"setup": {"start": 1.9e9 - 600}}
