"""What the demo shows: a live picture on a terminal, and plain lines anywhere else."""

import asyncio
import time
from collections import deque
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from daemon.core.effects import Topic
from daemon.demo.floor_map import FloorMap, Mark
from daemon.demo.scenario import Scenario
from daemon.sim.vehicles.base import Vehicle
from schemas.base import Json
from schemas.layout import Layout

_FRAME_SECONDS = 0.2
_LINES = 5
_LOWEST_MAP, _HIGHEST_MAP, _WIDEST_MAP = 7, 21, 110
_COLOURS = ("red", "green", "yellow", "blue", "magenta", "white", "cyan")


class View:
    def __init__(
        self,
        console: Console,
        start: float,
        layout: Layout | None,
        scenarios: Mapping[str, Scenario],
        vehicles: Sequence[Vehicle],
    ) -> None:
        self._console, self._start = console, start
        self._scenarios, self._vehicles = scenarios, vehicles
        self._live = console.is_terminal and not console.is_dumb_terminal
        self._retained: dict[Topic, Json] = {}
        self._lines: deque[str] = deque(maxlen=_LINES)
        self._map = layout and lru_cache(1)(partial(FloorMap, layout))

    def hear(self, topic: Topic, payload: Json | None) -> None:
        if payload is None:
            self._retained.pop(topic, None)
            return
        if topic[0] != "commands":
            self._retained[topic] = payload
        for scenario in self._scenarios.values():
            if line := scenario.narrate(topic, payload):
                self._lines.append(f"{time.time() - self._start:6.1f} s  {line}")
                if not self._live:
                    self._console.print(self._lines[-1], soft_wrap=True)

    def headlines(self) -> list[str]:
        return [f"{name}: {each.headline()}" for name, each in self._scenarios.items()]

    async def show(self) -> None:
        """Until it is cancelled."""
        if not self._live:
            await asyncio.Event().wait()
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            while True:
                live.update(self.picture(), refresh=True)
                await asyncio.sleep(_FRAME_SECONDS)

    def picture(self) -> Group:
        now = time.time()
        parts = [self._row(number, vehicle, now) for number, vehicle in enumerate(self._vehicles)]
        parts += [Text(line, style="bold") for line in self.headlines()]
        # The addresses above stay in sight.
        room = self._console.height - len(parts) - 7
        told = max(1, min(_LINES, room - _LOWEST_MAP))
        parts += [Text(line, style="dim") for line in list(self._lines)[-told:]]
        for part in parts:
            part.truncate(self._console.width, overflow="ellipsis")
        if self._map and room - told >= _LOWEST_MAP:
            floor = self._map(min(self._console.width, _WIDEST_MAP), min(room - told, _HIGHEST_MAP))
            parts.insert(0, floor.draw(self._marks(now, floor.level)))
        return Group(*parts)

    def _marks(self, now: float, level: str) -> list[Mark]:
        poses = (vehicle.chassis.pose(now) for vehicle in self._vehicles)
        return [
            (x, y, f"{number + 1}{'#' * self._vehicles[number].chassis.loaded}", _style(number))
            for number, (_, x, y, its_level) in enumerate(poses)
            if its_level == level
        ]

    def _row(self, number: int, vehicle: Vehicle, now: float) -> Text:
        assignment = self._retained.get(("vehicles", vehicle.name, "assignment"), {})
        doing = "charging" if vehicle.chassis.charging else "free"
        if call := assignment.get("call"):
            verb = "carries" if vehicle.chassis.loaded else "fetches"
            reason = self._retained.get(("calls", call, "status"), {}).get("reason")
            route = " > ".join(filter(None, (assignment["from"], assignment["to"])))
            doing = f"{verb} {call}: {route}" + (f", {reason}" if reason else "")
        battery = vehicle.chassis.level(now)
        facts = f" {vehicle.name:<6}  VDA {vehicle.traits.version[:3]}  {battery:3.0f}%  {doing}"
        return Text.assemble((str(number + 1), _style(number)), facts)


def _style(number: int) -> str:
    return f"bold reverse {_COLOURS[number % len(_COLOURS)]}"
