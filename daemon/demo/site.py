"""Runs the real service, and beside it the scenarios' actors, which reach it only through the broker."""

import asyncio
import contextlib
import json
import math
import os
import secrets
import signal
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import aiomqtt
from rich.console import Console

from daemon.app.service import Service
from daemon.demo.assembly import Demo
from daemon.demo.scenario import Context
from daemon.demo.view import View
from daemon.service.sockets import listen
from daemon.sim.mqtt import MqttLoop, race
from schemas.base import Json
from schemas.errors import InputError
from schemas.settings.service import Address, BrokerSettings, HttpSettings
from schemas.topics import Topics


class DemoSite:
    def __init__(
        self, names: Sequence[str], http: str | None, seconds: float | None, console: Console
    ) -> None:
        self._seconds, self._console, self._demo = seconds, console, Demo(names)
        self._state = tempfile.TemporaryDirectory(prefix="dispatchd-demo-", ignore_cleanup_errors=True)
        site: Json = {
            "site": "demo",
            "state_dir": self._state.name,
            "broker": {"listen": _free(BrokerSettings().address)},
            "http": _http_section(http),
            # Something changes several times a second, and problems this small are solved in milliseconds.
            "planner": {"first_seconds": 0.003, "longest_seconds": 0.003},
        }
        self._site = self._demo.settings(Path(self._state.name), site)
        self._service = Service(self._site, self._demo.layout)

    def run(self) -> None:
        """Until the time is up, SIGTERM or Ctrl-C."""
        with self._state:
            asyncio.run(self._run())
        if any(thread.daemon for thread in threading.enumerate()):
            # A kernel may still be compiling or running, and would crash if the interpreter went first.
            self._console.file.flush()
            os._exit(0)

    async def _run(self) -> None:
        """The actors leave first, while there is still a broker to leave."""
        stop, service_stop = asyncio.Event(), asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        serving = asyncio.create_task(self._service.run(service_stop), name="service")
        try:
            await race(asyncio.wait([serving]), self._play(), stop.wait())
        finally:
            service_stop.set()
            await serving

    async def _play(self) -> None:
        service = self._service
        await service.listening.wait()
        topics = Topics(self._site.site)
        self._say(f"Dashboard  http://{service.http_address}/")
        self._say(f"Metrics    http://{service.http_address}/metrics")
        self._say(f"Broker     mqtt://{service.broker_address}, topics {topics.prefix}#")
        for token in self._site.http.tokens.values():
            self._say(f"Token      {token.secret()}")
        await service.online.wait()
        self._say(f"Ready. It runs for {self._seconds:g} s." if self._seconds else "Ready. Ctrl-C ends it.")
        context = Context(topics, time.time(), 0)
        scenarios, vehicles, actors = self._demo.actors(context)
        view = View(self._console, context.start, self._demo.layout, scenarios, vehicles)
        try:
            async with aiomqtt.Client(*service.broker_address) as client:
                await client.subscribe(f"{topics.prefix}#")
                site, time_up = (
                    MqttLoop(actors, *service.broker_address),
                    asyncio.sleep(self._seconds or math.inf),
                )
                await race(_watch(client, topics, view), site.run(), view.show(), time_up)
        finally:
            self._say(f"Summary after {time.time() - context.start:.0f} s")
            for line in view.headlines():
                self._say(f"  {line}")

    def _say(self, line: str) -> None:
        self._console.print(line, soft_wrap=True)


async def _watch(client: aiomqtt.Client, topics: Topics, view: View) -> None:
    """Shows the daemon's own publications. Anybody may write to its inbound topics."""
    async for message in client.messages:
        levels = topics.split(message.topic.value)
        if levels and not topics.inbound(message.topic.value):
            with contextlib.suppress(ValueError, LookupError, TypeError):
                view.hear(levels, dict(json.loads(message.payload)) if message.payload else None)


def _http_section(http: str | None) -> Json:
    if http is None:
        return {"listen": _free(HttpSettings().address)}
    try:
        address = Address.read(http)
    except ValueError as error:
        raise InputError(str(error), "--http") from None
    tokens = {} if address.loopback else {"demo": {"role": "operator", "token": secrets.token_urlsafe(18)}}
    return {"listen": http, "tokens": tokens}


def _free(usual: Address) -> str:
    """The usual address, or any free port if that is taken."""
    try:
        listen(usual, "")[0].close()
    except InputError:
        return str(usual._replace(port=0))
    return str(usual)
