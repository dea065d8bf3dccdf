import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.layout import Action, Block, Station
from schemas.layouts import draft
from schemas.layouts import lif as lif_reader
from schemas.layouts.read import read_layout
from tests.layouts.floors import KIVA, MOVINGAI, PLANT, both, edge, lif, line, node, read, seeded, station

QUARTER_CIRCLE = {
    "degree": 2,
    "knotVector": [0, 0, 0, 1, 1, 1],
    "controlPoints": [{"x": 4, "y": 0}, {"x": 4, "y": 4, "weight": math.sqrt(0.5)}, {"x": 0, "y": 4}],
}


def test_lif_keeps_limits_and_required_actions(tmp_path):
    beep = {"actionType": "beep", "requirementType": "REQUIRED", "blockingType": "NONE"}
    beep["actionParameters"] = [{"key": "times", "value": 2}]
    limits = {"maxSpeed": 0.5, "loadRestriction": {"loaded": False, "unloaded": True}, "maxHeight": "2,5"}
    layout = read(tmp_path, lif([node("a", 0, actions=[beep]), node("b", 3, 4)], [edge("a", "b", **limits)]))
    lane = layout.lanes["ab"]
    rule = lane.rule("agv")
    assert (lane.length, rule.max_speed, rule.loaded, rule.unloaded) == (5, 0.5, False, True)
    assert rule.order_fields == {"maxHeight": 2.5}
    assert lane.rule("forklift") is None
    assert layout.nodes["a"].rule("agv").actions == (Action("beep", "NONE", {"times": 2}, required=True),)


def test_the_lif_2_draft(tmp_path):
    robots = {"mobileRobotTypes": [{"manufacturer": "acme", "seriesName": "X"}]}
    nodes = [node("a", 0, types=()), node("b", 4, types=())]
    nodes[0]["mobileRobotTypeNodeProperties"] = [robots]
    nodes[1]["mobileRobotTypeNodeProperties"] = [{**robots, "loadRestriction": {"loaded": False}}]
    limits = {"maximumSpeed": 2, "mobileRobotOrientations": [0], "reachOrientationBeforeEntering": True}
    lane = {**edge("a", "b", types=()), "mobileRobotTypeEdgeProperties": [{**robots, **limits}]}
    rule = read(tmp_path, {"origins": [lif(nodes, [lane])]}).lanes["ab"].rule("acme.X")
    assert (rule.max_speed, rule.loaded, rule.unloaded) == (2, False, True)
    assert rule.order_fields == {"rotationAllowed": False, "orientation": 0, "orientationType": "TANGENTIAL"}


def test_map_ids_are_the_files_own(tmp_path):
    document = lif([node("a", 0), {**node("b", 4), "mapId": ""}, {**node("c", 8), "mapId": None}])
    assert [each.map for each in read(tmp_path, document).nodes.values()] == ["hall", "", "L"]
    assert [each.map for each in read(tmp_path, document, map_id="m").nodes.values()] == ["hall", "m", "m"]


def test_degrees_and_missing_angles(tmp_path):
    layout = read(tmp_path, lif([node("a", 0, theta=270), node("b", 4, theta="None")]))
    assert [each.rule("agv").theta for each in layout.nodes.values()] == [pytest.approx(-math.pi / 2), None]


def test_types_that_are_spelt_almost_alike(tmp_path):
    layout = read(tmp_path, lif([node("a", 0), node("b", 4, types=[" agv "]), node("c", 8, types=["AGV"])]))
    assert layout.vehicle_types == ("AGV", "agv")
    assert "spelt almost alike" in layout.notes[0]


def test_key_case_makes_no_difference(tmp_path):
    shouted = re.sub(r'"\w+":', lambda key: key[0].upper(), json.dumps(line()))
    assert read(tmp_path, shouted) == read(tmp_path, line())


def test_station_roles_chargers_and_parking(tmp_path):
    nodes = [node(name, 2 * place) for place, name in enumerate([*"abcde", "park_1", "before charger"])]
    nodes.append(node("f", 20, actions=[{"actionType": "startCharging"}]))
    stations = [
        station("machine", "a", "b", stationDescription="OUTPUT;INPUT", stationHeight="0.55"),
        station("source", "a", stationDescription="OUTPUT"),
        station("C1", "c", stationType="CHARGING"),
        station("S9", "d", stationName="充电桩1"),
        station("Discharge", "e"),
    ]
    layout = read(tmp_path, lif(nodes, [], stations))
    assert list(layout.stations.values()) == [
        Station("machine", ("a",), ("b",), 0.55),
        Station("source", ("a",), ("a",)),
        Station("Discharge", ("e",), ("e",)),
    ]
    assert (set(layout.chargers), layout.parking) == ({"c", "f"}, ("park_1",))


def test_a_trajectory_gives_the_length_and_the_course(tmp_path):
    lanes = both("a", "b", trajectory=QUARTER_CIRCLE)
    layout = read(tmp_path, lif([node("a", 4, 0), node("b", 0, 4)], lanes))
    arc, backwards = layout.lanes.values()
    assert arc.length == pytest.approx(2 * math.pi, rel=0.002)
    assert len(arc.bends) > 4
    assert all(math.hypot(*point) == pytest.approx(4) for point in arc.bends)
    assert "trajectory" in arc.rule("agv").order_fields
    assert (backwards.bends, backwards.rule("agv").order_fields) == ((), {})
    assert "miss their nodes" in layout.notes[0]


def test_an_opentcs_model(tmp_path):
    layout = read(tmp_path, PLANT)
    assert [each.map for each in layout.nodes.values()] == ["main", "main", "annex"]
    lanes = [
        (lane.id, lane.start, lane.length, lane.rule("x").max_speed, lane.closed)
        for lane in layout.lanes.values()
    ]
    assert lanes == [
        ("P1 - P2", "P1", 4, 1.5, False),
        ("P1 - P2 (reverse)", "P2", 4, 0.5, False),
        ("P2 - P3", "P2", 5, 1, True),
    ]
    assert layout.lanes["P1 - P2 (reverse)"].rule("x").order_fields == {"orientation": math.pi}
    assert max(layout.lanes["P2 - P3"].bends) == pytest.approx((5.5, 2))
    assert layout.stations == {"Dock": Station("Dock", ("P1",), ("P2",))}
    assert layout.parking == layout.chargers == ("P3",)
    assert layout.blocks == (Block("B", "same_direction", ("P3",), ("P1 - P2", "P1 - P2 (reverse)")),)
    assert layout.nodes["P1"].rule("x").theta == math.pi / 2
    beep, pick = layout.nodes["P2"].rule("x").actions
    assert beep == Action("beep", "NONE", {"seconds": 1.5}, required=True)
    assert (pick.type, pick.parameters, pick.required) == ("pick", {"loadType": "BOX"}, False)


def test_old_opentcs_formats_give_the_same_floor(tmp_path):
    curve = """<modelLayoutElement visualizedObjectName="P2 - P3"><property name="CONN_TYPE" value="BEZIER"/>
        <property name="CONTROL_POINTS" value="120,0;120,-80"/></modelLayoutElement>"""
    old = re.sub("<pathLayout.*</pathLayout>", "", PLANT, flags=re.S).replace(
        '"50.0"/>', f'"50.0">{curve}</visualLayout>'
    )
    old = old.replace("positionX", "xPosition").replace("positionY", "yPosition")
    assert read(tmp_path, old) == read(tmp_path, PLANT)


def test_a_curve_follows_the_offset_of_its_drawing(tmp_path):
    moved = PLANT.replace('x="120" y="0"', 'x="140" y="-120"').replace('x="120" y="-80"', 'x="140" y="-200"')
    for name, y in (("P2", 6000), ("P3", 10_000)):
        drawn = f'<pointLayout positionX="5000" positionY="{y}"/>'
        moved = re.sub(f'(<point name="{name}".*>)', rf"\1{drawn}", moved)
    bends, expected = (read(tmp_path, text).lanes["P2 - P3"].bends for text in (moved, PLANT))
    assert expected
    assert list(bends) == [pytest.approx(bend) for bend in expected]


def test_a_movingai_map_may_lack_its_type(tmp_path):
    assert read(tmp_path, MOVINGAI.partition("\n")[2]) == read(tmp_path, MOVINGAI)


def test_a_kiva_map(tmp_path):
    layout = read(tmp_path, KIVA)
    assert (len(layout.nodes), len(layout.lanes), list(layout.stations)) == (10, 20, ["0,1", "2,0"])
    assert (layout.starts, layout.parking, layout.grid) == (("0,3",), (), True)


def test_a_movingai_map_has_a_station_on_each_shelf_face(tmp_path):
    assert list(read(tmp_path, MOVINGAI).stations) == ["2,3", "4,3"]


def test_the_site_file_adds_what_the_format_lacks(tmp_path):
    layout = read(
        tmp_path,
        line(),
        stations={"工位 1": "b", "A": {"pick": "a", "drop": ["b"]}},
        ignore_stations=["C"],
        parking=["c"],
        chargers="a",
        closed_lanes=["b <-> c"],
        speed_limit=1.5,
        speed_limits={"a -> b": 0.3},
        lane_lengths={"ba": 30},
        blocks={"door": {"nodes": ["b"], "lanes": ["a<->b"]}},
        ignore_vehicle_types=True,
    )
    assert list(layout.stations.values()) == [Station("工位 1", ("b",), ("b",)), Station("A", ("a",), ("b",))]
    assert (layout.parking, layout.chargers, layout.vehicle_types) == (("c",), ("a",), ())
    lanes = [(lane.closed, lane.length, lane.rule("any").max_speed) for lane in layout.lanes.values()]
    assert lanes == [(False, 4, 0.3), (False, 30, 1.5), (True, 4, 1.5), (True, 4, 1.5)]
    assert layout.blocks == (Block("door", "exclusive", ("b",), ("ab", "ba")),)


@pytest.mark.parametrize(
    ("content", "floor", "message"),
    [
        (line(), {"parking": ["B"]}, "floor.parking: the layout has no node 'B'; did you mean 'b'?"),
        (line(), {"closed_lanes": ["a -> c"]}, "floor.closed_lanes: the layout has no lane"),
        (lif([node("a", 0)], [edge("a", "z")]), {}, "file, edge 'az': the layout has no node 'z'"),
        (lif([node("a", 0), node("a", 1)]), {}, "two nodes have the id 'a'"),
        (lif([node("a", "left")]), {}, "node 'a', nodePosition: x: 'left' is not a finite number"),
        (lif([node("a\n", 0)]), {}, "no control characters"),
        (lif([node("a", 1e300)]), {}, "coordinate is beyond"),
        (lif([]), {}, "no nodes"),
        ({"kind": "transport"}, {}, "not a LIF layout"),
        ("<svg/>", {}, "not an openTCS plant model"),
        ("id,from,to", {}, "this is no layout"),
        (KIVA.replace(".@@.", ".@@"), {}, "line 6: the header says 4 columns"),
        (KIVA.replace("e...", "...."), {}, "says 2 endpoints"),
        (MOVINGAI.replace("height 7", "height 9999999"), {}, "more than the limit"),
    ],
    ids=range(14),
)
def test_a_bad_layout_says_why(tmp_path, content, floor, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, content, **floor)


@pytest.mark.parametrize("content", [line(), PLANT], ids=["lif", "opentcs"])
@pytest.mark.parametrize("what", ["nodes", "lanes"])
def test_the_size_limits(tmp_path, monkeypatch, content, what):
    for module in (draft, lif_reader):
        monkeypatch.setattr(module, f"MAX_{what.upper()}", 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        read(tmp_path, content)


def test_the_workshop(examples):
    layout = read_layout(examples / "workshop.lif.json")
    assert list(layout.stations) == json.loads((examples / "workshop-20.json").read_text())["locations"]
    assert (len(layout.parking), len(layout.chargers), layout.notes) == (8, 2, ())


def sound_or_refused(folder, content):
    try:
        layout = read(folder, content)
    except InputError as error:
        assert str(folder) in str(error)
        return
    for lane in layout.lanes.values():
        assert {lane.start, lane.end} <= layout.nodes.keys()
        assert 0 < lane.length < math.inf
        assert all(rule.max_speed > 0 for rule in lane.rules.values())
    for each in layout.stations.values():
        assert each.pick_nodes and each.drop_nodes
        assert {*each.pick_nodes, *each.drop_nodes} <= layout.nodes.keys()


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@seeded
@given(st.randoms(use_true_random=False))
def test_a_damaged_lif_file_is_sound_or_refused(tmp_path, random):
    nodes = [node("a", 4, 0, theta=1, actions=[{"actionType": "pick"}]), node("b", 0, 4)]
    whole = json.dumps(
        lif(nodes, [edge("a", "b", maxSpeed=1, trajectory=QUARTER_CIRCLE)], [station("A", "a")])
    )
    for _ in range(5):
        document = json.loads(whole)
        holder, key = random.choice(list(slots(document)))
        holder[key] = random.choice(
            [None, "", "a", "\0", True, -1, 0, 1e308, -1e308, 1e-320, [], {}, [[]], [1]]
        )
        sound_or_refused(tmp_path, document)


@seeded
@given(st.randoms(use_true_random=False))
def test_a_damaged_plant_model_is_sound_or_refused(tmp_path, random):
    for _ in range(5):
        value = random.choice(list(re.finditer('(?<==")[^"]*', PLANT)))
        other = random.choice(["", "P1", "NaN", "-1", "0", "1e308", "5e-324", "x", "float:", "&#10;"])
        sound_or_refused(tmp_path, PLANT[: value.start()] + other + PLANT[value.end() :])


@seeded
@given(st.sampled_from([KIVA, MOVINGAI]), st.integers(0, 90), st.text("0123.@erT\n ,²", max_size=2))
def test_a_damaged_grid_is_sound_or_refused(tmp_path, text, place, other):
    sound_or_refused(tmp_path, text[:place] + other + text[place + 1 :])
