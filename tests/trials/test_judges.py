"""The judges, shown what is right and what is wrong with no daemon at all."""

import random

import pytest

from daemon.sim.loop import START
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import iso
from schemas.layout import Block
from tests.fleet.floor import CORRIDOR, draw
from tests.trials.floors import random_floor
from tests.trials.geometry import gap
from tests.trials.loads import Loads
from tests.trials.possible import Moves
from tests.trials.releases import Releases

LAYOUT = draw(CORRIDOR)


class Wire:
    """`west` stands on a, and `east` on d."""

    def __init__(self):
        self.judge = Releases([VdaVehicle(name, LAYOUT, "a") for name in ("west", "east")], None)
        self.state("west", 0, "a")
        self.state("east", 0, "d")

    def state(self, name, second, node, order="", ahead=(), x=None, ended=()):
        place = LAYOUT.nodes[node]
        state = {
            "timestamp": iso(START + second),
            "headerId": second,
            "orderId": order,
            "orderUpdateId": 0,
            "lastNodeSequenceId": 0,
            "nodeStates": [{"sequenceId": number, "released": True} for number in ahead],
            "agvPosition": {"x": x or place.x, "y": place.y, "positionInitialized": True},
            "actionStates": [{"actionId": key, "actionStatus": "FINISHED"} for key in ended],
            "operatingMode": "AUTOMATIC",
            "errors": [],
        }
        self.judge.hear(name, "state", state, START + second)

    def order(self, name, key, route):
        places = [LAYOUT.nodes[node] for node in route]
        nodes = [
            {"nodeId": at.id, "sequenceId": 2 * n, "released": True, "nodePosition": {"x": at.x, "y": at.y}}
            for n, at in enumerate(places)
        ]
        edges = [{"edgeId": route[n : n + 2]} for n in range(len(route) - 1)]
        order = {"orderId": key, "orderUpdateId": 0, "nodes": nodes, "edges": edges}
        return self.judge.hear(name, "order", order, START)


def test_an_order_holds_its_floor_until_a_state_shows_its_fate():
    wire = Wire()
    assert not wire.order("west", "1", "abc")
    cancel = {"actions": [{"actionType": "cancelOrder", "actionId": "stop"}]}
    wire.judge.hear("west", "instantActions", cancel, START)
    wire.state("west", 25, "a")
    assert wire.order("east", "2", "dc")
    wire.state("west", 26, "a", ended=["stop"])
    assert not wire.order("east", "3", "dcb")


def test_a_base_is_freed_as_it_is_driven_and_an_overtaken_state_counts_for_nothing():
    wire = Wire()
    wire.order("west", "1", "abp")
    wire.state("west", 2, "a", "1", ahead=[2, 4])
    assert wire.order("east", "2", "dcb")
    wire.state("west", 9, "p", "1")
    wire.state("west", 5, "b", "1", ahead=[4])
    assert not wire.order("east", "3", "dcba")


def test_a_vehicle_is_where_its_position_says_and_one_that_is_too_near_may_drive_away():
    wire = Wire()
    wire.state("west", 1, "a", x=LAYOUT.nodes["d"].x - 0.5)
    assert wire.order("east", "1", "dc")
    assert not wire.order("east", "2", "dB")


def test_lines_that_cross_have_no_gap():
    assert gap([0j, 2 + 2j], [2j, 2 + 0j]) == 0
    assert gap([0j, 4 + 0j], [2 + 3j]) == 3


@pytest.mark.parametrize(
    ("steps", "status", "wrong"),
    [
        ("pick A, drop B", {"state": "done"}, None),
        ("pick A", {"state": "done"}, "is at v"),
        ("pick A", {"state": "cancelled"}, "is at v"),
        ("pick A, drop A", {"state": "cancelled"}, None),
        ("pick A", {"state": "failed", "reason": "the load is on v"}, None),
        ("pick A, drop B", {"state": "failed", "reason": "the load is on v"}, "is at B"),
        ("pick A, drop B, pick A, drop B", {"state": "done"}, "v picks c at 'A'"),
        ("pick A, drop c", {"state": "carrying"}, "v drops c at 'C'"),
    ],
)
def test_a_load_has_to_be_where_its_call_says(steps, status, wrong):
    vehicle = VdaVehicle("v", LAYOUT, "A")
    loads = Loads([vehicle], {("vehicles", "v", "assignment"): {"call": "c"}})
    loads.add({"id": "c", "from": "A", "to": "B"})
    loads.note_order(
        "v", {"nodes": [{"released": True, "actions": [{"actionType": "pick", "actionId": "1"}]}]}
    )
    for time, (action, node) in enumerate(map(str.split, steps.split(", "))):
        vehicle.chassis.put(node, time)
        vehicle.chassis.handle(action, time, "1")
    found = [*loads.follow(), *loads.note_status("c", status)]
    assert wrong in found[0] if wrong else not found


def test_vehicles_pass_each_other_only_where_there_is_a_siding_outside_the_block():
    nodes, blocked = {"west": "A", "east": "B"}, draw(CORRIDOR, blocks=(Block("x", "exclusive", ("b", "p")),))
    assert Moves(LAYOUT, 0.4).can_visit(nodes, "east", ["A", "B"])
    assert not Moves(blocked, 0.4).can_visit(nodes, "east", ["A"])
    assert not Moves(draw("A-a-B"), 0.4).can_visit(nodes, "east", ["A"])


def test_a_lone_vehicle_gets_everywhere_on_a_random_floor():
    for seed in range(50):
        layout = random_floor(random.Random(seed), 4 + seed % 9)
        assert Moves(layout, 0.8).can_visit({"v": "a"}, "v", [*layout.nodes, "a"])
