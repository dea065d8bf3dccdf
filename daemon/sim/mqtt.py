"""Runs actors over a real broker."""

import asyncio
import contextlib
import json
import math
import socket
import time
from collections.abc import Coroutine, Iterable, Mapping
from functools import partial
from itertools import count
from typing import Any

import aiomqtt

from daemon.sim.actors import Actor, Message, Subscriptions
from schemas.topics import ROOT

MOST_UNSENT = 1000
_RETRY_SECONDS = 0.2
_POLL_SECONDS = 0.1
_CANCEL_SECONDS = 0.2
_REST_SECONDS_PER_ACTOR = 4e-5
_NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


async def race(*work: Coroutine[Any, Any, object]) -> None:
    """Runs them until one ends, and raises what that one raised.

    Unlike a TaskGroup it cancels the others until they obey: on Python 3.11, aiomqtt swallows a
    cancellation that comes together with an acknowledgement.
    """
    tasks = [asyncio.create_task(each) for each in work]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()
    finally:
        while running := [task for task in tasks if task.cancel()]:
            # Being cancelled again must not leave them behind.
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.wait(running, timeout=_CANCEL_SECONDS)
        await asyncio.gather(*tasks, return_exceptions=True)


class SendQueue:
    """At QoS 0 only the newest message of each topic waits, so a slow link never carries stale states.

    At QoS 1 every message waits until it is acknowledged, across reconnects.
    """

    def __init__(self, qos: int) -> None:
        self._qos = qos
        self._waiting: dict[str | int, Message] = {}
        self._numbers = count()
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, message: Message) -> None:
        self._waiting[next(self._numbers) if self._qos else message.topic] = message
        self._filled.set()

    async def send(self, client: aiomqtt.Client) -> None:
        while True:
            await self._filled.wait()
            self._filled.clear()
            for key in list(self._waiting):
                message = self._waiting[key]
                await _publish(client, message, self._qos)
                if self._waiting[key] is message:
                    del self._waiting[key]


class MqttLoop:
    """All actors share one connection, so none has a last will.

    They go on while the broker is slow or away, until `MOST_UNSENT` messages wait for it.
    """

    def __init__(
        self,
        actors: Iterable[Actor],
        host: str,
        port: int,
        *,
        time_lapse: float = 1.0,
        login: Mapping[str, Any] | None = None,
    ) -> None:
        """With a time lapse the actors' clock runs that many times faster than the daemon's.

        `login` holds further arguments for aiomqtt's client, such as a password.
        """
        self.connected = asyncio.Event()
        self._actors = list(actors)
        self._client = partial(aiomqtt.Client, host, port, socket_options=[_NO_DELAY], **(login or {}))
        self._time_lapse = time_lapse
        self._subscriptions = Subscriptions()
        for actor in self._actors:
            self._subscriptions.add(actor)
        self._began, self._epoch = time.monotonic(), time.time()
        # VDA 5050 states travel at QoS 0, and must not wait for the acknowledgements of anything else.
        self._states, self._assured = SendQueue(0), SendQueue(1)
        self._retained: dict[str, Message] = {}
        self._stirred = asyncio.Event()

    @property
    def now(self) -> float:
        return self._epoch + (time.monotonic() - self._began) * self._time_lapse

    async def run(self) -> None:
        """Until it is cancelled."""
        await race(self._stay_connected(), self._keep_time())

    async def _keep_time(self) -> None:
        await self.connected.wait()
        while True:
            while len(self._assured) >= MOST_UNSENT:  # noqa: ASYNC110
                await asyncio.sleep(_POLL_SECONDS / 10)
            now = self.now
            for actor in self._actors:
                if actor.next_wake <= now:
                    self._say(actor.wake(now))
            # Looking at a large cast at every turn of the loop would leave no time to speak.
            await asyncio.sleep(len(self._actors) * _REST_SECONDS_PER_ACTOR / self._time_lapse)
            due = min((actor.next_wake for actor in self._actors), default=math.inf)
            self._stirred.clear()
            # It also polls, to notice faults that were caused from outside.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(max(0, due - self.now) / self._time_lapse, _POLL_SECONDS)):
                    await self._stirred.wait()

    def _say(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if message.retain:
                self._retained[message.topic] = message
            if message.retain or message.topic.startswith(ROOT):
                self._assured.put(message)
            else:
                self._states.put(message)

    async def _stay_connected(self) -> None:
        while True:
            try:
                async with self._client() as client:
                    if filters := self._subscriptions.filters:
                        await client.subscribe([(pattern, 1) for pattern in filters])
                    for message in list(self._retained.values()):
                        await _publish(client, message, 1)
                    self.connected.set()
                    await race(self._states.send(client), self._assured.send(client), self._listen(client))
            except aiomqtt.MqttError:
                self.connected.clear()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for heard in client.messages:
            try:
                payload = json.loads(heard.payload)
            except ValueError:
                continue
            if isinstance(payload, dict):
                for actor in self._subscriptions.listeners(heard.topic.value):
                    self._say(actor.receive(Message(heard.topic.value, payload, heard.retain), self.now))
                self._stirred.set()


async def _publish(client: aiomqtt.Client, message: Message, qos: int) -> None:
    await client.publish(message.topic, json.dumps(message.payload), qos, message.retain)
