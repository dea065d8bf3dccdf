import json
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.layout_check.report import check_layout
from daemon.plots.layout import draw
from schemas.layouts.read import read_layout
from schemas.settings.fleet import FleetSettings
from tests.layouts.floors import PLANT, both, edge, lif, line, node, read, save, seeded, station

EMPTY_ONLY = {"loadRestriction": {"loaded": False, "unloaded": True}}
LOADED_ONLY = {"loadRestriction": {"loaded": True, "unloaded": False}}

# Nodes, lanes and stations, and whether the layout can be operated as it is.
PUBLIC = {
    "lif/continua-example.lif.json": (3, 2, 2, False),
    "lif/fzi-4x4-mapf.json": (10, 10, 0, False),
    "lif/kit-robofleet5050.json": (53, 228, 5, True),
    "lif/lifreader-example2.json": (15, 36, 2, False),
    "lif/rustrack-warehouse.lif": (10, 21, 1, False),
    "lif/vdma-10.07-station-two-nodes.json": (5, 6, 1, False),
    "lif/vdma-10.10-three-vehicle-types.json": (6, 6, 1, False),
    "lif/vdma-10.11-load-restrictions.json": (5, 8, 0, False),
    "lif/vdma-10.14-two-levels.json": (4, 5, 0, False),
    "lif/vdma-10.16-rack-three-nodes.json": (4, 6, 3, False),
    "lif/vdma-10.17-trajectory.json": (2, 2, 0, False),
    "lif/vdma-v2-draft-20-two-layouts.json": (4, 3, 1, False),
    "opentcs/aodon-g2-v002.xml": (263, 519, 39, True),
    "opentcs/demo-01-v7.xml": (59, 75, 11, True),
    "opentcs/reverse-paths-v002.xml": (103, 165, 40, False),
    "opentcs/sample-v6.xml": (15, 8, 1, False),
    "../mapd/kiva_small/kiva-50-500-5.map": (635, 2208, 302, True),
    "../mapd/movingai/warehouse-10-20-10-2-1.map": (5699, 17556, 190, True),
}


def extended(nodes=(), edges=(), stations=()):
    document = line()
    for key, more in (("nodes", nodes), ("edges", edges), ("stations", stations)):
        document["layouts"][0][key] += more
    return document


@pytest.fixture
def check(tmp_path):
    def run(content, vehicles=None, fleet=None, **floor):
        return check_layout(read(tmp_path, content, **floor), FleetSettings(**fleet or {}), vehicles)

    return run


def kinds(findings):
    return {finding.kind: finding.nodes for finding in findings}


@pytest.mark.parametrize(("name", "vehicles"), [("workshop", 8), ("corridor", 5)])
def test_the_examples_are_clean(examples, name, vehicles):
    report = check_layout(read_layout(examples / f"{name}.lif.json"), FleetSettings(), vehicles)
    assert report.problems == report.warnings == ()


@pytest.mark.parametrize(
    ("lanes", "cause"),
    [
        ([], "cannot get there"),
        ([edge("d", "b")], "cannot get there"),
        ([edge("b", "d")], "cannot get back from there"),
        (both("b", "d", types=["forklift"]), "cannot get there"),
    ],
)
def test_an_unreachable_station_says_why(check, lanes, cause):
    problem = check(extended([node("d", 4, 4)], lanes, [station("D", "d")])).problems[0]
    assert (problem.kind, problem.stations) == ("unreachable_station", ("D",))
    assert f"vehicles of type agv {cause}" in problem.message


def test_traps_islands_and_places(check):
    nodes = [node("trap", 4, 4), node("source", 4, -4), node("island", 20)]
    report = check(extended(nodes, [edge("b", "trap"), edge("source", "b")]), chargers=["island"])
    assert kinds(report.problems) == {"one_way_trap": ("trap",)}
    assert kinds(report.warnings) == {
        "isolated_part": ("island",),
        "unreachable_node": ("source",),
        "unreachable_charger": ("island",),
    }


def test_a_closed_lane_cuts_a_station_off(check):
    assert kinds(check(line(), closed_lanes=["b <-> c"]).problems) == {"unreachable_station": ("c",)}


def test_loads_that_can_only_go_one_way(check):
    lanes = [edge("a", "b", **LOADED_ONLY), edge("b", "a", **EMPTY_ONLY)]
    (warning,) = check(
        lif([node("a", 0), node("b", 4)], lanes, [station("A", "a"), station("B", "b")])
    ).warnings
    assert warning.message == "no vehicle can carry a load from B to A"


def test_a_station_that_only_empty_vehicles_reach(check):
    report = check(extended([node("d", 4, 4)], both("b", "d", **EMPTY_ONLY), [station("D", "d")]))
    assert (kinds(report.problems), report.warnings) == ({"unreachable_station": ("d",)}, ())


def test_a_station_for_one_type_only_is_a_warning(check):
    types = ["agv", "forklift"]
    nodes = [node("a", 0, types=types), node("b", 4, types=types), node("c", 8)]
    stations = [station(name.upper(), name) for name in "abc"]
    report = check(lif(nodes, both("a", "b", types=types) + both("b", "c"), stations))
    assert (report.problems, kinds(report.warnings)) == ((), {"station_for_some_types": ("c",)})


def test_the_fleets_size_and_footprint(check):
    with_bay = extended([node("bay", 4, 3)], both("b", "bay"))
    assert check(with_bay, vehicles=1).warnings == ()
    assert list(kinds(check(with_bay, vehicles=2).warnings)) == ["too_few_refuges"]
    assert list(kinds(check(with_bay, vehicles=3).problems)) == ["too_many_vehicles"]
    assert kinds(check(with_bay, parking=["b"]).warnings) == {"blocking_parking": ("b",)}
    assert kinds(check(with_bay, fleet={"types": {"agv": {"radius": 1.6}}}).warnings)["close_nodes"] == (
        "b",
        "bay",
    )


@seeded
@given(st.sets(st.sampled_from(list(permutations("abcde", 2))), min_size=4, max_size=14))
def test_no_problem_means_that_every_trip_returns(check, arcs):
    ahead = {name: {name} for name in "abcde"}
    for _ in range(5):
        for start, end in arcs:
            ahead[start] |= ahead[end]
    nodes = [node(name, 3 * place, place**2) for place, name in enumerate("abcde")]
    report = check(lif(nodes, [edge(*arc) for arc in sorted(arcs)], [station("A", "a"), station("B", "b")]))
    assert (not report.problems) == ("b" in ahead["a"] and all("a" in ahead[name] for name in ahead["a"]))


@pytest.mark.parametrize("name", PUBLIC)
def test_public_layouts(public_data, name):
    summary = check_layout(read_layout(public_data / f"layouts/{name}"), FleetSettings()).to_json()
    assert (summary["nodes"], summary["edges"], summary["call_stations"], not summary["problems"]) == PUBLIC[
        name
    ]


@pytest.mark.parametrize(
    ("name", "count"), [("lif/kit-robofleet5050.json", 17), ("opentcs/demo-01-v7.xml", 16)]
)
def test_stations_that_take_no_calls_are_counted_too(public_data, name, count):
    summary = check_layout(read_layout(public_data / f"layouts/{name}"), FleetSettings()).to_json()
    assert summary["stations"] == count > summary["call_stations"]


def test_a_drawing_has_each_map_and_station(tmp_path):
    draw(read(tmp_path, PLANT.replace("Dock", "$Dock&lt;")), tmp_path / "floor.svg", faults=["P3"])
    picture = (tmp_path / "floor.svg").read_text()
    assert all(text in picture for text in ("map 'main'", "map 'annex'", "$Dock&lt;", "problem"))


def test_the_command_and_its_exit_codes(cli, tmp_path):
    file = save(tmp_path, line())
    sound = cli("layout", "check", file, "--json")
    assert sound.returncode == 0
    assert json.loads(sound.stdout).items() >= {"nodes": 3, "edges": 4, "stations": 2, "problems": []}.items()
    faulty = cli(
        "layout", "check", file, "--config", save(tmp_path, '[floor]\nclosed_lanes = ["cb"]', "site.toml")
    )
    assert faulty.returncode == 1
    assert "problem: station C: vehicles of type agv cannot get back from there" in faulty.stdout
    unreadable = cli("layout", "check", save(tmp_path, "{"))
    assert (unreadable.returncode, unreadable.stdout, unreadable.stderr.count("\n")) == (2, "", 1)
