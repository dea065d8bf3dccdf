"""Calls between the stations, to the store above and through the gate, and a tugger's rounds."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from daemon.demo.building import PACE
from daemon.demo.scenario import Context, Scenario
from daemon.sim.actors import Message, Script
from daemon.sim.call_story import CallStory
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import Json, iso
from schemas.layout import Layout

_TRAITS = Traits(
    speed=1.5 * PACE,
    handling_seconds=5 / PACE,
    range=6000,
    charge_seconds=90,
    delays=0.05,
    state_seconds=1.0,
    record=False,
)
_TUGGER, _CARTS = "tugger", 3
# Name, version of VDA 5050, and battery.
_FLEET = (
    ("agv1", "2.0.0", 95),
    ("agv2", "2.1.0", 65),
    ("agv3", "3.0.0", 80),
    ("agv4", "2.0.0", 100),
    ("agv5", "2.1.0", 75),
    ("agv6", "3.0.0", 90),
    (_TUGGER, "3.0.0", 100),
)
_TRIPS = (
    ("W2", "yard"),
    ("tools", "W4"),
    ("buffer", "store"),
    ("W1", "buffer"),
    ("W4", "finished"),
    ("yard", "raw"),
    ("store", "W2"),
    ("W3", "finished"),
)
_OPENING_CALLS, _CALL_SECONDS, _PICKUP_SECONDS = 3, 12.0, 120
_ROUND, _ROUND_SECONDS = ("W1", "W2", "W4"), 100

_USUAL = {name: getattr(_TRAITS, name) for name in ("speed", "handling_seconds", "range")}
SETTINGS: Json = {
    "fleet": {
        "types": {"default": _USUAL, _TUGGER: _USUAL | {"capacity": _CARTS}},
        "vehicles": {name: {"type": _TUGGER if name == _TUGGER else "default"} for name, _, _ in _FLEET},
        "prices": {"lateness": 8},
        "discovery_seconds": 1,
        "keep_seconds": 3600,
    },
    "traffic": {"base_seconds": 1},
}


def fleet(layout: Layout, seed: int) -> list[VdaVehicle]:
    vehicles = []
    for (name, version, battery), node in zip(_FLEET, layout.parking, strict=False):
        traits = replace(_TRAITS, battery=battery, version=version, capacity=_CARTS if name == _TUGGER else 1)
        vehicles.append(VdaVehicle(name, layout, node, traits, seed))
    return vehicles


def scenario(context: Context) -> Scenario:
    story = CallStory()
    return Scenario([Script(_calls(context)), Script(_rounds(context))], story.headline, story.narrate)


def _calls(context: Context) -> Iterator[tuple[float, Message]]:
    rng, at = random.Random(context.seed), context.start
    for number in count():
        origin, target = _TRIPS[number % len(_TRIPS)]
        at += _CALL_SECONDS * rng.uniform(0.5, 1.5) * (number >= _OPENING_CALLS)
        call = {"id": f"c{number + 1}", "from": origin, "to": target, "vehicle_type": "default"}
        yield _call(context, at, call)


def _rounds(context: Context) -> Iterator[tuple[float, Message]]:
    stops = [{"station": "raw", "action": "pick"}] * _CARTS
    stops += [{"station": name, "action": "drop"} for name in _ROUND]
    for number in count():
        call = {"id": f"round{number + 1}", "vehicle": _TUGGER, "stops": stops}
        yield _call(context, context.start + number * _ROUND_SECONDS, call)


def _call(context: Context, at: float, call: Json) -> tuple[float, Message]:
    return at, Message(context.topics.build("calls"), call | {"latest_pickup": iso(at + _PICKUP_SECONDS)})
