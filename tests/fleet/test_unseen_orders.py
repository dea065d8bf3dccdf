"""A vehicle carries out an order and reboots, and every state that named the order is lost."""

import pytest

from tests.fleet.floor import Floor
from tests.fleet.test_rounds import actions, roomy


def lose_the_next(floor, vehicle, action, done):
    """Its states are lost from the moment at which an order with that action follows `done` others."""

    def cut(events, effects, now):
        points = (point for send in effects.sends for point in getattr(send.message, "waypoints", ()))
        if len(actions(vehicle)) == done and any(each.type == action for p in points for each in p.actions):
            vehicle.uplink.loss = 1.0

    floor.loop.observers.append(cut)
    floor.until(lambda: len(actions(vehicle)) > done)
    floor.loop.observers.remove(cut)
    assert not floor.loop.core.desks["fleet"].parts.sender.links["v1"].order.accepted
    vehicle.reboot()
    vehicle.uplink.loss = 0.0


@pytest.mark.parametrize("sensor", [True, False])
def test_a_first_order_is_not_sent_again(sensor):
    floor = Floor()
    vehicle = floor.add("v1", "A", load_sensor=sensor)
    floor.call("c", "A", "C")
    lose_the_next(floor, vehicle, "pick", 0)
    floor.until(lambda: floor.state("c") in ("done", "failed"))
    expected = (None, ["pick A", "drop C"]) if sensor else ("pick_unconfirmed", ["pick A"])
    assert (floor.code("c"), actions(vehicle)) == expected and not vehicle.impossible


@pytest.mark.parametrize(("action", "done"), [("pick", 1), ("drop", 3)])
def test_the_loads_tell_what_became_of_a_pick_or_a_drop(action, done):
    floor, vehicle = roomy(3)
    floor.call("x", "A", "C"), floor.call("y", "A", "C")
    lose_the_next(floor, vehicle, action, done)
    floor.finish("x", "y")
    assert actions(vehicle) == ["pick A"] * 2 + ["drop C"] * 2 and not vehicle.impossible


def test_any_other_action_ends_unconfirmed():
    floor, vehicle = roomy()
    floor.round("r", "scan A", "dose A", "B")
    lose_the_next(floor, vehicle, "dose", 1)
    floor.until(lambda: floor.state("r") in ("done", "failed"))
    assert (floor.code("r"), sorted(actions(vehicle))) == ("stop_unconfirmed", ["dose A", "scan A"])


@pytest.mark.parametrize(("seconds", "code"), [(20, None), (200, "pick_unconfirmed")])
def test_a_sensor_is_given_time_to_start(seconds, code):
    floor, vehicle = roomy()
    floor.call("x", "A", "C"), floor.call("y", "A", "C")
    lose_the_next(floor, vehicle, "pick", 1)
    vehicle.set_starting()
    floor.loop.run_for(seconds)
    vehicle.set_starting(False)
    floor.until(lambda: {floor.state("x"), floor.state("y")} <= {"done", "failed"})
    assert {floor.code("x"), floor.code("y")} == {None, code} and actions(vehicle).count("pick A") == 2
