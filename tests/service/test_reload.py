"""A reload on the real service, with the real fleet."""

import json
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from daemon.core.assembly import assemble
from daemon.service.reload.setup import Setup
from daemon.service.store.replay import replay
from schemas.base import parse
from schemas.errors import InputError
from schemas.settings.site import Settings
from tests.brokers import wait_for
from tests.fleet.floor import draw
from tests.service.ledger import Running
from tests.service.stores import store_of

LINE, LONGER, SHORTER = draw("A-a-b-B"), draw("A-a-b-B-C"), draw("A-a-b")
FLEET = {"discovery_seconds": 0}


class Files(Running):
    """`layout` and `changes` stand for the files."""

    def __init__(self, folder, broker, layout=LINE, **sections):
        self.layout, self.changes = layout, {}
        super().__init__(folder, broker, assemble, layout, self._read, fleet=FLEET, **sections)

    def _read(self):
        if isinstance(self.layout, Exception):
            raise self.layout
        return Setup(
            parse(Settings, self.settings.model_dump(exclude_unset=True) | self.changes), self.layout
        )

    def send(self, topic, subject="", **message):
        return self.ask(lambda: self.gateway.submit(topic, json.dumps(message).encode(), subject=subject))

    def reload(self, layout=None, id=None, **changes):
        self.layout, self.changes = layout or self.layout, changes
        return self.send("commands", command="reload", id=id)

    def drive_to(self, node, **more):
        assert self.send("vehicles/+/position", "v1", node=node, **more).ok


@pytest.fixture
def site(tmp_path, broker):
    with Files(tmp_path, broker) as running:
        yield running.online()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("daemon.service.reload.reloader.PATIENCE_SECONDS", 0.1)


@contextmanager
def replays(tmp_path, broker):
    with Files(tmp_path, broker) as running:
        yield running.online()
    with closing(store_of(running.settings)) as store:
        steps = list(replay(store.database))
    assert [step.divergence for step in steps if step.divergence] == []
    assert [step.batch for step in steps] == list(range(1, len(steps) + 1))


def test_new_files_take_effect_and_bad_ones_change_nothing(tmp_path, broker, wire):
    with replays(tmp_path, broker) as site:
        site.drive_to("A")
        site.send("calls", id="c1", **{"from": "A", "to": "B"})
        for layout, changes, cause in [
            (InputError("not valid JSON", "floor.json"), {}, "floor.json: not valid JSON"),
            (KeyError("x"), {}, "failed on the new files: KeyError"),
            (LONGER, {"site": "other", "limits": {"burst": 7}}, "site, limits.burst: only a restart"),
            (SHORTER, {}, "'c1' needs station 'B'"),
            (draw("\n\nA-a-b-B"), {}, "keeps none of the nodes"),
        ]:
            reply = site.reload(layout, **changes)
            assert not reply.ok
            assert cause in reply.message
            assert site.gateway.layout is LINE
        assert site.alerts() == ["reload_refused"]
        reply = site.reload(LONGER, id="r1", timezone="Asia/Shanghai", production={"machines": ["C"]})
        assert reply.message.startswith("reloaded, with changes to timezone, production, the layout's nodes")
        assert wire.wait("commands/r1/reply", ok=True)["message"] == reply.message
        assert site.reload(LINE, id="r1") == reply
        assert site.send("calls", id="c2", **{"from": "B", "to": "C"}).ok
        assert site.send("jobs", id="j1", **{"from": "A", "operations": [{"C": 5}]}).ok
        assert (site.alerts(), site.gateway.settings.timezone) == ([], "Asia/Shanghai")
        assert "only a restart can take this section away" in site.reload(LONGER).message
        assert wire.all("status") == [{"state": "online"}]


def under_a_base(site, wire):
    """Leaves v1 released onto a lane that the files change."""
    site.drive_to("a")
    site.send("calls", id="c1", **{"from": "B", "to": "A"})
    wait_for(lambda: (wire.latest.get("vehicles/v1/path") or {}).get("released"))
    layout = draw("A-a-b-B")
    layout.lanes["ab"] = replace(layout.lanes["ab"], length=9.0)
    assert site.reload(layout, id="r1").message == "the reload waits until v1 has left lane ab"
    assert (site.alerts(), site.gateway.layout) == (["reload_waits"], LINE)
    return layout


def test_a_change_under_a_base_waits(tmp_path, broker, wire):
    with replays(tmp_path, broker) as site:
        layout = under_a_base(site, wire)
        assert not site.reload(InputError("broken")).ok
        site.drive_to("b")
        wire.wait("commands/r1/reply", message="reloaded, with changes to the layout's lanes")
        assert site.gateway.layout is layout


def test_the_old_files_call_it_off(site, wire):
    under_a_base(site, wire)
    assert site.reload(LINE).message == "reloaded, with no change"
    assert site.alerts() == []
    assert not site.components.durable.core.reloads.change


def test_a_late_refusal_opens_the_floor_again(site, wire):
    layout = under_a_base(site, wire)
    del layout.stations["A"]
    site.drive_to("b")
    assert "'c1' needs station 'A'" in wire.wait("commands/r1/reply", ok=False)["message"]
    wait_for(lambda: not site.components.durable.core.reloads.change)
    assert site.gateway.layout is LINE


def test_a_fault_in_the_change_of_cores_leaves_the_daemon_at_work(site, monkeypatch):
    monkeypatch.setattr(site.components.durable, "checkpoint", lambda: 1 / 0)
    assert "ZeroDivisionError" in site.reload(LONGER).message
    assert site.send("calls", id="c1", **{"from": "A", "to": "B"}).ok


def test_a_restart_ends_the_wait(tmp_path, broker, wire):
    with Files(tmp_path, broker) as site:
        layout = under_a_base(site.online(), wire)
    with Files(tmp_path, broker, layout) as site:
        wire.wait("commands/r1/reply", message="reloaded, with no change")
        assert not site.components.durable.core.reloads.change


def test_a_standby_follows_once_its_files_match(mosquitto, tmp_path, broker, postgres, monkeypatch):
    monkeypatch.setattr("daemon.service.standby.following._READ_SECONDS", 0.1)
    store = {"url": postgres.url}
    with Files(tmp_path, broker, store=store) as first:
        first.online()
        with Files(tmp_path, broker, store=store) as second:
            wait_for(lambda: "standing by for" in second.gateway.unready())
            first.layout = LONGER
            assert second.reload().message.startswith("reloaded, with changes")
            wait_for(lambda: "differs" in second.gateway.unready())
            second.layout = LONGER
            wait_for(lambda: "standing by for" in second.gateway.unready())
            wait_for(lambda: not first.alerts())
            assert first.ask(lambda: first.gateway.hand_over(accept_changes=False, by="")).ok
            assert second.online().send("calls", id="c1", **{"from": "A", "to": "C"}).ok
