"""A daemon with the shipped site file and the unit's variables, on the shipped broker."""

import json
import os
import re
import textwrap
from contextlib import ExitStack

from tests.brokers import ROOT, Daemon, wait_for
from tests.deploy.parts import DEPLOY, SiteBroker, needs, run, unit_variables

DESKS = """
[production]
machines = ["W5"]
depot = "raw"

[supply.stations.W1]
input_slots = 2

[repair]
parts = { engine = "power" }
crews = [{ id = "power-1", trade = "power", at = [0, 0] }]
"""
STATE = {
    "headerId": 1,
    "timestamp": "2030-01-01T00:00:00Z",
    "version": "2.0.0",
    "orderId": "",
    "orderUpdateId": 0,
    "lastNodeId": "raw",
    "lastNodeSequenceId": 0,
    "nodeStates": [],
    "edgeStates": [],
    "actionStates": [],
    "driving": False,
    "operatingMode": "AUTOMATIC",
    "errors": [],
}


def site_daemon(folder, broker, examples, desks=""):
    config = folder / "site.toml"
    config.write_text((DEPLOY / "site" / "site.toml").read_text() + desks)
    variables = unit_variables(broker.secrets / "daemons" / "plant1") | {"DISPATCHD_CONFIG": str(config)}
    del variables["NUMBA_CACHE_DIR"]
    url, layout = f"mqtt://127.0.0.1:{broker.daemon_port}", examples / "workshop.lif.json"
    return Daemon(folder, url, "--layout", layout, site="plant1", environment=variables)


def documented(heading):
    """The first commands under a heading of the operations page."""
    section = (ROOT / "docs/guides/operations.md").read_text().split(f"\n## {heading}\n")[1]
    return textwrap.dedent(re.search(r"```sh\n(.*?) *```", section, re.DOTALL)[1])


def test_every_role_works_with_the_daemon(tmp_path, examples):
    users = "vehicle.acme.agv1 plain_vehicle.cart1 workstation.W1 machine.W5 crew.power-1 operator.shift-lead"
    with SiteBroker(tmp_path) as broker, ExitStack() as stack:
        daemon = stack.enter_context(site_daemon(tmp_path, broker, examples, DESKS)).wait_ready()
        agv, cart, station, machine, crew, operator = (
            stack.enter_context(broker.watcher(f"plant1.{user}")) for user in users.split()
        )
        agv.client.publish("uagv/v2/acme/agv1/state", json.dumps(STATE))
        cart.publish("vehicles/cart1/position", {"node": "tools"})
        station.publish("calls", {"id": "c1", "from": "raw", "to": "W1"})
        station.publish("calls", {"id": "c2", "from": "tools", "to": "W2"})
        assert agv.wait("uagv/v2/acme/agv1/order")["nodes"]
        assert cart.wait("vehicles/cart1/path")["nodes"]
        station.wait("calls/c1/status", vehicle="agv1")

        operator.publish("jobs", {"id": "j1", "operations": [{"W5": 10}]})
        wait_for(lambda: machine.wait("machines/W5/assignment")["queue"])
        machine.publish("machines/W5/state", {"state": "down"})
        machine.wait("machines/W5/assignment", state="down")

        report = {"id": "d1", "at": [0, 1], "importance": 1, "due": "2099-01-01T00:00:00Z"}
        crew.publish("damage", report | {"damage": {"engine": 5}})
        wait_for(lambda: crew.wait("crews/power-1/assignment")["stops"])
        crew.publish("crews/power-1/state", {"state": "finished", "report": "d1"})
        crew.wait("damage/d1/status", state="done")

        operator.publish("commands", {"command": "pause", "id": "p"})
        operator.wait("commands/p/reply", ok=True)
        assert not operator.all("rejected")
        token = (broker.secrets / "daemons/plant1/viewer-token").read_text()
        assert (daemon.get("/metrics")[0], daemon.get("/metrics", token)[0]) == (401, 200)
        assert "the broker refused" not in daemon.log

        daemon.kill()
        station.wait("status", state="offline")


@needs("sqlite3")
def test_the_documented_backup_and_restore(tmp_path, examples):
    with (
        SiteBroker(tmp_path) as broker,
        site_daemon(tmp_path, broker, examples) as daemon,
        broker.watcher("plant1.operator.shift-lead") as operator,
    ):
        variables = os.environ | {"STATE": str(daemon.state_dir), "BACKUP": str(tmp_path / "backup.sqlite")}
        token = (broker.secrets / "daemons/plant1/viewer-token").read_text()
        daemon.wait_ready()
        operator.publish("calls", {"id": "before", "from": "raw", "to": "W1"})
        operator.wait("calls/before/status")
        assert run("sh", "-ec", documented("Backup"), env=variables).stdout == "ok\n"
        operator.publish("calls", {"id": "after", "from": "raw", "to": "W2"})
        operator.wait("calls/after/status")
        assert daemon.terminate() == 0

        run("sh", "-ec", documented("Restore"), env=variables)
        operator.publish("commands", {"command": "pause"}).wait_for_publish(30)
        daemon.start().wait_ready()
        wait_for(lambda: "dispatchd_fleet_paused 1" in daemon.get("/metrics", token)[1])
        for call in ("before", "after"):
            operator.publish("commands", {"command": "cancel_call", "call": call, "id": call})
        assert operator.wait("commands/before/reply")["ok"]
        assert not operator.wait("commands/after/reply")["ok"]
        assert (daemon.state_dir / "dispatchd.sqlite-wal").exists()
