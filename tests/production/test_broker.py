"""Jobs through a real broker and a real daemon, on vehicles that also carry an ordinary call."""

import asyncio

from daemon.sim.machines import SimulatedMachine
from daemon.sim.mqtt import MqttLoop
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from schemas.topics import Topics
from tests.brokers import Broker, Daemon, Watcher

SITE_FILE = """
[production]
depot = "{depot}"
[fleet]
discovery_seconds = 0.5
[fleet.types.default]
speed = 60
handling_seconds = 0.05
"""


async def test_every_job_finishes_despite_a_breakdown_and_a_rush_job(examples, tmp_path):
    layout = read_layout(examples / "corridor.lif.json")
    depot, store, first, second, third, _ = layout.stations
    (tmp_path / "site.toml").write_text(SITE_FILE.format(depot=depot))
    traits = Traits(speed=60, handling_seconds=0.05, state_seconds=0.5)
    vehicles = [VdaVehicle(f"v{n}", layout, node, traits) for n, node in enumerate(["c0", "c5"])]
    machines = [SimulatedMachine(name, Topics("test")) for name in (second, third)]
    operations = [{first: 0.2, second: 3}, {third: 0.2}]
    jobs = ["j1", "j2", "rush"]
    flags = ["--config", tmp_path / "site.toml", "--layout", examples / "corridor.lif.json"]
    with Broker(tmp_path) as broker, Watcher(broker) as wire, Daemon(tmp_path, broker, *flags) as daemon:
        daemon.wait_ready()
        stage = asyncio.create_task(MqttLoop([*vehicles, *machines], broker.host, broker.port).run())

        def plant():
            wire.publish("jobs", {"id": "j1", "operations": operations, "to": store})
            wire.publish("jobs", {"id": "j2", "operations": operations[1:], "to": store})
            wire.publish("calls", {"id": "c1", "from": store, "to": depot})
            wire.wait("jobs/j1/status", state="waiting", place=first)
            wire.publish(f"machines/{first}/state", {"state": "started", "job": "j1", "index": 0})
            wire.wait("jobs/j1/status", state="working")
            wire.publish(f"machines/{first}/state", {"state": "down"})
            wire.publish("jobs", {"id": "rush", "operations": operations, "to": store, "rush": True})
            wire.wait("calls/c1/status", state="done")
            return [wire.wait(f"jobs/{job}/status", 120, state="done")["place"] for job in jobs]

        try:
            assert await asyncio.to_thread(plant) == [store] * 3
        finally:
            stage.cancel()
            await asyncio.wait([stage])
        metrics = daemon.get("/metrics")[1]

    assert sorted(machines[0].finished) == [("j1", 0), ("rush", 0)]
    assert sorted(machines[1].finished) == [("j1", 1), ("j2", 0), ("rush", 1)]
    assert not wire.all("rejected")
    assert not any(vehicle.refusals for vehicle in vehicles)
    assert 'dispatchd_jobs_ended_total{state="done"} 3.0' in metrics
