"""A third party's VDA 5050 2.1 vehicles, those of `vda5050-sdk`, through a real broker and a real daemon."""

import asyncio
from contextlib import AsyncExitStack

from vda5050.adapters.mqtt import AiomqttTransport
from vda5050.client.agv.client import VehicleClient
from vda5050.client.agv.executor import OrderExecutor
from vda5050.config import VehicleConfig

from tests.brokers import Broker, Daemon, Watcher
from tests.layouts.floors import both, lif, node, save, station

SITE_FILE = "[fleet]\ndiscovery_seconds = 1\n[fleet.types.default]\nspeed = 50\nhandling_seconds = 0.05\n"
PLACES = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "d": (12, 0), "p": (4, 4), "q": (8, 4)}
POSITIONING = [{"actionType": "finePositioning", "requirementType": "REQUIRED", "blockingType": "HARD"}]


async def start_vehicle(stack, broker, name, place):
    client = VehicleClient(
        VehicleConfig(manufacturer="sdk", serial_number=name), transport=AiomqttTransport(broker.url)
    )
    client.on_order(
        lambda order: OrderExecutor(client.publisher, node_delay=0.05, action_delay=0.05).run(order)
    )
    await client.connect()
    stack.push_async_callback(client.disconnect)
    client.publisher.update_position(x=PLACES[place][0], y=PLACES[place][1], theta=0.0, map_id="hall")
    client.publisher.mark_node_traversed(place, 0)
    await client.publish_state()


async def test_they_carry_loads_past_each_other_and_take_an_instant_action(tmp_path):
    nodes = [node(name, *at, actions=POSITIONING * (name == "c")) for name, at in PLACES.items()]
    lanes = [lane for ends in ("ab", "bc", "cd", "bp", "cq") for lane in both(*ends, maxSpeed=40)]
    layout = save(tmp_path, lif(nodes, lanes, [station("A", "a"), station("D", "d")]), "floor.json")
    flags = ["--config", save(tmp_path, SITE_FILE, "site.toml"), "--layout", layout]
    trips = {"c1": "AD", "c2": "DA", "c3": "AD"}
    with (
        Broker(tmp_path) as broker,
        Watcher(broker, filters=["#"]) as wire,
        Daemon(tmp_path, broker, *flags) as daemon,
    ):
        daemon.wait_ready()

        def work():
            for name, (origin, target) in trips.items():
                wire.publish("calls", {"id": name, "from": origin, "to": target})
                wire.wait(f"calls/{name}/status", 120, state="done")
            wire.publish("commands", {"command": "instant_action", "vehicle": "v1", "action": "startPause"})
            wire.wait("uagv/v2/sdk/v1/state", paused=True)

        async with AsyncExitStack() as stack:
            await start_vehicle(stack, broker, "v1", "a")
            await start_vehicle(stack, broker, "v2", "d")
            await asyncio.to_thread(work)

    states = [body for topic, body in wire.messages if topic.endswith("/state")]
    finished = {
        action["actionId"]: action["actionType"]
        for state in states
        for action in state["actionStates"]
        if action["actionStatus"] == "FINISHED"
    }
    done = list(finished.values())
    assert (done.count("pick"), done.count("drop")) == (3, 3) and done.count("finePositioning") >= 3
    assert {state["version"] for state in states} == {"2.1.0"}
    assert not wire.all("rejected") and not any(state["errors"] for state in states)
