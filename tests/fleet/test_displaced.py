"""Vehicles that people have moved, or that have stopped between two nodes."""

from dataclasses import replace

from schemas.vehicles import Order
from tests.fleet.floor import CORRIDOR, Floor, draw


def stopped_after_a(floor, metres, **traits):
    """On its way from a to b, with call c1 from B to A."""
    vehicle = floor.add("v", "a", **traits)
    floor.call("c1", "B", "A")
    floor.until(lambda: vehicle.chassis.moving)
    floor.loop.run_for(metres)
    return vehicle


def push(floor, vehicle, x, y):
    vehicle.set_manual()
    vehicle.steer_to(x, y)
    floor.loop.run_for(0)
    floor.until(lambda: not vehicle.chassis.moving)


def orders_to(floor, name):
    return [send for send in floor.sent if send.vehicle == name and isinstance(send.message, Order)]


def test_a_vehicle_beside_the_lanes_drives_back_on_its_first_order():
    floor = Floor(CORRIDOR)
    vehicle = floor.add("v", "a")
    push(floor, vehicle, 5, -0.5)
    vehicle.set_manual(False)
    floor.call("c1", "B", "A")
    floor.finish("c1")
    assert not floor.instructions("cancelOrder")


def test_a_vehicle_beside_a_node_is_not_sent_through_the_one_that_stands_on_it():
    floor = Floor(CORRIDOR)
    floor.add("broken", "A").break_down()
    vehicle = floor.add("v", "a")
    push(floor, vehicle, -1.2, -1)
    vehicle.set_manual(False)
    floor.loop.run_for(60)
    assert not orders_to(floor, "v")


def test_a_line_guided_vehicle_between_nodes_does_not_pick_where_it_stands():
    floor = Floor("a-A-b-B")
    vehicle = floor.add("v", "A", line_guided=True)
    floor.call("c1", "B", "A")
    floor.until(lambda: vehicle.chassis.moving)
    floor.loop.run_for(2)
    floor.command("close_lane", lane="Ab")
    floor.command("cancel_call", call="c1")
    floor.command("open_lane", lane="Ab")
    floor.call("c2", "A", "B")
    floor.finish("c2")
    assert floor.handlings() == ["pick A", "drop B"]


def test_a_line_guided_vehicle_that_is_located_between_nodes_gets_no_temporary_node():
    floor = Floor(CORRIDOR)
    vehicle = stopped_after_a(floor, 2, line_guided=True)
    vehicle.lose_position()
    floor.loop.run_for(10)
    assert floor.command("locate_vehicle", vehicle="v", x=6, y=-2).ok
    floor.finish("c1")
    assert not any(point.temporary for send in orders_to(floor, "v") for point in send.message.waypoints)


def test_a_late_copy_of_a_pause_is_undone():
    floor = Floor(CORRIDOR)
    vehicle = floor.add("v", "p")
    floor.loop.run_for(5)
    vehicle.downlink.repeats, vehicle.downlink.repeat_seconds = 1, 10
    floor.command("pause", vehicle="v")
    vehicle.downlink.repeats = 0
    floor.command("resume", vehicle="v")
    floor.call("c1", "B", "A")
    floor.finish("c1")
    assert len(floor.instructions("stopPause")) == 2


def test_two_vehicles_either_side_of_a_node_back_away_from_it():
    floor = Floor("A-a-B")
    for name, node, x in (("west", "A", 3), ("east", "B", 5)):
        push(floor, floor.add(name, node), x, 0)
    for vehicle in floor.vehicles.values():
        vehicle.set_manual(False)
    floor.loop.run_for(60)
    assert "B" in floor.visits("east") and floor.vehicles["east"].chassis.x == 8
    assert not floor.overlaps() and not floor.alerts()


def test_locating_a_vehicle_during_its_drop_leaves_the_load_to_its_own_report():
    floor = Floor(CORRIDOR)
    vehicle = stopped_after_a(floor, 0)
    floor.until(lambda: vehicle.chassis.loaded and vehicle.chassis.standing_on == "A")
    assert floor.command("locate_vehicle", vehicle="v", node="A").ok
    floor.finish("c1")


def test_a_line_guided_vehicle_that_is_located_in_a_lane_keeps_its_direction():
    floor = Floor(CORRIDOR)
    vehicle = floor.add("v", "b", line_guided=True)
    floor.call("c1", "A", "B")
    floor.until(lambda: vehicle.chassis.moving)
    floor.loop.run_for(2)
    vehicle.set_manual()
    floor.loop.run_for(1)
    assert floor.command("locate_vehicle", vehicle="v", x=6, y=-2).ok
    vehicle.set_manual(False)
    floor.finish("c1")
    assert not vehicle.refusals


def test_a_vehicle_in_a_full_one_way_ring_rolls_to_its_node_to_let_the_other_move():
    layout = draw("A-b\n| |\nd-C")
    lanes = {name: layout.lanes[name] for name in ("Ab", "bC", "Cd", "dA")}
    floor = Floor(replace(layout, lanes=lanes))
    vehicle = floor.add("v", "A")
    push(floor, vehicle, 2, 0)
    floor.add("second", "C")
    floor.add("third", "d")
    vehicle.set_manual(False)
    floor.call("c1", "C", "A")
    floor.finish("c1")


def test_a_vehicle_backs_out_when_the_dead_end_ahead_is_taken_after_it_stopped():
    floor = Floor("A-a-B")
    vehicle = floor.add("v", "a")
    push(floor, vehicle, 6, 0)
    floor.command("pause")
    vehicle.set_manual(False)
    floor.loop.run_for(1)
    floor.add("other", "B")
    floor.loop.run_for(1)
    floor.command("resume")
    floor.loop.run_for(60)
    assert vehicle.chassis.x <= 4 and not floor.overlaps()
