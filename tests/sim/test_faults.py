import math
import random

import pytest

from daemon.sim.actors import Message
from daemon.sim.faults import FAULTS, Incident, fault_kinds, play
from daemon.sim.vehicles.radio import Channel
from schemas.errors import InputError
from tests.fleet.floor import Floor


def through(**faults):
    """Each arrival's time and number. Message n is sent at second n."""
    channel, heard = Channel(random.Random(0)), []
    vars(channel).update(faults)
    for number in range(50):
        channel.send(Message("state", {"number": number}), number)
    while (due := channel.next_due) < math.inf:
        heard += [(due, message.payload["number"]) for message in channel.arrivals(due)]
    return heard


def test_a_link_delays_reorders_repeats_and_loses():
    assert through(delay=30) == [(number + 30, number) for number in range(50)]
    shuffled = [number for _, number in through(jitter=30)]
    assert shuffled != sorted(shuffled) == list(range(50))
    assert sorted(number for _, number in through(repeats=1)) == sorted([*range(50)] * 2)
    assert 10 < len(through(loss=0.5)) < 40


class Listener:
    subscriptions, next_wake = ("uagv/#", "vda5050/#"), math.inf

    def __init__(self, floor):
        self.heard = {"state": [], "visualization": []}
        floor.loop.add(self)

    def receive(self, message, now):
        self.heard.get(message.topic.rpartition("/")[2], []).append(message.payload)
        return ()


def under_way(**traits):
    """A vehicle that is 1 m beyond node a, on its way to B."""
    floor = Floor("A-a-b-B", discovery_seconds=0)
    vehicle, listener = floor.add("v", "a", **traits), Listener(floor)
    floor.call("c", "B", "A")
    floor.until(lambda: vehicle.chassis.moving)
    floor.loop.run_for(1)
    return floor, vehicle, listener.heard


def test_a_line_guided_vehicle_reports_a_distance_and_no_position():
    floor, vehicle, heard = under_way(line_guided=True)
    vehicle.emergency_stop()
    floor.loop.run_for(1)
    assert "agvPosition" not in heard["state"][-1]
    assert (heard["state"][-1]["lastNodeId"], heard["state"][-1]["distanceSinceLastNode"]) == ("a", 1)


def test_a_steered_vehicle_keeps_its_order_and_last_node_and_tells_where_it_is():
    floor, vehicle, heard = under_way(version="3.0.0", visualization_seconds=0.5)
    vehicle.ignore_cancels()
    vehicle.intervene()
    vehicle.steer_to(5, 3)
    floor.loop.run_for(4)
    state = heard["state"][-1]
    assert (state["operatingMode"], state["lastNodeId"], state["mobileRobotPosition"]["y"]) == (
        "INTERVENED",
        "a",
        3,
    )
    assert state["nodeStates"]
    assert {1, 2} <= {round(each["mobileRobotPosition"]["y"]) for each in heard["visualization"]}


def test_a_gauge_wobbles_round_a_level_that_falls_while_the_vehicle_stands():
    floor = Floor("A-B")
    floor.add("v", "A", battery=80, standby_drain=60, gauge_noise=2)
    listener = Listener(floor)
    floor.loop.run_for(600)
    levels = [state["batteryState"]["batteryCharge"] for state in listener.heard["state"]]
    assert levels != sorted(levels, reverse=True)
    assert levels[-1] == pytest.approx(70, abs=2.2)


@pytest.mark.parametrize("kind", FAULTS)
def test_a_lone_vehicle_delivers_its_load_after_each_fault(kind):
    floor, vehicle, _ = under_way(version="3.0.0", range=5000)
    play(floor.loop, FAULTS[kind](Incident(floor.loop, vehicle, [vehicle], random.Random(1), 20)))
    floor.finish("c")
    assert floor.handlings() == ["pick B", "drop A"]


def test_kinds_of_fault_are_chosen_by_name():
    assert fault_kinds("push, delay") == ["push", "delay"]
    assert fault_kinds("all") == list(FAULTS)
    with pytest.raises(InputError, match="no fault 'flood'; choose all, or from silence"):
        fault_kinds("flood")
