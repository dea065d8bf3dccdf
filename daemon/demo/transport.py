"""Workstations that call for loads, and the vehicles that carry them."""

from dataclasses import replace
from functools import partial
from itertools import cycle

from daemon.demo.scenario import Scenario, Setting
from daemon.sim.actors import Script
from daemon.sim.call_story import CallStory
from daemon.sim.demand import call_message, endless_calls
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import Json
from schemas.layout import Lane, Layout

# Several times as fast as real vehicles, so that there is something to see.
_PACE = 8
_TRAITS = Traits(
    speed=1.5 * _PACE, handling_seconds=0.8, range=6000, charge_seconds=60, delays=0.1, state_seconds=1.0
)
_BATTERIES = (95, 55, 80, 100, 70, 90)
_CALLS_PER_HOUR = 1100
_OPENING_CALLS = 5
_GRACE_SECONDS = 6

SETTINGS: Json = {
    "fleet": {
        "types": {
            "default": {name: getattr(_TRAITS, name) for name in ("speed", "handling_seconds", "range")}
        },
        "prices": {"lateness": 8},
        "discovery_seconds": 1,
        "keep_seconds": 600,
    },
    "traffic": {"base_seconds": 1},
}


def quickened(layout: Layout) -> Layout:
    """With speed limits raised as much as the vehicles' speed."""

    def faster(lane: Lane) -> Lane:
        rules = {kind: replace(rule, max_speed=rule.max_speed * _PACE) for kind, rule in lane.rules.items()}
        return replace(lane, rules=rules)

    return replace(layout, lanes={name: faster(lane) for name, lane in layout.lanes.items()})


def fleet(setting: Setting) -> list[VdaVehicle]:
    """Each version of VDA 5050 is among them."""
    places = zip(setting.layout.parking, _BATTERIES, cycle(("2.0.0", "2.1.0", "3.0.0")))
    return [
        VdaVehicle(
            f"agv{number}",
            setting.layout,
            node,
            replace(_TRAITS, battery=battery, version=version, record=False),
            setting.seed,
        )
        for number, (node, battery, version) in enumerate(places, 1)
    ]


def scenario(setting: Setting) -> Scenario:
    calls = endless_calls(setting.layout, _CALLS_PER_HOUR, setting.seed)
    timed = (
        replace(call, at=0 if place < _OPENING_CALLS else call.at, latest_pickup=call.at + _GRACE_SECONDS)
        for place, call in enumerate(calls)
    )
    story = CallStory()
    feed = Script(map(partial(call_message, topics=setting.topics, start=setting.start), timed))
    return Scenario([feed], lambda _: story.headline(), story.narrate)
