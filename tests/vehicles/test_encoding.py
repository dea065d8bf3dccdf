import math
from typing import get_args

import pytest

from daemon.core.effects import Send
from daemon.vehicles.driver import Driver
from schemas.layout import Lane, LaneRule, Layout, Node, NodeRule
from schemas.layouts.curves import nurbs
from schemas.settings.fleet import FleetSettings
from schemas.vehicles import Factsheet, Instruction, InstructionType, Order, OrderAction, Waypoint
from tests.vehicles.official import validate

FIELDS = {
    "orientation": 1.5 * math.pi,
    "rotationAllowed": False,
    "maxHeight": 2.0,
    "trajectory": {"knotVector": [0, 0, 1, 1], "controlPoints": [{"x": 0, "y": 0}, {"x": 4, "y": 0}]},
    "corridor": {"leftWidth": 1, "rightWidth": 1, "corridorRefPoint": "KINEMATICCENTER"},
}
LAYOUT = Layout(
    "two",
    {name: Node(name, x, 0, "m", {"*": NodeRule(theta=4.0)}) for name, x in (("a", 0), ("b", 4))},
    {
        "ab": Lane("ab", "a", "b", 4, {"*": LaneRule(0.5, order_fields=FIELDS)}),
        "ba": Lane("ba", "b", "a", 4),
    },
    {},
)
PICK = OrderAction("p", "pick", "SINGLE", {"loadType": "EPAL", "side": None})
ORDER = Order(
    "o",
    0,
    (
        Waypoint("t", 0, True, temporary=(1, 0, "m")),
        Waypoint("a", 2, True),
        Waypoint("b", 4, True, "ab", (PICK,), (OrderAction("h", "horn", "NONE"),)),
        Waypoint("a", 6, False, "ba"),
    ),
)
UPDATE = Order("o", 1, ORDER.waypoints[2:])
VERSIONS = ("2.0.0", "2.1.0", "3.0.0")


def encode(message, version="2.0.0", sheet=None, driver=None, address="uagv/v2/acme/agv1"):
    driver = driver or Driver(LAYOUT, FleetSettings())
    return driver.encode(Send("agv1", address, version, "default", sheet, message), 0.0)


@pytest.mark.parametrize("version", VERSIONS)
def test_everything_sent_passes_the_official_schemas(public_data, version):
    instructions = [Instruction("i", kind) for kind in get_args(InstructionType)]
    sent = [encode(message, version) for message in (ORDER, UPDATE, *instructions)]
    assert sent.count(None) == (0 if version == "3.0.0" else 3)
    for topic, payload in filter(None, sent):
        validate(public_data, version, topic, payload)


def test_an_order_in_2_0():
    topic, order = encode(ORDER)
    assert (topic, order["manufacturer"], order["version"]) == ("uagv/v2/acme/agv1/order", "acme", "2.0.0")
    start = {"x": 1, "y": 0, "mapId": "m", "allowedDeviationXY": 0.5, "allowedDeviationXy": 0.5}
    assert order["nodes"][0]["nodePosition"] == start
    assert order["nodes"][2]["nodePosition"]["theta"] == pytest.approx(4 - math.tau)
    assert order["nodes"][2]["actions"][0]["actionParameters"] == [{"key": "loadType", "value": "EPAL"}]
    edges = [(e["sequenceId"], e["startNodeId"], e["endNodeId"], e["released"]) for e in order["edges"]]
    assert edges == [(1, "t", "a", True), (3, "a", "b", True), (5, "b", "a", False)]
    assert order["edges"][1]["maxSpeed"] == 0.5 and "corridor" not in order["edges"][1]


def test_an_edge_in_3_0():
    edge = encode(ORDER, "3.0.0")[1]["edges"][1]
    assert (edge["maximumSpeed"], edge["maximumMobileRobotHeight"]) == (0.5, 2)
    assert edge["reachOrientationBeforeEntering"] is True
    assert edge["corridor"]["corridorReferencePoint"] == "KINEMATIC_CENTER"
    assert not {"startNodeId", "maxSpeed", "rotationAllowed"} & edge.keys()


def test_a_first_node_has_no_heading():
    order = encode(Order("o", 0, (Waypoint("a", 0, True),)))[1]
    assert "theta" not in order["nodes"][0]["nodePosition"]


@pytest.mark.parametrize(
    ("version", "setting", "repeated"), [("2.0.0", None, 0), ("3.0.0", None, 1), ("2.1.0", True, 1)]
)
def test_actions_on_the_stitching_node(version, setting, repeated):
    driver = Driver(LAYOUT, FleetSettings(vehicles={"agv1": {"repeat_stitch_actions": setting}}))
    assert len(encode(UPDATE, version, driver=driver)[1]["nodes"][0]["actions"]) == repeated


def test_a_factsheet_decides_the_optional_fields():
    sheet = Factsheet("agv1", "", optional_fields=("order.edges.maxSpeed", "order.edges.length"))
    order = encode(ORDER, sheet=sheet)[1]
    assert all(node["nodePosition"].keys() == {"x", "y", "mapId"} for node in order["nodes"])
    assert order["edges"][1].keys() - order["edges"][0].keys() == {"maxSpeed"}
    assert [edge["length"] for edge in order["edges"]] == [1, 4, 4]


def test_instant_actions_have_both_keys_in_2_0_only():
    cancel = Instruction("c", "cancelOrder")
    first = encode(cancel)[1]
    assert first["instantActions"] == first["actions"]
    assert "instantActions" not in encode(cancel, "2.1.0")[1]


def test_headers_count_by_topic():
    driver = Driver(LAYOUT, FleetSettings())
    messages = (ORDER, Instruction("c", "cancelOrder"), UPDATE)
    assert [encode(message, driver=driver)[1]["headerId"] for message in messages] == [0, 0, 1]


def test_a_plain_vehicle_is_sent_nothing():
    assert encode(ORDER, address="") is None


@pytest.mark.parametrize("version", VERSIONS)
def test_required_fields_are_supplied(public_data, version):
    names = ["maxSpeed", "maxRotationSpeed", "orientation", "trajectory", "length", "edgeDescription"]
    fields = (*(f"order.edges.{name}" for name in names), "order.nodes.nodePosition.allowedDeviationXY")
    sheet = Factsheet("agv1", "", speed=1.5, optional_fields=fields, required_fields=fields)
    topic, order = encode(ORDER, version, sheet)
    third = version == "3.0.0"
    assert [edge["maximumSpeed" if third else "maxSpeed"] for edge in order["edges"]] == [1.5, 0.5, 1.5]
    for edge in order["edges"]:
        assert {"trajectory", "length", "orientation", "edgeDescriptor" if third else "edgeDescription"} <= {
            *edge
        }
    assert all(node["nodePosition"]["allowedDeviationXY"] for node in order["nodes"])
    validate(public_data, version, topic, order)


def test_a_nodes_tolerance_beats_that_of_the_type():
    nodes = LAYOUT.nodes | {"b": Node("b", 4, 0, "m", {"*": NodeRule(1.0, tolerance=0.02)})}
    settings = FleetSettings(types={"default": {"tolerance": {"xy": 0.2, "theta": 0.1}}})
    order = encode(ORDER, "2.1.0", driver=Driver(Layout("two", nodes, LAYOUT.lanes, {}), settings))[1]
    places = [node["nodePosition"] for node in order["nodes"]]
    assert [each["allowedDeviationXY"] for each in places] == [0.5, 0.2, 0.02, 0.2]
    assert [each.get("allowedDeviationTheta") for each in places] == [None, 0.1, 0.1, 0.1]


def test_from_mid_lane_the_trajectory_is_the_rest_of_the_same_curve():
    controls = [{"x": 4, "y": 0}, {"x": 4, "y": 4, "weight": math.sqrt(0.5)}, {"x": 0, "y": 4}]
    arc = {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": controls}
    nodes = {"a": Node("a", 4, 0), "b": Node("b", 0, 4)}
    lanes = {"ab": Lane("ab", "a", "b", 6.3, {"*": LaneRule(order_fields={"trajectory": arc})})}
    start = (4 * math.cos(1), 4 * math.sin(1))
    order = Order("o", 0, (Waypoint("t", 0, True, temporary=(*start, "m")), Waypoint("b", 2, True, "ab")))
    driver = Driver(Layout("arc", nodes, lanes, {}), FleetSettings())
    rest = encode(order, driver=driver)[1]["edges"][0]["trajectory"]
    points = rest["controlPoints"]
    shape = nurbs(2, rest["knotVector"], [(p["x"], p["y"]) for p in points], [p["weight"] for p in points])
    assert (shape[0], shape[-1]) == (pytest.approx(start), pytest.approx((0, 4)))
    assert all(math.hypot(*point) == pytest.approx(4, abs=0.005) for point in shape)
