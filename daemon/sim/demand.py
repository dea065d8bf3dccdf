"""Calls for a simulated floor."""

import math
import random
from collections.abc import Iterable, Iterator
from itertools import count, islice

from daemon.sim.actors import Message
from daemon.sim.placement import work_areas
from schemas.base import Json, iso
from schemas.call_log import LoggedCall
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings
from schemas.topics import Topics


def generate_calls(
    layout: Layout, calls: int, rate: float, seed: int = 0, settings: Settings | None = None
) -> list[LoggedCall]:
    """Poisson arrivals at `rate` an hour, between any two stations that one type of vehicle can serve."""
    return list(islice(endless_calls(layout, rate, seed, settings), calls))


def endless_calls(
    layout: Layout, rate: float, seed: int = 0, settings: Settings | None = None
) -> Iterator[LoggedCall]:
    origins = [
        (origin, area.stations, cut_off)
        for area in work_areas(layout, (settings or Settings()).fleet).values()
        for origin, cut_off in area.unreachable_targets().items()
        if len(area.stations) > len(cut_off) + 1
    ]
    if not origins:
        raise InputError("no two stations of the layout can be served; `dispatchd layout check` says why")
    rng, clock = random.Random(f"{seed} calls"), 0.0
    for number in count(1):
        origin, stations, cut_off = rng.choice(origins)
        while (target := rng.choice(stations)) == origin or target in cut_off:
            pass
        yield LoggedCall(f"c{number}", math.floor(clock) if layout.grid else round(clock, 3), origin, target)
        clock += rng.expovariate(1) * 3600 / rate


def load_sizes(calls: Iterable[LoggedCall]) -> dict[str, float]:
    """By each id that a call's loads may go by. An id that is used again keeps its smallest size."""
    sizes: dict[str, float] = {}
    for call in calls:
        stops, size = call.terms.get("stops", ()), float(call.terms.get("size", 1))
        names = [call.id, call.terms.get("load", {}).get("id")]
        names += [f"{call.id}.{number}" for number in range(2, len(stops))]
        names += [stop.get("parameters", {}).get("loadId") for stop in stops]
        for name in (str(each) for each in names if each is not None):
            sizes[name] = min(size, sizes.get(name, size))
    return sizes


def call_message(call: LoggedCall, topics: Topics, start: float) -> tuple[float, Message]:
    """When it is published, and how, in a log that begins at `start`."""
    ends = {} if "stops" in call.terms else {"from": call.origin, "to": call.target}
    payload: Json = {"id": call.id, **ends, "priority": call.priority, **call.terms}
    for name in ("latest_pickup", "release", "latest_drop"):
        if (seconds := getattr(call, name)) is not None:
            payload[name] = iso(start + seconds)
    return start + call.at, Message(topics.build("calls"), payload)
