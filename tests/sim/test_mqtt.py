import asyncio
import contextlib
import json

import aiomqtt

from daemon.service.mqtt.embedded import embedded_broker
from daemon.sim.mqtt import MqttLoop, race
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.settings.service import Address
from tests.sim.floors import line


async def ask_for_state(address, vehicle, name):
    async with aiomqtt.Client(*address) as client, asyncio.timeout(30):
        await client.subscribe(f"{vehicle.address}/connection")
        assert json.loads((await anext(client.messages)).payload)["connectionState"] == "ONLINE"
        await client.subscribe(f"{vehicle.address}/state")
        topic = f"{vehicle.address}/instantActions"
        await client.publish(topic, b"not JSON")
        request = {"version": "2.0.0", "actions": [{"actionId": name, "actionType": "stateRequest"}]}
        await client.publish(topic, json.dumps(request))
        async for message in client.messages:
            if name.encode() in message.payload:
                return json.loads(message.payload)
    return None


async def test_actors_answer_over_a_broker_and_outlive_its_restart():
    vehicle = VdaVehicle("v", line(), "n2", Traits(state_seconds=1000))
    async with embedded_broker(Address("127.0.0.1", 0)) as address:
        playing = asyncio.create_task(MqttLoop([vehicle], *address, time_lapse=10).run())
        assert (await ask_for_state(address, vehicle, "first"))["lastNodeId"] == "n2"
    async with embedded_broker(address):
        assert len((await ask_for_state(address, vehicle, "second"))["actionStates"]) == 2
        playing.cancel()
        await asyncio.wait([playing])


async def test_a_race_ends_a_task_that_swallows_its_cancellation():
    steps = []

    async def deaf():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.sleep(1000)
        steps.append("swallowed")
        try:
            await asyncio.sleep(1000)
        finally:
            steps.append("ended")

    await race(deaf(), asyncio.sleep(0.01))
    assert steps == ["swallowed", "ended"]
