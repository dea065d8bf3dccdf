"""Open-RMF buildings, and the checks of doors and lifts."""

import copy
import math

import pytest
import yaml

from daemon.layout_check.report import check_layout
from schemas.errors import InputError
from schemas.layout import FloorPlan
from schemas.layouts.read import read_layout
from schemas.settings.fleet import FleetSettings
from schemas.settings.floor import FloorSettings

PNG = b"\x89PNG\r\n\x1a\n"


def lane(start, end, graph=0, both=True, **more):
    typed = {key: [3 if isinstance(value, float) else 1, value] for key, value in more.items()}
    return [start, end, {"bidirectional": [4, both], "graph_idx": [2, graph], **typed}]


# Ten pixels are a metre downstairs. The upper plan has twice the scale, and lies on its side.
BUILDING = {
    "name": "depot",
    "graphs": {1: {"name": "tugs"}},
    "levels": {
        "G": {
            "drawing": {"filename": "ground.png"},
            "vertices": [
                [0, 100, 0, "dock", {"is_charger": [4, True], "is_parking_spot": [4, False]}],
                [50, 100, 0, ""],
                [100, 100, 0, ""],
                [25, 90, 0, ""],
                [25, 110, 0, ""],
                [50, 150, 0, "store", {"is_parking_spot": [4, True], "mutex": [1, "aisle"]}],
                [103, 100, 0, ""],
                [35, 90, 0, ""],
            ],
            "lanes": [
                lane(0, 1, orientation="backward"),
                lane(1, 2),
                lane(1, 5, speed_limit=0.5, mutex="aisle"),
                lane(1, 5, graph=1, both=False),
                lane(5, 6, graph=1),
            ],
            "doors": [[3, 4, {"name": [1, "fire"]}], [3, 7, {"name": [1, "cupboard"]}]],
            "measurements": [[0, 2, {"distance": [3, 10]}]],
            "fiducials": [[0, 0, "a"], [100, 0, "b"]],
        },
        "01": {
            "elevation": 4,
            "drawing": {"filename": "upper.png"},
            "vertices": [[100, 200, 0, ""], [100, 100, 0, "store"]],
            "lanes": [lane(0, 1)],
            "fiducials": [[300, 0, "a"], [300, 200, "b"]],
        },
    },
    "lifts": {
        "car": {
            "x": 100,
            "y": 100,
            "yaw": 0,
            "width": 2,
            "depth": 2,
            "level_doors": {"01": ["d"], "G": ["d"]},
        }
    },
}


@pytest.fixture
def read(tmp_path):
    def read(change=lambda _: None, text=None, **floor):
        change(building := copy.deepcopy(BUILDING))
        path = tmp_path / "depot.building.yaml"
        path.write_text(text or yaml.safe_dump(building, sort_keys=False).replace("'01'", "01"))
        return read_layout(path, FloorSettings.model_validate(floor))

    return read


def ground(building):
    return building["levels"]["G"]


def kinds(layout):
    report = check_layout(layout, FleetSettings())
    return {finding.kind for finding in (*report.problems, *report.warnings)}


def test_levels_are_maps_in_metres(read):
    places = {name: (node.x, node.y, node.map) for name, node in read().nodes.items()}
    assert places == {
        "dock": (0, -10, "G"),
        "G.1": (5, -10, "G"),
        "G.2": (10, -10, "G"),
        "G.5": (5, -15, "G"),
        "01.0": (10, -10, "01"),
        "01.1": (5, -10, "01"),
    }


def test_graphs_are_types_with_their_own_rules(read):
    layout = read()
    assert layout.vehicle_types == ("graph0", "tugs")
    speeds = {kind: rule.max_speed for kind, rule in layout.lanes["G.1>G.5"].rules.items()}
    assert speeds == {"graph0": 0.5, "tugs": math.inf}
    assert not layout.lanes["G.5>G.1"].rule("tugs")
    assert not layout.nodes["dock"].rule("tugs")
    angles = [
        layout.lanes[name].rule("graph0").order_fields["orientation"] for name in ("dock>G.1", "G.1>dock")
    ]
    assert angles == [math.pi, 0]


def test_places_and_devices(read):
    layout = read()
    assert (list(layout.stations), layout.chargers) == (["dock", "G.store", "01.store"], ("dock",))
    assert layout.parking == ("G.5",)
    assert (layout.blocks[0].nodes, layout.blocks[0].lanes) == (("G.5",), ("G.1>G.5", "G.5>G.1"))
    assert layout.doors["fire"].lanes == ("dock>G.1", "G.1>dock")
    assert layout.doors["fire"].line == ((2.5, -9), (2.5, -11))
    assert layout.lifts["car"].nodes == ("G.2", "01.0")
    assert layout.lanes["G.5>G.2"].rule("tugs"), "the second vertex in the cabin is the same node"
    counts = check_layout(layout, FleetSettings()).to_json()
    assert (counts["doors"], counts["used_doors"], counts["lifts"], counts["problems"]) == (2, 1, 1, [])


def test_a_vertex_in_a_doorway_has_the_door_on_both_sides(read):
    def move_door(building):
        ground(building)["vertices"][3:5] = [[45, 95, 0, ""], [55, 105, 0, ""]]

    layout = read(move_door)
    assert {"dock>G.1", "G.1>G.2"} <= {*layout.doors["fire"].lanes}
    assert "node_in_doorway" in kinds(layout)


def test_floor_plans_lie_under_their_vertices(read, tmp_path):
    (tmp_path / "upper.png").write_bytes(PNG)
    (tmp_path / "ground.png").write_text("<svg/>")
    layout = read()
    near = pytest.approx
    assert layout.plans == (
        FloorPlan("01", str(tmp_path / "upper.png"), near(0), near(-15), near(0.05), near(math.pi / 2)),
    )
    assert "floor plans are not drawn (this is no PNG, JPEG or GIF picture): ground.png" in layout.notes


def test_what_is_not_used_is_named(read):
    def add(building):
        ground(building)["walls"] = [[3, 4, {}]]
        ground(building)["vertices"][0][4] |= {"dock_name": [1, "d1"], "colour": [1, "red"]}
        ground(building)["vertices"][3][3] = "corner"
        ground(building)["lanes"][0][2]["toll"] = [3, 2.0]

    notes = "\n".join(read(add).notes)
    for said in (
        "used: walls",
        "asked for at: dock",
        "used: colour",
        "out: corner",
        "used: toll",
        ": cupboard",
    ):
        assert said in notes


@pytest.mark.parametrize(
    ("system", "ends", "metres"),
    [
        ("cartesian_meters", [[1, 2], [4, 6]], 5),
        ("wgs84", [[10, 60], [10.001, 60]], 55.8),
        ("wgs84", [[10, 0], [10, 0.001]], 110.57),
        ("web_mercator", [[128, 128], [128.001, 128]], 156.54),
    ],
)
def test_other_coordinate_systems(read, system, ends, metres):
    level = {"vertices": ends, "lanes": [[0, 1]]}
    layout = read(text=yaml.safe_dump({"coordinate_system": system, "levels": {"L": level}}))
    assert [each.length for each in layout.lanes.values()] == [pytest.approx(metres, abs=0.01)]
    assert layout.nodes["L.1"].y >= layout.nodes["L.0"].y


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda b: ground(b)["lanes"].append(lane(0, 8)), r"level 'G', lanes\[5\]: there is no vertex 8"),
        (lambda b: ground(b)["lanes"].append(lane(0, -1)), "there is no vertex -1"),
        (lambda b: ground(b)["lanes"].append(lane(0, 5, orientation="left")), "forward or backward"),
        (lambda b: ground(b)["vertices"].append(["x", 1]), r"vertices\[8\]: x"),
        (lambda b: ground(b)["vertices"].append([1, 1, {"name": ""}]), "generated navigation graph"),
        (lambda b: ground(b)["measurements"].append([0, 0, {"distance": [3, 1]}]), "two different ends"),
        (lambda b: b["lifts"]["car"].pop("width"), "lift 'car': width is missing"),
        (lambda b: b.update(reference_level_name="g1"), "no level 'g1'"),
        (lambda b: b.update(coordinate_system="polar"), "coordinate_system must be"),
        (lambda b: b.update(levels=["G"]), "levels must be a mapping"),
    ],
)
def test_faults_are_named(read, change, cause):
    with pytest.raises(InputError, match=cause):
        read(change)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("levels:\n  L1:\n    lanes: [[0, 1\n", "cut short"),
        ("levels:\n\tL1: {}\n", "line 2: .*tab"),
        ("levels:\n  L1: {}\n  L1: {}\n", "line 3: the key 'L1' appears twice"),
        ("levels: " + "[" * 200 + "]" * 200, "nesting"),
        ("levels: &a [*a]", "no finished anchor"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases"),
        ("name:\xa0depot\nlevels:\n", "plain space"),
        ("```yaml\nlevels:\n```\n", "code fence"),
        ("image: map.pgm\n", "found no lane"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_yaml(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text=text)


@pytest.mark.parametrize(
    ("floor", "found"),
    [
        ({"doors": {"fire": {"lanes": ["dock -> G.1"]}}}, {"unguarded_lane"}),
        ({"parking": ["G.2"]}, {"place_in_lift"}),
        ({"closed_lanes": ["01.0 <-> 01.1"]}, {"lift_without_landing", "unusable_lift"}),
    ],
)
def test_faults_in_doors_and_lifts(read, floor, found):
    assert found <= kinds(read(**floor)) - kinds(read())


def test_peripheral_operations_of_opentcs_are_doors(read):
    layout = read(
        text="""<model name="m"><point name="a" positionX="0" positionY="0"/>
        <point name="b" positionX="4000" positionY="0"/>
        <path name="ab" sourcePoint="a" destinationPoint="b" maxVelocity="1000" maxReverseVelocity="500">
        <peripheralOperation executionTrigger="AFTER_ALLOCATION" locationName="Gate" name="Open"/>
        <peripheralOperation executionTrigger="AFTER_MOVEMENT" locationName="Gate" name="Close"/>
        <peripheralOperation executionTrigger="AFTER_ALLOCATION" locationName="Horn" name="Sound"/>
        </path><location name="Gate" type="door"/></model>"""
    )
    assert {name: door.lanes for name, door in layout.doors.items()} == dict.fromkeys(
        ["Gate", "Horn"], ("ab", "ab (reverse)")
    )
    assert [note for note in layout.notes if "Gate" in note or "Horn" in note] == [
        "peripheral operations of any name ask for `open`: Sound of Horn"
    ]
