"""Outlines and headings, through the whole core. The simulator judges the bodies and the turns."""

import math
from dataclasses import replace

import pytest

from daemon.core.traffic.body import Body
from daemon.sim.vehicles.traits import Limits
from schemas.layout import ANY_TYPE, LaneRule, NodeRule
from schemas.outlines import Envelopes, rectangle
from schemas.vehicles import Order
from solvers.routing.poses import Steering
from tests.building.houses import House, tower, with_door
from tests.fleet.floor import Floor
from tests.traffic.floors import build
from tests.traffic.long_vehicles import FORKLIFT, random_run
from tests.traffic.yard import Yard

LONG = {"length": 2.0, "width": 0.8}
BODY = {"outline": rectangle(2.0, 0.8), "radius": math.hypot(1.0, 0.4), "turn_speed": 1.0}


def two_aisles(apart, **rest):
    points = {f"{row}{at}": (5 * at, y) for row, y in (("s", 0), ("n", apart)) for at in range(5)}
    return build(points, "s0-s1-s2-s3-s4 n0-n1-n2-n3-n4", stations="s0 s2 s3 s4 n0 n4", **rest)


def beside_a_parked_one(apart, shape=LONG, turned=0.0, **body):
    floor = Floor(two_aisles(apart), types={"default": shape})
    parked = floor.add("parked", "n2", **BODY)
    parked.chassis.heading.set(turned, floor.loop.now)
    parked.set_manual()
    floor.add("agv", "s0", **BODY | body)
    floor.loop.run_for(3)
    return floor


def visited(floor, name="agv"):
    return " ".join(node for node, _, _ in floor.vehicles[name].chassis.history.visits)


def told(floor):
    """By lane: how the orders said to face on it."""
    orders = [each.message for each in floor.sent if isinstance(each.message, Order)]
    return {point.lane: point for order in orders for point in order.waypoints if point.lane}


@pytest.mark.parametrize(
    ("apart", "shape", "turned", "passes"),
    [
        (1.01, LONG, 0.0, True),
        (0.99, LONG, 0.0, False),
        (0.9, LONG | {"margin": 0.04}, 0.0, True),
        (1.3, LONG, math.pi, True),
        (1.3, LONG, 0.5, False),
        (1.7, LONG, 0.5, True),
        (1.3, {"radius": 1.08}, 0.0, False),
        (1.3, LONG | {"loaded_width": 1.3}, 0.0, True),
        (1.3, LONG | {"loaded_width": 1.5}, 0.0, False),
    ],
)
def test_a_vehicle_passes_another_only_where_their_outlines_and_margins_fit(apart, shape, turned, passes):
    floor = beside_a_parked_one(apart, shape, turned)
    floor.call("c", "s0", "s4")
    floor.loop.run_for(60)
    assert (floor.state("c") == "done", "s2" in visited(floor)) == (passes, passes)
    assert passes or "parked" in floor.reason("c")
    assert not floor.overlaps()


def test_an_empty_vehicle_passes_where_a_loaded_one_cannot():
    floor = beside_a_parked_one(1.3, LONG | {"loaded_width": 1.5})
    floor.call("c", "s3", "s4")
    floor.finish("c")
    assert visited(floor) == "s0 s1 s2 s3 s4"


@pytest.mark.parametrize(("reverse", "way"), [(None, "s0 s1 s2 s3 s2 s1 s0"), (True, "s0 s1 s2 s1 s0")])
def test_with_no_room_to_turn_it_turns_further_on_or_backs_out(reverse, way):
    floor = beside_a_parked_one(1.3, LONG | {"reverse": reverse})
    floor.call("c", "s2", "s0")
    floor.finish("c")
    assert visited(floor).startswith(way)
    back = told(floor)["s2>s1"]
    facing = {
        "orientation": math.pi * bool(reverse),
        "orientationType": "TANGENTIAL",
        "rotationAllowed": False,
    }
    assert back.lane_fields == facing
    assert abs(back.theta) == pytest.approx(0 if reverse else math.pi)


def test_a_vehicle_that_cannot_be_told_its_orientation_is_a_disc():
    floor = beside_a_parked_one(1.3)
    floor.vehicles["agv"].announce(Limits(optional_fields=("order.edges.maxSpeed",)))
    floor.loop.run_for(3)
    floor.call("c", "s0", "s4")
    floor.loop.run_for(60)
    assert "s2" not in visited(floor)


def test_the_factsheet_gives_the_outline_where_the_site_file_has_none():
    floor = beside_a_parked_one(1.1, {}, outline=FORKLIFT, radius=1.35)
    for vehicle in floor.vehicles.values():
        vehicle.announce()
    floor.loop.run_for(1)
    floor.call("c", "s0", "s4")
    floor.finish("c")


@pytest.mark.parametrize("line_guided", [False, True])
def test_one_that_is_stopped_in_an_aisle_leaves_the_next_open_also_after_a_restart(line_guided):
    floor = Floor(two_aisles(1.3), types={"default": LONG})
    first, _ = floor.add("first", "n0", **BODY, line_guided=line_guided), floor.add("agv", "s0", **BODY)
    floor.loop.run_for(3)
    floor.call("far", "n4", "n0")
    floor.until(lambda: first.chassis.pose(floor.loop.now)[1] >= 10)
    floor.loop.run_for(2)
    assert floor.command("pause", vehicle="first").ok
    assert floor.command("cancel_call", call="far").ok
    floor.loop.run_for(5)
    floor.loop.crash()
    floor.call("c", "s0", "s4")
    floor.finish("c")
    assert 11 < first.chassis.pose(floor.loop.now)[1] < 13


def test_one_that_is_turned_across_its_aisle_while_it_drives_stops_the_other():
    floor = Floor(two_aisles(1.3), types={"default": LONG})
    first, agv = floor.add("first", "n2", **BODY), floor.add("agv", "s0", **BODY)
    floor.loop.run_for(3)
    floor.call("far", "n4", "n0")
    floor.loop.run_for(1)
    first.emergency_stop()
    floor.loop.run_for(0.1)
    first.chassis.heading.set(math.pi / 2, floor.loop.now)
    floor.loop.run_for(11)
    floor.call("c", "s0", "s4")
    floor.loop.run_for(60)
    assert agv.chassis.x <= 5
    assert not floor.overlaps()


def ring(rule, **rest):
    points = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "d": (8, 4), "e": (0, 4)}
    layout = build(points, "a-b-c-d-e-a", stations="a b", **rest)
    lanes = {name: replace(lane, rules={ANY_TYPE: rule(lane)}) for name, lane in layout.lanes.items()}
    return replace(layout, lanes=lanes)


@pytest.mark.parametrize(
    ("end", "start", "fields", "way"),
    [
        ("NONE", "BOTH", {"orientation": 0.0}, "a b c b a"),
        ("BOTH", "NONE", {"orientation": 0.0}, "a b c b a"),
        ("CW", "CCW", {"orientation": 0.0}, "a b c b a"),
        ("CW", "BOTH", {"orientation": 0.0}, "a b a"),
        ("NONE", "NONE", {}, "a b a"),
    ],
)
def test_a_disc_turns_only_where_both_lanes_allow_it(end, start, fields, way):
    def rule(lane):
        turns = (start if lane.start == "b" else "BOTH", end if lane.end == "b" else "BOTH")
        return LaneRule(order_fields=fields, turns=turns)

    floor = Floor(ring(rule))
    agv = floor.add("agv", "a")
    floor.call("c", "b", "a")
    floor.finish("c")
    assert visited(floor).startswith(way)
    assert not agv.chassis.heading.forbidden
    assert told(floor)["b>a"].lane_fields["orientation"] == (0 if fields else math.pi)


def test_it_docks_backwards_where_the_station_faces_out_and_allows_no_turn():
    rules = {"b>dock": LaneRule(turns=("BOTH", "NONE")), "dock>b": LaneRule(turns=("NONE", "BOTH"))}
    layout = build({"a": (0, 0), "b": (4, 0), "dock": (4, 3)}, "a-b-dock", stations="a dock", rules=rules)
    dock = replace(layout.nodes["dock"], rules={ANY_TYPE: NodeRule(theta=-math.pi / 2)})
    shape = LONG | {"reverse_speed": 0.25}
    floor = Floor(replace(layout, nodes={**layout.nodes, "dock": dock}), types={"default": shape})
    agv = floor.add("agv", "a", **BODY)
    floor.call("c", "dock", "a")
    floor.finish("c")
    facing = {
        lane: (each.lane_fields["orientation"], each.lane_fields.get("maxSpeed"))
        for lane, each in told(floor).items()
    }
    assert (facing["b>dock"], facing["dock>b"]) == ((math.pi, 0.25), (0, None))
    assert not agv.chassis.heading.forbidden


def test_one_that_reports_no_heading_is_not_sent_backwards_from_where_it_may_not_turn():
    rules = {"b>c": LaneRule(turns=("NONE", "BOTH"))}
    layout = build({"a": (0, 0), "b": (4, 0), "c": (8, 0)}, "a-b-c", stations="a c", rules=rules)
    facing_back = replace(layout.nodes["c"], rules={ANY_TYPE: NodeRule(theta=math.pi)})
    layout = replace(layout, nodes={**layout.nodes, "c": facing_back})
    floor = Floor(layout, types={"default": LONG | {"turn_speed": 1.0}})
    agv = floor.add("agv", "b", **BODY, line_guided=True)
    floor.call("c", "c", "a")
    floor.finish("c")
    assert not agv.chassis.heading.forbidden


@pytest.mark.parametrize(("point", "leaves"), [((11.1, 1.0), True), ((10.2, 1.0), False)])
def test_a_disc_leaves_the_circle_of_an_outline_if_it_covers_no_more_of_it(point, leaves):
    yard = Yard(two_aisles(1.0), check=False)
    yard.place("long", "s2", Body("agv", radius=1.08, steering=Steering(BODY["outline"])))
    yard.place("disc", "n3", also=("n2",))
    yard.traffic.set_point("disc", point)
    yard.run(30)
    assert (not yard.traffic.also("disc")) == leaves


@pytest.mark.parametrize(("key", "passes"), [(None, False), ("", True)])
def test_envelopes_of_the_layout_keep_discs_apart(key, passes):
    areas = {"wide": {"s2": rectangle(2, 2, (10, 0)), "n2": rectangle(2, 2, (10, 1.9))}}
    floor = Floor(
        two_aisles(1.9, envelopes=Envelopes((), ("wide",), areas)), types={"default": {"envelope_key": key}}
    )
    floor.add("parked", "n2").set_manual()
    floor.add("agv", "s0")
    floor.call("c", "s0", "s4")
    floor.loop.run_for(60)
    assert ("s2" in visited(floor)) == passes


def test_of_two_that_stand_too_close_the_one_that_lines_up_with_its_aisle_drives_away():
    floor = beside_a_parked_one(1.3, turned=0.3)
    floor.vehicles["agv"].push_to("s2")
    floor.loop.run_for(3)
    floor.call("c", "s4", "s3")
    floor.until(lambda: "s4" in visited(floor), 60)
    assert not floor.overlaps()


@pytest.mark.parametrize("way", ["edge", "initPosition"])
def test_a_long_vehicle_goes_through_a_door_and_does_not_turn_in_a_lift(way):
    layout = with_door(tower(offset=30), "gate", "bc2", "cb2")
    house = House(layout, types={"default": LONG | {"map_change": way, "loaded_width": 1.0}})
    house.add("v", "A1", **BODY)
    house.call("c", "A1", "B2")
    house.finish("c")
    assert house.visits("v").startswith("A1a1b1x1x2b2c2B2")
    into, out = (told(house)[lane] for lane in ("bx1", "xb2"))
    assert {into.lane_fields["orientation"], out.lane_fields["orientation"]} == {0, math.pi}
    assert True in [each["open"] for each in house.requests("gate")]


@pytest.mark.parametrize(("seed", "faults"), [(1, 0), (2, 0), (120, 20)])
def test_random_floors_with_outlines_and_delays_have_no_overlap_and_no_stall(seed, faults):
    run = random_run(seed, faults=faults)
    run.play()
    outcome = run.outcome()
    assert (outcome.overlaps, outcome.undone, outcome.breaches) == ([], {}, [])
    assert not any(each.chassis.heading.forbidden for each in run.vehicles)
