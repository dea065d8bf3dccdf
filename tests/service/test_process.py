"""`dispatchd run` as a process, with the real fleet desk and simulated vehicles."""

import asyncio
import json
import resource
import shutil
import signal
import subprocess

import pytest

from daemon.sim.mqtt import MqttLoop
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from tests.brokers import Daemon, wait_for
from tests.service.stores import Place

TRIPS = [("S0", "S4"), ("S10", "S6"), ("S2", "S8")]


async def test_each_load_is_moved_once_through_a_kill_a_full_disk_and_a_reload(
    mosquitto, tmp_path, examples, broker, wire
):
    path = examples / "corridor.lif.json"
    layout = read_layout(path)
    vehicles = [
        VdaVehicle(f"agv{n}", layout, node, Traits(handling_seconds=10))
        for n, node in enumerate(["s0", "s10"])
    ]
    stage = asyncio.create_task(MqttLoop(vehicles, broker.host, broker.port, time_lapse=50).run())
    (config := tmp_path / "site.toml").write_text("")
    environment = {"DISPATCHD_FLEET__DISCOVERY_SECONDS": "0.3"}
    daemon = Daemon(tmp_path, broker, "--layout", path, "--config", config, environment=environment)

    def ask(number):
        wire.publish("calls", {"id": f"c{number}", "from": TRIPS[number][0], "to": TRIPS[number][1]})

    def limit_files(size):
        """The kernel's limit on a file's size stands in for a full disk. It leaves room for the log."""
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def story():
        daemon.wait_ready()
        ask(0)
        wait_for(lambda: any(status["state"] == "carrying" for status in wire.all("calls/c0/status")))
        daemon.kill()
        wire.wait("status", state="offline")
        ask(1)
        daemon.start().wait_ready()
        if hasattr(resource, "prlimit"):
            limit_files(20_000)
            ask(2)
            wait_for(lambda: "disk is full" in daemon.get("/readyz")[1])
            assert daemon.get("/healthz")[0] == 200
            limit_files(resource.RLIM_INFINITY)
        config.write_text('[floor.stations]\nNEW = "s0"')
        daemon.process.send_signal(signal.SIGHUP)
        assert "floor.stations" in wire.wait("commands/-/reply", ok=True)["message"]
        assert '"NEW"' in daemon.get("/api/v1/layout")[1]
        for number in range(3):
            ask(number)
            wire.wait(f"calls/c{number}/status", state="done")
        metrics = daemon.get("/metrics")[1]
        assert daemon.terminate() == 0
        wire.wait("status", state="offline")
        return metrics

    with daemon:
        metrics = await asyncio.to_thread(story)
    stage.cancel()
    handled = sorted((each.action, each.node) for one in vehicles for each in one.chassis.history.handlings)
    assert handled == sorted(pair for a, b in TRIPS for pair in (("pick", a.lower()), ("drop", b.lower())))
    assert [json.loads(line)["event"] for line in daemon.log.splitlines()][-1] == "stopped"
    assert [step.divergence for step in Place(daemon.state_dir).replay() if step.divergence] == []
    for name in (
        "calls{",
        "vehicles{",
        "call_wait_seconds",
        "event_to_publication",
        "event_loop_lag",
        "solver_iter",
    ):
        assert f"\ndispatchd_{name}" in metrics
    if promtool := shutil.which("promtool"):
        lint = await asyncio.to_thread(
            subprocess.run, [promtool, "check", "metrics"], input=metrics, capture_output=True, text=True
        )
        assert "parsing error" not in lint.stderr


@pytest.mark.parametrize(
    ("arguments", "message"), [([], "nothing to dispatch"), (["--layout", "absent.json"], "absent.json")]
)
def test_unusable_input_exits_with_2(cli, tmp_path, arguments, message):
    result = cli("run", "--state-dir", tmp_path / "state", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr


def test_the_classic_model_is_refused_before_anything_is_stored(cli, examples, tmp_path):
    site = tmp_path / "site.toml"
    site.write_text("[traffic]\nclassic = true\n")
    layout, state = examples / "corridor.lif.json", tmp_path / "state"
    result = cli("run", "--config", site, "--layout", layout, "--state-dir", state)
    assert (result.returncode, result.stderr.count("\n"), state.exists()) == (2, 1, False)
    assert "traffic.classic" in result.stderr
