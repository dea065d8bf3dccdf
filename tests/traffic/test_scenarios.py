"""What goes wrong on real floors, as far as traffic control is concerned."""

from itertools import pairwise

from daemon.core.traffic.model import Purpose, Stop
from schemas.layouts.waypoints import with_waypoints
from schemas.reasons.reason import because
from tests.traffic.floors import build, grid, line
from tests.traffic.yard import BODY, Yard

RING = build(
    {"a": (0, 0), "b": (2, 0), "c": (4, 0), "d": (6, 0), "x": (2, 2), "y": (4, 2)},
    "a-b-c-d a-x-y-d",
    stations="a d",
)


def finished(yard, *keys):
    yard.run()
    assert set(keys) <= yard.done.keys()
    assert yard.overlaps() == []
    return yard


def reversals(lanes):
    return sum(one.split(">") == other.split(">")[::-1] for one, other in pairwise(lanes))


def test_an_idle_vehicle_in_a_lane_is_passed_by_the_detour():
    yard = Yard(RING, {"busy": "a", "idle": "c"})
    yard.send("busy", "d")
    assert finished(yard, "busy@d").driven["busy"][:3] == ["a>x", "x>y", "y>d"]


def test_an_idle_vehicle_in_a_lane_with_no_detour_is_moved():
    yard = Yard(line(6, {3: 1}, "n0 n5"), {"busy": "n0", "idle": "n4"})
    yard.send("busy", "n5")
    assert finished(yard, "busy@n5").at("idle") == "n3a"


def test_an_idle_vehicle_on_the_destination_is_moved():
    yard = Yard(line(4, {1: 1}, "n0 n3"), {"busy": "n2", "idle": "n3"})
    yard.send("busy", "n3")
    finished(yard, "busy@n3")


def test_a_deep_dead_end_is_emptied_for_the_vehicle_on_its_mouth():
    yard = Yard(line(9, {4: 4}, "n4d n0"), {"busy": "n4", "p": "n4a", "q": "n4b", "r": "n4d"})
    yard.send("busy", "n4d", "n0")
    finished(yard, "busy@n0")


def test_vehicles_change_places_with_a_single_free_siding():
    yard = Yard(line(5, {2: 2}, "n0 n4"), {"busy": "n0", "p": "n1", "q": "n4"})
    yard.send("busy", "n4", "n0")
    finished(yard, "busy@n0")


def test_opposite_jobs_in_one_corridor_finish_with_few_reversals():
    yard = Yard(line(10, {4: 1}, "n0 n9"), {"east": "n0", "west": "n9"})
    yard.send("east", "n9")
    yard.send("west", "n0")
    finished(yard, "east@n9", "west@n0")
    assert sum(map(reversals, yard.driven.values())) == 1


def test_of_two_at_a_junction_one_goes_at_once_and_stays_first():
    points = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "x": (0, 0)}
    yard = Yard(build(points, "w-x-e s-x-n", stations="e n"), {"p": "w", "q": "s"})
    yard.send("p", "e")
    yard.send("q", "n")
    yard.settle()
    (first,) = yard.under_way
    second = "q" if first == "p" else "p"
    assert yard.traffic.wait(second)[:2] == (because("waiting_for_vehicle", first, "x"), (first,))
    yard.send(second, {"p": "e", "q": "n"}[second], dwell=2, priority=4)
    yard.settle()
    assert list(yard.under_way) == [first]
    finished(yard, "p@e", "q@n")


def test_a_higher_priority_goes_first():
    points = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "x": (0, 0)}
    yard = Yard(build(points, "w-x-e s-x-n", stations="e n"), {"p": "w", "q": "s"})
    yard.send("p", "e")
    yard.send("q", "n", priority=3)
    assert finished(yard).done["q@n"] < yard.done["p@e"]


def test_several_vehicles_take_turns_at_a_dead_end_station():
    starts = {"p": "n0", "q": "n1", "r": "n7", "s": "n8"}
    yard = Yard(line(9, {4: 3, 2: 1, 6: 1}, "n4c n0 n8"), starts)
    for name in starts:
        yard.send(name, "n4c", "n0" if name in "ps" else "n8", dwell=5)
    finished(yard, "p@n0", "q@n8", "r@n8", "s@n0")


def test_a_convoy_follows_closely_along_a_corridor():
    yard = Yard(line(30, stations="n27 n28 n29"), {"p": "n2", "q": "n1", "r": "n0"})
    for name, goal in (("r", "n27"), ("q", "n28"), ("p", "n29")):
        yard.send(name, goal)
    finished(yard)
    assert yard.done["r@n27"] - yard.done["p@n29"] <= 4.01


def test_with_waypoints_a_convoy_shares_one_long_lane():
    points = {"a0": (-2, 0), "a": (0, 0), "b": (60, 0), "b1": (62, 0), "b2": (64, 0)}
    layout, gaps = build(points, "a0-a-b-b1-b2", stations="b1 b2"), []
    for floor in (layout, with_waypoints(layout, 4)):
        yard = Yard(floor, {"p": "a", "q": "a0"})
        yard.send("p", "b2")
        yard.send("q", "b1")
        gaps.append(finished(yard).done["q@b1"] - yard.done["p@b2"])
    assert gaps[0] >= 60
    assert gaps[1] <= 8


def test_a_lane_that_closes_in_the_horizon_is_avoided():
    yard = Yard(RING, {"v": "a"}, base_seconds=0)
    yard.send("v", "d")
    yard.settle()
    yard.traffic.set_closed("c>d", True)
    assert "c>d" not in finished(yard, "v@d").driven["v"]


def test_a_lane_that_closes_in_the_base_is_still_driven():
    yard = Yard(line(3, stations="n0 n2"), {"v": "n0"})
    yard.send("v", "n2")
    yard.settle()
    yard.traffic.set_closed("n0>n1", True)
    yard.traffic.set_closed("n1>n2", True)
    finished(yard, "v@n2")


def test_a_closure_with_no_detour_gives_a_reason_and_the_job_resumes():
    yard = Yard(line(8, stations="n0 n7"), {"v": "n0"})
    yard.send("v", "n7")
    yard.settle()
    yard.traffic.set_closed("n5>n6", True)
    wait = yard.run().traffic.wait("v")
    assert (wait.reason.english(), wait.stuck) == ("no way to n7: lane n5>n6 is closed", True)
    yard.traffic.set_closed("n5>n6", False)
    assert finished(yard, "v@n7").traffic.wait("v") is None


def test_a_closure_that_splits_the_floor_shows_in_the_reach():
    traffic = Yard(line(4)).traffic
    revision = traffic.map_revision
    traffic.set_closed("n1>n2", True)
    assert traffic.map_revision > revision
    assert traffic.reach(("n3",), BODY, False).seconds.tolist() == [float("inf")] * 2 + [2, 0]
    assert traffic.open_reach(("n3",), BODY, False).metres.tolist() == [6, 4, 2, 0]


def test_no_load_is_picked_up_that_cannot_be_delivered():
    yard = Yard(line(4, stations="n1 n3"), {"v": "n0"})
    yard.traffic.set_closed("n2>n3", True)
    yard.send("v", "n1", "n3")
    assert yard.run().done == {}


def test_a_silent_vehicle_keeps_its_base_and_others_go_round():
    yard = Yard(RING, {"silent": "a", "v": "x"})
    yard.halted.add("silent")
    yard.send("silent", "c")
    yard.settle()
    yard.traffic.set_immobile("silent", because("silent", "silent"))
    yard.send("v", "d", "b")
    wait = yard.run().traffic.wait("v")
    assert (wait.reason.english(), wait.blockers) == ("no way to b: silent is silent at c", ("silent",))
    yard.send("v", "d")
    finished(yard, "v@d")
    yard.traffic.remove("silent")
    del yard.bodies["silent"], yard.tracks["silent"]
    yard.send("v", "b")
    finished(yard, "v@b")


def test_a_vehicle_that_stalls_is_overtaken_by_a_detour():
    yard = Yard(grid(8, 2, "7_0 6_0"), {"stalled": "3_0", "v": "0_0"}, base_seconds=0)
    yard.halted.add("stalled")
    yard.send("stalled", "7_0")
    yard.send("v", "6_0")
    finished(yard, "v@6_0")


def test_a_wait_behind_a_stalled_vehicle_is_reported_with_all_involved():
    yard = Yard(line(9), {"stalled": "n2", "p": "n1", "q": "n0"}, stuck_seconds=30)
    yard.halted.add("stalled")
    for name, goal in (("stalled", "n8"), ("p", "n7"), ("q", "n6")):
        yard.send(name, goal)
    assert not yard.run(20).traffic.wait("q").stuck
    wait = yard.run(30).traffic.wait("q")
    assert wait.reason.english() == "waiting for p to clear n1; stalled has not moved on from n2"
    assert (wait.blockers, wait.stuck, wait.since) == (("p", "stalled"), True, yard.began)
    yard.halted.clear()
    finished(yard, "q@n6")


def test_what_cannot_be_resolved_names_the_vehicle_in_the_way():
    yard = Yard(line(4, stations="n0 n3"), {"v": "n0", "idle": "n3"})
    yard.send("v", "n3")
    wait = yard.run().traffic.wait("v")
    assert (wait.reason.english(), wait.blockers, wait.stuck) == (
        "no way to n3: idle cannot make room at n3",
        ("idle",),
        True,
    )


def test_a_vehicle_that_turns_up_in_a_base_names_its_owner():
    yard = Yard(grid(6, 3), {"v": "0_0"})
    yard.halted.add("v")
    yard.send("v", "5_0")
    yard.settle()
    assert yard.place("stray", "2_0") == ["v"]
    yard.settle()
    assert yard.traffic.released("stray") == 0
    yard.place("v", "0_0")
    yard.halted.clear()
    yard.send("v", "5_0")
    finished(yard, "v@5_0")


def test_two_vehicles_on_one_node_move_apart():
    yard = Yard(line(5, stations="n0 n4"), {"p": "n2", "q": "n2"}).run()
    assert yard.at("p") != yard.at("q")
    assert yard.traffic.wait("p") is yard.traffic.wait("q") is None


def test_overlapping_vehicles_that_cannot_part_are_reported():
    yard = Yard(build({"a": (0, 0), "b": (0.5, 0)}, "a-b"), {"p": "a", "q": "b"}).run()
    assert yard.traffic.wait("p")._replace(since=0) == (because("overlaps", "p", "q", "a"), ("q",), 0, True)
    assert not yard.driven


def test_a_vehicle_between_two_nodes_holds_both_until_it_has_moved():
    yard = Yard(line(6, stations="n1 n5"), {"v": "n0"})
    yard.place("between", "n2", also=("n1",))
    yard.halted.add("between")
    yard.send("v", "n1")
    assert yard.run(30).at("v") == "n0"
    yard.halted.clear()
    finished(yard, "v@n1")


def test_replaced_stops_are_never_released():
    yard = Yard(line(8, stations="n0 n7"), {"v": "n0"})
    yard.send("v", "n7")
    yard.settle()
    yard.send("v")
    assert yard.run().done == {}


def test_nothing_past_a_stop_is_released_until_it_is_done():
    yard = Yard(line(4), {"v": "n0"}, base_seconds=100)
    yard.send("v", "n1", "n3")
    yard.settle()
    assert [
        step.stop and step.stop.call for step in yard.traffic.steps("v")[: yard.traffic.released("v") + 1]
    ] == [
        None,
        None,
        "v@n1",
    ]


def test_a_paused_fleet_and_a_short_base_are_honoured():
    yard = Yard(line(9), {"v": "n0"}, base_seconds=100)
    yard.send("v", "n8")
    yard.options = {"release": False}
    assert yard.run().traffic.released("v") == 0
    yard.options = {"longest_base": {"v": 3}}
    yard.settle()
    assert yard.traffic.released("v") == 3


def test_a_stop_that_is_not_due_is_waited_for_out_of_the_way():
    yard = Yard(line(6, {1: 1}, "n0 n3 n5"), {"early": "n1a", "other": "n0"})
    yard.send("early", "n3", not_before=yard.now + 300)
    yard.send("other", "n5")
    assert yard.run(100).at("early") == "n1a"
    assert yard.traffic.wait("early").reason.english() == "waiting until the stop at n3 is due"
    assert finished(yard, "other@n5").done["early@n3"] == 301


def test_any_node_of_a_stop_will_do():
    yard = Yard(line(7), {"v": "n4"})
    yard.traffic.send("v", [Stop(Purpose("approach", "either"), ("n0", "n6"))], yard.now)
    assert finished(yard, "either").driven["v"] == ["n4>n5", "n5>n6"]


def test_a_stream_of_urgent_vehicles_does_not_starve_another():
    starts = {"slow": "n9", "p": "n0", "q": "n0a", "r": "n1a"}
    yard = Yard(line(10, {0: 1, 1: 1, 8: 2}, "n0 n9 n0a n8b"), starts)
    yard.send("slow", "n0")
    while "slow@n0" not in yard.done:
        for name in "pqr":
            if not any(step.stop for step in yard.traffic.steps(name)[1:]):
                yard.send(name, "n8b", "n0a", priority=4)
        assert yard.run(1).now < yard.began + 300
