"""What a LIF file states beats a guess from a name, and nothing in it is dropped in silence."""

import pytest

from daemon.layout_check.area import WorkArea
from schemas.errors import InputError
from tests.layouts.floors import both, edge, lif, node, read, station


def offer(*kinds):
    return [{"actionType": kind} for kind in kinds]


def test_a_stated_action_beats_a_name(tmp_path):
    nodes = [
        node("Charger1_approach", 0),
        node("k", 4, actions=offer("StartCharging")),
        node("park_1", 8, actions=offer("pick", "drop")),
        node("m", 12, actions=offer("startCharging")),
    ]
    stations = [
        station("Charger 1", "Charger1_approach", "k"),
        station("Charger store", "park_1"),
        station("S", "m"),
    ]
    layout = read(tmp_path, lif(nodes, [], stations))
    assert (layout.chargers, layout.parking, list(layout.stations)) == (("k", "m"), (), ["Charger store"])


def test_names_decide_where_the_file_states_nothing(tmp_path):
    layout = read(
        tmp_path, lif([node("charger_1", 0), node("b", 4)], [], [station("S9", "b", stationName="充电桩1")])
    )
    assert set(layout.chargers) == {"charger_1", "b"} and len(layout.notes) == 2


def test_each_type_has_its_own_nodes_at_a_station(tmp_path):
    types = ("fork", "tug")
    nodes = [node(name, 4 * place, types=types) for place, name in enumerate("abc")]
    nodes[0]["vehicleTypeNodeProperties"][1]["actions"] = offer("pick")
    nodes[1]["vehicleTypeNodeProperties"][0]["actions"] = offer("pick", "drop")
    document = lif(nodes, both("a", "b", types=types) + both("b", "c", types=types), [station("S", *"abc")])

    def found(**floor):
        layout = read(tmp_path, document, **floor)
        return [
            "".join(layout.handling_nodes("S", kind, each)) for each in types for kind in ("pick", "drop")
        ]

    assert found() == ["b", "b", "a", ""]
    assert found(ignore_vehicle_types=True) == ["ab", "b", "ab", "b"]
    assert found(stations={"S": "c"}) == ["c"] * 4


def test_the_check_takes_stations_that_work_one_way(tmp_path):
    nodes = [node("a", 0, actions=offer("pick")), node("b", 4, actions=offer("drop"))]
    area = WorkArea(read(tmp_path, lif(nodes, both("a", "b"), [station("A", "a"), station("B", "b")])), "agv")
    assert area.unreachable_targets() == {"A": set(), "B": {"A"}}


def test_tolerances_come_from_the_file_and_the_site_file(tmp_path):
    nodes = [
        node("a", 0, allowedDeviationXY={"a": 0.3, "b": 0.2, "theta": 0}, allowedDeviationTheta=0.1),
        node("b", 4, allowedDeviationXY=2),
        node("c", 8, allowedDeviationXY=0.3, maximumAllowedDeviation=0.1),
    ]
    layout = read(tmp_path, lif(nodes), tolerances={"c": {"theta": 0.02}})
    rules = [each.rule("agv") for each in layout.nodes.values()]
    assert [(each.tolerance, each.theta_tolerance) for each in rules] == [
        (0.2, 0.1),
        (0.4, None),
        (0.1, 0.02),
    ]
    assert layout.notes == ("allowed deviations are cut to 0.4 m: b",)


def test_what_is_not_used_is_named(tmp_path):
    lane = edge("a", "b", corridor={"maximumLeftWidth": 1}, maxSped=1, rotationAtEndNodeAllowed="NONE")
    notes = read(tmp_path, lif([node("a", 0, actions=offer("beep")), node("b", 4)], [lane])).notes
    assert notes == (
        "the action 'beep' is never sent on: a",
        "the field 'corridor' is not used: ab",
        "the field 'maxSped' is not used: ab",
    )


def test_a_misspelt_requirement_is_refused(tmp_path):
    with pytest.raises(InputError, match="requirementType must be"):
        read(tmp_path, lif([node("a", 0, actions=[{"actionType": "beep", "requirementType": "REQUIERD"}])]))
