"""The core's side of a reload, in virtual time: the floor is cleared, and a new core goes on."""

from dataclasses import replace

import pytest

from daemon.core.events import Clearing, Started
from schemas.layout import Block, Door
from schemas.layouts.changes import FloorChange, floor_change
from tests.fleet.floor import LOOP, Floor, draw

WITHOUT_C = draw(LOOP.replace("b-c-d", "b   d"))


def tell(floor, *events):
    floor.loop._events += events
    floor.loop._handle()


def reload(floor, layout, limit=120):
    """The steps of the service's reloader."""
    loop = floor.loop
    tell(floor, Clearing(floor_change(floor.layout, layout)))
    floor.until(lambda: not loop.core.reloads.in_the_way(), limit)
    for (kind, key), body in loop.core.checkpoint().records.items():
        loop.records.setdefault(kind, {})[key] = body
    floor.layout = layout
    loop.core = floor._build()
    loop.core.restore(loop.records)
    loop._driver.change(layout, floor.settings.fleet)
    tell(floor, Clearing(FloorChange()), Started(reloaded=True))


def moved(layout, name, metres):
    return replace(
        layout, nodes={**layout.nodes, name: replace(layout.nodes[name], y=layout.nodes[name].y + metres)}
    )


def test_what_counts_as_a_change():
    old = draw(LOOP)
    assert not floor_change(WITHOUT_C, old)
    assert floor_change(old, WITHOUT_C) == FloorChange(("bc", "cb", "cd", "dc"), ("c",), ("c",))
    assert floor_change(old, moved(old, "p", 0.1)) == FloorChange(("ep", "pe"), ("p",))
    assert floor_change(old, moved(old, "p", 1)).vacated == ("p",)
    assert floor_change(old, replace(old, doors={"D": Door("D", ("ab",))})) == FloorChange(("ab",))
    assert floor_change(old, replace(old, blocks=(Block("x", "exclusive", ("p",)),))).vacated == ("p",)
    assert floor_change(old, replace(old, stations={k: v for k, v in old.stations.items() if k != "B"})) == (
        FloorChange(("dB",), ("B",))
    )


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seconds", [9, 13, 17, 21])
def test_a_node_goes_from_under_a_route(seconds, plain):
    floor = Floor()
    floor.add("v1", "A", plain=plain)
    floor.add("v2", "D", plain=plain)
    floor.call("c1", "A", "B")
    floor.call("c2", "D", "A")
    floor.loop.run_for(seconds)
    reload(floor, WITHOUT_C)
    before = {name: floor.visits(name).count("c") for name in floor.vehicles}
    floor.call("c3", "B", "A")
    floor.finish("c1", "c2", "c3")
    assert before == {name: floor.visits(name).count("c") for name in floor.vehicles}
    assert not floor.instructions("cancelOrder")


def test_steady_traffic_does_not_starve_it():
    floor = Floor()
    for number, node in enumerate("pqrs"):
        floor.add(f"v{number}", node)
    calls = [f"c{number}" for number in range(10)]
    for number, call in enumerate(calls):
        floor.call(call, *("AB", "BA")[number % 2])
    floor.loop.run_for(50)
    slow = {name: replace(lane, length=5.0) for name, lane in floor.layout.lanes.items()}
    reload(floor, replace(floor.layout, lanes=slow), limit=15)
    floor.finish(*calls)
    assert not floor.instructions("cancelOrder")


def test_an_idle_vehicle_leaves_a_node_that_goes():
    floor = Floor(draw(LOOP, parking=("p", "s")))
    vehicle = floor.add("v1", "p")
    floor.loop.run_for(10)
    reload(floor, draw(LOOP.replace("p q", "  q").replace("  | | | |", "    | | |"), parking=("s",)))
    floor.until(lambda: vehicle.chassis.node == "s")
    assert not floor.alerts()


def test_the_bars_outlast_a_restore_and_leave_an_operators_closure():
    floor = Floor(draw("A-a-B-p"))
    floor.add("v1", "A")
    floor.command("close_lane", lane="Bp")
    tell(floor, Clearing(FloorChange(("aB", "Bp"))))
    floor.loop.crash()
    floor.call("c1", "A", "B")
    floor.loop.run_for(60)
    assert "about to be changed by a reload" in floor.reason("c1")
    tell(floor, Clearing(FloorChange()))
    floor.finish("c1")
    assert floor.loop.core.desks["fleet"].view(floor.loop.now).closed_lanes == ["Bp", "pB"]
