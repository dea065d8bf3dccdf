import asyncio
import contextlib
import json
from itertools import count

import aiomqtt

from daemon.service.mqtt.embedded import embedded_broker
from daemon.sim.actors import Message, Script
from daemon.sim.mqtt import MOST_UNSENT, MqttLoop, SendQueue, race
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


class SlowClient:
    def __init__(self):
        self.published, self.go_on = [], asyncio.Event()

    async def publish(self, topic, payload, qos, retain):
        self.published.append((topic, json.loads(payload)["number"]))
        await self.go_on.wait()


async def sent_by_a_slow_link(qos):
    """Two topics get 100 messages each while the first is on its way."""
    queue, client = SendQueue(qos), SlowClient()
    sending = asyncio.create_task(queue.send(client))
    for number in range(100):
        for topic in "ab":
            queue.put(Message(topic, {"number": number}))
        await asyncio.sleep(0)
    client.go_on.set()
    while queue:  # noqa: ASYNC110
        await asyncio.sleep(0)
    sending.cancel()
    return client.published


async def test_a_slow_link_carries_only_the_newest_state_but_every_call():
    assert await sent_by_a_slow_link(0) == [("a", 0), ("b", 99), ("a", 99)]
    assert await sent_by_a_slow_link(1) == [(topic, number) for number in range(100) for topic in "ab"]


async def test_a_site_pauses_when_too_much_waits_for_the_broker():
    numbers = count()

    class Flood(Script):
        next_wake = 0

        def wake(self, now):
            return [Message("dispatch/v1/default/calls", {"id": next(numbers)}) for _ in range(MOST_UNSENT)]

    async with embedded_broker(Address("127.0.0.1", 0)) as address:
        site = MqttLoop([Flood(())], *address)
        playing = asyncio.create_task(site.run())
        await site.connected.wait()
        # Each message takes at least one turn of the loop to send, so few can have left.
        for _ in range(MOST_UNSENT // 2):
            await asyncio.sleep(0)
        playing.cancel()
        await asyncio.wait([playing])
    assert MOST_UNSENT <= next(numbers) <= 2 * MOST_UNSENT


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
