import math
from dataclasses import replace

import pytest

from daemon.core.effects import Send
from daemon.sim.actors import Message
from daemon.sim.vehicles.traits import Limits, Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.layout import Lane, Layout, Node
from schemas.settings.fleet import FleetSettings
from schemas.vehicles import Factsheet, Instruction, Order, OrderAction, VehicleState, Waypoint
from tests.sim.floors import line
from tests.vehicles.official import validate

PICK = OrderAction("p", "pick", parameters={"stationType": "floor", "loadType": "EPAL"})
DROP = OrderAction("d", "drop")


def order(route, base=None, name="o", update=0, first=0, last_action=None):
    nodes = route.split()
    waypoints = [
        Waypoint(node, first + 2 * i, base is None or i < base, nodes[i - 1] + node if i else None)
        for i, node in enumerate(nodes)
    ]
    if last_action:
        waypoints[-1] = replace(waypoints[-1], actions=(last_action,))
    return Order(name, update, tuple(waypoints))


class Bench:
    """One vehicle, with the test as its fleet control."""

    def __init__(self, layout=None, **traits):
        layout = layout or line(chargers=("n0",))
        self.vehicle = VdaVehicle("v", layout, "n0", Traits(**traits))
        self.driver = Driver(layout, FleetSettings())
        self.now, self.heard = 0.0, []
        self.wait(0)

    def latest(self, kind=VehicleState):
        events = (self.driver.decode(message.topic, message.payload) for message in reversed(self.heard))
        return next(event for event in events if isinstance(event, kind))

    def wait(self, seconds):
        end = self.now + seconds
        while self.vehicle.next_wake <= end:
            self.now = max(self.now, self.vehicle.next_wake)
            self.heard += self.vehicle.wake(self.now)
        self.now = end
        return self.latest()

    def send(self, message, wait=0):
        send = Send("v", self.vehicle.address, self.vehicle.traits.version, "default", None, message)
        self.heard += self.vehicle.receive(Message(*self.driver.encode(send, self.now)), self.now)
        return self.wait(wait)

    def tell(self, kind, wait=0):
        return self.send(Instruction(f"{kind}{self.now:g}", kind), wait)


@pytest.fixture(params=["2.0.0", "3.0.0"])
def bench(request):
    return Bench(version=request.param)


def test_it_stops_at_the_end_of_its_base_and_goes_on_after_an_update(bench):
    report = bench.send(order("n0 n1 n2 n3", base=2, last_action=PICK), wait=10)
    assert (report.node, report.sequence, report.ahead, report.driving) == ("n1", 2, 4, False)
    report = bench.send(order("n1 n2 n3", update=1, first=2, last_action=PICK), wait=60)
    assert (report.ahead, report.loaded, report.actions) == (None, True, {"p": "FINISHED"})
    history = bench.vehicle.chassis.history
    assert history.visits == [("n0", 0, 0), ("n1", 4, 10), ("n2", 14, 14), ("n3", 22, 22)]
    assert history.handlings == [(28, "pick", "n3", 22, "p")]


def test_turning_takes_time():
    bench = Bench(turn_speed=math.pi / 2)
    bench.send(order("n0 n1 n0"), wait=20)
    assert bench.vehicle.chassis.history.visits[1:] == [("n1", 4, 6), ("n0", 10, 10)]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (order("n0 n1", name="other"), "has not ended"),
        (order("n0 n1", update=2), "the base ends on n1"),
        (order("n1 n2", update=2, first=4), "the base ends on n1"),
        (order("n1 n2", update=0, first=2), "already come"),
        (order("n1 n2", update=2, first=2, base=0), "released first node"),
        (order("n1 n2", update=2, first=2, last_action=OrderAction("h", "horn")), None),
        (Order("o", 2, (Waypoint("n1", 2, True), Waypoint("n2", 6, True, "n1n2"))), "gap"),
        (Order("o", 2, (Waypoint("n1", 2, True), Waypoint("n3", 4, True, "n1n2"))), "no lane"),
    ],
)
def test_order_rules(bench, message, cause):
    bench.send(order("n0 n1 n2", base=1))
    bench.send(order("n0 n1 n2", base=2, update=1), wait=5)
    report = bench.send(message)
    if cause is None:
        assert (report.update, report.faults) == (2, ())
    else:
        assert (report.order, report.update, report.ahead) == ("o", 1, 4)
        assert cause in report.faults[0].text
        assert report.faults[0].refusal and report.faults[0].order == message.id


def test_it_refuses_a_far_start_and_ignores_a_repeat(bench):
    assert "does not stand on" in bench.send(order("n1 n2")).faults[0].text
    bench.send(order("n0 n1", last_action=PICK), wait=20)
    report = bench.send(order("n0 n1", last_action=PICK), wait=20)
    assert report.faults == () and len(bench.vehicle.chassis.history.handlings) == 1


def test_a_cancel_stops_it_between_nodes_and_a_temporary_node_restarts_it(bench):
    bench.send(order("n0 n1 n2", last_action=PICK), wait=2)
    report = bench.tell("cancelOrder")
    assert (report.position, report.ahead) == ((2, 0), None)
    assert report.actions == {"p": "FAILED", "cancelOrder2": "FINISHED"}
    assert bench.send(order("n0 n1", name="far")).faults[0].refusal
    restart = Order("o2", 0, (Waypoint("t", 0, True, temporary=(2, 0, "floor")), Waypoint("n0", 2, True)))
    assert bench.send(restart, wait=2).position == (0, 0)
    assert bench.vehicle.chassis.empty_metres == 4
    assert bench.tell("cancelOrder").faults[0].type == "noOrderToCancel"


def test_after_a_halt_it_keeps_to_a_bent_lane():
    nodes = {"n0": Node("n0", 0, 0), "n1": Node("n1", 4, 4)}
    bench = Bench(Layout("bend", nodes, {"n0n1": Lane("n0n1", "n0", "n1", 8, bends=((4, 0),))}, {}))
    bench.send(order("n0 n1"), wait=2)
    assert bench.tell("startPause", wait=20).position == (2, 0)
    bench.tell("stopPause", wait=3)
    assert bench.tell("stateRequest").position == (4, 1)


def test_slow_ignored_and_deferred_cancels():
    slow, deaf, orderly = Bench(), Bench(), Bench(stops_between_nodes=False)
    slow.vehicle.slow_cancels(3)
    deaf.vehicle.ignore_cancels()
    for bench in (slow, deaf, orderly):
        bench.send(order("n0 n1 n2"), wait=2)
        bench.tell("cancelOrder")
    assert slow.latest().actions == {"cancelOrder2": "RUNNING"}
    assert [bench.wait(20).position[0] for bench in (slow, deaf, orderly)] == [5, 8, 4]
    assert slow.latest().actions == orderly.latest().actions == {"cancelOrder2": "FINISHED"}


def test_handling_fails_when_told_to_and_when_there_is_no_load(bench):
    bench.vehicle.fail_next("pick")
    assert bench.send(order("n0", last_action=PICK), wait=7).actions == {"p": "FAILED"}
    assert bench.send(order("n0", name="2", last_action=DROP), wait=7).actions == {"d": "FAILED"}
    assert bench.send(order("n0", name="3", last_action=PICK), wait=7).loaded


def test_the_battery_drains_charges_and_runs_out():
    bench = Bench(range=24, charge_seconds=100)
    bench.vehicle.drain_faster(1.5)
    assert bench.send(order("n0 n1 n0"), wait=10).battery == pytest.approx(50)
    bench.tell("startCharging", wait=20)
    assert bench.send(order("n0 n1", name="2")).faults[0].text == "charging"
    assert bench.tell("stopCharging").battery == pytest.approx(70)
    report = bench.send(order("n0 n1 n2 n1 n0", name="3"), wait=60)
    assert (report.node, report.faults[0].fatal) == ("n1", True)
    assert bench.tell("startCharging").charging is False


def test_a_silent_vehicle_drives_its_base(bench):
    bench.send(order("n0 n1 n2 n3", base=3))
    bench.vehicle.go_silent()
    assert bench.tell("cancelOrder", wait=60).node == "n0"
    bench.vehicle.come_back()
    assert bench.wait(0).node == "n2"


def test_what_wipes_an_order_and_what_does_not(bench):
    bench.send(order("n0 n1 n2"), wait=1)
    bench.vehicle.break_down("motor")
    assert (bench.wait(30).position, bench.latest().faults[0].fatal) == ((1, 0), True)
    bench.vehicle.repair()
    assert bench.wait(4).node == "n1"
    bench.vehicle.set_manual()
    bench.vehicle.push_to("n3")
    report = bench.wait(30)
    assert (report.mode, report.node, report.ahead, report.order) == ("MANUAL", "n3", None, "o")
    bench.vehicle.reboot()
    assert bench.wait(0).order == ""
    bench.vehicle.leave()
    bench.wait(100)
    assert bench.heard[-1].payload["connectionState"] == "OFFLINE"


def test_its_factsheet_is_read_and_enforced(bench):
    bench.vehicle.announce(Limits(order_nodes=3, base_nodes=1, id_length=4))
    bench.wait(0)
    sheet = bench.latest(Factsheet)
    assert (sheet.order_nodes, sheet.base_nodes, sheet.id_length, sheet.speed) == (3, 1, 4, 1)
    assert sheet.radius == pytest.approx(0.4)
    for message in (order("n0 n1 n2 n3", base=1), order("n0 n1 n2"), order("n0", name="too long")):
        bench.send(message)
    assert len(bench.vehicle.refusals) == 3
    assert bench.send(order("n0 n1 n2", base=2)).order == "o"


def test_delays_have_their_stated_mean():
    bench = Bench(delays=0.5)
    bench.send(order("n0" + " n1 n0" * 1000), wait=0)
    while bench.vehicle.chassis.moving:
        bench.vehicle.wake(bench.vehicle.next_wake)
    assert bench.vehicle.chassis.busy_seconds / 8000 == pytest.approx(1.5, abs=0.12)


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_all_that_it_says_passes_the_official_schemas(public_data, version):
    bench = Bench(version=version)
    bench.vehicle.announce(Limits(actions=("pick", "cancelOrder")))
    bench.send(order("n0 n1", last_action=PICK), wait=12)
    bench.tell("cancelOrder")
    bench.vehicle.break_down()
    bench.wait(1)
    bench.vehicle.lose_connection()
    bench.wait(1)
    assert {m.topic.rpartition("/")[2] for m in bench.heard} == {"state", "connection", "factsheet"}
    for message in bench.heard:
        validate(public_data, version, message.topic, message.payload)
