"""The layout's actions and a factsheet decide who does a call, and with which parameters."""

import pytest

from schemas.layout import Action, LaneRule, NodeRule
from tests.fleet.floor import LOOP, Floor
from tests.layouts.floors import both, lif, node, read, station
from tests.orders.robots import Robot, actions, parameters, ruled

TYPES = ("acme.fork", "acme.tug")


def offer(*kinds, **given):
    listed = [{"key": key, "value": value} for key, value in given.items()]
    return [{"actionType": kind, "actionParameters": listed} for kind in kinds]


def mixed(tmp_path, **offers):
    """s - a - b - c - t, where only forklifts are offered anything. Each node is a station."""
    nodes = [node(name, 4 * place, types=TYPES) for place, name in enumerate("sabct")]
    for each in nodes:
        each["vehicleTypeNodeProperties"][0]["actions"] = offers.get(each["nodeId"], [])
    nodes.append(node("p", 0, 4, types=TYPES))
    lanes = [lane for ends in ("sa", "ab", "bc", "ct", "sp") for lane in both(*ends, types=TYPES)]
    return read(tmp_path, lif(nodes, lanes, [station(name.upper(), name) for name in "abc"]))


def series(name):
    return {"manufacturer": "Acme", "typeSpecification": {"seriesName": name}}


def load_sets(*sets):
    return {
        "loadSpecification": {"loadSets": [{"setName": "S", "loadType": "EPAL", **each} for each in sets]}
    }


def test_only_the_type_that_is_offered_a_pick_gets_the_call(tmp_path):
    floor = Floor(mixed(tmp_path, b=offer("pick", "drop"), c=offer("pick", "drop")))
    Robot(floor, "tug", "s", series("tug"))
    floor.call("c1", "B", "C")
    floor.loop.run_for(10)
    assert floor.reason("c1") == "no vehicle is available: the layout does not let tug pick at B"
    Robot(floor, "fork", "t", series("fork"))
    floor.finish("c1")
    assert floor.status("c1")["vehicle"] == "fork"


def test_a_type_that_has_to_be_guessed_is_a_warning(tmp_path):
    floor = Floor(mixed(tmp_path))
    floor.add("plain", "t", plain=True)
    Robot(floor, "known", "s", series("tug"))
    floor.loop.run_for(10)
    assert [each.payload["id"] for each in floor.published if each.topic == ("warnings",)] == ["plain"]


def test_a_station_that_offers_one_action_works_one_way(tmp_path):
    floor = Floor(mixed(tmp_path, a=offer("pick"), c=offer("drop")))
    Robot(floor, "fork", "t", series("fork"))
    assert floor.call("back", "C", "A").message == "the layout offers no pick at 'C'"
    floor.call("c1", "A", "C")
    floor.until(lambda: floor.loop.core.desks["fleet"].parts.plan.work["fork"].in_hand)
    floor.command("close_station", station="C")
    floor.until(lambda: floor.state("c1") == "carrying")
    assert "cannot go back" in floor.command("cancel_call", call="c1").message
    floor.command("open_station", station="C")
    floor.finish("c1")


def test_a_charger_serves_only_the_type_that_it_is_offered_to(tmp_path):
    floor = Floor(mixed(tmp_path, t=offer("startCharging", chargerId="7", now="yes")))
    tug, fork = (
        Robot(floor, name, at, series(name), battery=15) for name, at in (("tug", "s"), ("fork", "b"))
    )
    floor.until(lambda: fork.chassis.charging)
    starts = [
        [parameters(a) for a in each.instants if a["actionType"] == "startCharging"] for each in (tug, fork)
    ]
    assert starts == [[], [{"chargerId": "7", "now": "yes"}]]


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_charging_is_a_node_action_where_the_factsheet_says_so(version):
    rule = NodeRule(actions=(Action("startCharging", parameters={"chargerId": "7"}),))
    floor = Floor(ruled(p=rule, layout_fields={"chargers": ("p",)}))
    sheet = {"protocolFeatures": actions(startCharging="NODE", stopCharging="NODE")}
    robot = Robot(floor, "v1", "A", sheet, battery=15, charge_seconds=100, version=version)
    floor.until(lambda: robot.chassis.charging)
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert robot.performed == ["startCharging p", "stopCharging p", "pick A", "drop B"]
    assert parameters(robot.sent("startCharging")[0]) == {"chargerId": "7"}
    assert not [each for each in robot.instants if "Charging" in each["actionType"]]


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"loadType": "BOX"}, "near has no load set for the load type EPAL"),
        ({"maxLoadhandlingHeight": 1.0}, "near cannot handle a load at a height of 2.5 m at B"),
        ({"minimumLoadhandlingHeight": 3.0}, "near cannot handle a load at a height of 2.5 m at B"),
        ({"maxWeight": 100}, "near cannot carry 400 kg"),
    ],
)
def test_load_sets_decide_between_vehicles_of_one_type(limit, cause):
    given = {"stationType": "rack", "loadType": "EPAL", "weight": 400}
    floor = Floor(ruled(LOOP, heights={"B": 2.5}), types={"default": {"action_parameters": given}})
    Robot(floor, "near", "p", load_sets(limit))
    floor.call("c1", "A", "B")
    floor.loop.run_for(10)
    assert floor.reason("c1") == f"no vehicle is available: {cause}"
    Robot(floor, "far", "s", load_sets(limit, {"maxLoadhandlingHeight": 0}))
    floor.finish("c1")
    assert floor.status("c1")["vehicle"] == "far"


@pytest.mark.parametrize(
    ("rule", "sheet"),
    [
        (
            LaneRule(load_sets=("SMALL",)),
            load_sets({"setName": "LARGE"}, {"setName": "SMALL", "loadType": "BOX"}),
        ),
        (LaneRule(order_fields={"maxHeight": 1.8}), {"physicalParameters": {"heightMin": 2.1}}),
    ],
)
def test_a_lane_that_does_not_fit_the_vehicle_or_its_load_is_avoided(rule, sheet):
    floor = Floor(ruled(LOOP, bc=rule))
    Robot(floor, "v1", "A", sheet)
    floor.loop.run_for(1)
    floor.call("c1", "A", "B")
    floor.loop.crash()
    floor.finish("c1")
    assert floor.visits("v1") == "AaefghdB"


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_pick_and_drop_are_instant_actions_where_the_factsheet_says_so(version):
    floor = Floor(ruled())
    robot = Robot(
        floor, "v1", "A", {"protocolFeatures": actions(pick="INSTANT", drop="INSTANT")}, version=version
    )
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert robot.performed == ["pick A", "drop B"] and not robot.sent("pick") + robot.sent("drop")


def test_no_load_is_picked_for_a_way_that_requires_an_action_which_the_vehicle_lacks():
    floor = Floor(ruled(b=NodeRule(actions=(Action("openDoor", required=True),))))
    Robot(floor, "v1", "A", {"protocolFeatures": actions()})
    floor.call("c1", "A", "B")
    floor.loop.crash()
    floor.loop.run_for(30)
    assert floor.status("c1")["causes"][0]["code"] == "action_not_listed" and not floor.handlings()


def test_a_node_beats_a_stations_height_which_beats_the_type():
    rule = NodeRule(actions=(Action("pick", parameters={"loadType": "BOX", "height": 0.3}),))
    defaults = {"stationType": "rack", "loadType": "EPAL", "height": 0.1}
    floor = Floor(
        ruled(A=rule, heights={"A": 1.0, "B": 2.5}), types={"default": {"action_parameters": defaults}}
    )
    robot = Robot(floor, "v1", "p")
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert parameters(robot.sent("pick")[0]) == {"stationType": "rack", "loadType": "BOX", "height": 0.3}
    assert parameters(robot.sent("drop")[0]) == {"stationType": "rack", "loadType": "BOX", "height": 2.5}


def test_each_level_of_a_rack_gets_its_own_action(tmp_path):
    rack = node(
        "b", 4, actions=offer("drop", height="0.5", side="low") + offer("drop", height="2.5", side="high")
    )
    stations = [
        station("A", "a"),
        station("low", "b", stationHeight=0.5),
        station("high", "b", stationHeight=2.5),
    ]
    floor = Floor(read(tmp_path, lif([node("a", 0), rack], both("a", "b"), stations)))
    robot = Robot(floor, "v1", "a")
    floor.call("c1", "A", "high")
    floor.finish("c1")
    assert parameters(robot.sent("drop")[0]).items() >= {"height": 2.5, "side": "high"}.items()


def test_parameters_are_supplied_and_typed_as_the_factsheet_asks():
    keys = {"stationName": "STRING", "loadId": "STRING", "lhd": "STRING", "depth": "FLOAT"}
    wanted = [{"key": key, "valueDataType": kind, "isOptional": False} for key, kind in keys.items()]
    drop = {"actionType": "drop", "actionParameters": wanted, "blockingTypes": ["SOFT"]}
    sheet = {"protocolFeatures": actions(drop), "loadSpecification": {"loadPositions": ["front"]}}
    floor = Floor(ruled(B=NodeRule(actions=(Action("drop", parameters={"depth": "1.2"}),))))
    robot = Robot(floor, "v1", "p", sheet)
    floor.call("c1", "A", "B")
    floor.call("c2", "B", "A")
    floor.finish("c1")
    (sent,) = robot.sent("drop")
    assert parameters(sent) == {"depth": 1.2, "stationName": "B", "loadId": "c1", "lhd": "front"}
    assert sent["blockingType"] == "SOFT"
    assert floor.status("c2")["causes"][0] == {
        "code": "needs_parameter",
        "subjects": ["v1", "depth", "drop", "A"],
        "causes": [],
    }


def test_a_vehicle_charges_by_the_level_that_its_factsheet_calls_critical():
    floor = Floor(ruled(layout_fields={"chargers": ("p",)}))
    sheet = {"mobileRobotConfiguration": {"batteryCharging": {"criticalLowChargingLevel": 40}}}
    robot = Robot(floor, "v1", "A", sheet, version="3.0.0", battery=40, state_seconds=1)
    floor.loop.run_for(1.5)
    floor.call("c1", "A", "B")
    floor.until(lambda: robot.chassis.charging)
    assert floor.reason("c1") == "no vehicle is available: v1 has to charge" and not floor.handlings()


def test_what_a_vehicle_cannot_be_told_is_a_warning_once():
    floor = Floor(ruled(ab=LaneRule(0.3, actions=(Action("horn", "NONE", required=True),))))
    features = actions() | {
        "optionalParameters": [{"parameter": "order.edges.direction", "support": "REQUIRED"}]
    }
    Robot(floor, "v1", "p", {"protocolFeatures": features})
    floor.loop.run_for(30)
    floor.loop.crash()
    floor.loop.run_for(30)
    assert [each.payload["cause"] for each in floor.published if each.topic == ("warnings",)] == [
        "v1 cannot be told of the site's maxSpeed, and has to keep to that by itself",
        "v1 requires the field direction, which the layout does not give everywhere",
        "the layout requires horn, which the factsheet of v1 does not list for such a place",
    ]
