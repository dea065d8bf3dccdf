"""Simulated vehicles, doors and lifts for a running daemon, which they know only through its broker."""

import asyncio
import contextlib
import json
import math
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import Any

import aiomqtt

from daemon.service.mqtt.link import Endpoint
from daemon.sim.actors import Actor, Message, Script
from daemon.sim.call_story import CallStory
from daemon.sim.census import MAKER, Census, some
from daemon.sim.demand import call_message, endless_calls
from daemon.sim.devices import devices_of
from daemon.sim.mqtt import MqttLoop, race
from daemon.sim.placement import place_vehicles
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import header
from schemas.base import Json
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.fleet import VehicleSettings
from schemas.settings.site import Settings
from schemas.topics import Topics

DAEMON_SECONDS = 10.0
LISTEN_SECONDS = 3.5
"""Longer than doors, lifts and simulated vehicles take to repeat their state."""
_ANSWER_SECONDS = 5.0
_POLL_SECONDS = 0.1
_RETRY_SECONDS = 0.3
_STATE_SECONDS = 1.0
_PATHS_PER_SECOND = 10  # at least, for a large fleet
_ANY_ROOM = 1000  # no order tells a load's size, so a vehicle cannot judge whether it fits
_OVERRIDE = "If this is no live site, add --allow-others"


@dataclass(frozen=True)
class Options:
    vehicles: int
    rate: float | None = None
    """Random calls an hour."""
    time_lapse: float = 1.0
    seconds: float | None = None
    seed: int = 0
    allow_others: bool = False


class Emulation:
    def __init__(
        self, settings: Settings, layout: Layout, options: Options, say: Callable[[str], None]
    ) -> None:
        self._settings, self._layout, self._options, self._say = settings, layout, options, say
        self._topics, endpoint = Topics(settings.site), Endpoint.of(settings.broker)
        self._address = endpoint.address
        self._login: dict[str, Any] = {
            "username": endpoint.username,
            "password": endpoint.password,
            "tls_context": endpoint.tls,
        }
        self._census = Census(self._topics, settings.broker.vehicle_prefixes)
        self._story = CallStory()
        self._refusals: set[str] = set()
        # The daemon takes a repeated id for the same call, so each run has ids of its own.
        self._call_prefix = f"sim-{secrets.token_hex(2)}-"
        # Whatever is wrong with the files shows before anything is sent.
        self._vehicles = self._fleet(set())
        if options.rate:
            next(endless_calls(layout, options.rate, options.seed, settings))
        self._client: aiomqtt.Client | None = None
        self._trouble = ""
        self._playing = False

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` or the end of its time. Raises InputError if it cannot begin, or has to leave."""

        async def session() -> None:
            try:
                await race(self._play(), stop.wait())
            finally:
                if self._playing:
                    await self._leave()

        await race(self._listen(), session())

    async def _play(self) -> None:
        await self._find_daemon()
        await asyncio.sleep(LISTEN_SECONDS)
        self._refuse_live_site()
        await self._clear_away(self._census.leftovers)
        if others := self._census.real_vehicles | self._census.reporting:
            self._vehicles = self._fleet(others)
        devices = [
            device
            for device in devices_of(self._layout, self._topics, self._options.seed, record=False)
            if (device.kind, device.name) not in self._census.devices
        ]
        played = self._census.devices | {(device.kind, device.name) for device in devices}
        if missing := {name for _, name in self._census.asked - played}:
            self._say(
                f"Nobody plays the daemon's doors or lifts {some(missing)}, so no vehicle will pass them. "
                "Give this command the daemon's --config."
            )
        actors: list[Actor] = [*self._vehicles, *devices, Script(self._calls())]
        loop = MqttLoop(actors, *self._address, time_lapse=self._options.time_lapse, login=self._login)
        self._playing = True
        await race(loop.run(), self._announce(len(devices)), self._watch_for_others())

    async def _find_daemon(self) -> None:
        site, sites = self._settings.site, self._census.sites
        if await _until(lambda: site in sites, DAEMON_SECONDS):
            return
        if self._client is None:
            raise InputError(
                f"cannot use the broker at {self._address} ({self._trouble or 'no answer'}); "
                "the daemon has to run, and this command needs the same --config or --broker"
            )
        hint = f"online there: {some(sites)}; name it with --site" if sites else "start `dispatchd run` first"
        raise InputError(f"no daemon of the site {site!r} is online on the broker at {self._address}; {hint}")

    def _refuse_live_site(self) -> None:
        census = self._census
        if self._options.allow_others:
            return
        if census.reporting:
            raise InputError(
                f"another `emulate` already runs here, with {some(census.reporting)}; end it first"
            )
        if signs := census.signs_of_life(self._settings.site):
            raise InputError(
                f"this looks like a live site: it has {' and '.join(signs)}. Simulated vehicles would "
                f"report real calls as done, and simulated doors as open. {_OVERRIDE}"
            )

    async def _announce(self, devices: int) -> None:
        names, options = {vehicle.name for vehicle in self._vehicles}, self._options
        found = self._census.placed if self._settings.fleet.publish_paths else self._census.known
        if not await _until(lambda: names <= found, DAEMON_SECONDS + len(names) / _PATHS_PER_SECOND):
            raise InputError(
                f"the daemon does not find {some(names - found)} on its lanes; "
                "give this command the same --config and --layout as the daemon"
            )
        end = f"It runs for {options.seconds:g} s" if options.seconds else "Ctrl-C ends it"
        self._say(
            f"Ready. Simulated on {self._layout.name}: vehicles {some(names)}"
            f"{f'; doors and lifts: {devices}' if devices else ''}. {end}."
        )
        await asyncio.sleep(options.seconds or math.inf)

    async def _watch_for_others(self) -> None:
        await _until(lambda: self._census.vehicles and not self._options.allow_others, math.inf)
        raise InputError(
            f"a vehicle that is not simulated has appeared ({some(self._census.vehicles)}), "
            f"so the simulated ones have left. {_OVERRIDE}"
        )

    def _fleet(self, taken: set[str]) -> list[VdaVehicle]:
        fleet, options = self._settings.fleet, self._options
        numbered = (f"{MAKER}{number}" for number in count(1))
        stated = fleet.vehicles if fleet.admit is None else fleet.admit
        usable = [name for name in dict.fromkeys(stated) if name not in taken and not set(name) & set("/+#")]
        if fleet.admit is not None and options.vehicles > len(usable):
            raise InputError(f"fleet.admit leaves room for only {len(usable)}", "--vehicles")
        names = chain(usable, (name for name in numbered if name not in taken and name not in usable))
        named = {
            name: fleet.vehicles.get(name, VehicleSettings()) for name in islice(names, options.vehicles)
        }
        prefix = self._settings.broker.vehicle_prefixes[0]
        common = Traits(
            version="3.0.0" if prefix.endswith("v3") else "2.0.0",
            state_seconds=_STATE_SECONDS * options.time_lapse,
            record=False,
        )
        vehicles, _ = place_vehicles(
            self._layout, options.vehicles, fleet.model_copy(update={"vehicles": named}), options.seed, common
        )
        for vehicle in vehicles:
            vehicle.address = f"{prefix}/{MAKER}/{vehicle.name}"
            vehicle.traits = replace(vehicle.traits, capacity=_ANY_ROOM)
            if vehicle.traits.type != "default" and not named[vehicle.name].type:
                # Only its factsheet can tell the daemon its type.
                vehicle.announce()
        return vehicles

    def _calls(self) -> Iterator[tuple[float, Message]]:
        options, start = self._options, time.time()
        if options.rate:
            for call in endless_calls(self._layout, options.rate, options.seed, self._settings):
                yield call_message(replace(call, id=self._call_prefix + call.id[1:]), self._topics, start)

    async def _leave(self) -> None:
        self._playing = False
        carried = {name for name, (state, _) in self._story.open.items() if state == "carrying"}
        for call in [name for name in self._story.open if name.startswith(self._call_prefix)]:
            await self._command(command="cancel_call", call=call)
        self._census.simulated |= {vehicle.name: vehicle.address for vehicle in self._vehicles}
        if left := await self._clear_away({vehicle.name for vehicle in self._vehicles}):
            self._say(f"The daemon does not answer, and still knows {some(left)}. The next run clears them.")
        else:
            self._say("The simulated vehicles have left, and the daemon has forgotten them.")
        if carried:
            self._say(f"Calls that fail, since their loads were on board: {some(carried)}")
        self._say(f"Loads delivered: {self._story.delivered}")

    async def _clear_away(self, names: set[str]) -> set[str]:
        """Signs them off and has the daemon forget them. Returns those that it still knows."""
        census = self._census
        addresses = {name: census.simulated[name] for name in names if name in census.simulated}
        for address in addresses.values():
            offline = header(address, "2.0.0", 0, time.time()) | {"connectionState": "OFFLINE"}
            await self._publish(f"{address}/connection", offline, retain=True)
        deadline = time.monotonic() + _ANSWER_SECONDS
        # The command is refused until the daemon has heard the last state and the sign-off.
        while names and time.monotonic() < deadline:
            await asyncio.sleep(_RETRY_SECONDS)
            if not (left := names & census.known):
                break
            for name in sorted(left):
                await self._command(command="confirm_gone", vehicle=name)
        # The retained sign-off of one that is still known marks it as simulated for the next run.
        for address in (address for name, address in addresses.items() if name not in census.known):
            for topic in ("connection", "factsheet"):
                await self._publish(f"{address}/{topic}", None, retain=True)
        return names & census.known

    async def _command(self, **command: str) -> None:
        await self._publish(self._topics.build("commands"), command)

    async def _publish(self, topic: str, payload: Json | None, *, retain: bool = False) -> None:
        with contextlib.suppress(aiomqtt.MqttError):
            if self._client:
                await self._client.publish(topic, json.dumps(payload) if payload else b"", 1, retain)

    async def _listen(self) -> None:
        filters = (*self._census.filters, *self._topics.filters(("calls/+/status", "rejected")))
        while True:
            try:
                async with aiomqtt.Client(*self._address, timeout=_ANSWER_SECONDS, **self._login) as client:
                    await client.subscribe([(each, 0) for each in filters])
                    self._client = client
                    if self._playing:
                        self._say("The broker is back.")
                    async for message in client.messages:
                        self._hear(message)
            except aiomqtt.MqttError as error:
                if self._client and self._playing:
                    self._say("The broker is gone. The vehicles wait for it.")
                self._client, self._trouble = None, str(error)
            await asyncio.sleep(_RETRY_SECONDS)

    def _hear(self, message: aiomqtt.Message) -> None:
        try:
            payload = dict(json.loads(message.payload)) if message.payload else None
        except (ValueError, TypeError):
            payload = {}
        self._census.hear(message.topic.value, payload)
        topic = self._topics.split(message.topic.value)
        if not (topic and payload and self._playing) or message.retain:
            return
        if topic == ("rejected",):
            line = f"the daemon refuses a message on {payload.get('topic')}: {payload.get('cause')}"
            if payload.get("topic") != "commands" and line not in self._refusals:
                self._refusals.add(line)
                self._say(line)
        elif "state" in payload and (told := self._story.narrate(topic, payload)):
            self._say(told)


async def _until(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(_POLL_SECONDS)
    return bool(condition())
