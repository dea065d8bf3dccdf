"""The error levels and modes of VDA 5050 3.0, and an operator's instant actions."""

import pytest

from daemon.web.message_file import command_from
from tests.fleet.floor import CORRIDOR, LOOP, Floor
from tests.orders.robots import Robot, actions, error, parameters

THIRD = {"version": "3.0.0"}


class Blocked(Robot):
    """It finds node c blocked so many times. The error lasts until it accepts a new order."""

    times = 1

    def _has_work(self):
        work = super()._has_work()
        if (
            work
            and not self.alarms
            and not self.book.to_do
            and self.book.ahead[0][1]["nodeId"] == "c"
            and self.times
        ):
            self.times -= 1
            self.alarms, self._changed = [error("NODE_UNREACHABLE", "CRITICAL", nodeId="c")], True
        return work and not self.alarms

    def _report(self, now):
        """It counts itself as driving for as long as it has a base."""
        self.extra = {"driving": True} if self.alarms and self.book.ahead else {}
        return super()._report(now)

    def _take_order(self, order, now):
        fresh = order["orderId"] != self.book.id
        super()._take_order(order, now)
        self.alarms = [] if fresh else self.alarms


def kinds(robot):
    return [each["actionType"] for each in robot.instants]


def test_after_a_critical_error_a_new_order_is_sent():
    floor = Floor(CORRIDOR)
    robot = Blocked(floor, "v1", "A", **THIRD)
    floor.call("c1", "A", "B")
    floor.until(floor.alerts)
    assert [alert.text for alert in floor.alerts()] == ["v1 reports an error: NODE_UNREACHABLE"]
    floor.finish("c1", limit=40)
    assert kinds(robot).count("cancelOrder") == 1 and not floor.alerts()


def test_a_node_that_stays_unreachable_is_driven_round_for_a_while():
    floor = Floor(LOOP)
    Blocked(floor, "v1", "A", **THIRD).times = 99
    floor.call("c1", "A", "B")
    floor.finish("c1", limit=100)
    closed = floor.loop.core.desks["fleet"].parts.traffic.closed
    assert "c" not in floor.visits("v1") and closed == {"bc", "dc"}
    floor.command("close_lane", lane="bc", both_ways=False)
    floor.loop.run_for(70)
    assert floor.loop.core.desks["fleet"].parts.traffic.closed == {"bc"}


def test_an_urgent_error_is_an_alert_and_a_warning_is_not():
    floor = Floor()
    robot = Robot(floor, "v1", "p", **THIRD)
    robot.say(error("HEAT", "URGENT", "too hot") | {"errorHint": "open the lid"}, error("DUST", "WARNING"))
    floor.call("c1", "A", "B")
    floor.finish("c1")
    assert [alert.text for alert in floor.alerts()] == ["v1 reports an error: too hot (open the lid)"]
    assert floor.loop.core.desks["fleet"].view(floor.loop.now).vehicles[0].errors[1] == "WARNING: DUST"


def test_a_request_for_a_zone_reaches_the_operator():
    floor = Floor()
    Robot(floor, "v1", "p", **THIRD).say(zoneRequests=[{"zoneId": "z1", "requestStatus": "REQUESTED"}])
    floor.loop.run_for(1)
    assert "access to z1" in floor.alerts()[0].text


def test_a_running_instant_action_blocks_nothing():
    floor = Floor()
    Robot(floor, "v1", "p", **THIRD).say(instantActionStates=[{"actionId": "m", "actionStatus": "RUNNING"}])
    floor.call("c1", "A", "B")
    floor.finish("c1", limit=80)


def test_the_only_version_of_a_map_is_enabled_and_a_choice_is_left_to_a_person():
    floor = Floor()
    robot, stored = Robot(floor, "v1", "p", **THIRD), {"mapId": "floor", "mapStatus": "DISABLED"}
    robot.say(maps=[stored | {"mapVersion": version} for version in "12"])
    floor.call("c1", "A", "B")
    floor.loop.run_for(20)
    assert floor.status("c1")["causes"][0]["code"] == "map_disabled" and "enableMap" not in kinds(robot)
    robot.say(maps=[stored | {"mapVersion": "2"}])
    floor.until(lambda: "enableMap" in kinds(robot))
    assert parameters(robot.instants[-1]) == {"mapId": "floor", "mapVersion": "2"}
    robot.say()
    floor.finish("c1")


def test_as_many_vehicles_are_woken_as_there_are_calls():
    floor = Floor()
    robots = [Robot(floor, name, node, **THIRD) for name, node in (("v1", "p"), ("v2", "s"))]
    floor.loop.run_for(5)
    for robot in robots:
        robot.hibernate()
        robot.instants.clear()
    floor.loop.run_for(100)
    floor.loop.crash()
    floor.loop.run_for(20)
    assert not floor.alerts() and not any(robot.instants for robot in robots)
    floor.call("c1", "A", "B")
    assert floor.reason("c1") == "no vehicle is available: v1 is hibernating; v2 is hibernating"
    floor.finish("c1")
    assert [robot.asleep for robot in robots] == [False, True]


def test_a_hibernating_vehicle_that_is_in_the_way_is_woken():
    floor = Floor(CORRIDOR)
    Robot(floor, "v1", "A")
    Robot(floor, "v2", "c", **THIRD).hibernate()
    floor.call("c1", "A", "B")
    floor.finish("c1")


def test_a_vehicle_that_was_never_seen_awake_is_woken_to_say_where_it_is():
    class Asleep(Robot):
        def _greet(self, now):
            self._connection("ONLINE" if self.instants else "HIBERNATING", now)
            self.asleep = not self.instants

    floor = Floor()
    floor.loop.run_for(10)
    Asleep(floor, "v1", "p", **THIRD)
    floor.call("c1", "A", "B")
    floor.finish("c1")


@pytest.mark.parametrize("mode", ["MANUAL", "SERVICE", "TEACH_IN", "STARTUP", "INTERVENED"])
def test_nothing_is_sent_under_manual_control(mode):
    floor = Floor()
    robot = Robot(floor, "v1", "p", **THIRD)
    robot.say(operatingMode=mode)
    floor.loop.run_for(1)
    robot.instants.clear()
    floor.call("c1", "A", "B")
    floor.command("pause")
    robot.reconnect()
    assert "forbids" in floor.command("instant_action", vehicle="v1", action="logReport").message
    floor.loop.run_for(60)
    assert not (robot.instants or robot.orders)


def test_an_operator_sends_any_instant_action_and_sees_what_became_of_it():
    floor = Floor()
    robot, desk = Robot(floor, "v1", "p"), floor.loop.core.desks["fleet"]
    reply = floor.command(
        "instant_action", vehicle="v1", action="honk", parameters={"times": 2, "tune": [1, 2]}
    )
    floor.loop.run_for(20)
    (sent,) = [each for each in robot.instants if each["actionType"] == "honk"]
    assert parameters(sent) == {"times": 2, "tune": [1, 2]} and sent["actionId"] in reply.message
    assert [alert.cause.code for alert in floor.alerts()] == ["instant_failed"]
    floor.command("instant_action", vehicle="v1", action="stateRequest")
    floor.loop.run_for(1)
    assert [each.status for each in desk.view(floor.loop.now).vehicles[0].instant_actions] == [
        "FAILED",
        "FINISHED",
    ]
    assert not floor.alerts()


@pytest.mark.parametrize(
    ("vehicle", "action", "cause"),
    [
        ("v1", "pick", "does not take pick as an instant action"),
        ("v1", "beep", "requires 'times'"),
        ("v1", "skipRetry", "has no skipRetry"),
        ("v1", "stopPause", "use resume"),
        ("plain", "beep", "plain JSON"),
    ],
)
def test_an_instant_action_that_cannot_work_is_refused(vehicle, action, cause):
    floor = Floor()
    beep = {"actionType": "beep", "actionParameters": [{"key": "times", "isOptional": False}]}
    Robot(floor, "v1", "p", {"protocolFeatures": actions(beep)})
    floor.add("plain", "s", plain=True)
    floor.loop.run_for(1)
    floor.command("pause")
    reply = floor.command("instant_action", vehicle=vehicle, action=action)
    assert not reply.ok and cause in reply.message


def test_an_operators_cancel_loses_no_call():
    floor = Floor()
    robot = Robot(floor, "v1", "A")
    floor.call("c1", "A", "B")
    floor.until(lambda: robot.chassis.node == "b")
    assert floor.command("instant_action", vehicle="v1", action="cancelOrder").ok
    floor.finish("c1")
    assert floor.handlings() == ["pick A", "drop B"] and not floor.alerts()


def test_the_command_line_reads_parameters_as_json():
    command = command_from("instant_action", ["vehicle=7", "action=beep", 'parameters={"times": 2}'])
    assert (command["vehicle"], command["parameters"]) == ("7", {"times": 2})
